"""This module holds the predictive controller, which is the reference on the ideal plant. Its design is our own.

At each position the controller estimates the place and speed of the ordered cut and of the next (`tracking`). It
picks a stage by the rule that plans assume (`twin.planning.braking`), and releases when the release ramp alone would
take the rest of the excess. The excess is the squared speed that braking has yet to take from the cut, in m²/s².

Each retarder serves the ordered cut until that cut's last axle has left it, and then the next. In this module, `slot`
is 0 for the ordered cut and 1 for the next.

The learning controller takes the same decisions, from its own estimates and its own model of the retarders
(`learning`). Its `site` has the retarders as it has learnt them.
"""

import math

from bench.controllers import learning
from bench.controllers.memory import ControllerKind, Memory
from bench.controllers.tracking import (
    FROZEN_REPEATS,
    correct,
    count_axles,
    free_resistance,
    is_empty,
    predict,
    route_to,
    start_estimate,
)
from twin.core.caps import capped_on_the_way
from twin.core.compiled import Floats, Record, inlined, inner
from twin.core.forces import reduced_gravity
from twin.core.ramps import share_at, start_ramp
from twin.core.signals import WRAP, Image
from twin.core.site import NONE, Site, axle_metres_left, load_response, mean_ground, permitted_stage
from twin.planning.braking import (
    DEAD_BAND_MPS,
    EARLY_START_M,
    FREE_CHOICE_M,
    USABLE_SHARE,
    excess,
    fill_capacities,
    next_stage,
)

# A record names the reference that it was judged against. Raise this with any change that alters a run.
VERSION = 2

_REAPPLY_MPS = 0.04  # The excess speed that justifies a second application.
_BIAS_TRUSTED_M = 12.0  # The bias is counted on for only this far, since it may be a gust.
_EVEN_AXLES = 8  # A longer cut's bias is mostly its uneven load on the present grades, and predicts nothing.
_HYSTERESIS = 0.97  # This factor on the excess keeps noise from opening and closing the beams.
_SLOWEST_MPS = 0.6  # A cut that was braked to below this speed would vanish from the radar, or stall.
_LONGEST_PREDICTION_S = 0.25  # A longer cycle is predicted in parts.
_EARLY_S = 0.3  # The beams are closed this long before the first axle comes.
_CLEAR_M = 0.3  # This allows for the error of the estimated place.
_DRIFT_MPS = 1.0  # How fast that error can grow while the radar does not measure the cut.
_DRIFT_MPS2 = 0.5  # How fast that rate can grow, since the cut ahead may be holding this one back.


@inlined
def _learns(memory: Memory, position: int) -> bool:
    return bool(memory.position_kinds[position] == ControllerKind.LEARNING.value)


@inner
def _ramp_work(
    site: Site,
    memory: Memory,
    position: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    delay_s: float,
) -> float:
    """Return the grip times the axle metres that the retarders will still take from the cut as they release.

    A retarder that is not releasing already is taken to begin after `delay_s`.
    """
    now_s = memory.clock[0].now_s
    work = 0.0
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        retarder = site.retarders[index]
        ramp = memory.ramps[index]
        share = share_at(ramp, now_s + delay_s)
        if share == 0.0:
            continue
        ramp_s = retarder.release_s if ramp.stage > 0 else ramp.end_s - now_s
        # Under a linear ramp the work is the time mean of the axle metres rolled, here by Simpson's rule.
        mean_m = axle_metres_left(retarder, estimate.s_m, offsets_m)
        for part, weight in ((0.0, 1 / 6), (0.5, 4 / 6), (1.0, 1 / 6)):
            time_s = delay_s + part * ramp_s
            rolled_m = estimate.speed_mps * time_s + estimate.acceleration * time_s**2 * (0.5 - part / 6)
            mean_m -= weight * axle_metres_left(retarder, estimate.s_m + max(rolled_m, 0.0), offsets_m)
        work += share * retarder.grip * load_response(retarder, order.mass_t / order.axles) * mean_m
    return work


