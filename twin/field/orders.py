"""The yard's dispatcher: which cut each device is to expect, and the park position's target.

An order never changes while it is shown, so firmware may latch it. That is why a park position shows no
order for a cut until the cut has been aimed.

An order tells what the model says of the cut, and not what is true of it.
"""

from dataclasses import replace

import numpy as np

from twin.core.aiming import mean_drag_m2, park_exit_mps
from twin.core.compiled import Record, inlined, inner
from twin.core.events import Kind
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    DRAG_STEP_M2,
    LENGTH_STEP_M,
    LOAD_STEP_T,
    MASS_STEP_T,
    SPEED_STEP_MPS,
    W0_STEP,
    Signal,
    SignalValues,
    real_signal,
    rounded,
)
from twin.core.site import NONE
from twin.core.state import State, report
from twin.field.device_kind import Device, DeviceKind
from twin.field.track_gauges import nearest_wagon_m

AIM_AHEAD_M = 60.0  # how far before its park position a cut is aimed
SLOWEST_ORDER_MPS = 0.2  # even with an error put in by a study


@inner
def aim(plant: Plant, model: Model, state: State, cut: int) -> None:
    """Set the park target from the measured free length and the measured w0."""
    motion = state.cuts[cut]
    body = plant.bodies[cut]
    route = plant.site.routes[motion.route]
    track = plant.tracks[motion.route]
    park = state.passages[cut, route.position_count - 1]
    wagon_m = nearest_wagon_m(plant, state, motion.route, cut, True)
    free_m = max(wagon_m - route.park_end_m + body.fill_error_m, 0.0)
    w0 = max(body.w0 + body.w0_error, 0.0)
    if not (park.open or park.done):
        empty = track.empty and wagon_m == track.standing_m
        target_mps = park_exit_mps(model, cut, motion.route, w0, free_m, empty) + body.aim_error_mps
        park.target_mps = rounded(max(target_mps, SLOWEST_ORDER_MPS), SPEED_STEP_MPS)
        park.w0 = w0
        time_s = state.world[0].step * plant.settings[0].step_s
        report(state, Kind.TARGET.value, time_s, cut, park.position, NONE, park.target_mps)
    motion.aimed = True
    state.world[0].orders_stale = True


@inner
def _write_order(model: Model, state: State, order: Record, cut: int, position: int) -> None:
    order.cut = order.target_mps = order.axles = order.mass_t = order.length_m = 0.0
    order.axle_load_t = order.track = order.entry_mps = order.w0 = order.drag_m2 = 0.0
    if cut == NONE:
        return
    body = model.bodies[cut]
    motion = state.cuts[cut]
    route = model.site.routes[motion.route]
    rank = model.site.ranks[motion.route, position]
    if rank == route.position_count - 1 and not motion.aimed:
        return
    planned = state.passages[cut, rank]
    order.cut = body.number
    order.axles = body.end_axle - body.first_axle
    order.track = route.track
    order.target_mps = rounded(planned.target_mps, SPEED_STEP_MPS)
    order.mass_t = rounded(body.mass_t, MASS_STEP_T)
    order.length_m = rounded(body.length_m, LENGTH_STEP_M)
    # Rounded down: rounding up could permit a stage that squeezes the wagon out.
    order.axle_load_t = np.floor(body.lightest_t / LOAD_STEP_T + 1e-9) * LOAD_STEP_T
    order.entry_mps = rounded(planned.planned_entry_mps, SPEED_STEP_MPS)
    order.w0 = rounded(planned.w0, W0_STEP)
    order.drag_m2 = rounded(mean_drag_m2(model, cut, planned.target_mps), DRAG_STEP_M2)


@inner
def find_awaited_cuts(plant: Plant, state: State) -> None:
    """Find the next two cuts for each position."""
    site = plant.site
    for position in range(len(site.positions)):
        queue = state.positions[position].cuts
        queue[0] = queue[1] = NONE
        found = 0
        for cut in range(state.world[0].live, len(state.cuts)):
            motion = state.cuts[cut]
            if (
                site.ranks[motion.route, position] != NONE
                and not plant.bodies[cut].shunted
                and motion.cleared_m < site.positions[position].end_m
            ):
                queue[found] = cut
                found += 1
                if found == len(queue):
                    break


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if state.world[0].orders_stale:
        for position in range(len(state.positions)):
            for slot in range(2):
                _write_order(
                    model,
                    state,
                    inputs.orders[position, slot],
                    state.positions[position].cuts[slot],
                    position,
                )


def _order_signals(which: str) -> tuple[Signal, ...]:
    return (
        Signal("cut", f"Number of {which}; 0 is none"),
        real_signal("target_speed", "Its ordered exit speed", "m/s", SPEED_STEP_MPS, field="target_mps"),
        Signal("cut_axles", "Its number of axles", field="axles"),
        real_signal("cut_mass", "Its gross mass", "t", MASS_STEP_T, field="mass_t"),
        real_signal("cut_length", "Its length over couplers", "m", LENGTH_STEP_M, field="length_m"),
        real_signal("cut_axle_load", "The load on its lightest axle", "t", LOAD_STEP_T, field="axle_load_t"),
        Signal("cut_track", "The track that it is rolling to", field="track"),
        real_signal("cut_entry_speed", "Its planned entry speed", "m/s", SPEED_STEP_MPS, field="entry_mps"),
        real_signal(
            "cut_resistance",
            "Its basic resistance: expected, or at a park position measured",
            "N/kN",
            W0_STEP,
            field="w0",
        ),
        real_signal(
            "cut_drag",
            "Its drag area, the sum of Cx S, in the mean wind",
            "m²",
            DRAG_STEP_M2,
            field="drag_m2",
        ),
    )


ORDERS = DeviceKind(
    name="orders",
    devices=lambda layout: [Device(position.name, position.name) for position in layout.positions],
    inputs=_order_signals("the cut that the radar follows, or will next"),
    next_inputs=tuple(
        replace(signal, name=f"next_{signal.name}") for signal in _order_signals("the cut after it")
    ),
    show=_show,
)
