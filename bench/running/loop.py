"""This module holds the compiled loop of the twin, the controller under test, and the reference.

The commands under test reach the twin along a `CommandPath`, which is where link faults and the fallback act. They do
so in the twin's time, so they are the same in lockstep, in real time and in process.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bench.controllers.built_in import answer, control
from bench.controllers.memory import ControllerKind, ControllerUnderTest, Memory
from bench.running.signal_log import SignalLog, log_changes, new_signal_log
from bench.scenario.loading import Scenario
from twin.core.by_address import by_address
from twin.core.compiled import Floats, Records, compiled, inlined, inner, record
from twin.core.model import Model
from twin.core.plant import Plant
from twin.core.signals import BENCH, Image, Signal, SignalTable
from twin.core.site import NONE, Site, permitted_stage
from twin.core.state import State
from twin.inputs.faults import MAX_DELAY_MS
from twin.simulation.step import cycle, equipment_is_idle

_CYCLES_BETWEEN_IDLE_CHECKS = 64


class Fallback(IntEnum):
    """What the retarders do while their controller is silent."""

    RELEASE = 0
    HOLD = 1
    BRAKE = 2


_STATUS = record(
    floats="silence_s last_sent_s",
    ints="fallback sent arrived",
    # in_process: a built-in controller is under test. handed_back: the reference has taken over its devices.
    # own_inputs: the built-in controller has its own copy of the inputs, because it alters them.
    # may_rest: once the equipment is idle, the controllers and the signals may be left out. See `Rig.run_on`.
    flags="in_process handed_back own_inputs may_rest",
)
_CHANNEL = record(flags="silent")  # The channel's watchdog sets this, in real time.
# `retarder` is the retarder whose stage this is, or NONE. Any other command has the value `in_silence` while its
# controller is silent, unless that is NaN.
_COMMAND = record(floats="received in_silence", ints="slot channel retarder")


@by_address
class CommandPath(NamedTuple):
    """The commands under test on their way to the twin. An injected link fault acts on every channel."""

    status: Records  # One record.
    channels: Records
    commands: Records
    due_s: Floats  # A ring of the answers on their way, by the count sent: when each will arrive.
    on_the_way: Floats  # [place in the ring, command]
    log: SignalLog


def new_command_path(
    scenario: Scenario, channels: Sequence[SignalTable], in_process: bool, logged: Sequence[Signal] = ()
) -> CommandPath:
    """Return an empty path for the commands of these channels. A controller in process has one channel too.

    The changes of the signals in `logged` are kept for the record.
    """
    conditions = scenario.job.conditions
    status = np.zeros(1, _STATUS)
    status["silence_s"] = scenario.link.silence_s
    status["fallback"] = Fallback[scenario.link.fallback.upper()]
    status["in_process"] = in_process
    retarders = {retarder.name: index for index, retarder in enumerate(scenario.job.layout.retarders)}
    in_silence = {
        "stops": math.nan if scenario.link.fallback == "hold" else 0.0,
        "clears": 0.0,
        "releases": float(scenario.link.fallback == "release"),
    }
    commands = [
        (
            float(signal.quantity == "set" and signal.device in conditions.switches_right),
            in_silence.get(signal.on_silence, math.nan),
            signal.slot,
            channel,
            retarders[signal.device] if signal.on_silence == "stage" else NONE,
        )
        for channel, table in enumerate(channels)
        for signal in table.commands
        if signal.device != BENCH
    ]
    delays = sum(fault.delay_ms is not None for fault in conditions.faults)
    size = 2 + delays * MAX_DELAY_MS // conditions.cycle_ms
    return CommandPath(
        status,
        np.zeros(len(channels), _CHANNEL),
        np.array(commands, _COMMAND),
        np.zeros(size),
        np.zeros((size, len(commands))),
        new_signal_log(logged),
    )


@inner
def _tested_devices_needed(state: State, reference: Memory) -> bool:
    """Return whether some cut has yet to leave a device that the reference does not work."""
    outside = ControllerKind.OUTSIDE.value
    for position in range(len(state.positions)):
        if reference.position_kinds[position] == outside and state.positions[position].cuts[0] != NONE:
            return True
    for switch in range(len(state.switches)):
        if reference.switch_kinds[switch] == outside and state.switches[switch].next_cut != NONE:
            return True
    return bool(reference.hump_kinds[0] == outside and state.world[0].train_gone_s == math.inf)


@inner
def _fallback_stage(site: Site, image: Image, fallback: int, retarder: int, last: float) -> float:
    """Return a retarder's stage in the fallback. `last` is the last stage that its controller commanded."""
    if fallback != Fallback.BRAKE.value:
        return last if fallback == Fallback.HOLD.value else 0.0
    order, next_order = image.inputs.orders[site.retarders[retarder].position]
    load_t = min(order.axle_load_t, next_order.axle_load_t) if next_order.cut > 0 else order.axle_load_t
    return float(permitted_stage(site.retarders[retarder], load_t))


