"""The twin as a step function: latch the commands, move everything for one cycle, and measure."""

import math

from twin.core.compiled import compiled, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import Image, SignalValues
from twin.core.site import NONE
from twin.core.state import State
from twin.field.faults import apply_faults, corrupt_signals, forced_command, restore_signals
from twin.field.orders import AIM_AHEAD_M, aim, find_awaited_cuts
from twin.field.passages import account
from twin.field.registry import obey, show
from twin.inputs.layout import MAX_POSITIONS
from twin.motion.axles import place
from twin.motion.contacts import draw_off, look_ahead, push
from twin.motion.pushing import push_train, start_train
from twin.motion.rolling import move, release
from twin.motion.wind import PERIOD_MS, update_wind

_PLACED_FROM_M = -AIM_AHEAD_M - 40.0  # further back, a cut only moves with the train
_HELD_S = 15.0  # a cut at rest in a retarder may yet be released, so the run waits this long
STANDING_S = 300.0  # and this long for a train that has stalled, or has been told to stop
_CREEP_S = 3600.0  # after the train has gone: the wind can keep a cut creeping for ever
_TRACE_MS = 100
_TRACK_TRACE_MS = 1000  # past the park position nothing happens quickly


@compiled
def start(plant: Plant, model: Model, state: State, image: Image) -> None:
    """Show the signals of time 0."""
    update_wind(plant, state, 0)
    start_train(plant, state)
    _bring_up(plant, state)
    _aim_due(plant, model, state)
    _measure(plant, model, state, image.inputs)
    _trace(plant, state, 0)


@compiled
def cycle(plant: Plant, model: Model, state: State, image: Image) -> None:
    """One cycle of the controller's."""
    settings = plant.settings[0]
    world = state.world[0]
    if not world.unwatched:
        _latch(plant, state, image.commands)
    for _ in range(settings.cycle_steps):
        _step(plant, state)
    if world.unwatched:
        return
    _aim_due(plant, model, state)
    _measure(plant, model, state, image.inputs)
    time_ms = world.step * settings.step_ms
    if time_ms % _TRACE_MS < settings.step_ms * settings.cycle_steps and not world.untraced:
        _trace(plant, state, time_ms)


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


@inlined
def _latch(plant: Plant, state: State, commands: SignalValues) -> None:
    """Take over the commands, log each that has changed, and let the equipment obey them."""
    time_s = state.world[0].step * plant.settings[0].step_s
    for slot in range(len(commands.values)):
        value = commands.values[slot]
        if len(plant.faults) > 0:
            value = forced_command(plant, state, slot, value)
        if value != state.latched.values[slot]:
            state.latched.values[slot] = value
            append(state.events, state.fill, Kind.COMMAND.value, time_s, slot, value)
    obey(plant, state, time_s)


@inlined
def _step(plant: Plant, state: State) -> None:
    settings = plant.settings[0]
    world = state.world[0]
    start_s = world.step * settings.step_s
    start_ms = world.step * settings.step_ms
    if start_ms % PERIOD_MS < settings.step_ms:
        update_wind(plant, state, start_ms // PERIOD_MS)
        _bring_up(plant, state)
    push_train(plant, state, start_ms)
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored:
            move(plant, state, cut, start_s, settings.step_s)
    world.step += 1
    time_s = world.step * settings.step_s
    held = False
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored and time_s >= motion.look_s:
            look_ahead(plant, state, cut, time_s)
        if motion.open_passages > 0 or (motion.gripped_axles > 0 and motion.speed_mps != 0.0):
            account(plant, state, cut, time_s - settings.step_s / 2)
        state.speeds_mps[cut, world.step & (state.speeds_mps.shape[1] - 1)] = motion.speed_mps
        if motion.speed_mps != 0.0:
            world.moved_s = time_s
        held |= motion.gripped_axles > 0 and not motion.anchored
    if world.placed == len(state.cuts) and time_s < world.train_gone_s and not plant.bodies[-1].shunted:
        _push_last(plant, state, time_s)
    patience_s = _HELD_S if held else settings.step_s
    at_rest = time_s > world.moved_s + (STANDING_S if time_s < world.train_gone_s else patience_s)
    world.over |= at_rest or world.blocked or time_s > world.train_gone_s + _CREEP_S


@inner
def _bring_up(plant: Plant, state: State) -> None:
    """Start on the cuts that near the crest, and drop those that will never move again."""
    world = state.world[0]
    while world.placed < len(state.cuts):
        s_m = plant.bodies[world.placed].start_m + world.train_m
        if s_m < _PLACED_FROM_M and world.placed > world.leading + 1:
            break
        state.cuts[world.placed].s_m = s_m
        state.cuts[world.placed].speed_mps = world.train_mps
        place(plant, state, world.placed)
        world.placed += 1
    if plant.settings[0].drawn_off:
        for cut in range(world.live, world.placed):
            if state.cuts[cut].head == cut:
                draw_off(plant, state, cut)
    while world.live < world.placed:
        motion = state.cuts[world.live]
        if not motion.anchored or motion.cleared_m < plant.site.routes[motion.route].park_end_m:
            break
        world.live += 1


@inner
def _push_last(plant: Plant, state: State, time_s: float) -> None:
    """The locomotive follows the last cut up to the crest, and stops there."""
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
            release(state, world.leading, time_s)
    elif motion.s_m < pushed_to_m - 1e-6 and motion.speed_mps < humping_mps and not motion.anchored:
        push(plant, state, motion.head, NONE, pushed_to_m - motion.s_m, time_s)


@inlined
def _aim_due(plant: Plant, model: Model, state: State) -> None:
    for cut in range(state.world[0].live, state.world[0].placed):
        motion = state.cuts[cut]
        route = plant.site.routes[motion.route]
        if not motion.aimed and route.position_count > 0:
            park = plant.site.positions[route.positions[route.position_count - 1]]
            if motion.s_m >= park.start_m - max(AIM_AHEAD_M, plant.site.equipment[0].radar_range_m):
                aim(plant, model, state, cut)


@inner
def _trace(plant: Plant, state: State, time_ms: int) -> None:
    settings = plant.settings[0]
    world = state.world[0]
    fill = state.fill[0]
    sparse_due = time_ms % _TRACK_TRACE_MS < settings.step_ms * settings.cycle_steps
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        in_neck = motion.s_m >= 0.0 and motion.cleared_m < plant.site.routes[motion.route].park_end_m
        if motion.speed_mps == 0.0 or not (in_neck or sparse_due) or fill.traces == len(state.traces):
            continue
        sample = state.traces[fill.traces]
        fill.traces += 1
        sample.time_s = time_ms / 1000
        sample.cut = cut
        sample.radar_mps = math.nan
        sample.s_m = motion.s_m
        sample.speed_mps = motion.speed_mps
        for rank in range(MAX_POSITIONS):
            position = state.passages[cut, rank].position
            if position != NONE and state.positions[position].cuts[0] == cut and math.isnan(sample.radar_mps):
                sample.radar_mps = state.positions[position].radar_mps
