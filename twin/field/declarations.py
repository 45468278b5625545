"""This module takes the exit speeds that a controller chooses for itself, and makes each its passage's target.

The value that stands as the cut enters the position counts. A cut can enter before its order has been shown, or just
after, when no controller could have answered yet. Then the value counts that stands `ANSWER_S` after the order came.
"""

from twin.core.compiled import inlined, inner, record
from twin.core.events import Kind
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import SPEED_STEP_MPS, SignalValues, real_signal
from twin.core.site import NONE
from twin.core.state import State, report
from twin.field.device_kind import Device, DeviceKind

ANSWER_S = 0.5  # This is assumed.


@inner
def _take_declaration(plant: Plant, state: State, inputs: SignalValues, position: int, time_s: float) -> None:
    status = state.declarations[position]
    if inputs.orders[position, 0].cut != status.shown_cut:
        status.shown_cut = inputs.orders[position, 0].cut
        status.shown_s = time_s
    cut = state.positions[position].cuts[0]
    if cut == NONE:
        return
    passage = state.passages[cut, plant.site.ranks[state.cuts[cut].route, position]]
    if passage.open and not passage.declared and time_s >= status.shown_s + ANSWER_S:
        passage.declared = True
        passage.target_mps = state.latched.declarations[position].declared_speed
        report(state, Kind.TARGET.value, time_s, cut, position, NONE, passage.target_mps)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    if state.world[0].own_targets:
        for position in range(len(state.declarations)):
            if state.declarations[position].chooses:
                _take_declaration(plant, state, inputs, position, time_s)


DECLARATIONS = DeviceKind(
    name="declarations",
    devices=lambda layout: [Device(position.name, position.name) for position in layout.positions],
    commands=(
        real_signal(
            "declared_speed",
            "The exit speed that the controller has chosen for the ordered cut; 0 is none",
            "m/s",
            SPEED_STEP_MPS,
            given="own",
        ),
    ),
    # chooses: the position's controller chooses its own targets.
    # shown_cut, shown_s: the number of the cut in the position's order, and since when it has been shown.
    state=record(floats="shown_cut shown_s", flags="chooses"),
    show=_show,
)
