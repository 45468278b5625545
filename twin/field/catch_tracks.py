"""This module simulates the catch tracks: what sends a cut into one, and the forces on it there.

A caught cut keeps its route, and its place goes on being counted from the crest. But an axle that has passed the
catch track's points stays on its last segment, so no device of the line notices that axle again.
"""

import math

from twin.core.compiled import Record, inlined, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE, catch_track_at
from twin.core.state import State, report
from twin.field.passages import mark_disturbed
from twin.inputs.protection import CLEARANCE_M

_AT_POINTS_M = 2e-9  # This covers the rounding of an axle's place as it reaches the points.


@inlined
def depth_m(catch_track: Record, place_m: float) -> float:
    """Return how far into the catch track a place lies. It is negative on the line."""
    depth: float = catch_track.direction * (place_m - catch_track.points_m)
    return depth


@inlined
def is_in_catch_track(plant: Plant, motion: Record, place_m: float) -> bool:
    """Return whether the cut has been caught, and for it this place lies at the catch track's points or beyond them."""
    return bool(
        motion.catch_track != NONE
        and depth_m(catch_track_at(plant.site, motion.catch_track), place_m) >= -_AT_POINTS_M
    )


@inlined
def on_the_line_m(plant: Plant, state: State, cut: int) -> tuple[float, float]:
    """Return the places between which the cut blocks the line. The first is the greater if the cut is clear of it."""
    motion = state.cuts[cut]
    nose_m = motion.s_m + plant.bodies[cut].nose_m
    tail_m = nose_m - plant.bodies[cut].length_m
    if motion.catch_track == NONE:
        return tail_m, nose_m
    catch_track = catch_track_at(plant.site, motion.catch_track)
    if catch_track.direction > 0:
        return tail_m, min(nose_m, catch_track.points_m + CLEARANCE_M)
    return max(tail_m, catch_track.points_m - CLEARANCE_M), nose_m


@inner
def _catch(plant: Plant, state: State, head: int, index: int, kind: int, time_s: float) -> None:
    """Send a group into a catch track. No device beyond its points waits for these cuts any longer."""
    catch_track = catch_track_at(plant.site, index)
    member = head
    while member != NONE:
        motion = state.cuts[member]
        motion.catch_track = index
        motion.leaves_line_m = catch_track.points_m
        motion.aimed = True
        motion.next_look_s = 0.0
        mark_disturbed(state, member)
        report(state, kind, time_s, member, index, NONE, catch_track.above_mps)
        member = motion.follower
    state.world[0].orders_stale = True


@inner
def _points_are_free(plant: Plant, state: State, cut: int, index: int) -> bool:
    """Return whether no other cut is in the catch track, or lies between this cut and its clearance point."""
    catch_track = catch_track_at(plant.site, index)
    for other in range(state.world[0].end_active):
        motion = state.cuts[other]
        if motion.catch_track == index:
            return False
        if other != cut and catch_track.first_route <= motion.route < catch_track.end_route:
            from_m, to_m = on_the_line_m(plant, state, other)
            if from_m < min(to_m, catch_track.points_m + CLEARANCE_M) and to_m > state.cuts[cut].s_m:
                return False
    return True


@inner
def pass_trap(plant: Plant, state: State, cut: int, index: int, time_s: float) -> None:
    """Handle a cut's first axle at a speed trap. A cut that is too fast is caught, if the points can be thrown.

    They are not thrown towards a cut that was caught before, nor under the cut ahead, nor if they would still be moving
    when this cut reaches them.
    """
    catch_track = catch_track_at(plant.site, index)
    motion = state.cuts[cut]
    if catch_track.direction < 0 or motion.head != cut or motion.pushed or motion.catch_track != NONE:
        return
    in_time = motion.speed_mps * plant.site.equipment[0].throw_s <= catch_track.points_m - motion.s_m
    if motion.speed_mps > catch_track.above_mps and in_time and _points_are_free(plant, state, cut, index):
        _catch(plant, state, cut, index, Kind.CAUGHT_TOO_FAST.value, time_s)


@inner
def meet_spring_points(plant: Plant, state: State, cut: int, index: int, time_s: float) -> None:
    """Handle a cut's last axle rolling back to a catch track's trigger. Spring points take its whole group."""
    motion = state.cuts[cut]
    springs = catch_track_at(plant.site, index).direction < 0
    if springs and motion.follower == NONE and motion.catch_track == NONE and motion.speed_mps < 0.0:
        _catch(plant, state, motion.head, index, Kind.CAUGHT_ROLLING_BACK.value, time_s)


@inlined
def add_caught_axle(
    catch_track: Record, motion: Record, offset_m: float, load_t: float, near_m: float
) -> None:
    """Add an axle in the catch track to the cut's sums of forces. Within `near_m` of the sand, it counts as in it."""
    motion.grade_sum += load_t * catch_track.direction * catch_track.grade
    to_sand_m = catch_track.sand_from_m - depth_m(catch_track, motion.s_m - offset_m)
    if to_sand_m <= near_m:
        motion.skate_force += load_t * catch_track.resistance
        to_sand_m = math.inf
    if catch_track.direction > 0:
        motion.high_m = min(motion.high_m, motion.s_m + to_sand_m)
    else:
        motion.low_m = max(motion.low_m, motion.s_m - to_sand_m)


@inner
def room_in_catch_track(plant: Plant, state: State, head: int) -> tuple[int, float]:
    """Return the nearest cut ahead of a caught group, or NONE for the buffer stop, and the gap to it."""
    index = state.cuts[head].catch_track
    catch_track = catch_track_at(plant.site, index)
    front_m = -math.inf
    for cut in range(state.world[0].end_active):
        if state.cuts[cut].head == head:
            front_m = max(front_m, _ends_m(plant, state, cut, catch_track)[1])
    ahead = NONE
    gap_m = catch_track.length_m - front_m
    for cut in range(state.world[0].end_active):
        if state.cuts[cut].catch_track == index and state.cuts[cut].head != head:
            near_m, far_m = _ends_m(plant, state, cut, catch_track)
            if far_m > front_m and near_m - front_m < gap_m:
                ahead = cut
                gap_m = near_m - front_m
    return ahead, gap_m


@inlined
def _ends_m(plant: Plant, state: State, cut: int, catch_track: Record) -> tuple[float, float]:
    """Return the depths of a cut's two ends in the catch track, the lesser first."""
    nose_m = state.cuts[cut].s_m + plant.bodies[cut].nose_m
    first_m = depth_m(catch_track, nose_m)
    second_m = depth_m(catch_track, nose_m - plant.bodies[cut].length_m)
    return min(first_m, second_m), max(first_m, second_m)
