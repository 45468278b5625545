"""Following a cut through a position: its place by wheel sensors, and its speed by a Kalman filter.

The filter runs the force law on what the order says, and learns two things that the order cannot say: how
much harder the cut rolls, and how well the retarders grip it. Without a radar it runs on the model alone.
"""

from twin.core.compiled import Floats, Record, Records, inlined, inner
from twin.core.forces import air_factor, air_resistance, net_grade, reduced_gravity
from twin.core.ramps import share_at
from twin.core.site import NONE, Site, axle_metres, mean_ground
from twin.inputs.train import MAX_AXLES_IN_CUT

_USUAL_OVERHANG_M = 1.45
_USUAL_SPACING_M = 1.85
_BELIEVED_M = 0.9
_OUTLIER_SIGMAS = 5.0
_DOUBTED_S = 0.2  # a radar that disagrees with the model for longer is right
_BLIND_S = 0.3
_BIAS_SIGMA = 1.0
_BIAS_DRIFT = 0.1  # variance per second, for one wagon; a longer cut's load may be spread unevenly
_UNKNOWN_FORCE_DRIFT = 400.0
_SPEED_DRIFT = 2e-4
_GAIN_SIGMA = 0.12
_LEAST_NOISE_MPS = 0.01
_LEAST_STRIDE_M = 0.01


@inner
def route_to(site: Site, track: float) -> int:
    for route in range(len(site.routes)):
        if site.routes[route].track == track:
            return route
    return NONE


@inner
def expect(site: Site, position: int, followed: Record, order: Record, offsets_m: Floats) -> None:
    """Start on a new order. Until axles are counted, the cut is taken to be equal wagons on two bogies."""
    followed.cut = order.cut
    followed.axles = min(int(order.axles), MAX_AXLES_IN_CUT)
    followed.s_m = site.positions[position].start_m
    followed.speed_mps = order.entry_mps
    followed.acceleration = 0.0
    followed.bias = 0.0
    followed.gain = 1.0
    followed.doubted_s = 0.0
    followed.p_vv = 1.0
    followed.p_bb = _BIAS_SIGMA**2
    followed.p_gg = _GAIN_SIGMA**2
    followed.p_vb = followed.p_vg = followed.p_bg = followed.unmeasured_s = 0.0
    followed.axles_seen = followed.level = followed.applications = 0
    followed.located = followed.place_guessed = followed.unknown_force = False
    count = followed.axles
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
def count_axles(followed: Record, offsets_m: Floats, entry_m: float, count: int, age_s: float) -> None:
    """`count` of the cut's axles are past the entry, the last of them `age_s` ago."""
    count = min(count, followed.axles)
    if count <= followed.axles_seen:
        return
    past_m = entry_m + followed.speed_mps * age_s
    if followed.axles_seen == 0:
        followed.s_m = past_m + offsets_m[count - 1]
        followed.located = True
        followed.place_guessed = False
    else:
        # A miscount makes every later axle seem a bogie or a spacing out of place, so those are not believed.
        offset_m = followed.s_m - past_m
        if abs(offset_m - offsets_m[count - 1]) < _BELIEVED_M:
            offsets_m[count - 1] = offset_m
    followed.axles_seen = count


@inlined
def free_resistance(clock: Record, order: Record, speed_mps: float) -> float:
    """w0 and w_air, as the order and the weather station tell them."""
    factor = air_factor(order.drag_m2, clock.temperature_c, order.mass_t)
    resistance: float = order.w0 + air_resistance(factor, speed_mps + clock.headwind_mps, clock.crosswind_mps)
    return resistance


@inlined
def _in_another_position(site: Site, position: int, route: int, first_m: float, last_m: float) -> bool:
    for other in site.routes[route].positions:
        if other != NONE and other != position:
            placed = site.positions[other]
            if first_m > placed.start_m and last_m < placed.end_m:
                return True
    return False


