"""This module simulates the retarders: their force on a cut, their changes of stage, and their manual control.

A command takes effect after the plant's dead time, and commands keep their order. The event `STAGE` is logged when
the force begins to change, so the record shows each dead time.

A *move* is what a retarder is told to do: to go to a stage, or to fill, hold or exhaust its cylinder.
"""

import numpy as np

from twin.core.compiled import Record, extended, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.noise import Stream, mean_one_factor, normal
from twin.core.plant import Plant
from twin.core.ramps import EXHAUST, FILL, HOLD, RAMP, share_at, stage_like, start_ramp
from twin.core.signals import Signal, SignalValues, flag_signal, real_signal, rounded
from twin.core.site import NONE, load_response
from twin.core.state import State
from twin.field.air import deficit_after, pressure_sag
from twin.field.circuits import needs_showing, shows_occupied
from twin.field.device_kind import Device, DeviceKind
from twin.inputs.layout import MAX_POSITIONS, Layout
from twin.inputs.yard import MAX_STAGES

FULL_PRESSURE_BAR = 6.5  # A cylinder's pressure at the full force. This is assumed.
_PRESSURE_STEP_BAR = 0.01
_MOST_WAITING = 16  # If this many commands are in their dead time, a further one replaces the last.
# A retarder's latest ramp, and what else affects the retarder.
#   weakness: the share of its force that faults take away.
#   slowness: the share by which a fault lengthens its ramps.
#   manual: an operator holds it, so commands are ignored.
#   stuck: a fault keeps it at its stage.
#   move: the latest move that has begun.
#   valved: it has been worked by its valves.
#   logged_stage: the stage of its latest `STAGE` event.
#   waiting, due_s, due_moves: how many commands are in their dead time, and for each its end and its move.
#   served, releases: the cut for which the latest command was given, and how often it has been released.
RETARDER_STATE = extended(
    RAMP,
    floats="weakness slowness",
    ints="move logged_stage waiting served releases",
    flags="manual stuck valved",
    due_s=(np.float64, _MOST_WAITING),
    due_moves=(np.int64, _MOST_WAITING),
)
_RATED_MPS = 4.0  # A retarder is taken to have its rated force at this speed.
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
def axle_factor(plant: Plant, retarder: Record, axle: int, rank: int) -> float:
    """Return the factor on the retarder's grip for this axle's friction and load."""
    factor: float = plant.frictions[axle, rank] * load_response(retarder, plant.loads_t[axle])
    return factor


@inlined
def speed_factor(settings: Record, speed_mps: float) -> float:
    """Return the factor on every grip at this speed. `settings` are the plant's."""
    factor: float = (1.0 + settings.speed_fade * _RATED_MPS) / (1.0 + settings.speed_fade * abs(speed_mps))
    return factor


@inlined
def common_factor(plant: Plant, state: State, cut: int) -> float:
    """Return the factor on the grip of all the cut's axles now, for its speed and for the air pressure."""
    factor: float = speed_factor(plant.settings[0], state.cuts[cut].speed_mps) * (1.0 - state.world[0].sag)
    return factor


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
            rank = site.ranks[route, retarder.position]
            grip = actual_grip(retarder, state.retarders[index], body, state.cuts[cut], rank)
            total += (
                grip * axle_factor(plant, retarder, axle, rank) * share_at(state.retarders[index], time_s)
            )
    return total * common_factor(plant, state, cut)


@inlined
def _next_to_leave(state: State, retarder: Record) -> int:
    """Return the first awaited cut that has yet to leave the retarder, or NONE."""
    for cut in state.positions[retarder.position].cuts:
        if cut != NONE and state.cuts[cut].cleared_m < retarder.end_m - 1e-6:
            return int(cut)
    return NONE


