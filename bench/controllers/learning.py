"""This module holds what the learning controller adds to the predictive one. Its design is our own.

The learning controller is the reference on every plant but the ideal one. It starts from the data sheets, sees only
signals, and keeps its own copy of each retarder's data, which it corrects as it works:

- A retarder's contacts show how long after a command it begins to move. That is its dead time.
- One Kalman filter at each position follows the ordered cut by radar. Besides the cut's speed, resistance and grip, it
  estimates the radar's slow error, each retarder's force, how the force depends on the axle load, and the *shifts*.
  A shift is how much later than the dead time a straight ramp must start, to match the real rise or fall of the force.
  The forces, their dependence on the load and the shifts are kept from cut to cut.

The filter's values are kept where the controller uses them, so only its covariance has an array of its own.
"""

import math

from bench.controllers.memory import Memory
from bench.controllers.tracking import advance_estimate, stride_m, unknown_force_changes
from twin.core.compiled import Floats, Record, inlined, inner
from twin.core.forces import RATED_AXLE_LOAD_T, reduced_gravity
from twin.core.ramps import copy_ramp, share_at, start_ramp
from twin.core.signals import Image
from twin.core.site import Site, axle_metres_left, load_response

# A record names the reference that it was judged against. Raise this with any change that alters a run.
VERSION = 1

# These are the rows of the covariance. The forces of the position's retarders follow them.
SPEED, BIAS, GAIN, WANDER, APPLY_SHIFT, RELEASE_SHIFT, LOAD_EXPONENT, FIRST_FORCE = range(8)

# The predictive controller has smaller margins for these two, since it knows the force better.
REAPPLY_MPS = 0.06
HYSTERESIS = 0.9

# What the controller believes until it has learnt better, and how sure it is.
FIRST_DEAD_S = 0.2
_FIRST_DEAD_WEIGHT = 0.15  # That guess counts as this share of one measurement.
FIRST_SHIFT_S = -0.1  # The force of a cylinder changes fastest at first, which is like an earlier ramp.
_SHIFT_SIGMA_S = 0.06
FIRST_LOAD_EXPONENT = -0.2  # Friction is higher at the low pressure with which a light wagon is braked.
_LOAD_EXPONENT_SIGMA = 0.15
_FORCE_SIGMA = 0.1
_BIAS_SIGMA = 1.0
_GAIN_SIGMA = 0.14
_LIGHT_GAIN_SIGMA = 0.1  # This is added for each unit of `_lightness`.

# How fast what it has learnt goes out of date.
_MOST_DEAD_WEIGHT = 20.0  # A dead time is the mean of about this many measurements.
_FORCE_DRIFT = 0.01  # The sigma by which a force may change from one cut to the next, as a share of it.
_GAIN_DRIFT = 1.5e-4  # A variance for each metre of braking, since the axles differ.
_JITTER_S = 0.03  # The sigma of a single dead time.
# These are variances per second, as in `tracking`.
_BIAS_DRIFT = 0.2
_UNKNOWN_FORCE_DRIFT = 400.0
_SPEED_DRIFT = 2e-4

# What it expects of the radar.
_LEAST_NOISE_MPS = 0.01
_WANDER_MPS = 0.045
_WANDER_M = 2.0
_OUTLIER_SIGMAS = 4.0
_LONGEST_REJECTION_S = 0.5  # This outlasts a jump to a neighbouring cut.
_LONGEST_CYCLE_S = 0.3  # After a longer cycle, the estimated speed is not trusted.

_LONGEST_DEAD_S = 1.0  # A retarder that takes longer is taken to be stuck, or held by an operator.
_MOST_SHIFT_S = 0.5
_GAIN_RANGE = (0.15, 6.0)  # This is wide, since the order's mass may be wrong.
_LOAD_EXPONENT_RANGE = (-1.0, 1.5)
_MOST_RESERVE = 0.5
_SLICES = 6  # The time until the beams have let go is divided into this many.


@inlined
def lag_s(site: Site, memory: Memory, index: int, rises: bool) -> float:
    """Return the time from a command to the straight ramp that best stands for the real change of force."""
    retarder = site.retarders[index]
    state = memory.position_states[retarder.position]
    lag: float = (
        retarder.apply_dead_s + state.apply_shift_s
        if rises
        else retarder.release_dead_s + state.release_shift_s
    )
    return max(lag, 0.0)