@inlined
def _deliver_commands(plant: Plant, state: State, image: Image, path: CommandPath, answered: Floats) -> None:
    """Send this cycle's answer on its way, and give the twin the latest one that has arrived."""
    status = path.status[0]
    world = state.world[0]
    size = len(path.due_s)
    now_s = world.step * plant.settings[0].step_s
    if not world.link_down and status.sent - status.arrived < size:
        path.due_s[status.sent % size] = now_s + world.link_delay_s
        sent = path.on_the_way[status.sent % size]
        for n in range(len(path.commands)):
            sent[n] = answered[path.commands[n].slot]
        status.sent += 1
        status.last_sent_s = now_s
    while status.arrived < status.sent and path.due_s[status.arrived % size] <= now_s + 1e-9:
        arrived = path.on_the_way[status.arrived % size]
        for n in range(len(path.commands)):
            path.commands[n].received = arrived[n]
        status.arrived += 1
    cut_off = now_s - status.last_sent_s > status.silence_s
    for n in range(len(path.commands)):
        command = path.commands[n]
        value = command.received
        if cut_off or path.channels[command.channel].silent:
            if command.retarder != NONE:
                value = _fallback_stage(plant.site, image, status.fallback, command.retarder, value)
            elif not math.isnan(command.in_silence):
                value = command.in_silence
        image.commands.values[command.slot] = value


@compiled
def advance(
    plant: Plant,
    model: Model,
    state: State,
    image: Image,
    reference: Memory,
    tested: ControllerUnderTest,
    path: CommandPath,
    cycles: int,
) -> bool:
    """Run that many cycles, or fewer if the run is over or one of the twin's buffers is half full.

    Return whether some cut has yet to leave a device under test.
    """
    fill = state.log_counts[0]
    half = len(state.events) // 2
    status = path.status[0]
    world = state.world[0]
    for count in range(cycles):
        watched = not world.resting
        idle = (
            watched
            and status.may_rest
            and count % _CYCLES_BETWEEN_IDLE_CHECKS == 0
            and equipment_is_idle(state)
        )
        if watched:
            control(model.site, reference, image)
        if watched and not status.handed_back:
            if status.in_process and not world.link_down:
                for slot in range(len(image.inputs.values) if status.own_inputs else 0):
                    tested.image.inputs.values[slot] = image.inputs.values[slot]
                answer(model.site, tested)
            if len(path.log.signals) > 0:
                now_s = world.step * plant.settings[0].step_ms / 1000
                log_changes(path.log, image.inputs.values, tested.answer.values, world.link_down, now_s)
            _deliver_commands(plant, state, image, path, tested.answer.values)
        if len(plant.faults) > 0:
            world.link_idle = not _tested_devices_needed(state, reference)
        cycle(plant, model, state, image)
        if idle:  # The controllers have now seen that no cut is coming.
            world.resting = not world.commands_changed and equipment_is_idle(state)
        if world.over or fill.events > half or fill.traces > half or path.log.count[0].changes > half:
            break
    return not world.over and _tested_devices_needed(state, reference)