@inner
def _log_stage(plant: Plant, state: State, index: int, stage: int, time_s: float) -> None:
    """Log a change of stage. A change up is an application, and its air is charged to the next cut to leave."""
    retarder = plant.site.retarders[index]
    retarder_state = state.retarders[index]
    if stage == retarder_state.logged_stage:
        return
    if stage > retarder_state.logged_stage:
        state.world[0].air_deficit_m3 += retarder.air_m3
        cut = _next_to_leave(state, retarder)
        if cut != NONE:
            passage = state.passages[cut, plant.site.ranks[state.cuts[cut].route, retarder.position]]
            passage.air_m3 += retarder.air_m3
            passage.applications += 1
    retarder_state.logged_stage = stage
    append(state.events, state.log_counts, Kind.STAGE.value, time_s, index, float(stage))


@inner
def _start_move(plant: Plant, state: State, index: int, move: int, time_s: float) -> None:
    """Start a ramp. Where the valves will lead is not known yet, so their stage is logged when their move ends."""
    retarder = plant.site.retarders[index]
    retarder_state = state.retarders[index]
    retarder_state.move = move
    retarder_state.valved |= move < 0
    state.world[0].valved |= move < 0
    state.circuits[index].settled = False
    if retarder_state.valved:
        append(state.events, state.log_counts, Kind.MOVE.value, time_s, index, float(move))
    stage = move if move >= 0 else stage_like(retarder, share_at(retarder_state, time_s))
    _log_stage(plant, state, index, stage, time_s)
    start_ramp(retarder_state, retarder, move, time_s, retarder_state.slowness)


@inlined
def _commanded_move(retarder_state: Record) -> int:
    """Return the move of the latest command, which may still be in its dead time."""
    waiting = retarder_state.waiting
    move: int = retarder_state.due_moves[waiting - 1] if waiting > 0 else retarder_state.move
    return move


@inlined
def _applies(before: int, move: int) -> bool:
    """Return whether a move has the dead time of an application. Shutting a valve takes as long as opening it."""
    if move < 0:
        return (before if move == HOLD else move) == FILL
    return move > max(before, 0)


@inner
def _dead_time_s(plant: Plant, state: State, index: int, move: int) -> float:
    """Return the dead time of a command for another move.

    The jitter is drawn for the cut, the retarder, the stage, and the number of releases of that cut so far. So under
    every controller, the first release of a cut has the same dead time. The valves have one draw for each cut, so a
    pulse keeps its length.
    """
    settings = plant.settings[0]
    retarder = plant.site.retarders[index]
    retarder_state = state.retarders[index]
    dead_s: float = (
        retarder.apply_dead_s if _applies(_commanded_move(retarder_state), move) else retarder.release_dead_s
    )
    if dead_s == 0.0 or settings.dead_jitter == 0.0:
        return dead_s
    cut = _next_to_leave(state, retarder)
    if cut != retarder_state.served:
        retarder_state.served = cut
        retarder_state.releases = 0
    key = (retarder_state.releases * len(state.retarders) + index) * (MAX_STAGES + 1) + max(move, 0)
    if move == 0:
        retarder_state.releases += 1
    number = 0 if cut == NONE else plant.bodies[cut].number
    draw = normal(settings.seed, Stream.DEAD_JITTER.value, number, key)
    return dead_s * mean_one_factor(settings.dead_jitter, draw)


@inner
def _command(plant: Plant, state: State, index: int, move: int, time_s: float) -> None:
    """Start another move: at once if it has no dead time, and otherwise after it."""
    retarder_state = state.retarders[index]
    due_s = time_s + _dead_time_s(plant, state, index, move)
    waiting = retarder_state.waiting
    if waiting == 0 and due_s == time_s:
        _start_move(plant, state, index, move, time_s)
    elif waiting == _MOST_WAITING:
        retarder_state.due_moves[waiting - 1] = move
    else:
        retarder_state.due_s[waiting] = (
            max(due_s, retarder_state.due_s[waiting - 1]) if waiting > 0 else due_s
        )
        retarder_state.due_moves[waiting] = move
        retarder_state.waiting += 1
        state.world[0].waiting_moves += 1


@inner
def _start_due_moves(plant: Plant, state: State, time_s: float) -> None:
    for index in range(len(state.retarders)):
        retarder_state = state.retarders[index]
        while retarder_state.waiting > 0 and retarder_state.due_s[0] <= time_s:
            if retarder_state.due_moves[0] != retarder_state.move:
                _start_move(plant, state, index, retarder_state.due_moves[0], retarder_state.due_s[0])
            retarder_state.waiting -= 1
            state.world[0].waiting_moves -= 1
            for n in range(retarder_state.waiting):
                retarder_state.due_s[n] = retarder_state.due_s[n + 1]
                retarder_state.due_moves[n] = retarder_state.due_moves[n + 1]


