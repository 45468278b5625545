"""This module follows each axle from segment to segment, and tells the field equipment when an axle passes."""

import math

from twin.core.compiled import Record, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE, catch_track_at, find_segment, permitted_stage
from twin.core.state import State, report
from twin.field.catch_tracks import add_caught_axle, is_in_catch_track, meet_spring_points, pass_trap
from twin.field.passages import close_passage, mark_disturbed, open_passage
from twin.field.registry import notice_axle
from twin.field.switches import meet_points

REACHED_M = 1e-9  # An axle that is nearer than this to a boundary counts as being on it.


@inner
def place_cut(plant: Plant, state: State, cut: int) -> None:
    """Find the segment under each axle of a cut that is still before the crest, so that the cut can be simulated."""
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    for axle in range(body.first_axle, body.end_axle):
        place_m = motion.s_m - plant.offsets_m[axle] - REACHED_M
        state.axles[axle] = find_segment(plant.site, motion.route, place_m)
    cross_boundaries(plant, state, cut, 1, state.world[0].step * plant.settings[0].step_s)


@inner
def cross_boundaries(plant: Plant, state: State, cut: int, direction: int, time_s: float) -> None:
    """Move each axle that has reached a boundary onto the next segment, and work out the cut's sums of forces again.

    `direction` is 1 forwards and -1 back. The function also logs the marks that the cut has reached.
    """
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    motion.low_m = -math.inf
    motion.high_m = math.inf
    motion.grade_sum = motion.k_sum = motion.skate_force = 0.0
    motion.gripped_axles = motion.capped_axles = 0
    for axle in range(body.first_axle, body.end_axle):
        offset_m = plant.offsets_m[axle]
        while True:
            segment = site.segments[site.paths[motion.route, state.axles[axle]]]
            boundary_m = (segment.end_m if direction > 0 else segment.start_m) + offset_m
            if direction * (boundary_m - motion.s_m) > REACHED_M:
                break
            if direction < 0 and segment.trigger != NONE and axle == body.end_axle - 1:
                meet_spring_points(plant, state, cut, segment.trigger, time_s)
            if is_in_catch_track(plant, motion, boundary_m - offset_m):
                break
            state.axles[axle] += direction
            to_segment = site.segments[site.paths[motion.route, state.axles[axle]]]
            if body.shunted:  # Such a cut stops on the crest, where rounding could put an axle over a sensor.
                continue
            notice_axle(plant, state, axle, segment, to_segment, direction, time_s)
            if direction > 0:
                _roll_onto(plant, state, cut, axle, segment, to_segment, time_s)
        if is_in_catch_track(plant, motion, motion.s_m - offset_m):
            catch_track = catch_track_at(site, motion.catch_track)
            add_caught_axle(catch_track, motion, offset_m, plant.loads_t[axle], REACHED_M)
            continue
        motion.low_m = max(motion.low_m, segment.start_m + offset_m)
        motion.high_m = min(motion.high_m, segment.end_m + offset_m)
        motion.grade_sum += plant.loads_t[axle] * segment.grade
        motion.k_sum += plant.loads_t[axle] * segment.k * body.curve_loss_factor
        motion.skate_force += segment.skate_grip + plant.loads_t[axle] * segment.skate_per_t
        if segment.retarder != NONE:
            motion.gripped_axles += 1
        if segment.capping != NONE:
            motion.capped_axles += 1
    while motion.next_mark < len(plant.marks_m) and plant.marks_m[motion.next_mark] <= motion.s_m + REACHED_M:
        report(state, Kind.MARK.value, time_s, cut, motion.next_mark, NONE, 0.0)
        motion.next_mark += 1
    if motion.next_mark < len(plant.marks_m):
        motion.high_m = min(motion.high_m, plant.marks_m[motion.next_mark])


@inner
def _roll_onto(
    plant: Plant, state: State, cut: int, axle: int, from_segment: Record, to_segment: Record, time_s: float
) -> None:
    """Handle an axle that rolls forwards onto a segment: it may begin or end a passage, or meet a switch's points."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    first = axle == body.first_axle
    last = axle == body.end_axle - 1
    if first and to_segment.entry != NONE:
        open_passage(plant, state, cut, to_segment.entry, time_s)
    if first and to_segment.circuit != NONE and to_segment.circuit != from_segment.circuit:
        _enter_circuit(plant, state, cut, to_segment, time_s)
    if first and to_segment.trigger != NONE:
        pass_trap(plant, state, cut, to_segment.trigger, time_s)
    if to_segment.points != NONE:
        meet_points(plant, state, cut, to_segment.points, first, time_s)
    if last and to_segment.start_m > motion.cleared_m:
        motion.cleared_m = to_segment.start_m
        if from_segment.circuit != NONE and from_segment.circuit != to_segment.circuit:
            report(state, Kind.LEAVE.value, time_s, cut, from_segment.circuit, NONE, 0.0)
            state.world[0].orders_stale = True
        if to_segment.exit != NONE:
            close_passage(state, cut, site.ranks[motion.route, to_segment.exit], time_s)


@inner
def _enter_circuit(plant: Plant, state: State, cut: int, to_segment: Record, time_s: float) -> None:
    """Log that the cut's first axle enters a circuit. At a retarder, check its speed and the cut ahead."""
    circuit = state.circuits[to_segment.circuit]
    ahead = circuit.last_cut
    circuit.last_cut = cut
    if ahead == cut:  # The cut rolled back, and is entering for a second time.
        return
    report(state, Kind.ENTER.value, time_s, cut, to_segment.circuit, NONE, 0.0)
    if to_segment.retarder == NONE:
        return
    retarder = plant.site.retarders[to_segment.retarder]
    if state.cuts[cut].speed_mps > retarder.max_entry_mps:
        report(
            state, Kind.ENTRY_TOO_FAST.value, time_s, cut, to_segment.retarder, NONE, retarder.max_entry_mps
        )
    # Both cuts are in the retarder, and one stage cannot suit them both.
    if ahead != NONE and state.cuts[ahead].cleared_m < retarder.end_m:
        mark_disturbed(state, cut)
        leader_t = plant.bodies[ahead].lightest_t + plant.bodies[ahead].axle_load_error_t
        follower_t = plant.bodies[cut].lightest_t + plant.bodies[cut].axle_load_error_t
        if permitted_stage(retarder, follower_t) < permitted_stage(retarder, leader_t):
            mark_disturbed(state, ahead)
