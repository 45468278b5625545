"""This module advances the twin. In each cycle it latches the commands, moves everything, and measures the inputs."""

import math

from twin.core.aiming import AIM_AHEAD_M
from twin.core.compiled import compiled, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import Image, SignalValues
from twin.core.site import NONE, has_caps
from twin.core.state import State, link_route
from twin.field.caps import supervise_caps
from twin.field.circuits import needs_showing
from twin.field.faults import apply_faults, corrupt_signals, forced_command, restore_signals
from twin.field.orders import aim_cut, find_awaited_cuts
from twin.field.passages import update_passages
from twin.field.registry import derive, obey, show
from twin.field.retarders import advance_retarders
from twin.inputs.layout import MAX_POSITIONS
from twin.motion.axles import place_cut
from twin.motion.contacts import draw_off, look_ahead, push_again
from twin.motion.pushing import push_train, start_train
from twin.motion.resistance import resistance_factor, stretch_at
from twin.motion.rolling import detach, move_group
from twin.motion.sloshing import slosh
from twin.motion.standing import find_standing_cuts, next_to_step
from twin.motion.wind import PERIOD_MS, update_wind

# A cut is simulated from this place on. Further back, it only moves with the train.
_ACTIVE_FROM_M = -AIM_AHEAD_M - 40.0
# When all is at rest but a cut stands in a retarder, the run goes on this long, since that cut may yet be released.
_HELD_S = 15.0
_STANDING_S = 300.0  # The run waits this long for a train that has stalled, or that has been told to stop.
# The run ends this long after the train has gone, because the wind can keep a cut creeping for ever.
_CREEP_S = 3600.0
_TRACE_MS = 100  # The period of the trace samples in the neck.
# Their period before the crest and past the park position, where nothing happens quickly.
_TRACK_TRACE_MS = 1000


@compiled
def start(plant: Plant, model: Model, state: State, image: Image) -> None:
    """Prepare the twin for its first cycle, and write the inputs of time 0."""
    update_wind(plant, state, 0)
    start_train(plant, state)
    _update_active_cuts(plant, state)
    _aim_arriving_cuts(plant, model, state)
    _measure(plant, model, state, image.inputs)
    _trace(plant, state, 0)


@compiled
def cycle(plant: Plant, model: Model, state: State, image: Image) -> None:
    """Advance the twin by one cycle: obey the commands in `image`, take the cycle's steps, and write the new inputs."""
    settings = plant.settings[0]
    world = state.world[0]
    if not world.resting:
        _latch(plant, state, image.commands)
    for _ in range(settings.cycle_steps):
        _step(plant, state)
    if not world.resting:
        _aim_arriving_cuts(plant, model, state)
        _measure(plant, model, state, image.inputs)
    time_ms = world.step * settings.step_ms
    if time_ms % _TRACE_MS < settings.step_ms * settings.cycle_steps and not world.untraced:
        _trace(plant, state, time_ms)


@inner
def equipment_is_idle(state: State) -> bool:
    """Return whether no device waits for a cut any more, and all are at rest with every retarder released."""
    if state.world[0].leading < len(state.cuts):
        return False
    idle = state.world[0].waiting_moves == 0 and not state.world[0].orders_stale
    for position in state.positions:
        idle &= position.cuts[0] == NONE
    for switch in state.switches:
        idle &= switch.next_cut == NONE
    for retarder in state.retarders:
        idle &= retarder.move == 0
    for circuit in state.circuits:
        idle &= not needs_showing(circuit)
    for cut in range(state.world[0].first_in_neck, len(state.cuts)):
        idle &= state.cuts[cut].aimed
    return bool(idle)


@inner
def _measure(plant: Plant, model: Model, state: State, inputs: SignalValues) -> None:
    """Bring the inputs up to date, and apply the faults that are due."""
    world = state.world[0]
    faulty = len(plant.faults) > 0
    if faulty:
        restore_signals(plant, state, inputs)
    if world.orders_stale:
        find_awaited_cuts(plant, state)
    show(plant, model, state, inputs, world.step * plant.settings[0].step_s)
    world.orders_stale = False
    if faulty:
        apply_faults(plant, state)
        corrupt_signals(plant, state, inputs)
    if world.raw_signals:
        derive(plant, state, inputs)


@inlined
def _latch(plant: Plant, state: State, commands: SignalValues) -> None:
    """Copy the commands into the state, log each one that has changed, and let the equipment obey them."""
    world = state.world[0]
    time_s = world.step * plant.settings[0].step_s
    world.commands_changed = world.step == 0
    for slot in range(len(commands.values)):
        value = commands.values[slot]
        if len(plant.faults) > 0:
            value = forced_command(plant, state, slot, value)
        if value != state.latched.values[slot]:
            state.latched.values[slot] = value
            world.commands_changed = True
            append(state.events, state.log_counts, Kind.COMMAND.value, time_s, slot, value)
    obey(plant, state, time_s)