@inlined
def advance_retarders(plant: Plant, state: State, time_s: float) -> None:
    """Start the moves whose dead time is over by `time_s`, the middle of the coming step, and make up some air."""
    settings = plant.settings[0]
    world = state.world[0]
    if world.waiting_moves > 0:
        _start_due_moves(plant, state, time_s)
    if settings.sag_per_m3 > 0.0:
        world.air_deficit_m3 = deficit_after(settings, world.air_deficit_m3, settings.step_s)
        world.sag = pressure_sag(settings, world.air_deficit_m3)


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
def wanted_move(commands: Record, before: int) -> int:
    """Return the move that a retarder's commands ask for. The exhaust valve overrides the fill valve."""
    if commands.exhaust > 0.0:
        return EXHAUST
    if commands.fill > 0.0:
        return FILL
    return HOLD if before < 0 and commands.stage == 0.0 else int(commands.stage)


@inlined
def _obey(plant: Plant, state: State, time_s: float) -> None:
    """Move each retarder to the stage at which an operator holds it, or else as it is commanded."""
    world = state.world[0]
    if not (world.commands_changed or world.valved or len(plant.faults) > 0 or len(plant.manual_periods) > 0):
        return
    for period in plant.manual_periods:
        state.retarders[period.retarder].manual = False
    for period in plant.manual_periods:
        retarder = state.retarders[period.retarder]
        due = period.from_s <= time_s < period.to_s and not retarder.manual
        if due and period.while_in != NONE:
            due = _cut_in_both(state, period.while_in, plant.site.retarders[period.retarder].position)
        if due:
            retarder.manual = True
            if period.stage != _commanded_move(retarder):
                _command(plant, state, period.retarder, period.stage, time_s)
    for index in range(len(state.retarders)):
        retarder = state.retarders[index]
        before = _commanded_move(retarder)
        move = wanted_move(state.latched.retarders[index], before)
        if retarder.stuck and before < 0:
            move = HOLD
        elif retarder.manual or retarder.stuck:
            move = before
        if move != before:
            _command(plant, state, index, move, time_s)
        if retarder.move < 0 and time_s >= retarder.end_s and retarder.stage != retarder.logged_stage:
            _log_stage(plant, state, index, retarder.stage, time_s)


@inlined
def _show(plant: Plant, model: Model, state: State, inputs: SignalValues, time_s: float) -> None:
    always = state.world[0].raw_signals or len(plant.manual_periods) > 0
    for index in range(len(inputs.retarders)):
        if not (always or needs_showing(state.circuits[index])):
            continue
        retarder = state.retarders[index]
        shown = inputs.retarders[index]
        at_rest = time_s >= retarder.end_s - 1e-9
        shown.occupied = shows_occupied(plant, state, index, time_s)
        shown.braked = at_rest and retarder.stage > 0
        shown.released = at_rest and retarder.stage == 0
        shown.manual = retarder.manual
        state.circuits[index].settled = at_rest
        if state.world[0].raw_signals:
            shown.ok = not retarder.stuck
            shown.pressure = rounded(FULL_PRESSURE_BAR * share_at(retarder, time_s), _PRESSURE_STEP_BAR)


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
        flag_signal("ok", "It is not stuck", given="wired"),
        real_signal("pressure", "The pressure in its cylinders", "bar", _PRESSURE_STEP_BAR, given="wired"),
    ),
    commands=(
        Signal("stage", "Braking stage; 0 releases", on_silence="stage"),
        flag_signal("fill", "Opens the fill valve", given="wired", on_silence="clears", instead_of="stage"),
        flag_signal(
            "exhaust", "Opens the exhaust valve", given="wired", on_silence="releases", instead_of="stage"
        ),
    ),
    state=RETARDER_STATE,
    obey=_obey,
    show=_show,
)
