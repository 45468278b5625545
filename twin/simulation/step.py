"""The twin as a step function: latch the commands, move everything for one cycle, and measure."""

import math

from twin.core.compiled import compiled, inlined, inner
from twin.core.events import Kind, append
from twin.core.model import Model, State
from twin.core.signals import Image
from twin.core.site import NONE
from twin.field.faults import corrupt_signals, forced_command, restore_signals, strike
from twin.field.orders import AIM_AHEAD_M, aim
from twin.field.passages import account, spans
from twin.field.retarders import set_stage
from twin.field.sensors import measure
from twin.field.switches import throw
from twin.inputs.layout import MAX_POSITIONS
from twin.motion.axles import place
from twin.motion.contacts import draw_off, look_ahead, push
from twin.motion.pushing import push_train, start_train
from twin.motion.rolling import move, release
from twin.motion.wind import PERIOD_MS, blow

_PLACED_FROM_M = -AIM_AHEAD_M - 40.0  # further back, a cut only moves with the train
_HELD_S = 15.0  # a cut at rest in a retarder may yet be released, so the run waits this long
STANDING_S = 300.0  # and this long for a train that has stalled, or has been told to stop
_CREEP_S = 3600.0  # after the train has gone: the wind can keep a cut creeping for ever
_TRACE_MS = 100
_TRACK_TRACE_MS = 1000  # past the park position nothing happens quickly


@compiled
def start(model: Model, state: State, image: Image) -> None:
    """Show the signals of time 0."""
    blow(model, state, 0)
    start_train(model, state)
    _bring_up(model, state)
    _aim_due(model, state)
    _show(model, state, image)
    _trace(model, state, 0)


@compiled
def cycle(model: Model, state: State, image: Image) -> None:
    """One cycle of the controller's."""
    settings, world = model.settings[0], state.world[0]
    if not world.unwatched:
        _latch(model, state, image)
    for _ in range(settings.cycle_steps):
        _step(model, state)
    if world.unwatched:
        return
    _aim_due(model, state)
    _show(model, state, image)
    time_ms = world.step * settings.step_ms
    if time_ms % _TRACE_MS < settings.step_ms * settings.cycle_steps and not world.untraced:
        _trace(model, state, time_ms)


@inner
def _show(model: Model, state: State, image: Image) -> None:
    faulty = len(model.faults) > 0
    if faulty:
        restore_signals(model, state, image)
    measure(model, state, image)
    if faulty:
        strike(model, state)
        corrupt_signals(model, state, image)


@inlined
def _latch(model: Model, state: State, image: Image) -> None:
    time_s, stages, legs = state.world[0].step * model.settings[0].step_s, image.stages, image.legs
    for slot in range(len(stages) + len(legs) + model.settings[0].commanded):
        value = image.commands[slot]
        if len(model.faults) > 0:
            value = forced_command(model, state, slot, value)
        if value != state.latched[slot]:
            state.latched[slot] = value
            append(state.events, state.fill, Kind.COMMAND.value, time_s, slot, value)
    for spell in model.spells:
        state.ramps[spell.retarder].manual = False
    for spell in model.spells:
        ramp = state.ramps[spell.retarder]
        due = spell.from_s <= time_s < spell.to_s and not ramp.manual
        if due and spell.while_in != NONE:
            due = spans(state, spell.while_in, model.site.retarders[spell.retarder].position)
        if due:
            ramp.manual = True
            if spell.stage != ramp.stage:
                set_stage(model, state, spell.retarder, spell.stage, time_s)
    for index in range(len(stages)):
        ramp = state.ramps[index]
        if int(state.latched[index]) != ramp.stage and not (ramp.manual or ramp.stuck):
            set_stage(model, state, index, int(state.latched[index]), time_s)
    for switch in range(len(legs)):
        throw(model, state, switch, int(state.latched[len(stages) + switch]), time_s)


