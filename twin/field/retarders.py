"""Retarders: their force on a cut, their changes of stage, and the operator who may take one over."""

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

# weakness and slowness are shares, which are 0 unless a fault is acting.
RETARDER_STATE = extended(RAMP, floats="weakness slowness", flags="manual stuck")
_WEAKEST_GRIP = 0.2


@inlined
def healthy_grip(retarder: Record, body: Record, rank: int) -> float:
    """The top stage's force on one axle of this cut, in this passage, with no fault."""
    grip: float = retarder.grip * max(1.0 + retarder.force_sigma * body.grip_z[rank], _WEAKEST_GRIP)
    return grip


@inlined
def grip_on(retarder: Record, ramp: Record, body: Record, motion: Record, rank: int) -> float:
    """As `healthy_grip`, with the faults that are acting."""
    grip: float = healthy_grip(retarder, body, rank) * ((1.0 - ramp.weakness) * (1.0 - motion.grease))
    return grip


@inlined
def brake_sum(plant: Plant, state: State, cut: int, time_s: float) -> float:
    """w_brake times the cut's mass."""
    site = plant.site
    body = plant.bodies[cut]
    route = state.cuts[cut].route
    total = 0.0
    for axle in range(body.first_axle, body.end_axle):
        index = site.segments[site.paths[route, state.axles[axle]]].retarder
        if index != NONE:
            retarder = site.retarders[index]
            grip = grip_on(
                retarder, state.retarders[index], body, state.cuts[cut], site.ranks[route, retarder.position]
            )
            total += grip * share_at(state.retarders[index], time_s)
    return total


@inner
def _set_stage(plant: Plant, state: State, index: int, stage: int, time_s: float) -> None:
    """Start moving to another stage. Each move up is an application, and uses air."""
    retarder = plant.site.retarders[index]
    ramp = state.retarders[index]
    if stage > ramp.stage:
        for cut in state.positions[retarder.position].cuts:
            if cut != NONE and state.cuts[cut].cleared_m < retarder.end_m - 1e-6:
                served = state.passages[cut, plant.site.ranks[state.cuts[cut].route, retarder.position]]
                served.air_m3 += retarder.air_m3
                served.applications += 1
                break
    start_ramp(ramp, retarder, stage, time_s, ramp.slowness)
    append(state.events, state.fill, Kind.STAGE.value, time_s, index, float(stage))


@inner
def _spans(state: State, first: int, second: int) -> bool:
    """Whether some cut is in both of these positions."""
    for cut in range(state.world[0].live, state.world[0].placed):
        in_first = in_second = False
        for rank in range(MAX_POSITIONS):
            this = state.passages[cut, rank]
            in_first |= this.open and this.position == first
            in_second |= this.open and this.position == second
        if in_first and in_second:
            return True
    return False


@inlined
def _obey(plant: Plant, state: State, time_s: float) -> None:
    """An operator's stage comes before the controller's."""
    for spell in plant.spells:
        state.retarders[spell.retarder].manual = False
    for spell in plant.spells:
        ramp = state.retarders[spell.retarder]
        due = spell.from_s <= time_s < spell.to_s and not ramp.manual
        if due and spell.while_in != NONE:
            due = _spans(state, spell.while_in, plant.site.retarders[spell.retarder].position)
        if due:
            ramp.manual = True
            if spell.stage != ramp.stage:
                _set_stage(plant, state, spell.retarder, spell.stage, time_s)
    for index in range(len(state.retarders)):
        ramp = state.retarders[index]
        stage = int(state.latched.retarders[index].stage)
        if stage != ramp.stage and not (ramp.manual or ramp.stuck):
            _set_stage(plant, state, index, stage, time_s)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    for index in range(len(inputs.retarders)):
        ramp = state.retarders[index]
        shown = inputs.retarders[index]
        at_rest = time_s >= ramp.end_s - 1e-9
        shown.occupied = shows_occupied(plant, state, index, time_s)
        shown.braked = at_rest and ramp.stage > 0
        shown.released = at_rest and ramp.stage == 0
        shown.manual = ramp.manual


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