@inlined
def predict(
    site: Site,
    position: int,
    route: int,
    followed: Record,
    order: Record,
    offsets_m: Floats,
    ones: Floats,
    ramps: Records,
    clock: Record,
    cycle_s: float,
) -> None:
    """Carry the estimate over the cycle that has just passed."""
    s_m = followed.s_m
    stride_m = max(followed.speed_mps * cycle_s, _LEAST_STRIDE_M)
    fall_m, curve_loss = mean_ground(site, route, s_m, offsets_m, ones)
    next_fall_m, next_curve_loss = mean_ground(site, route, s_m + stride_m, offsets_m, ones)
    w_brake = 0.0
    if followed.axles_seen > 0:
        for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
            retarder = site.retarders[index]
            share = share_at(ramps[index], clock.now_s - cycle_s / 2)
            if share > 0.0:
                rolled_m = axle_metres(retarder, s_m, offsets_m) - axle_metres(
                    retarder, s_m + stride_m, offsets_m
                )
                w_brake += share * retarder.grip * rolled_m / (stride_m * order.mass_t)
    grade = 1000 * (next_fall_m - fall_m) / stride_m
    k = (next_curve_loss - curve_loss) / stride_m
    per_resistance = reduced_gravity(order.mass_t, order.axles) / 1000
    friction = free_resistance(clock, order, followed.speed_mps) + followed.bias + followed.gain * w_brake
    followed.acceleration = per_resistance * net_grade(followed.speed_mps, grade, friction, k, 0.0)
    speed_mps = max(followed.speed_mps + followed.acceleration * cycle_s, 0.0)
    followed.s_m += (followed.speed_mps + speed_mps) / 2 * cycle_s
    followed.speed_mps = speed_mps
    if followed.axles_seen == 0:
        followed.s_m = min(followed.s_m, site.positions[position].start_m)
    unknown = followed.place_guessed or _in_another_position(site, position, route, s_m, s_m - offsets_m[-1])
    if unknown != followed.unknown_force:
        followed.unknown_force = unknown
        followed.bias = 0.0
        followed.p_bb = _BIAS_SIGMA**2
        followed.p_vb = followed.p_vg = followed.p_bg = 0.0
    # While the bias stands in for an unknown force, nothing can be learnt about the grip.
    by_bias = -per_resistance * cycle_s
    by_gain = 0.0 if unknown else -per_resistance * w_brake * cycle_s
    p_vb = followed.p_vb + by_bias * followed.p_bb + by_gain * followed.p_bg
    p_vg = followed.p_vg + by_bias * followed.p_bg + by_gain * followed.p_gg
    followed.p_vv += (
        by_bias * (followed.p_vb + p_vb) + by_gain * (followed.p_vg + p_vg) + _SPEED_DRIFT * cycle_s
    )
    followed.p_vb = p_vb
    followed.p_vg = p_vg
    followed.p_bb += (_UNKNOWN_FORCE_DRIFT if unknown else _BIAS_DRIFT * (order.axles / 4) ** 2) * cycle_s


@inlined
def correct(equipment: Record, followed: Record, radar_mps: float, cycle_s: float) -> None:
    """Weigh in a radar reading, which tells of the speed a moment ago."""
    surprise_mps = radar_mps - (followed.speed_mps - followed.acceleration * equipment.radar_delay_s)
    noise_mps = max(equipment.radar_noise_mps, _LEAST_NOISE_MPS)
    if cycle_s > _BLIND_S or followed.doubted_s > _DOUBTED_S:
        followed.p_vv = max(surprise_mps**2, 1.0)
        followed.p_vb = 0.0
        followed.p_vg = 0.0
        followed.p_gg += _GAIN_SIGMA**2
    variance = followed.p_vv + noise_mps**2
    if surprise_mps**2 > _OUTLIER_SIGMAS**2 * variance:
        followed.doubted_s += cycle_s
        return
    followed.doubted_s = 0.0
    to_speed = followed.p_vv / variance
    to_bias = followed.p_vb / variance
    to_gain = followed.p_vg / variance
    followed.speed_mps = max(followed.speed_mps + to_speed * surprise_mps, 0.0)
    followed.bias += to_bias * surprise_mps
    followed.gain = min(max(followed.gain + to_gain * surprise_mps, 0.2), 2.0)
    followed.p_bb -= to_bias * followed.p_vb
    followed.p_bg -= to_bias * followed.p_vg
    followed.p_gg -= to_gain * followed.p_vg
    followed.p_vv *= 1.0 - to_speed
    followed.p_vb *= 1.0 - to_speed
    followed.p_vg *= 1.0 - to_speed
