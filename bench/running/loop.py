"""The closed loop, compiled: the controller under test, the reference for the other devices, and the twin.

The controller under test reaches the twin through a `Line`, which is where link faults and the fallback
act. They do so in the twin's time, so they are the same in lockstep, in real time and in process.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from bench.controllers.built_in import answer, control
from bench.controllers.memory import Law, Memory, Subject
from twin.core.compiled import Floats, Ints, Records, compiled, inlined, inner, record
from twin.core.model import Model, State
from twin.core.signals import Image
from twin.core.site import NONE, Site, permitted_stage
from twin.simulation.step import cycle


class Fallback(IntEnum):
    RELEASE = 0
    HOLD = 1
    BRAKE = 2


LINE = record(
    floats="silence_s heard_s",
    ints="fallback sent arrived",
    # in_process: the subject is run here, and not fed by a link. unheard: set by the real-time watchdog.
    flags="in_process unheard handed_back",
)


class Line(NamedTuple):
    status: Records  # one record
    slots: Ints  # the commands under test
    due_s: Floats  # a ring of the answers on their way, by the count sent
    on_the_way: Floats
    received: Floats


@inner
def _subject_needed(state: State, rest: Memory) -> bool:
    for position in range(len(state.posts)):
        if rest.position_laws[position] == Law.OUTSIDE.value and state.posts[position].cuts[0] != NONE:
            return True
    for switch in range(len(state.blades)):
        if rest.switch_laws[switch] == Law.OUTSIDE.value and state.blades[switch].next_cut != NONE:
            return True
    return bool(rest.hump_laws[0] == Law.OUTSIDE.value and state.world[0].train_gone_s == math.inf)


@inner
def _fallback_stage(site: Site, image: Image, fallback: int, retarder: int, last: float) -> float:
    if fallback != Fallback.BRAKE.value:
        return last if fallback == Fallback.HOLD.value else 0.0
    now, then = image.orders[site.retarders[retarder].position]
    load_t = min(now.axle_load_t, then.axle_load_t) if then.cut > 0 else now.axle_load_t
    return float(permitted_stage(site.retarders[retarder], load_t))


@inlined
def _carry(model: Model, state: State, image: Image, line: Line, commands: Floats) -> None:
    status, world, size = line.status[0], state.world[0], len(line.due_s)
    now_s = world.step * model.settings[0].step_s
    if not world.link_down and status.sent - status.arrived < size:
        line.due_s[status.sent % size] = now_s + world.link_delay_s
        for n in range(len(line.slots)):
            line.on_the_way[status.sent % size, n] = commands[line.slots[n]]
        status.sent += 1
        status.heard_s = now_s
    while status.arrived < status.sent and line.due_s[status.arrived % size] <= now_s + 1e-9:
        for n in range(len(line.slots)):
            line.received[n] = line.on_the_way[status.arrived % size, n]
        status.arrived += 1
    silent = status.unheard or now_s - status.heard_s > status.silence_s
    for n in range(len(line.slots)):
        slot, value = line.slots[n], line.received[n]
        if silent and slot < len(image.stages):
            value = _fallback_stage(model.site, image, status.fallback, slot, value)
        elif silent and slot == len(state.latched) - 1 and status.fallback != Fallback.HOLD.value:
            value = 0.0  # the train stops
        image.commands[slot] = value


@compiled
def advance(
    model: Model, state: State, image: Image, rest: Memory, subject: Subject, line: Line, cycles: int
) -> bool:
    """Run that many cycles, or fewer if the run is over or its log needs draining.

    Returns whether some cut has yet to leave a device under test.
    """
    fill, half, status, world = state.fill[0], len(state.events) // 2, line.status[0], state.world[0]
    for _ in range(cycles):
        if not world.unwatched:
            control(model.site, rest, image)
        if not (status.handed_back or world.unwatched):
            if status.in_process and not world.link_down:
                for slot in range(len(image.inputs)):
                    subject.image.inputs[slot] = image.inputs[slot]
                answer(model.site, subject)
            _carry(model, state, image, line, subject.answer)
        if len(model.faults) > 0:
            world.link_idle = not _subject_needed(state, rest)
        cycle(model, state, image)
        if world.over or fill.events > half or fill.traces > half:
            break
    return not world.over and _subject_needed(state, rest)
