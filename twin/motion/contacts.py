"""Cuts meeting: couplings, catch-ups, the train pushing again, and the end of the track.

A group looks ahead only as often as the gap that it last saw requires. It looks at every cut, because one
that rolls back through a switch can come between cuts that left the train after it.
"""

import math

from twin.core.compiled import inlined, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State, report
from twin.field.passages import disturb, propel
from twin.motion.axles import cross
from twin.motion.rolling import halt, release

_CLOSING_MPS = 30.0  # no two cuts close faster
_LONGEST_LOOK_S = 0.5
_OVERLAP_M = 1e-6
_END_TO_END_M = 2.0  # more than cuts close in a step, and less than any wagon


@inlined
def _tail_m(plant: Plant, state: State, cut: int) -> float:
    tail_m: float = state.cuts[cut].s_m + plant.bodies[cut].nose_m - plant.bodies[cut].length_m
    return tail_m


@inlined
def _nearest_ahead(plant: Plant, state: State, head: int, last: int) -> tuple[int, float]:
    """The cut in the group's way, or NONE for what ends its track, and the gap to it."""
    group = state.cuts[head]
    track = plant.tracks[group.route]
    nose_m = group.s_m + plant.bodies[head].nose_m
    ahead = NONE
    gap_m = track.standing_m - (group.s_m if track.empty else nose_m)
    own_tail_m = _tail_m(plant, state, last)
    for other in range(state.world[0].placed - 1, -1, -1):
        motion = state.cuts[other]
        if motion.s_m <= group.s_m or motion.head == head or motion.drawn_off:
            continue
        # A cut that is foul of the switch where the routes part blocks both legs.
        tail_m = _tail_m(plant, state, other)
        if (
            max(tail_m, own_tail_m) < plant.site.forks_m[group.route, motion.route]
            and tail_m - nose_m < gap_m
        ):
            ahead = other
            gap_m = tail_m - nose_m
            if gap_m < _END_TO_END_M:  # no wagon fits between them
                break
    return ahead, gap_m


@inner
def look_ahead(plant: Plant, state: State, head: int, time_s: float) -> None:
    """Join the group to whatever it has reached."""
    group = state.cuts[head]
    track = plant.tracks[group.route]
    nose_m = group.s_m + plant.bodies[head].nose_m
    last = head if group.follower == NONE else _part(plant, state, head, time_s)
    ahead, gap_m = _nearest_ahead(plant, state, head, last)
    group.look_s = time_s + min(gap_m / _CLOSING_MPS, _LONGEST_LOOK_S)
    closing_mps = group.speed_mps - (0.0 if ahead == NONE else state.cuts[ahead].speed_mps)
    if gap_m < -_END_TO_END_M and ahead != NONE and state.cuts[ahead].route != group.route:
        # One has rolled back into the side of the other, and they wedge.
        report(state, Kind.CATCH_UP.value, time_s, head, NONE, ahead, abs(closing_mps))
        _anchor(plant, state, state.cuts[ahead].head, time_s)
        _anchor(plant, state, head, time_s)
        return
    if gap_m > -_OVERLAP_M or closing_mps <= 0.0:
        return
    if group.pushed and ahead != NONE and not state.cuts[state.cuts[ahead].head].anchored:
        push(plant, state, state.cuts[ahead].head, head, -gap_m, time_s)
        return
    _shift(plant, state, head, gap_m, time_s)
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
def push(plant: Plant, state: State, head: int, pusher: int, overlap_m: float, time_s: float) -> None:
    """The train takes back a group that has slowed. Only running into one that had stopped is a catch-up."""
    humping_mps = state.world[0].train_mps
    speed_mps = state.cuts[head].speed_mps
    if speed_mps <= 0.0 and pusher != NONE:
        report(state, Kind.CATCH_UP.value, time_s, pusher, NONE, head, humping_mps - speed_mps)
    report(state, Kind.PUSH.value, time_s, head, NONE, pusher, humping_mps - speed_mps)
    propel(state, head, humping_mps**2 - speed_mps**2)
    _set_speed(state, head, humping_mps)
    _shift(plant, state, head, overlap_m, time_s)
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
def _shift(plant: Plant, state: State, head: int, by_m: float, time_s: float) -> None:
    """Take out the overlap that built up within the step."""
    member = head
    while member != NONE:
        state.cuts[member].s_m += by_m
        cross(plant, state, member, 1 if by_m > 0.0 else -1, time_s)
        member = state.cuts[member].follower


@inner
def _set_speed(state: State, head: int, speed_mps: float) -> None:
    member = head
    while member != NONE:
        state.cuts[member].speed_mps = speed_mps
        member = state.cuts[member].follower


@inner
def _anchor(plant: Plant, state: State, head: int, time_s: float) -> None:
    """The standing wagons are held by skates, and so is all that couples to them."""
    group = state.cuts[head]
    state.world[0].blocked |= group.pushed
    member = head
    while member != NONE:
        disturb(state, member)
        state.cuts[member].anchored = True
        member = state.cuts[member].follower
    halt(plant, state, head, time_s)


@inner
def _couple(plant: Plant, state: State, front: int, rear: int) -> None:
    """Make two groups one, conserving momentum."""
    last = front
    while state.cuts[last].follower != NONE:
        last = state.cuts[last].follower
    state.cuts[last].follower = rear
    state.cuts[rear].drag_headwind_mps = -math.inf  # it is now sheltered
    momentum = mass_t = 0.0
    member = front
    while member != NONE:
        motion = state.cuts[member]
        momentum += plant.bodies[member].mass_t * motion.speed_mps
        mass_t += plant.bodies[member].mass_t
        motion.head = front
        member = motion.follower
    _set_speed(state, front, momentum / mass_t)
    state.cuts[front].look_s = 0.0


@inner
def _part(plant: Plant, state: State, head: int, time_s: float) -> int:
    """Cuts that took different legs go their own ways once clear. Returns the last cut left in the group."""
    last = head
    rear = state.cuts[head].follower
    while rear != NONE:
        if _tail_m(plant, state, last) >= plant.site.forks_m[state.cuts[last].route, state.cuts[rear].route]:
            break
        last = rear
        rear = state.cuts[rear].follower
    if rear == NONE:
        return last
    state.cuts[last].follower = NONE
    state.cuts[rear].drag_headwind_mps = -math.inf
    state.cuts[rear].look_s = 0.0
    member = rear
    while member != NONE:
        state.cuts[member].head = rear
        member = state.cuts[member].follower
    if state.cuts[head].pushed:
        state.cuts[rear].pushed = True
        release(state, head, time_s)
    return last
