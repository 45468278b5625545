"""This module gives each position its orders: which two cuts to expect next, and their targets. It also aims cuts.

An order never changes while it is shown, so firmware may latch it. That is why a park position shows no order for a
cut until the cut has been aimed.

An order gives the cut's properties as the model has them, with the plant's errors of weighing and of the list.
"""

from dataclasses import replace

import numpy as np

from twin.core.aiming import mean_drag_m2, park_exit_mps, within_window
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
from twin.inputs.weight_classes import MAX_WEIGHT_CLASSES

SLOWEST_ORDER_MPS = 0.2  # No target is lower, even with an error that a study has injected.


@inner
def aim_cut(plant: Plant, model: Model, state: State, cut: int) -> None:
    """Set the cut's park target from the measured free length and the measured w0, and log it.

    If the cut has already entered its park position, the target stays as it was.
    """
    motion = state.cuts[cut]
    body = plant.bodies[cut]
    route = plant.site.routes[motion.route]
    track = plant.tracks[motion.route]
    park = state.passages[cut, route.position_count - 1]
    wagon_m = nearest_wagon_m(plant, state, motion.route, cut)
    free_m = max(wagon_m - route.park_end_m + body.free_length_error_m, 0.0)
    w0 = max(body.w0 + body.w0_error, 0.0)
    if not (park.open or park.done):
        empty = track.empty and wagon_m == track.standing_m
        target_mps = park_exit_mps(model, cut, motion.route, w0, free_m, empty)
        target_mps = within_window(state.aim_windows[cut], w0, target_mps) + body.aim_error_mps
        park.target_mps = rounded(max(target_mps, SLOWEST_ORDER_MPS), SPEED_STEP_MPS)
        park.w0 = w0
        time_s = state.world[0].step * plant.settings[0].step_s
        kind = Kind.AIM.value if state.declarations[park.position].chooses else Kind.TARGET.value
        report(state, kind, time_s, cut, park.position, NONE, park.target_mps)
    motion.aimed = True
    state.world[0].orders_stale = True


@inner
def describe_cut(plant: Plant, model: Model, shown: Record, cut: int) -> None:
    """Write the cut's number, axles, mass, length and lightest axle load, as a controller is told them."""
    body = model.bodies[cut]
    shown.cut = body.number
    shown.axles = body.end_axle - body.first_axle
    shown.mass_t = rounded(body.mass_t + plant.bodies[cut].mass_error_t, MASS_STEP_T)
    shown.length_m = rounded(body.length_m, LENGTH_STEP_M)
    # The load is rounded down, because rounding up could permit a stage that squeezes the wagon out.
    load_t = body.lightest_t + plant.bodies[cut].axle_load_error_t
    shown.axle_load_t = np.floor(load_t / LOAD_STEP_T + 1e-9) * LOAD_STEP_T


@inner
def _write_order(plant: Plant, model: Model, state: State, order: Record, cut: int, position: int) -> None:
    """Write the position's order for this cut. It is all zeros if there is no cut, or if it has yet to be aimed."""
    order.cut = order.target_mps = order.axles = order.mass_t = order.length_m = 0.0
    order.axle_load_t = order.track = order.entry_mps = order.w0 = order.drag_m2 = order.weight_class = 0.0
    if cut == NONE:
        return
    motion = state.cuts[cut]
    route = model.site.routes[motion.route]
    rank = model.site.ranks[motion.route, position]
    if rank == route.position_count - 1 and not motion.aimed:
        return
    passage = state.passages[cut, rank]
    describe_cut(plant, model, order, cut)
    order.weight_class = 1.0
    for least_t in model.bodies[cut].class_loads_t:
        order.weight_class += order.axle_load_t + 1e-9 >= least_t
    order.track = route.track
    order.target_mps = rounded(passage.target_mps, SPEED_STEP_MPS)
    order.entry_mps = rounded(passage.planned_entry_mps, SPEED_STEP_MPS)
    order.w0 = rounded(passage.w0, W0_STEP)
    order.drag_m2 = rounded(mean_drag_m2(model, cut, passage.target_mps), DRAG_STEP_M2)


@inner
def find_awaited_cuts(plant: Plant, state: State) -> None:
    """Note in each position's state the next two cuts that have yet to leave that position."""
    site = plant.site
    for position in range(len(site.positions)):
        awaited = state.positions[position].cuts
        awaited[0] = awaited[1] = NONE
        count = 0
        for cut in range(state.world[0].first_in_neck, len(state.cuts)):
            motion = state.cuts[cut]
            if (
                site.ranks[motion.route, position] != NONE
                and not plant.bodies[cut].shunted
                and motion.cleared_m < site.positions[position].end_m < motion.leaves_line_m
            ):
                awaited[count] = cut
                count += 1
                if count == len(awaited):
                    break


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if state.world[0].orders_stale:
        for position in range(len(state.positions)):
            for slot in range(2):
                _write_order(
                    plant,
                    model,
                    state,
                    inputs.orders[position, slot],
                    state.positions[position].cuts[slot],
                    position,
                )


def _order_signals(which: str) -> tuple[Signal, ...]:
    """Declare the signals of one order. `which` describes its cut, for the meaning of the first signal."""
    return (
        Signal("cut", f"Number of {which}; 0 is none"),
        real_signal(
            "target_speed", "Its ordered exit speed", "m/s", SPEED_STEP_MPS, field="target_mps", given="plan"
        ),
        Signal("cut_axles", "Its number of axles", field="axles"),
        real_signal("cut_mass", "Its gross mass", "t", MASS_STEP_T, field="mass_t"),
        real_signal("cut_length", "Its length over couplers", "m", LENGTH_STEP_M, field="length_m"),
        real_signal("cut_axle_load", "The load on its lightest axle", "t", LOAD_STEP_T, field="axle_load_t"),
        Signal("cut_track", "The track that it is rolling to", field="track"),
        real_signal(
            "cut_entry_speed",
            "Its planned entry speed",
            "m/s",
            SPEED_STEP_MPS,
            field="entry_mps",
            given="plan",
        ),
        real_signal(
            "cut_resistance",
            "Its basic resistance: expected, or at a park position measured",
            "N/kN",
            W0_STEP,
            field="w0",
            given="plan",
        ),
        real_signal(
            "cut_drag",
            "Its drag area, the sum of Cx S, in the mean wind",
            "m²",
            DRAG_STEP_M2,
            field="drag_m2",
            given="plan",
        ),
        Signal(
            "cut_class",
            "Its weight class, by its lightest axle: 1 is light, and the built-in classes end at 5",
            high=MAX_WEIGHT_CLASSES,
            field="weight_class",
            given="wired",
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
