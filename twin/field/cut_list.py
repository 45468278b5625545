"""This module lets a controller that chooses its own targets read the whole cut list, one row at a time."""

from typing import Any

from twin.core.compiled import inlined, inner
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import (
    LENGTH_STEP_M,
    LOAD_STEP_T,
    MASS_STEP_T,
    Signal,
    SignalValues,
    flag_signal,
    real_signal,
)
from twin.core.state import State
from twin.field.device_kind import Device, DeviceKind
from twin.field.orders import describe_cut

CUT_LIST = "list"
_GIVEN: dict[str, Any] = {"common": True, "given": "own"}


@inner
def _show_row(plant: Plant, model: Model, state: State, inputs: SignalValues) -> None:
    shown = inputs.cut_list[0]
    row = int(state.latched.cut_list[0].wanted_row)
    shown.rows = len(model.bodies)
    if 1 <= row <= len(model.bodies):
        describe_cut(plant, model, shown, row - 1)
        shown.track = model.site.routes[model.bodies[row - 1].route].track
        shown.no_hump = model.bodies[row - 1].shunted
        shown.row = row
    else:
        shown.row = shown.cut = shown.track = shown.axles = 0.0
        shown.mass_t = shown.length_m = shown.axle_load_t = shown.no_hump = 0.0


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if state.world[0].own_targets:
        _show_row(plant, model, state, inputs)


CUT_LIST_ROWS = DeviceKind(
    name="cut_list",
    devices=lambda layout: [Device(CUT_LIST, None)],
    inputs=(
        Signal("rows", "The number of cuts in the train", **_GIVEN),
        Signal("row", "The row that is shown, from 1; 0 is none", **_GIVEN),
        Signal("cut", "The number of the cut in that row", **_GIVEN),
        Signal("cut_track", "The track that it is listed for", field="track", **_GIVEN),
        Signal("cut_axles", "Its number of axles", field="axles", **_GIVEN),
        real_signal("cut_mass", "Its gross mass", "t", MASS_STEP_T, field="mass_t", **_GIVEN),
        real_signal("cut_length", "Its length over couplers", "m", LENGTH_STEP_M, field="length_m", **_GIVEN),
        real_signal(
            "cut_axle_load", "The load on its lightest axle", "t", LOAD_STEP_T, field="axle_load_t", **_GIVEN
        ),
        flag_signal("no_hump", "It may not be humped", **_GIVEN),
    ),
    commands=(Signal("wanted_row", "Optional: the row of the cut list to show", **_GIVEN),),
    show=_show,
)
