"""This module simulates the retarders: their force on a cut, their changes of stage, and their manual control."""

from twin.core.compiled import Record, extended, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.ramps import RAMP, share_at, start_ramp
from twin.core.signals import Signal, SignalValues, flag_signal
from twin.core.site import NONE
from twin.core.state import State
from twin.field.circuits import shows_occupied
from twin.field.device_kind import Device, DeviceKind
from twin.inputs.layout import MAX_POSITIONS, Layout

# A retarder's latest ramp, and what else affects the retarder.
#   weakness: the share of its force that faults take away.
#   slowness: the share by which a fault lengthens its ramps.
#   manual: an operator holds it, so commands are ignored.
#   stuck: a fault keeps it at its stage.
RETARDER_STATE = extended(RAMP, floats="weakness slowness", flags="manual stuck")
_WEAKEST_GRIP = 0.2  # The random spread never takes the grip below this share of its rating. This is assumed.


@inlined
def healthy_grip(retarder: Record, body: Record, rank: int) -> float:
    """Return the retarder's full force on one axle of this cut, in t·N/kN, with no fault.

    The force is drawn anew for each passage, so `rank` gives the position's rank on the cut's route.
    """
    grip: float = retarder.grip * max(1.0 + retarder.force_sigma * body.grip_z[rank], _WEAKEST_GRIP)
    return grip


@inlined
def actual_grip(retarder: Record, retarder_state: Record, body: Record, motion: Record, rank: int) -> float:
    """Return `healthy_grip`, reduced for a weak retarder and for greasy wheels."""
    grip: float = healthy_grip(retarder, body, rank) * (
        (1.0 - retarder_state.weakness) * (1.0 - motion.grease)
    )
    return grip


@inlined
def braking_force(plant: Plant, state: State, cut: int, time_s: float) -> float:
    """Return the force of all retarders on the cut, in t·N/kN. That is w_brake times the cut's mass."""
    site = plant.site
    body = plant.bodies[cut]
    route = state.cuts[cut].route
    total = 0.0
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[route, state.axles[axle]]].retarder
        if index != NONE:
            retarder = site.retarders[index]
            grip = actual_grip(
                retarder, state.retarders[index], body, state.cuts[cut], site.ranks[route, retarder.position]
            )
            total += grip * share_at(state.retarders[index], time_s)
    return total


@inner
def _set_stage(plant: Plant, state: State, index: int, stage: int, time_s: float) -> None:
    """Start a ramp to another stage. A move up is an application, and its air is charged to the next cut to leave."""
    retarder = plant.site.retarders[index]
    retarder_state = state.retarders[index]
    if stage > retarder_state.stage:
        for cut in state.positions[retarder.position].cuts:
            if cut != NONE and state.cuts[cut].cleared_m < retarder.end_m - 1e-6:
                passage = state.passages[cut, plant.site.ranks[state.cuts[cut].route, retarder.position]]
                passage.air_m3 += retarder.air_m3
                passage.applications += 1
                break
    start_ramp(retarder_state, retarder, stage, time_s, retarder_state.slowness)
    append(state.events, state.log_counts, Kind.STAGE.value, time_s, index, float(stage))


@inner
def _cut_in_both(state: State, first: int, second: int) -> bool:
    """Return whether some cut is in both of these positions."""
    for cut in range(state.world[0].first_active, state.world[0].end_active):
        in_first = in_second = False
        for rank in range(MAX_POSITIONS):
            passage = state.passages[cut, rank]
            in_first |= passage.open and passage.position == first
            in_second |= passage.open and passage.position == second
        if in_first and in_second:
            return True
    return False


@inlined
def _obey(plant: Plant, state: State, time_s: float) -> None:
    """Move each retarder to the stage at which an operator holds it, or else to the stage that is commanded."""
    for period in plant.manual_periods:
        state.retarders[period.retarder].manual = False
    for period in plant.manual_periods:
        retarder = state.retarders[period.retarder]
        due = period.from_s <= time_s < period.to_s and not retarder.manual
        if due and period.while_in != NONE:
            due = _cut_in_both(state, period.while_in, plant.site.retarders[period.retarder].position)
        if due:
            retarder.manual = True
            if period.stage != retarder.stage:
                _set_stage(plant, state, period.retarder, period.stage, time_s)
    for index in range(len(state.retarders)):
        retarder = state.retarders[index]
        stage = int(state.latched.retarders[index].stage)
        if stage != retarder.stage and not (retarder.manual or retarder.stuck):
            _set_stage(plant, state, index, stage, time_s)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.retarders)):
        retarder = state.retarders[index]
        shown = inputs.retarders[index]
        at_rest = time_s >= retarder.end_s - 1e-9
        shown.occupied = shows_occupied(plant, state, index, time_s)
        shown.braked = at_rest and retarder.stage > 0
        shown.released = at_rest and retarder.stage == 0
        shown.manual = retarder.manual


def _retarders(layout: Layout) -> list[Device]:
    return [
        Device(
            retarder.name,
            layout.positions[retarder.position].name,
            {"stage": len(retarder.type.stage_shares)},
        )
        for retarder in layout.retarders
    ]


RETARDERS = DeviceKind(
    name="retarders",
    devices=_retarders,
    inputs=(
        flag_signal("occupied", "The track circuit shows an axle"),
        flag_signal("braked", "At rest in a braking stage"),
        flag_signal("released", "At rest in stage 0"),
        flag_signal("manual", "An operator has it, and commands are ignored"),
    ),
    commands=(Signal("stage", "Braking stage; 0 releases", on_silence="stage"),),
    state=RETARDER_STATE,
    obey=_obey,
    show=_show,
)
