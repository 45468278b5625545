"""The predictive controller, which is the reference.

It follows the ordered cut and the next (`tracking`), picks a level by the rule that plans assume
(`twin.planning.braking`), and releases when the release ramp alone would take the rest of the excess.
Each retarder serves the ordered cut until that cut's last axle has left it, and then the next.
"""

import math

from bench.controllers.memory import Memory
from bench.controllers.tracking import correct, count_axles, expect, free_resistance, predict, route_to
from twin.core.compiled import Floats, Record, inlined, inner
from twin.core.forces import reduced_gravity
from twin.core.ramps import share_at, start_ramp
from twin.core.signals import WRAP, Image
from twin.core.site import NONE, Site, axle_metres, mean_ground, permitted_stage
from twin.planning.braking import AFRESH_M, DEAD_BAND_MPS, LEAD_M, USED, excess, fill_capacities, next_stage

# A record names the reference that it was judged against. Raise this with any change that alters a run.
VERSION = 2

_AGAIN_MPS = 0.04  # the excess that justifies a second application
_BIAS_TRUSTED_M = 12.0  # gusts pass
_EVEN_AXLES = 8  # a longer cut's bias is mostly its uneven load on the present grades, and predicts nothing
_KEPT_SHARE = 0.97  # noise must not open and close the beams
_SLOWEST_MPS = 0.6  # never brake a cut to below this: it would vanish from the radar, or stall
_LONGEST_PREDICTION_S = 0.25
_FROZEN_REPEATS = 3  # a live radar is never this steady
_EARLY_S = 0.3  # beams close this long before the first axle comes
_CLEAR_M = 0.3  # allowance for the error of the estimated place
_DRIFT_MPS = 1.0  # how fast that error can grow while the radar does not measure the cut
_DRIFT_MPS2 = 0.5  # and that grows, since the cut ahead may be holding this one back


@inner
def _ramp_work(
    site: Site, memory: Memory, position: int, followed: Record, offsets_m: Floats, delay_s: float
) -> float:
    """Grip times axle metres still to be taken if the release begins after `delay_s`, or has begun."""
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
        mean_m = axle_metres(retarder, followed.s_m, offsets_m)
        for part, weight in ((0.0, 1 / 6), (0.5, 4 / 6), (1.0, 1 / 6)):
            time_s = delay_s + part * ramp_s
            rolled_m = followed.speed_mps * time_s + followed.acceleration * time_s**2 * (0.5 - part / 6)
            mean_m -= weight * axle_metres(retarder, followed.s_m + max(rolled_m, 0.0), offsets_m)
        work += share * retarder.grip * mean_m
    return work


