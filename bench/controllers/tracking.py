"""This module estimates a cut's place from the wheel sensor, and its speed by an extended Kalman filter.

The filter runs the force law on what the order says, and learns two things that the order cannot say: how much more
resistance the cut has (the bias), and how well the retarders grip it (the gain). Without a radar it runs on the force
law alone. The constants are our own.
"""

from twin.core.caps import cap_capacity, cap_share
from twin.core.compiled import Floats, Record, Records, inlined, inner
from twin.core.forces import air_factor, air_resistance, net_grade, reduced_gravity
from twin.core.ramps import share_at
from twin.core.signals import WRAP, Image
from twin.core.site import NONE, Site, axle_metres_left, has_caps, load_response, mean_ground
from twin.inputs.train import MAX_AXLES_IN_CUT

FROZEN_REPEATS = 3  # A working radar never repeats a reading this many times.
_USUAL_OVERHANG_M = 1.45
_USUAL_SPACING_M = 1.85
_MOST_OFFSET_ERROR_M = 0.9  # An axle further than this from its expected place is taken for a miscount.
_OUTLIER_SIGMAS = 5.0
_LONGEST_REJECTION_S = 0.2  # A radar that disagrees with the estimate for longer is taken to be right.
_LONGEST_CYCLE_S = 0.3  # After a longer cycle, the estimated speed is not trusted.
_BIAS_SIGMA = 1.0
# Each drift is a variance per second. That of the bias is for one wagon, and grows with the number of wagons,
# since a longer cut's load may be spread unevenly.
_BIAS_DRIFT = 0.1
_UNKNOWN_FORCE_DRIFT = 400.0
_SPEED_DRIFT = 2e-4
_GAIN_SIGMA = 0.12
_LEAST_NOISE_MPS = 0.01
_LEAST_STRIDE_M = 0.01


@inner
def route_to(site: Site, track: float) -> int:
    """Return the index of the route to the track with this number, or NONE."""
    for route in range(len(site.routes)):
        if site.routes[route].track == track:
            return route
    return NONE


@inner
def is_empty(site: Site, image: Image, position: int) -> bool:
    """Return whether the position is empty. Call this just after a cut has left, when another may have entered."""
    geometry = site.positions[position]
    inputs = image.inputs.positions[position]
    if geometry.end_retarder - geometry.first_retarder == 1:  # The only track circuit has yet to clear.
        return not inputs.speed_valid
    age_s = (image.inputs.bench[0].time - inputs.axle_in_time) % WRAP / 1000
    return bool(
        age_s > 2 * site.equipment[0].shunt_s and not image.inputs.retarders[geometry.first_retarder].occupied
    )


