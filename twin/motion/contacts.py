"""This module handles cuts that meet: couplings, catch-ups, the train pushing a cut again, and the end of a track.

To save time, a group checks the gap ahead only as often as the last gap that it saw requires. In the neck it checks
against every other cut, because a cut that rolls back through a switch can come between cuts that left the train later.
"""

import math

from twin.core.compiled import inlined, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE, catch_track_at
from twin.core.state import State, report
from twin.field.catch_tracks import on_the_line_m, room_in_catch_track
from twin.field.passages import allow_for_push, mark_disturbed
from twin.field.track_gauges import rear_coupler_m
from twin.motion.axles import cross_boundaries
from twin.motion.rolling import detach, halt

_CLOSING_MPS = 30.0  # No two cuts approach each other faster than this.
_LONGEST_LOOK_S = 0.5  # A group checks the gap ahead at least this often.
_OVERLAP_M = 1e-6  # Two cuts have met once they overlap by this much.
# This is more than two cuts can close in one step, and less than the length of any wagon.
_END_TO_END_M = 2.0


@inlined
def _nearest_ahead(plant: Plant, state: State, head: int, last: int) -> tuple[int, float]:
    """Return the nearest cut in the way of the group from `head` to `last`, and the gap to that cut.

    The cut is NONE if the nearest obstacle is the standing wagons, or the end of an empty track.
    """
    group = state.cuts[head]
    track = plant.tracks[group.route]
    nose_m = group.s_m + plant.bodies[head].nose_m
    ahead = NONE
    gap_m = track.standing_m - (group.s_m if track.empty else nose_m)
    own_tail_m = rear_coupler_m(plant, state, last)
    # Past the last switch, only the cuts for the same track can be in the way.
    on_its_track = own_tail_m >= plant.site.routes[group.route].park_end_m
    following = group.latest_on_route if on_its_track else state.world[0].end_active - 1
    while following != NONE:
        other = following
        motion = state.cuts[other]
        following = motion.earlier_on_route if on_its_track else other - 1
        if motion.s_m <= group.s_m or motion.head == head or motion.drawn_off:
            continue
        # A cut that is foul of the switch where the routes part blocks both legs.
        tail_m = rear_coupler_m(plant, state, other)
        if motion.catch_track != NONE:
            tail_m, to_m = on_the_line_m(plant, state, other)
            if tail_m >= to_m or to_m <= own_tail_m:
                continue
        if (
            max(tail_m, own_tail_m) < plant.site.forks_m[group.route, motion.route]
            and tail_m - nose_m < gap_m
        ):
            ahead = other
            gap_m = tail_m - nose_m
            if gap_m < _END_TO_END_M:  # No wagon fits between the two, so no other cut can be nearer.
                break
    return ahead, gap_m


@inner
def look_ahead(plant: Plant, state: State, head: int, time_s: float) -> None:
    """Check the gap ahead of a group. If the group has reached something, log that and couple or stop the group."""
    group = state.cuts[head]
    if group.catch_track != NONE:
        _look_along_catch_track(plant, state, head, time_s)
        return
    track = plant.tracks[group.route]
    nose_m = group.s_m + plant.bodies[head].nose_m
    last = head if group.follower == NONE else _split_group(plant, state, head, time_s)
    ahead, gap_m = _nearest_ahead(plant, state, head, last)
    group.next_look_s = time_s + min(gap_m / _CLOSING_MPS, _LONGEST_LOOK_S)
    closing_mps = group.speed_mps - (0.0 if ahead == NONE else state.cuts[ahead].speed_mps)
    if ahead != NONE and (
        (gap_m < -_END_TO_END_M and state.cuts[ahead].route != group.route)
        or (gap_m < -_OVERLAP_M and state.cuts[ahead].catch_track != NONE)
    ):
        # One cut has rolled back into the side of the other, or is not yet clear in a catch track. Both are wedged.
        report(state, Kind.CATCH_UP.value, time_s, head, NONE, ahead, abs(closing_mps))
        _anchor(plant, state, state.cuts[ahead].head, time_s)
        _anchor(plant, state, head, time_s)
        return
    if gap_m > -_OVERLAP_M or closing_mps <= 0.0:
        return
    if group.pushed and ahead != NONE and not state.cuts[state.cuts[ahead].head].anchored:
        push_again(plant, state, state.cuts[ahead].head, head, -gap_m, time_s)
        return
    _move_by(plant, state, head, gap_m, time_s)
    if ahead == NONE and track.empty:
        kind = Kind.RAN_OFF.value
    elif nose_m >= plant.site.routes[group.route].sorting_m:
        kind = Kind.COUPLING.value
    else:
        kind = Kind.CATCH_UP.value
    report(state, kind, time_s, head, NONE, ahead, closing_mps)
    if ahead == NONE or state.cuts[state.cuts[ahead].head].anchored:
        _anchor(plant, state, head, time_s)
    else:
        _couple(plant, state, state.cuts[ahead].head, head)