@inlined
def _ramp_at(memory: Memory, index: int, time_s: float) -> Record:
    """Return the retarder's ramp at this time, which is the one before the latest until the latest has begun."""
    return memory.ramps[index] if time_s >= memory.ramps[index].start_s else memory.earlier_ramps[index]


@inlined
def _share(ramp: Record, time_s: float) -> float:
    return share_at(ramp, max(time_s, ramp.start_s))


@inner
def command_ramp(site: Site, memory: Memory, image: Image, index: int, stage: int) -> None:
    """Note that the retarder is being sent to another stage. If it is at rest, begin to time its dead time."""
    now_s = memory.clock[0].now_s
    ramp = memory.ramps[index]
    timing = memory.timings[index]
    contacts = image.inputs.retarders[index]
    settled = now_s > timing.commanded_s + _LONGEST_DEAD_S
    timing.running = settled and (contacts.braked > 0.0 or contacts.released > 0.0)
    timing.rises = stage > ramp.stage
    timing.commanded_s = timing.resting_s = now_s
    start_s = max(now_s + lag_s(site, memory, index, timing.rises), ramp.start_s)
    copy_ramp(memory.earlier_ramps[index], ramp)
    start_ramp(ramp, site.retarders[index], stage, start_s, 0.0)


@inner
def time_contacts(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    """Learn a dead time from each retarder whose contacts have just shown that it has begun to move."""
    now_s = memory.clock[0].now_s
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        timing = memory.timings[index]
        contacts = image.inputs.retarders[index]
        timing.running &= (
            now_s - timing.commanded_s < _LONGEST_DEAD_S and now_s - timing.resting_s < 1.5 * cycle_s
        )
        if not timing.running:
            continue
        if contacts.braked > 0.0 or contacts.released > 0.0:
            timing.resting_s = now_s
            continue
        timing.running = False
        dead_s = (timing.resting_s + now_s) / 2 - timing.commanded_s
        retarder = site.retarders[index]
        if timing.rises:
            timing.applies = min(timing.applies + 1.0, _MOST_DEAD_WEIGHT)
            retarder.apply_dead_s += (dead_s - retarder.apply_dead_s) / (timing.applies + _FIRST_DEAD_WEIGHT)
        else:
            timing.releases = min(timing.releases + 1.0, _MOST_DEAD_WEIGHT)
            retarder.release_dead_s += (dead_s - retarder.release_dead_s) / (
                timing.releases + _FIRST_DEAD_WEIGHT
            )


@inlined
def _forget(covariance: Floats, row: int, sigma: float) -> None:
    """Make one of the filter's values independent of the others, with this sigma."""
    for n in range(len(covariance)):
        covariance[row, n] = covariance[n, row] = 0.0
    covariance[row, row] = sigma**2


@inlined
def _lightness(order: Record) -> float:
    """Return the logarithm of the rated axle load over the cut's mean one."""
    return math.log(RATED_AXLE_LOAD_T * order.axles / order.mass_t)


@inner
def expect_cut(memory: Memory, position: int, estimate: Record, order: Record, followed: bool) -> None:
    """Give a cut the gain that is usual for its weight. If the radar is to follow it, turn the filter to it.

    What the filter has learnt of the retarders stays.
    """
    estimate.gain = math.exp(-memory.position_states[position].load_exponent * _lightness(order))
    if not followed:
        return
    covariance = memory.covariances[position]
    fresh = covariance[GAIN, GAIN] == 0.0
    _forget(covariance, SPEED, 1.0)
    _forget(covariance, BIAS, _BIAS_SIGMA)
    _forget(covariance, WANDER, _WANDER_MPS)
    memory.position_states[position].wander_mps = 0.0
    for row in range(FIRST_FORCE, len(covariance)):
        covariance[row, row] += (_FORCE_SIGMA if fresh else _FORCE_DRIFT) ** 2
    if fresh:
        covariance[APPLY_SHIFT, APPLY_SHIFT] = covariance[RELEASE_SHIFT, RELEASE_SHIFT] = _SHIFT_SIGMA_S**2
        covariance[LOAD_EXPONENT, LOAD_EXPONENT] = _LOAD_EXPONENT_SIGMA**2
    # The gain is uncertain because the exponent is, and because of this cut's own wheels.
    by_exponent = -estimate.gain * _lightness(order)
    for row in range(len(covariance)):
        covariance[GAIN, row] = covariance[row, GAIN] = by_exponent * covariance[LOAD_EXPONENT, row]
    own_sigma = estimate.gain * (_GAIN_SIGMA + _LIGHT_GAIN_SIGMA * max(_lightness(order), 0.0))
    covariance[GAIN, GAIN] = by_exponent**2 * covariance[LOAD_EXPONENT, LOAD_EXPONENT] + own_sigma**2
    estimate.filtered = True


@inner
def predict(
    site: Site,
    memory: Memory,
    position: int,
    route: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    cycle_s: float,
) -> None:
    """Advance an estimate over the last cycle, and the covariance too if the filter follows this cut."""
    geometry = site.positions[position]
    time_s = memory.clock[0].now_s - cycle_s / 2
    s_m = estimate.s_m
    moved_m = stride_m(estimate, cycle_s)
    # The speed that the cut loses in this cycle for each N/kN, and how its new speed depends on each value.
    per_resistance = reduced_gravity(order.mass_t, order.axles) / 1000 * cycle_s
    effects = memory.filter_space[0]
    effects[:] = 0.0
    w_brake = jitter = 0.0
    for index in range(geometry.first_retarder, geometry.end_retarder):
        ramp = _ramp_at(memory, index, time_s)
        share = _share(ramp, time_s)
        if estimate.axles_seen == 0 or share == 0.0:
            continue
        retarder = site.retarders[index]
        rolled_m = axle_metres_left(retarder, s_m, offsets_m) - axle_metres_left(
            retarder, s_m + moved_m, offsets_m
        )
        w_full = (
            retarder.grip
            * load_response(retarder, order.mass_t / order.axles)
            * rolled_m
            / (moved_m * order.mass_t)
        )
        w_brake += share * w_full
        effects[FIRST_FORCE + index - geometry.first_retarder] = (
            -per_resistance * estimate.gain * share * w_full
        )
        if time_s < ramp.end_s:
            ramp_s = ramp.end_s - ramp.start_s
            by_shift = per_resistance * estimate.gain * w_full * (ramp.to_share - ramp.from_share) / ramp_s
            effects[APPLY_SHIFT if by_shift > 0.0 else RELEASE_SHIFT] += by_shift
            jitter += (by_shift * _JITTER_S) ** 2 * ramp_s / max(cycle_s, 1e-9)
    advance_estimate(
        site,
        position,
        route,
        estimate,
        order,
        offsets_m,
        memory.equal_loads,
        memory.clock[0],
        w_brake,
        cycle_s,
    )
    changed = unknown_force_changes(site, position, route, estimate, s_m, offsets_m)
    if not estimate.filtered:
        return
    covariance = memory.covariances[position]
    if changed:
        _forget(covariance, BIAS, _BIAS_SIGMA)
    # While the bias stands in for an unknown force, nothing can be learnt about the retarders.
    if estimate.unknown_force:
        effects[:] = 0.0
    else:
        effects[GAIN] = -per_resistance * w_brake
    effects[BIAS] = -per_resistance
    _spread_into_speed(covariance, effects, memory.filter_space[1])
    kept = math.exp(-moved_m / _WANDER_M)
    memory.position_states[position].wander_mps *= kept
    for n in range(len(covariance)):
        covariance[WANDER, n] *= kept
        covariance[n, WANDER] *= kept
    covariance[WANDER, WANDER] += _WANDER_MPS**2 * (1.0 - kept**2)
    covariance[SPEED, SPEED] += _SPEED_DRIFT * cycle_s + jitter
    drift = _UNKNOWN_FORCE_DRIFT if estimate.unknown_force else _BIAS_DRIFT * (order.axles / 4) ** 2
    covariance[BIAS, BIAS] += drift * cycle_s
    if w_brake > 0.0:
        covariance[GAIN, GAIN] += _GAIN_DRIFT * estimate.gain**2 * moved_m


@inlined
def _spread_into_speed(covariance: Floats, effects: Floats, space: Floats) -> None:
    """Update the covariance for a step in which only the speed changes, by `effects` for a unit of each other value."""
    own = 0.0
    for row in range(len(covariance)):
        space[row] = 0.0
    for column in range(len(covariance)):
        if effects[column] != 0.0:
            for row in range(len(covariance)):
                space[row] += covariance[column, row] * effects[column]
    for row in range(len(covariance)):
        covariance[SPEED, row] += space[row]
        covariance[row, SPEED] += space[row]
        own += space[row] * effects[row]
    covariance[SPEED, SPEED] += own


@inlined
def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inner
def correct(
    site: Site, memory: Memory, position: int, estimate: Record, radar_mps: float, cycle_s: float
) -> None:
    """Correct the filter's values with a radar reading. One that is far off is rejected, unless such readings go on."""
    equipment = site.equipment[0]
    geometry = site.positions[position]
    state = memory.position_states[position]
    covariance = memory.covariances[position]
    expected_mps = estimate.speed_mps - estimate.acceleration * equipment.radar_delay_s + state.wander_mps
    innovation_mps = radar_mps - expected_mps
    if cycle_s > _LONGEST_CYCLE_S or estimate.rejected_s > _LONGEST_REJECTION_S:
        _forget(covariance, SPEED, max(abs(innovation_mps), 1.0))
        covariance[GAIN, GAIN] += _GAIN_SIGMA**2
    links = memory.filter_space[1]  # The covariance of each value with the reading.
    for row in range(len(covariance)):
        links[row] = covariance[SPEED, row] + covariance[WANDER, row]
    variance = links[SPEED] + links[WANDER] + max(equipment.radar_noise_mps, _LEAST_NOISE_MPS) ** 2
    if innovation_mps**2 > _OUTLIER_SIGMAS**2 * variance:
        estimate.rejected_s += cycle_s
        return
    estimate.rejected_s = 0.0
    weight = innovation_mps / variance
    estimate.speed_mps = max(estimate.speed_mps + weight * links[SPEED], 0.0)
    estimate.bias += weight * links[BIAS]
    estimate.gain = _within(estimate.gain + weight * links[GAIN], *_GAIN_RANGE)
    state.wander_mps += weight * links[WANDER]
    state.load_exponent = _within(state.load_exponent + weight * links[LOAD_EXPONENT], *_LOAD_EXPONENT_RANGE)
    state.apply_shift_s = _within(
        state.apply_shift_s + weight * links[APPLY_SHIFT], -_MOST_SHIFT_S, _MOST_SHIFT_S
    )
    state.release_shift_s = _within(
        state.release_shift_s + weight * links[RELEASE_SHIFT], -_MOST_SHIFT_S, _MOST_SHIFT_S
    )
    for index in range(geometry.first_retarder, geometry.end_retarder):
        site.retarders[index].grip *= math.exp(weight * links[FIRST_FORCE + index - geometry.first_retarder])
    for row in range(len(covariance)):
        share = links[row] / variance
        for column in range(len(covariance)):
            covariance[row, column] -= share * links[column]
    estimate.reserve = min(math.sqrt(max(covariance[GAIN, GAIN], 0.0)) / estimate.gain, _MOST_RESERVE)


@inner
def ramp_work(
    site: Site,
    memory: Memory,
    position: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    delay_s: float,
) -> float:
    """Return the grip times the axle metres that the retarders will still take from the cut as they release.

    A retarder that has not been told to release is taken to be told after `delay_s`.
    """
    now_s = memory.clock[0].now_s
    work = 0.0
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        retarder = site.retarders[index]
        latest = memory.ramps[index]
        falls_s = math.inf
        end_s = latest.end_s
        if latest.stage > 0:
            falls_s = max(now_s + delay_s + lag_s(site, memory, index, False), latest.start_s)
            end_s = falls_s + retarder.release_s
        if end_s <= now_s:
            continue
        slice_s = (end_s - now_s) / _SLICES
        left_m = axle_metres_left(retarder, estimate.s_m, offsets_m)
        grip = retarder.grip * load_response(retarder, order.mass_t / order.axles)
        for n in range(_SLICES):
            middle_s = now_s + (n + 0.5) * slice_s
            held_s = min(middle_s, falls_s)
            share = _share(_ramp_at(memory, index, held_s), held_s)
            if middle_s > falls_s:
                share *= (end_s - middle_s) / retarder.release_s
            time_s = (n + 1) * slice_s
            # The cut's slowing dies away with the force.
            rolled_m = estimate.speed_mps * time_s + estimate.acceleration * time_s**2 * (
                0.5 - (n + 1) / _SLICES / 8
            )
            next_left_m = min(
                axle_metres_left(retarder, estimate.s_m + max(rolled_m, 0.0), offsets_m), left_m
            )
            work += share * grip * (left_m - next_left_m)
            left_m = next_left_m
    return work