@inlined
def _step(model: Model, state: State) -> None:
    settings, world = model.settings[0], state.world[0]
    start_s, start_ms = world.step * settings.step_s, world.step * settings.step_ms
    if start_ms % PERIOD_MS < settings.step_ms:
        blow(model, state, start_ms // PERIOD_MS)
        _bring_up(model, state)
    push_train(model, state, start_ms)
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored:
            move(model, state, cut, start_s, settings.step_s)
    world.step += 1
    time_s, held = world.step * settings.step_s, False
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        if motion.head == cut and not motion.anchored and time_s >= motion.look_s:
            look_ahead(model, state, cut, time_s)
        if motion.open_passes > 0 or (motion.gripped_axles > 0 and motion.speed_mps != 0.0):
            account(model, state, cut, time_s - settings.step_s / 2)
        state.speeds_mps[cut, world.step & (state.speeds_mps.shape[1] - 1)] = motion.speed_mps
        if motion.speed_mps != 0.0:
            world.moved_s = time_s
        held |= motion.gripped_axles > 0 and not motion.anchored
    if world.placed == len(state.cuts) and time_s < world.train_gone_s and not model.bodies[-1].shunted:
        _push_last(model, state, time_s)
    patience_s = _HELD_S if held else settings.step_s
    at_rest = time_s > world.moved_s + (STANDING_S if time_s < world.train_gone_s else patience_s)
    world.over |= at_rest or world.blocked or time_s > world.train_gone_s + _CREEP_S


@inner
def _bring_up(model: Model, state: State) -> None:
    """Start on the cuts that near the crest, and drop those that will never move again."""
    world = state.world[0]
    while world.placed < len(state.cuts):
        s_m = model.bodies[world.placed].start_m + world.train_m
        if s_m < _PLACED_FROM_M and world.placed > world.leading + 1:
            break
        state.cuts[world.placed].s_m, state.cuts[world.placed].speed_mps = s_m, world.train_mps
        place(model, state, world.placed)
        world.placed += 1
    if model.settings[0].drawn_off:
        for cut in range(world.live, world.placed):
            if state.cuts[cut].head == cut:
                draw_off(model, state, cut)
    while world.live < world.placed:
        motion = state.cuts[world.live]
        if not motion.anchored or motion.cleared_m < model.site.routes[motion.route].park_end_m:
            break
        world.live += 1


@inner
def _push_last(model: Model, state: State, time_s: float) -> None:
    """The locomotive follows the last cut up to the crest, and stops there."""
    world, last = state.world[0], len(state.cuts) - 1
    motion, body, humping_mps = state.cuts[last], model.bodies[last], world.train_mps
    pushed_to_m = body.start_m + world.train_m
    if pushed_to_m > body.length_m:
        world.train_gone_s, world.train_mps2 = time_s, 0.0
        while world.leading <= last:
            release(state, world.leading, time_s)
    elif motion.s_m < pushed_to_m - 1e-6 and motion.speed_mps < humping_mps and not motion.anchored:
        push(model, state, motion.head, NONE, pushed_to_m - motion.s_m, time_s)


@inlined
def _aim_due(model: Model, state: State) -> None:
    for cut in range(state.world[0].live, state.world[0].placed):
        motion = state.cuts[cut]
        route = model.site.routes[motion.route]
        if not motion.aimed and route.position_count > 0:
            park = model.site.positions[route.positions[route.position_count - 1]]
            if motion.s_m >= park.start_m - max(AIM_AHEAD_M, model.site.equipment[0].radar_range_m):
                aim(model, state, cut)


@inner
def _trace(model: Model, state: State, time_ms: int) -> None:
    settings, world, fill = model.settings[0], state.world[0], state.fill[0]
    sparse_due = time_ms % _TRACK_TRACE_MS < settings.step_ms * settings.cycle_steps
    for cut in range(world.live, world.placed):
        motion = state.cuts[cut]
        in_neck = motion.s_m >= 0.0 and motion.cleared_m < model.site.routes[motion.route].park_end_m
        if motion.speed_mps == 0.0 or not (in_neck or sparse_due) or fill.traces == len(state.traces):
            continue
        sample = state.traces[fill.traces]
        fill.traces += 1
        sample.time_s, sample.cut, sample.radar_mps = time_ms / 1000, cut, math.nan
        sample.s_m, sample.speed_mps = motion.s_m, motion.speed_mps
        for rank in range(MAX_POSITIONS):
            position = state.passes[cut, rank].position
            if position != NONE and state.posts[position].cuts[0] == cut and math.isnan(sample.radar_mps):
                sample.radar_mps = state.posts[position].radar_mps