@inner
def _choose_stage(
    site: Site,
    memory: Memory,
    position: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    cycle_s: float,
) -> int:
    """Return the stage at which to brake the cut now, or 0 to release or to go on waiting."""
    geometry = site.positions[position]
    route = route_to(site, order.track)
    first = site.retarders[geometry.first_retarder]
    speed_mps = estimate.speed_mps
    exit_m = geometry.end_m + offsets_m[-1]
    left_m = max(exit_m - estimate.s_m, 0.0)
    fall_m, curve_loss = mean_ground(site, route, estimate.s_m, offsets_m, memory.equal_loads)
    exit_fall_m, exit_curve_loss = mean_ground(
        site, route, estimate.s_m + left_m, offsets_m, memory.equal_loads
    )
    gravity = reduced_gravity(order.mass_t, order.axles)
    resistance_m = free_resistance(memory.clock[0], order, order.target_mps) * left_m
    if order.axles <= _EVEN_AXLES and not estimate.unknown_force:
        resistance_m += estimate.bias * min(left_m, _BIAS_TRUSTED_M)
    squared_excess = excess(
        speed_mps, order.target_mps, gravity, exit_fall_m - fall_m, exit_curve_loss - curve_loss, resistance_m
    )
    # A cut that is to leave above a cap's set speed is braked by that cap for as long as its tail is in it.
    squared_excess -= capped_on_the_way(
        site, route, (estimate.s_m, exit_m), offsets_m, memory.equal_loads, gravity, order.target_mps**2
    )
    per_grip = 2 * gravity * estimate.gain / (1000 * order.mass_t)
    if estimate.located:
        delay_s = cycle_s / 2 if estimate.stage > 0 else 0.0
        if _learns(memory, position):
            work = learning.ramp_work(site, memory, position, estimate, order, offsets_m, delay_s)
        else:
            work = _ramp_work(site, memory, position, estimate, order, offsets_m, delay_s)
        squared_excess -= per_grip * work
    # A change of stage takes effect, on average, half a ramp after its lag.
    applying_s = first.apply_s / 2
    releasing_s = first.release_s / 2
    hysteresis = _HYSTERESIS
    reapply_mps = _REAPPLY_MPS
    if _learns(memory, position):
        applying_s += learning.lag_s(site, memory, geometry.first_retarder, True)
        releasing_s += learning.lag_s(site, memory, geometry.first_retarder, False)
        hysteresis = learning.HYSTERESIS
        reapply_mps = learning.REAPPLY_MPS
    slowest_mps = speed_mps + min(estimate.acceleration, 0.0) * releasing_s
    if estimate.stage == 0 and estimate.applications > 0 and estimate.s_m < geometry.start_m + FREE_CHOICE_M:
        return 0  # The retarders have only just been released.
    if squared_excess <= 0.0 or slowest_mps < min(_SLOWEST_MPS, order.target_mps):
        return 0
    # The excess already allows for what happens until a change of stage takes effect.
    ahead_m = estimate.s_m + speed_mps * (releasing_s if estimate.stage > 0 else applying_s)
    per_grip *= 1.0 - estimate.reserve
    mean_load_t = order.mass_t / order.axles
    ahead_m = ahead_m if estimate.located else estimate.s_m
    capacities = memory.capacities[: geometry.stages + 1]
    afresh = estimate.stage == 0 or estimate.s_m < geometry.start_m + FREE_CHOICE_M
    raised_excess = (
        squared_excess / hysteresis if estimate.axles_seen == 0 and estimate.stage > 0 else squared_excess
    )
    if afresh:
        rank = site.ranks[route, position]
        tail_m = max(ahead_m, geometry.start_m) - offsets_m[-1]
        # Count on the top stage (-1) while the tail is in the position before, and otherwise on stage 1.
        planned_stage = (
            -1 if rank > 0 and tail_m < site.positions[site.routes[route].positions[rank - 1]].end_m else 1
        )
        least_excess_mps = reapply_mps if estimate.applications > 0 else DEAD_BAND_MPS
        fill_capacities(
            site,
            position,
            ahead_m + EARLY_START_M,
            offsets_m,
            order.axle_load_t,
            mean_load_t,
            per_grip,
            capacities,
        )
        if (
            raised_excess
            <= max(USABLE_SHARE * capacities[planned_stage], 2 * order.target_mps * least_excess_mps)
            or ahead_m >= exit_m
        ):
            return 0
    fill_capacities(site, position, ahead_m, offsets_m, order.axle_load_t, mean_load_t, per_grip, capacities)
    stage = next_stage(estimate.stage, squared_excess, capacities, afresh)
    if stage < estimate.stage:
        stage = min(next_stage(estimate.stage, raised_excess, capacities, afresh), estimate.stage)
    elif stage > estimate.stage > 0 and estimate.axles_seen > 0:
        stage = max(
            next_stage(estimate.stage, squared_excess * hysteresis, capacities, afresh), estimate.stage
        )
    return stage