@inlined
def _step(plant: Plant, state: State) -> None:
    """Move the train and the cuts by one step, handle the cuts that meet, and decide whether the run is over."""
    settings = plant.settings[0]
    world = state.world[0]
    start_s = world.step * settings.step_s
    start_ms = world.step * settings.step_ms
    if start_ms % PERIOD_MS < settings.step_ms:
        update_wind(plant, state, start_ms // PERIOD_MS)
        _update_active_cuts(plant, state)
        find_standing_cuts(plant, state, start_s + PERIOD_MS / 1000 + 2 * settings.step_s)
    push_train(plant, state, start_ms)
    advance_retarders(plant, state, start_s + settings.step_s / 2)
    cut = world.first_active
    while cut < world.end_active:
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored and (world.in_contact or not motion.standing):
            if plant.bodies[cut].slosh_share > 0.0:
                slosh(plant, state, cut, start_s + settings.step_s / 2)
            move_group(plant, state, cut, start_s, settings.step_s)
        cut = next_to_step(state, cut)
    world.step += 1
    time_s = world.step * settings.step_s
    if has_caps(plant.site):
        supervise_caps(plant, state, time_s)
    held = False
    cut = world.first_active
    while cut < world.end_active:
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored and time_s >= motion.next_look_s:
            look_ahead(plant, state, cut, time_s)
        if motion.open_passages > 0 or (motion.gripped_axles > 0 and motion.speed_mps != 0.0):
            update_passages(plant, state, cut, time_s - settings.step_s / 2)
        state.speeds_mps[cut, world.step & (state.speeds_mps.shape[1] - 1)] = motion.speed_mps
        if motion.speed_mps != 0.0:
            world.moved_s = time_s
            if (
                plant.bodies[cut].resistance_sigma > 0.0
                and stretch_at(settings, motion.s_m) != motion.stretch
            ):
                motion.stretch = stretch_at(settings, motion.s_m)
                motion.w0_factor = resistance_factor(settings, plant.bodies[cut], motion.stretch)
        held |= motion.gripped_axles > 0 and not motion.anchored
        cut = next_to_step(state, cut)
    if world.end_active == len(state.cuts) and time_s < world.train_gone_s and not plant.bodies[-1].shunted:
        _push_last(plant, state, time_s)
    patience_s = _HELD_S if held else settings.step_s
    at_rest = time_s > world.moved_s + (_STANDING_S if time_s < world.train_gone_s else patience_s)
    world.over |= at_rest or world.blocked or time_s > world.train_gone_s + _CREEP_S


@inner
def _update_active_cuts(plant: Plant, state: State) -> None:
    """Begin to simulate the cuts that near the crest, and stop simulating those that will never move again."""
    world = state.world[0]
    while world.end_active < len(state.cuts):
        s_m = plant.bodies[world.end_active].start_m + world.train_m
        if s_m < _ACTIVE_FROM_M and world.end_active > world.leading + 1:
            break
        state.cuts[world.end_active].s_m = s_m
        state.cuts[world.end_active].speed_mps = world.train_mps
        place_cut(plant, state, world.end_active)
        world.end_active += 1
        link_route(state, state.cuts[world.end_active - 1].route)
    if plant.settings[0].drawn_off:
        for cut in range(world.first_active, world.end_active):
            if state.cuts[cut].head == cut:
                draw_off(plant, state, cut)
    while world.first_active < world.end_active:
        motion = state.cuts[world.first_active]
        if not motion.anchored or motion.cleared_m < plant.site.routes[motion.route].park_end_m:
            break
        world.first_active += 1
    world.first_in_neck = max(world.first_in_neck, world.first_active)
    while world.first_in_neck < world.end_active:
        motion = state.cuts[world.first_in_neck]
        if not motion.aimed or motion.cleared_m < plant.site.routes[motion.route].park_end_m:
            break
        world.first_in_neck += 1


@inner
def _push_last(plant: Plant, state: State, time_s: float) -> None:
    """Let the locomotive follow the last cut, and push it again if it slows, until that cut is over the crest."""
    world = state.world[0]
    last = len(state.cuts) - 1
    motion = state.cuts[last]
    body = plant.bodies[last]
    humping_mps = world.train_mps
    pushed_to_m = body.start_m + world.train_m
    if pushed_to_m > body.length_m:
        world.train_gone_s = time_s
        world.train_mps2 = 0.0
        while world.leading <= last:
            detach(state, world.leading, time_s)
    elif motion.s_m < pushed_to_m - 1e-6 and motion.speed_mps < humping_mps and not motion.anchored:
        push_again(plant, state, motion.head, NONE, pushed_to_m - motion.s_m, time_s)


@inlined
def _aim_arriving_cuts(plant: Plant, model: Model, state: State) -> None:
    """Aim each cut that has come near enough to its park position."""
    for cut in range(state.world[0].first_in_neck, state.world[0].end_active):
        motion = state.cuts[cut]
        route = plant.site.routes[motion.route]
        if not motion.aimed and route.position_count > 0:
            park = plant.site.positions[route.positions[route.position_count - 1]]
            if motion.s_m >= park.start_m - max(AIM_AHEAD_M, plant.site.equipment[0].radar_range_m):
                aim_cut(plant, model, state, cut)


@inner
def _trace(plant: Plant, state: State, time_ms: int) -> None:
    """Log a sample of each moving cut for which one is due. If the log is full, the samples are dropped."""
    settings = plant.settings[0]
    world = state.world[0]
    counts = state.log_counts[0]
    sparse_due = time_ms % _TRACK_TRACE_MS < settings.step_ms * settings.cycle_steps
    for cut in range(world.first_active, world.end_active):
        motion = state.cuts[cut]
        in_neck = motion.s_m >= 0.0 and motion.cleared_m < plant.site.routes[motion.route].park_end_m
        if motion.speed_mps == 0.0 or not (in_neck or sparse_due) or counts.traces == len(state.traces):
            continue
        sample = state.traces[counts.traces]
        counts.traces += 1
        sample.time_s = time_ms / 1000
        sample.cut = cut
        sample.radar_mps = math.nan
        sample.s_m = motion.s_m
        sample.speed_mps = motion.speed_mps
        for rank in range(MAX_POSITIONS):
            position = state.passages[cut, rank].position
            if position != NONE and state.positions[position].cuts[0] == cut and math.isnan(sample.radar_mps):
                sample.radar_mps = state.positions[position].radar_mps