@inner
def _choose_level(
    site: Site,
    memory: Memory,
    position: int,
    followed: Record,
    order: Record,
    offsets_m: Floats,
    cycle_s: float,
) -> int:
    placed = site.positions[position]
    route = route_to(site, order.track)
    first = site.retarders[placed.first_retarder]
    speed_mps = followed.speed_mps
    exit_m = placed.end_m + offsets_m[-1]
    left_m = max(exit_m - followed.s_m, 0.0)
    fall_m, curve_loss = mean_ground(site, route, followed.s_m, offsets_m, memory.ones)
    exit_fall_m, exit_curve_loss = mean_ground(site, route, followed.s_m + left_m, offsets_m, memory.ones)
    gravity = reduced_gravity(order.mass_t, order.axles)
    resistance_m = free_resistance(memory.clock[0], order, order.target_mps) * left_m
    if order.axles <= _EVEN_AXLES and not followed.unknown_force:
        resistance_m += followed.bias * min(left_m, _BIAS_TRUSTED_M)
    over = excess(
        speed_mps, order.target_mps, gravity, exit_fall_m - fall_m, exit_curve_loss - curve_loss, resistance_m
    )
    per_grip = 2 * gravity * followed.gain / (1000 * order.mass_t)
    if followed.located:
        delay_s = cycle_s / 2 if followed.level > 0 else 0.0
        over -= per_grip * _ramp_work(site, memory, position, followed, offsets_m, delay_s)
    slowest_mps = speed_mps + min(followed.acceleration, 0.0) * first.release_s / 2
    if followed.level == 0 and followed.applications > 0 and followed.s_m < placed.start_m + AFRESH_M:
        return 0  # it has only just let go
    if over <= 0.0 or slowest_mps < min(_SLOWEST_MPS, order.target_mps):
        return 0
    # A change of level takes effect, on average, half a ramp from now; `over` already allows for that.
    ahead_m = followed.s_m + speed_mps * (first.release_s if followed.level > 0 else first.apply_s) / 2
    ahead_m = ahead_m if followed.located else followed.s_m
    capacities = memory.capacities[: placed.stages + 1]
    afresh = followed.level == 0 or followed.s_m < placed.start_m + AFRESH_M
    kept = over / _KEPT_SHARE if followed.axles_seen == 0 and followed.level > 0 else over
    if afresh:
        rank = site.ranks[route, position]
        tail_m = max(ahead_m, placed.start_m) - offsets_m[-1]
        counted_on = (
            -1 if rank > 0 and tail_m < site.positions[site.routes[route].positions[rank - 1]].end_m else 1
        )
        worth_mps = _AGAIN_MPS if followed.applications > 0 else DEAD_BAND_MPS
        fill_capacities(site, position, ahead_m + LEAD_M, offsets_m, order.axle_load_t, per_grip, capacities)
        if kept <= max(USED * capacities[counted_on], 2 * order.target_mps * worth_mps) or ahead_m >= exit_m:
            return 0
    fill_capacities(site, position, ahead_m, offsets_m, order.axle_load_t, per_grip, capacities)
    level = next_stage(followed.level, over, capacities, afresh)
    if level < followed.level:
        level = min(next_stage(followed.level, kept, capacities, afresh), followed.level)
    elif level > followed.level > 0 and followed.axles_seen > 0:
        level = max(next_stage(followed.level, over * _KEPT_SHARE, capacities, afresh), followed.level)
    return level


@inner
def _is_empty(site: Site, image: Image, position: int) -> bool:
    """Just after a cut has left: no other has entered behind it."""
    placed = site.positions[position]
    shown = image.inputs.positions[position]
    if placed.end_retarder - placed.first_retarder == 1:  # its circuit has yet to clear
        return not shown.speed_valid
    age_s = (image.inputs.bench[0].time - shown.axle_in_time) % WRAP / 1000
    return bool(
        age_s > 2 * site.equipment[0].shunt_s and not image.inputs.retarders[placed.first_retarder].occupied
    )


@inner
def _take_orders(site: Site, memory: Memory, image: Image, position: int) -> None:
    desk = memory.desks[position]
    shown = image.inputs.positions[position]
    if image.inputs.orders[position, 0].cut != memory.followed[position, desk.front].cut:
        desk.front = 1 - desk.front
        # If it is empty, any difference in the counts, or any cut seen entering, is a miscount.
        if _is_empty(site, image, position):
            desk.skew = int(shown.axles_in - shown.axles_out)
            if memory.followed[position, desk.front].axles_seen > 0:
                memory.followed[position, desk.front].cut = -1.0
        desk.counted_from = (int(shown.axles_out) + desk.skew) % WRAP
        desk.handed_over = shown.speed_valid > 0.0  # a reading now means that the cut is within range
    for slot in range(2):
        side = (desk.front + slot) % 2
        order = image.inputs.orders[position, slot]
        if order.cut != memory.followed[position, side].cut:
            expect(site, position, memory.followed[position, side], order, memory.offsets_m[position, side])