@inner
def start_estimate(site: Site, position: int, estimate: Record, order: Record, offsets_m: Floats) -> None:
    """Reset the estimate for a new order, and fill `offsets_m` with a guess at where the cut's axles are.

    Until its axles are counted, the cut is taken to consist of equal wagons on two bogies each.
    """
    estimate.cut = order.cut
    estimate.axles = min(int(order.axles), MAX_AXLES_IN_CUT)
    estimate.s_m = site.positions[position].start_m
    estimate.speed_mps = order.entry_mps
    estimate.acceleration = 0.0
    estimate.bias = 0.0
    estimate.gain = 1.0
    estimate.rejected_s = 0.0
    estimate.p_vv = 1.0
    estimate.p_bb = _BIAS_SIGMA**2
    estimate.p_gg = _GAIN_SIGMA**2
    estimate.p_vb = estimate.p_vg = estimate.p_bg = estimate.unmeasured_s = estimate.reserve = 0.0
    estimate.axles_seen = estimate.stage = estimate.applications = 0
    estimate.located = estimate.place_guessed = estimate.unknown_force = estimate.filtered = False
    count = estimate.axles
    wheelbase_m = max(order.length_m - 2 * _USUAL_OVERHANG_M, 0.0)
    wagon_m = order.length_m / max(count // 4, 1)
    span_m = wagon_m - 2 * _USUAL_OVERHANG_M
    for axle in range(count):
        if count % 4 == 0 and span_m > 2 * _USUAL_SPACING_M:
            within_m = (0.0, _USUAL_SPACING_M, span_m - _USUAL_SPACING_M, span_m)[axle % 4]
            offsets_m[axle] = axle // 4 * wagon_m + within_m
        else:
            offsets_m[axle] = wheelbase_m * axle / max(count - 1, 1)


@inner
def count_axles(estimate: Record, offsets_m: Floats, entry_m: float, count: int, age_s: float) -> None:
    """Take in that `count` of the cut's axles have passed the wheel sensor at `entry_m`, the last `age_s` ago.

    The first count fixes the cut's place. Each later one corrects that axle's offset.
    """
    count = min(count, estimate.axles)
    if count <= estimate.axles_seen:
        return
    past_m = entry_m + estimate.speed_mps * age_s
    if estimate.axles_seen == 0:
        estimate.s_m = past_m + offsets_m[count - 1]
        estimate.located = True
        estimate.place_guessed = False
    else:
        # A miscount makes every later axle seem a bogie or a spacing out of place, so those are not believed.
        offset_m = estimate.s_m - past_m
        if abs(offset_m - offsets_m[count - 1]) < _MOST_OFFSET_ERROR_M:
            offsets_m[count - 1] = offset_m
    estimate.axles_seen = count


@inlined
def free_resistance(clock: Record, order: Record, speed_mps: float) -> float:
    """Return the basic resistance plus the air resistance in N/kN, as the order and the weather station tell them."""
    factor = air_factor(order.drag_m2, clock.temperature_c, order.mass_t)
    resistance: float = order.w0 + air_resistance(factor, speed_mps + clock.headwind_mps, clock.crosswind_mps)
    return resistance


@inlined
def _in_another_position(site: Site, position: int, route: int, first_m: float, last_m: float) -> bool:
    for other in site.routes[route].positions:
        if other != NONE and other != position:
            geometry = site.positions[other]
            if first_m > geometry.start_m and last_m < geometry.end_m:
                return True
    return False


@inlined
def stride_m(estimate: Record, cycle_s: float) -> float:
    """Return the length of track over which the forces of this cycle are averaged."""
    length_m: float = max(estimate.speed_mps * cycle_s, _LEAST_STRIDE_M)
    return length_m


@inner
def advance_estimate(
    site: Site,
    position: int,
    route: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    equal_loads: Floats,
    clock: Record,
    w_brake: float,
    cycle_s: float,
) -> None:
    """Move the estimate through one cycle by the force law. `w_brake` is in N/kN, before the estimate's gain."""
    moved_m = stride_m(estimate, cycle_s)
    fall_m, curve_loss = mean_ground(site, route, estimate.s_m, offsets_m, equal_loads)
    next_fall_m, next_curve_loss = mean_ground(site, route, estimate.s_m + moved_m, offsets_m, equal_loads)
    grade = 1000 * (next_fall_m - fall_m) / moved_m
    k = (next_curve_loss - curve_loss) / moved_m
    per_resistance = reduced_gravity(order.mass_t, order.axles) / 1000
    friction = free_resistance(clock, order, estimate.speed_mps) + estimate.bias + estimate.gain * w_brake
    if has_caps(site):  # The tail of a long cut may still be in a speed cap.
        height_m, set_mps = cap_capacity(
            site, route, estimate.s_m, estimate.s_m + moved_m, offsets_m, equal_loads, 0.0
        )
        friction += 1000 * height_m / moved_m * cap_share(set_mps, estimate.speed_mps)
    estimate.acceleration = per_resistance * net_grade(estimate.speed_mps, grade, friction, k, 0.0)
    speed_mps = max(estimate.speed_mps + estimate.acceleration * cycle_s, 0.0)
    estimate.s_m += (estimate.speed_mps + speed_mps) / 2 * cycle_s
    estimate.speed_mps = speed_mps
    if estimate.axles_seen == 0:
        estimate.s_m = min(estimate.s_m, site.positions[position].start_m)


@inlined
def unknown_force_changes(
    site: Site, position: int, route: int, estimate: Record, s_m: float, offsets_m: Floats
) -> bool:
    """Note whether an unknown force acts on the cut at `s_m`. If that has changed, clear the bias and return True."""
    unknown = estimate.place_guessed or _in_another_position(site, position, route, s_m, s_m - offsets_m[-1])
    if unknown == estimate.unknown_force:
        return False
    estimate.unknown_force = unknown
    estimate.bias = 0.0
    return True


@inlined
def predict(
    site: Site,
    position: int,
    route: int,
    estimate: Record,
    order: Record,
    offsets_m: Floats,
    equal_loads: Floats,
    ramps: Records,
    clock: Record,
    cycle_s: float,
) -> None:
    """Advance the estimate and its covariance over the cycle that has just passed: the filter's prediction step."""
    s_m = estimate.s_m
    moved_m = stride_m(estimate, cycle_s)
    w_brake = 0.0
    if estimate.axles_seen > 0:
        for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
            retarder = site.retarders[index]
            share = share_at(ramps[index], clock.now_s - cycle_s / 2)
            if share > 0.0:
                rolled_m = axle_metres_left(retarder, s_m, offsets_m) - axle_metres_left(
                    retarder, s_m + moved_m, offsets_m
                )
                grip = retarder.grip * load_response(retarder, order.mass_t / order.axles)
                w_brake += share * grip * rolled_m / (moved_m * order.mass_t)
    advance_estimate(site, position, route, estimate, order, offsets_m, equal_loads, clock, w_brake, cycle_s)
    if unknown_force_changes(site, position, route, estimate, s_m, offsets_m):
        estimate.p_bb = _BIAS_SIGMA**2
        estimate.p_vb = estimate.p_vg = estimate.p_bg = 0.0
    unknown = estimate.unknown_force
    per_resistance = reduced_gravity(order.mass_t, order.axles) / 1000
    # While the bias stands in for an unknown force, nothing can be learnt about the grip.
    by_bias = -per_resistance * cycle_s
    by_gain = 0.0 if unknown else -per_resistance * w_brake * cycle_s
    p_vb = estimate.p_vb + by_bias * estimate.p_bb + by_gain * estimate.p_bg
    p_vg = estimate.p_vg + by_bias * estimate.p_bg + by_gain * estimate.p_gg
    estimate.p_vv += (
        by_bias * (estimate.p_vb + p_vb) + by_gain * (estimate.p_vg + p_vg) + _SPEED_DRIFT * cycle_s
    )
    estimate.p_vb = p_vb
    estimate.p_vg = p_vg
    estimate.p_bb += (_UNKNOWN_FORCE_DRIFT if unknown else _BIAS_DRIFT * (order.axles / 4) ** 2) * cycle_s


@inlined
def correct(equipment: Record, estimate: Record, radar_mps: float, cycle_s: float) -> None:
    """Correct the estimate with a radar reading, which gives the speed of a moment ago: the filter's update step.

    A reading that is far from the estimate is rejected, unless such readings go on.
    """
    innovation_mps = radar_mps - (estimate.speed_mps - estimate.acceleration * equipment.radar_delay_s)
    noise_mps = max(equipment.radar_noise_mps, _LEAST_NOISE_MPS)
    if cycle_s > _LONGEST_CYCLE_S or estimate.rejected_s > _LONGEST_REJECTION_S:
        estimate.p_vv = max(innovation_mps**2, 1.0)
        estimate.p_vb = 0.0
        estimate.p_vg = 0.0
        estimate.p_gg += _GAIN_SIGMA**2
    variance = estimate.p_vv + noise_mps**2
    if innovation_mps**2 > _OUTLIER_SIGMAS**2 * variance:
        estimate.rejected_s += cycle_s
        return
    estimate.rejected_s = 0.0
    to_speed = estimate.p_vv / variance
    to_bias = estimate.p_vb / variance
    to_gain = estimate.p_vg / variance
    estimate.speed_mps = max(estimate.speed_mps + to_speed * innovation_mps, 0.0)
    estimate.bias += to_bias * innovation_mps
    estimate.gain = min(max(estimate.gain + to_gain * innovation_mps, 0.2), 2.0)
    estimate.p_bb -= to_bias * estimate.p_vb
    estimate.p_bg -= to_bias * estimate.p_vg
    estimate.p_gg -= to_gain * estimate.p_vg
    estimate.p_vv *= 1.0 - to_speed
    estimate.p_vb *= 1.0 - to_speed
    estimate.p_vg *= 1.0 - to_speed