@inner
def _look_along_catch_track(plant: Plant, state: State, head: int, time_s: float) -> None:
    """Hold a caught group fast once it has stopped, or has struck the buffer stop or a cut that was caught before."""
    group = state.cuts[head]
    direction = catch_track_at(plant.site, group.catch_track).direction
    ahead, gap_m = room_in_catch_track(plant, state, head)
    if gap_m < 0.0:
        closing_mps = abs(group.speed_mps - (0.0 if ahead == NONE else state.cuts[ahead].speed_mps))
        report(state, Kind.CATCH_OVERRUN.value, time_s, head, group.catch_track, ahead, closing_mps)
        if ahead != NONE:
            _anchor(plant, state, state.cuts[ahead].head, time_s)
    if gap_m < 0.0 or direction * group.speed_mps <= 0.0:
        _anchor(plant, state, head, time_s)


@inner
def push_again(plant: Plant, state: State, head: int, pusher: int, overlap_m: float, time_s: float) -> None:
    """Let the train push a group again that has slowed. That is a catch-up only if the group had stopped.

    `pusher` is the group that has reached it, or NONE for the locomotive. The group is moved on by `overlap_m`.
    """
    humping_mps = state.world[0].train_mps
    speed_mps = state.cuts[head].speed_mps
    if speed_mps <= 0.0 and pusher != NONE:
        report(state, Kind.CATCH_UP.value, time_s, pusher, NONE, head, humping_mps - speed_mps)
    report(state, Kind.PUSH.value, time_s, head, NONE, pusher, humping_mps - speed_mps)
    allow_for_push(state, head, humping_mps**2 - speed_mps**2)
    _set_speed(state, head, humping_mps)
    _move_by(plant, state, head, overlap_m, time_s)
    state.cuts[head].pushed = True
    state.world[0].leading = min(state.world[0].leading, head)


@inner
def draw_off(plant: Plant, state: State, head: int) -> None:
    """Take a group off its track, if all of it has left the park position."""
    member = head
    while member != NONE:
        motion = state.cuts[member]
        if motion.pushed or motion.cleared_m < plant.site.routes[motion.route].park_end_m:
            return
        member = motion.follower
    member = head
    while member != NONE:
        motion = state.cuts[member]
        motion.drawn_off = motion.anchored = True
        motion.speed_mps = 0.0
        member = motion.follower


@inner
def _move_by(plant: Plant, state: State, head: int, by_m: float, time_s: float) -> None:
    """Move a group by `by_m`, to remove an overlap that built up within the step."""
    state.world[0].in_contact = True
    member = head
    while member != NONE:
        state.cuts[member].s_m += by_m
        cross_boundaries(plant, state, member, 1 if by_m > 0.0 else -1, time_s)
        member = state.cuts[member].follower


@inner
def _set_speed(state: State, head: int, speed_mps: float) -> None:
    state.world[0].in_contact = True
    member = head
    while member != NONE:
        state.cuts[member].speed_mps = speed_mps
        member = state.cuts[member].follower


@inner
def _anchor(plant: Plant, state: State, head: int, time_s: float) -> None:
    """Stop a group and hold it fast. Skates hold the standing wagons, and so all that couples to those wagons."""
    group = state.cuts[head]
    state.world[0].blocked |= group.pushed
    member = head
    while member != NONE:
        mark_disturbed(state, member)
        state.cuts[member].anchored = True
        member = state.cuts[member].follower
    halt(plant, state, head, time_s)


@inner
def _couple(plant: Plant, state: State, front: int, rear: int) -> None:
    """Join the groups with these two heads. Their common speed follows from the conservation of momentum."""
    last = front
    while state.cuts[last].follower != NONE:
        last = state.cuts[last].follower
    state.cuts[last].follower = rear
    # The cut ahead shelters it, so its drag must be worked out again.
    state.cuts[rear].drag_headwind_mps = -math.inf
    momentum = mass_t = 0.0
    member = front
    while member != NONE:
        motion = state.cuts[member]
        momentum += plant.bodies[member].mass_t * motion.speed_mps
        mass_t += plant.bodies[member].mass_t
        motion.head = front
        member = motion.follower
    _set_speed(state, front, momentum / mass_t)
    state.cuts[front].next_look_s = 0.0


@inner
def _split_group(plant: Plant, state: State, head: int, time_s: float) -> int:
    """Split a group whose cuts took different legs, once the front part is clear of the switch.

    Return the last cut that is left in the group.
    """
    last = head
    rear = state.cuts[head].follower
    while rear != NONE:
        if (
            rear_coupler_m(plant, state, last)
            >= plant.site.forks_m[state.cuts[last].route, state.cuts[rear].route]
        ):
            break
        last = rear
        rear = state.cuts[rear].follower
    if rear == NONE:
        return last
    state.world[0].in_contact = True
    state.cuts[last].follower = NONE
    state.cuts[rear].drag_headwind_mps = -math.inf
    state.cuts[rear].next_look_s = 0.0
    member = rear
    while member != NONE:
        state.cuts[member].head = rear
        member = state.cuts[member].follower
    if state.cuts[head].pushed:
        state.cuts[rear].pushed = True
        detach(state, head, time_s)
    return last
