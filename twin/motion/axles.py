"""Axle by axle: what each axle stands on, and what the field notices when one moves to another segment."""

import math

from twin.core.compiled import Record, inner
from twin.core.events import Kind
from twin.core.model import Model, State, report
from twin.core.site import NONE, find_segment, permitted_stage
from twin.field.circuits import add_axles
from twin.field.passages import close_pass, disturb, open_pass
from twin.field.switches import meet_points

REACHED_M = 1e-9  # nearer than this to a boundary is on it


@inner
def place(model: Model, state: State, cut: int) -> None:
    """Put a cut that is still before the crest on the track."""
    body, motion = model.bodies[cut], state.cuts[cut]
    for axle in range(body.first_axle, body.end_axle):
        place_m = motion.s_m - model.offsets_m[axle] - REACHED_M
        state.axles[axle] = find_segment(model.site, motion.route, place_m)
    cross(model, state, cut, 1, state.world[0].step * model.settings[0].step_s)


@inner
def cross(model: Model, state: State, cut: int, direction: int, time_s: float) -> None:
    """Move the axles that have reached a boundary over it, and sum the forces anew."""
    site, body, motion = model.site, model.bodies[cut], state.cuts[cut]
    motion.low_m, motion.high_m = -math.inf, math.inf
    motion.grade_sum = motion.k_sum = 0.0
    motion.gripped_axles = 0
    for axle in range(body.first_axle, body.end_axle):
        offset_m = model.offsets_m[axle]
        while True:
            segment = site.segments[site.paths[motion.route, state.axles[axle]]]
            boundary_m = (segment.end_m if direction > 0 else segment.start_m) + offset_m
            if direction * (boundary_m - motion.s_m) > REACHED_M:
                break
            state.axles[axle] += direction
            onto = site.segments[site.paths[motion.route, state.axles[axle]]]
            if body.shunted:  # it stops on the crest, where rounding could put an axle over a sensor
                continue
            _count(model, state, segment, onto, direction, time_s)
            if direction > 0:
                _roll_onto(model, state, cut, axle, segment, onto, time_s)
        motion.low_m = max(motion.low_m, segment.start_m + offset_m)
        motion.high_m = min(motion.high_m, segment.end_m + offset_m)
        motion.grade_sum += model.loads_t[axle] * segment.grade
        motion.k_sum += model.loads_t[axle] * segment.k * body.plan_factor
        motion.gripped_axles += segment.retarder != NONE
    while motion.next_mark < len(model.marks_m) and model.marks_m[motion.next_mark] <= motion.s_m + REACHED_M:
        report(state, Kind.MARK.value, time_s, cut, motion.next_mark, NONE, 0.0)
        motion.next_mark += 1
    if motion.next_mark < len(model.marks_m):
        motion.high_m = min(motion.high_m, model.marks_m[motion.next_mark])


@inner
def _count(model: Model, state: State, off: Record, onto: Record, direction: int, time_s: float) -> None:
    """Circuits and wheel sensors notice an axle in either direction; a sensor counts down for a roll-back."""
    if off.circuit != onto.circuit:
        if off.circuit != NONE:
            add_axles(model, state, off.circuit, -1, time_s)
        if onto.circuit != NONE:
            add_axles(model, state, onto.circuit, 1, time_s)
    beyond = onto if direction > 0 else off
    if beyond.entry != NONE:
        state.posts[beyond.entry].axles_in += direction
        state.posts[beyond.entry].in_s = time_s
    if beyond.exit != NONE:
        state.posts[beyond.exit].axles_out += direction
        state.posts[beyond.exit].out_s = time_s
    if beyond.control_point != NONE:
        state.counters[beyond.control_point].axles += direction
        state.counters[beyond.control_point].last_s = time_s


@inner
def _roll_onto(
    model: Model, state: State, cut: int, axle: int, off: Record, onto: Record, time_s: float
) -> None:
    site, body, motion = model.site, model.bodies[cut], state.cuts[cut]
    first, last = axle == body.first_axle, axle == body.end_axle - 1
    if first and onto.entry != NONE:
        open_pass(model, state, cut, onto.entry, time_s)
    if first and onto.circuit != NONE and onto.circuit != off.circuit:
        _enter_circuit(model, state, cut, onto, time_s)
    if onto.points != NONE:
        meet_points(model, state, cut, onto.points, first, time_s)
    if last and onto.start_m > motion.cleared_m:
        motion.cleared_m = onto.start_m
        if off.circuit != NONE and off.circuit != onto.circuit:
            report(state, Kind.LEAVE.value, time_s, cut, off.circuit, NONE, 0.0)
            state.world[0].orders_stale = True
        if onto.exit != NONE:
            close_pass(state, cut, site.ranks[motion.route, onto.exit], time_s)


@inner
def _enter_circuit(model: Model, state: State, cut: int, onto: Record, time_s: float) -> None:
    circuit = state.circuits[onto.circuit]
    ahead, circuit.last_cut = circuit.last_cut, cut
    if ahead == cut:  # it rolled back and has come again
        return
    report(state, Kind.ENTER.value, time_s, cut, onto.circuit, NONE, 0.0)
    if onto.retarder == NONE:
        return
    retarder = model.site.retarders[onto.retarder]
    if state.cuts[cut].speed_mps > retarder.max_entry_mps:
        report(state, Kind.ENTRY_TOO_FAST.value, time_s, cut, onto.retarder, NONE, retarder.max_entry_mps)
    if ahead != NONE and state.cuts[ahead].cleared_m < retarder.end_m:  # one stage cannot serve two cuts
        disturb(state, cut)
        leader_t, follower_t = model.bodies[ahead].lightest_t, model.bodies[cut].lightest_t
        if permitted_stage(retarder, follower_t) < permitted_stage(retarder, leader_t):
            disturb(state, ahead)