@inner
def _take_orders(site: Site, memory: Memory, image: Image, position: int) -> None:
    """Start an estimate for each order that is new, and make the next cut the ordered one if its turn has come."""
    state = memory.position_states[position]
    inputs = image.inputs.positions[position]
    if image.inputs.orders[position, 0].cut != memory.estimates[position, state.front].cut:
        state.front = 1 - state.front
        # If the position is empty, any difference in the counts, or any cut seen entering, is a miscount.
        if is_empty(site, image, position):
            state.miscount = int(inputs.axles_in - inputs.axles_out)
            if memory.estimates[position, state.front].axles_seen > 0:
                memory.estimates[position, state.front].cut = -1.0
        state.counted_from = (int(inputs.axles_out) + state.miscount) % WRAP
        state.began_in_range = inputs.speed_valid > 0.0  # A reading means that the cut is within range.
    for slot in range(2):
        side = (state.front + slot) % 2
        order = image.inputs.orders[position, slot]
        if order.cut != memory.estimates[position, side].cut:
            start_estimate(
                site, position, memory.estimates[position, side], order, memory.offsets_m[position, side]
            )


@inner
def _update_cut(site: Site, memory: Memory, image: Image, position: int, slot: int, cycle_s: float) -> None:
    """Bring one cut's estimate up to date with the radar and the wheel sensor, and choose its stage."""
    state = memory.position_states[position]
    inputs = image.inputs.positions[position]
    order = image.inputs.orders[position, slot]
    side = (state.front + slot) % 2
    route = route_to(site, order.track)
    estimate = memory.estimates[position, side]
    entry_m = site.positions[position].start_m
    if route == NONE or estimate.axles == 0 or order.mass_t == 0.0:
        return
    offsets_m = memory.offsets_m[position, side, : estimate.axles]
    equipment = site.equipment[0]
    learns = _learns(memory, position)
    if learns and not estimate.filtered:
        learning.expect_cut(memory, position, estimate, order, slot == 0)
    if estimate.located:
        clock = memory.clock[0]
        parts = max(math.ceil(cycle_s / _LONGEST_PREDICTION_S), 1)
        for _ in range(parts):
            if learns:
                learning.predict(site, memory, position, route, estimate, order, offsets_m, cycle_s / parts)
                continue
            predict(
                site,
                position,
                route,
                estimate,
                order,
                offsets_m,
                memory.equal_loads,
                memory.ramps,
                clock,
                cycle_s / parts,
            )
    if slot == 0 and inputs.speed_valid:
        if not estimate.located and inputs.speed != state.radar_mps:
            estimate.located = True
            estimate.place_guessed = state.began_in_range
            estimate.s_m = entry_m - equipment.radar_range_m * (0.5 if state.began_in_range else 1.0)
        state.radar_repeats = state.radar_repeats + 1 if inputs.speed == state.radar_mps else 0
        state.radar_mps = inputs.speed
        if estimate.located and state.radar_repeats < FROZEN_REPEATS:
            if learns:
                learning.correct(site, memory, position, estimate, inputs.speed, cycle_s)
            else:
                correct(equipment, estimate, inputs.speed, cycle_s)
    measured = slot == 0 and inputs.speed_valid and state.radar_repeats < FROZEN_REPEATS
    if estimate.axles_seen > 0 and not measured:
        estimate.unmeasured_s += cycle_s
    count = (int(inputs.axles_in) - state.counted_from + WRAP // 2) % WRAP - WRAP // 2
    count -= slot * int(image.inputs.orders[position, 0].axles)
    count_axles(
        estimate, offsets_m, entry_m, count, (image.inputs.bench[0].time - inputs.axle_in_time) % WRAP / 1000
    )
    stage = _choose_stage(
        site, memory, position, estimate, order, offsets_m, min(cycle_s, _LONGEST_PREDICTION_S)
    )
    if estimate.axles_seen > 0 and stage == 0 and estimate.stage > 0:
        estimate.applications += 1
    estimate.stage = stage


@inner
def _command(site: Site, memory: Memory, image: Image, position: int) -> None:
    """Give each retarder the stage of the cut that it serves, within what any cut that may be in it permits."""
    state = memory.position_states[position]
    geometry = site.positions[position]
    front = memory.estimates[position, state.front]
    rear = memory.estimates[position, 1 - state.front]
    tail_m = front.s_m - memory.offsets_m[position, state.front, max(front.axles - 1, 0)]
    for index in range(geometry.first_retarder, geometry.end_retarder):
        retarder = site.retarders[index]
        ramp = memory.ramps[index]
        slot = int(front.axles_seen > 0 and tail_m > retarder.end_m + _CLEAR_M)
        served = rear if slot else front
        stage = min(served.stage, permitted_stage(retarder, image.inputs.orders[position, slot].axle_load_t))
        # A place that was only predicted may be wrong, so the track circuit has to confirm that the cut has gone.
        drift_m = (_DRIFT_MPS + _DRIFT_MPS2 * front.unmeasured_s / 2) * front.unmeasured_s
        may_be_inside = tail_m < retarder.end_m + _CLEAR_M + drift_m
        if slot and may_be_inside and image.inputs.retarders[index].occupied:
            stage = min(stage, permitted_stage(retarder, image.inputs.orders[position, 0].axle_load_t))
        early_m = served.speed_mps * (retarder.apply_s + _EARLY_S + retarder.apply_dead_s)
        if ramp.stage == 0 and served.s_m + early_m < retarder.start_m and index > geometry.first_retarder:
            stage = 0  # The retarder may not be needed at all.
        opening_s = retarder.release_s + retarder.release_dead_s
        if rear.axles_seen > 0 and rear.s_m + rear.speed_mps * opening_s > retarder.start_m:
            stage = min(stage, permitted_stage(retarder, image.inputs.orders[position, 1].axle_load_t))
        if stage != ramp.stage and _learns(memory, position):
            learning.command_ramp(site, memory, image, index, stage)
        elif stage != ramp.stage:
            start_ramp(ramp, retarder, stage, memory.clock[0].now_s, 0.0)
        image.commands.retarders[index].stage = stage


@inlined
def control_position(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    """Read one position's inputs, and command its retarders. `cycle_s` is the time since the last call."""
    state = memory.position_states[position]
    inputs = image.inputs.positions[position]
    front = memory.estimates[position, state.front]
    rear = memory.estimates[position, 1 - state.front]
    new_orders = (
        image.inputs.orders[position, 0].cut != front.cut or image.inputs.orders[position, 1].cut != rear.cut
    )
    if new_orders:
        _take_orders(site, memory, image, position)
    elif not (front.located or inputs.speed_valid or inputs.axles_in != state.counted_from):
        return  # Nothing has come near since the last decision.
    if _learns(memory, position):
        learning.time_contacts(site, memory, image, position, cycle_s)
    _update_cut(site, memory, image, position, 0, cycle_s)
    if new_orders or front.axles_seen >= front.axles - 1:
        _update_cut(site, memory, image, position, 1, cycle_s)
    _command(site, memory, image, position)
