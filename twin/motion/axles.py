"""Axle by axle: what each axle stands on, and what the field notices when one moves to another segment."""

import math

from twin.core.compiled import Record, inner
from twin.core.events import Kind
from twin.core.plant import Plant
from twin.core.site import NONE, find_segment, permitted_stage
from twin.core.state import State, report
from twin.field.passages import close_passage, disturb, open_passage
from twin.field.registry import notice_axle
from twin.field.switches import meet_points

REACHED_M = 1e-9  # nearer than this to a boundary is on it


@inner
def place(plant: Plant, state: State, cut: int) -> None:
    """Put a cut that is still before the crest on the track."""
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    for axle in range(body.first_axle, body.end_axle):
        place_m = motion.s_m - plant.offsets_m[axle] - REACHED_M
        state.axles[axle] = find_segment(plant.site, motion.route, place_m)
    cross(plant, state, cut, 1, state.world[0].step * plant.settings[0].step_s)


@inner
def cross(plant: Plant, state: State, cut: int, direction: int, time_s: float) -> None:
    """Move the axles that have reached a boundary over it, and sum the forces anew."""
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    motion.low_m = -math.inf
    motion.high_m = math.inf
    motion.grade_sum = motion.k_sum = 0.0
    motion.gripped_axles = 0
    for axle in range(body.first_axle, body.end_axle):
        offset_m = plant.offsets_m[axle]
        while True:
            segment = site.segments[site.paths[motion.route, state.axles[axle]]]
            boundary_m = (segment.end_m if direction > 0 else segment.start_m) + offset_m
            if direction * (boundary_m - motion.s_m) > REACHED_M:
                break
            state.axles[axle] += direction
            onto = site.segments[site.paths[motion.route, state.axles[axle]]]
            if body.shunted:  # it stops on the crest, where rounding could put an axle over a sensor
                continue
            notice_axle(plant, state, axle, segment, onto, direction, time_s)
            if direction > 0:
                _roll_onto(plant, state, cut, axle, segment, onto, time_s)
        motion.low_m = max(motion.low_m, segment.start_m + offset_m)
        motion.high_m = min(motion.high_m, segment.end_m + offset_m)
        motion.grade_sum += plant.loads_t[axle] * segment.grade
        motion.k_sum += plant.loads_t[axle] * segment.k * body.curve_loss_factor
        motion.gripped_axles += segment.retarder != NONE
    while motion.next_mark < len(plant.marks_m) and plant.marks_m[motion.next_mark] <= motion.s_m + REACHED_M:
        report(state, Kind.MARK.value, time_s, cut, motion.next_mark, NONE, 0.0)
        motion.next_mark += 1
    if motion.next_mark < len(plant.marks_m):
        motion.high_m = min(motion.high_m, plant.marks_m[motion.next_mark])


@inner
def _roll_onto(
    plant: Plant, state: State, cut: int, axle: int, off: Record, onto: Record, time_s: float
) -> None:
    site = plant.site
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    first = axle == body.first_axle
    last = axle == body.end_axle - 1
    if first and onto.entry != NONE:
        open_passage(plant, state, cut, onto.entry, time_s)
    if first and onto.circuit != NONE and onto.circuit != off.circuit:
        _enter_circuit(plant, state, cut, onto, time_s)
    if onto.points != NONE:
        meet_points(plant, state, cut, onto.points, first, time_s)
    if last and onto.start_m > motion.cleared_m:
        motion.cleared_m = onto.start_m
        if off.circuit != NONE and off.circuit != onto.circuit:
            report(state, Kind.LEAVE.value, time_s, cut, off.circuit, NONE, 0.0)
            state.world[0].orders_stale = True
        if onto.exit != NONE:
            close_passage(state, cut, site.ranks[motion.route, onto.exit], time_s)


@inner
def _enter_circuit(plant: Plant, state: State, cut: int, onto: Record, time_s: float) -> None:
    circuit = state.circuits[onto.circuit]
    ahead = circuit.last_cut
    circuit.last_cut = cut
    if ahead == cut:  # it rolled back and has come again
        return
    report(state, Kind.ENTER.value, time_s, cut, onto.circuit, NONE, 0.0)
    if onto.retarder == NONE:
        return
    retarder = plant.site.retarders[onto.retarder]
    if state.cuts[cut].speed_mps > retarder.max_entry_mps:
        report(state, Kind.ENTRY_TOO_FAST.value, time_s, cut, onto.retarder, NONE, retarder.max_entry_mps)
    if ahead != NONE and state.cuts[ahead].cleared_m < retarder.end_m:  # one stage cannot serve two cuts
        disturb(state, cut)
        leader_t = plant.bodies[ahead].lightest_t
        follower_t = plant.bodies[cut].lightest_t
        if permitted_stage(retarder, follower_t) < permitted_stage(retarder, leader_t):
            disturb(state, ahead)