@inner
def _follow(site: Site, memory: Memory, image: Image, position: int, slot: int, cycle_s: float) -> None:
    desk = memory.desks[position]
    shown = image.inputs.positions[position]
    order = image.inputs.orders[position, slot]
    side = (desk.front + slot) % 2
    route = route_to(site, order.track)
    followed = memory.followed[position, side]
    entry_m = site.positions[position].start_m
    if route == NONE or followed.axles == 0 or order.mass_t == 0.0:
        return
    offsets_m = memory.offsets_m[position, side, : followed.axles]
    equipment = site.equipment[0]
    if followed.located:
        clock = memory.clock[0]
        parts = max(math.ceil(cycle_s / _LONGEST_PREDICTION_S), 1)
        for _ in range(parts):
            predict(
                site,
                position,
                route,
                followed,
                order,
                offsets_m,
                memory.ones,
                memory.ramps,
                clock,
                cycle_s / parts,
            )
    if slot == 0 and shown.speed_valid:
        if not followed.located and shown.speed != desk.radar_mps:
            followed.located = True
            followed.place_guessed = desk.handed_over
            followed.s_m = entry_m - equipment.radar_range_m * (0.5 if desk.handed_over else 1.0)
        desk.repeats = desk.repeats + 1 if shown.speed == desk.radar_mps else 0
        desk.radar_mps = shown.speed
        if followed.located and desk.repeats < _FROZEN_REPEATS:
            correct(equipment, followed, shown.speed, cycle_s)
    measured = slot == 0 and shown.speed_valid and desk.repeats < _FROZEN_REPEATS
    if followed.axles_seen > 0 and not measured:
        followed.unmeasured_s += cycle_s
    count = (int(shown.axles_in) - desk.counted_from + WRAP // 2) % WRAP - WRAP // 2
    count -= slot * int(image.inputs.orders[position, 0].axles)
    count_axles(
        followed, offsets_m, entry_m, count, (image.inputs.bench[0].time - shown.axle_in_time) % WRAP / 1000
    )
    level = _choose_level(
        site, memory, position, followed, order, offsets_m, min(cycle_s, _LONGEST_PREDICTION_S)
    )
    followed.applications += followed.axles_seen > 0 and level == 0 and followed.level > 0
    followed.level = level


@inner
def _command(site: Site, memory: Memory, image: Image, position: int) -> None:
    desk = memory.desks[position]
    placed = site.positions[position]
    front = memory.followed[position, desk.front]
    rear = memory.followed[position, 1 - desk.front]
    tail_m = front.s_m - memory.offsets_m[position, desk.front, max(front.axles - 1, 0)]
    for index in range(placed.first_retarder, placed.end_retarder):
        retarder = site.retarders[index]
        ramp = memory.ramps[index]
        slot = int(front.axles_seen > 0 and tail_m > retarder.end_m + _CLEAR_M)
        served = rear if slot else front
        stage = min(served.level, permitted_stage(retarder, image.inputs.orders[position, slot].axle_load_t))
        # A place that was only predicted may be wrong, so the track circuit has to confirm that the cut has gone.
        drift_m = (_DRIFT_MPS + _DRIFT_MPS2 * front.unmeasured_s / 2) * front.unmeasured_s
        doubted = tail_m < retarder.end_m + _CLEAR_M + drift_m
        if slot and doubted and image.inputs.retarders[index].occupied:
            stage = min(stage, permitted_stage(retarder, image.inputs.orders[position, 0].axle_load_t))
        early_m = served.speed_mps * (retarder.apply_s + _EARLY_S)
        if ramp.stage == 0 and served.s_m + early_m < retarder.start_m and index > placed.first_retarder:
            stage = 0  # it may not be needed at all
        if rear.axles_seen > 0 and rear.s_m + rear.speed_mps * retarder.release_s > retarder.start_m:
            stage = min(stage, permitted_stage(retarder, image.inputs.orders[position, 1].axle_load_t))
        if stage != ramp.stage:
            start_ramp(ramp, retarder, stage, memory.clock[0].now_s, 0.0)
        image.commands.retarders[index].stage = stage


@inlined
def control_position(site: Site, memory: Memory, image: Image, position: int, cycle_s: float) -> None:
    desk = memory.desks[position]
    shown = image.inputs.positions[position]
    front = memory.followed[position, desk.front]
    rear = memory.followed[position, 1 - desk.front]
    new_orders = (
        image.inputs.orders[position, 0].cut != front.cut or image.inputs.orders[position, 1].cut != rear.cut
    )
    if new_orders:
        _take_orders(site, memory, image, position)
    elif not (front.located or shown.speed_valid or shown.axles_in != desk.counted_from):
        return  # nothing has come near since the last decision
    _follow(site, memory, image, position, 0, cycle_s)
    if new_orders or front.axles_seen >= front.axles - 1:
        _follow(site, memory, image, position, 1, cycle_s)
    _command(site, memory, image, position)
