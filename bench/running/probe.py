"""This module lets an engineer check the wiring: the twin stands still while they force inputs and watch commands.

The tick and the clock still run, and the state is `running`, so that firmware reacts as it would in a test.
"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from adapters.links.link import Values
from adapters.wiring.wires import Wire
from bench.running.channel import Channel
from bench.running.rig import Rig
from bench.running.waiting import open_link
from bench.scenario.loading import Scenario
from twin.core.signals import FINISHED, RUNNING, WRAP, Signal
from twin.errors import InputError
from twin.inputs.spec import suggestion
from twin.planning.plan import plan

_EVER_CHANGING = ("bench.ack", "bench.heartbeat")


@dataclass(frozen=True)
class Reading:
    """What one wire carries at the moment."""

    wire: Wire
    value: float  # In the signal's own unit.
    raw: float  # As the link carries it.
    forced: bool
    link: str | None = None  # The link's name, if there are several.

    @property
    def place(self) -> str:
        """Where the wire lies in the controller's map: its register, its topic or its node."""
        return str(self.wire.place) if self.link is None else f"{self.link}: {self.wire.place}"


class Probes:
    """Serves a standing twin on all of a test's channels. An input is forced on every channel that carries it."""

    def __init__(self, scenario: Scenario, channels: Sequence[Channel], say: Callable[[str], None]) -> None:
        self._channels = channels
        self._probes = [Probe(scenario, channel, say) for channel in channels]

    def _carrying(self, name: str) -> list["Probe"]:
        """Return the probes that have a wire for the signal. With none, return the first, which will say why."""
        pairs = zip(self._probes, self._channels, strict=True)
        wired = [
            probe
            for probe, channel in pairs
            if any(wire.signal.name == name for wire in channel.wiring.wires)
        ]
        return wired or self._probes[:1]

    def force(self, setting: str) -> None:
        """Hold an input at a value, as `Probe.force` does."""
        for probe in self._carrying(setting.rpartition("=")[0].strip()):
            probe.force(setting)

    def free(self, name: str) -> None:
        """Let the named input show the twin's value again. An empty name frees every input."""
        for probe in self._carrying(name) if name else self._probes:
            probe.free(name)

    def readings(self) -> list[Reading]:
        """Return what each wire carries, link by link."""
        return [reading for probe in self._probes for reading in probe.readings()]

    async def serve(self) -> None:
        """Serve every channel until cancelled, or until one of them fails."""
        tasks = [asyncio.create_task(probe.serve()) for probe in self._probes]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                if not task.cancelling():
                    task.cancel()
            await asyncio.wait(tasks)


class Probe:
    """Serves a standing twin on one channel, and tells `say` what the controller does."""

    def __init__(self, scenario: Scenario, channel: Channel, say: Callable[[str], None]) -> None:
        self._channel = channel
        self._say = say
        self._table = channel.wiring.table
        self._rig = Rig(scenario, plan(scenario.job), self._table, [self._table])
        self._index = {signal.name: n for n, signal in enumerate(self._table.inputs)}
        self._forced: dict[int, float] = {}
        self._cycles = 0
        self._shown = self._image()

    def force(self, setting: str) -> None:
        """Hold an input at a value. `setting` is a text such as `U1.speed=4.5`, in the signal's own unit.

        Raises `InputError` if the text is malformed, the input has no wire, or the value is out of range.
        """
        name, equals, text = (part.strip() for part in setting.rpartition("="))
        if not equals:
            raise InputError(f"{setting!r}: write a signal and a value, such as U1.speed=4.5")
        signal = self._input(name)
        try:
            value = float({"on": "1", "true": "1", "off": "0", "false": "0"}.get(text.lower(), text))
        except ValueError:
            raise InputError(f"{name}: {text!r} is not a number") from None
        signal.check(value)
        self._forced[self._index[name]] = value
        self._shown[self._index[name]] = value

    def free(self, name: str) -> None:
        """Let the named input show the twin's value again. An empty name frees every input."""
        if name:
            self._forced.pop(self._index[self._input(name).name], None)
        else:
            self._forced.clear()
        self._shown = self._image()

    def _input(self, name: str) -> Signal:
        if any(signal.name == name for signal in self._table.commands):
            raise InputError(f"{name} is a command: the controller writes it, and the probe shows it")
        if name not in self._index:
            raise InputError(f"the link has no input {name!r}{suggestion(name, self._index)}")
        if self._channel.wiring.inputs.find(name) is None:
            raise InputError(f"{name} has no wire in {self._channel.wiring.source}")
        return self._table.inputs[self._index[name]]

    def readings(self) -> list[Reading]:
        """Return what each wire carries, the inputs first and then the commands."""
        wiring = self._channel.wiring
        inbox = self._channel.inbox
        inputs = zip(
            wiring.inputs.wires, wiring.inputs.signal_indices, wiring.inputs.encode(self._shown), strict=True
        )
        commands = zip(wiring.commands.wires, wiring.commands.signal_indices, inbox.raws, strict=True)
        link = self._channel.name if self._channel.one_of_several else None
        return [
            *(
                Reading(wire, float(self._shown[n]), float(raw), n in self._forced, link)
                for wire, n, raw in inputs
            ),
            *(Reading(wire, float(inbox.values[n]), float(raw), False, link) for wire, n, raw in commands),
        ]

    def _image(self, state: int = RUNNING) -> Values:
        image = self._rig.images(state)[0]
        image[self._index["bench.time"]] = self._cycles * self._rig.job.conditions.cycle_ms % WRAP
        if state == RUNNING:  # The controller is left with the twin's own values.
            image[list(self._forced)] = list(self._forced.values())
        return image

    async def serve(self) -> None:
        """Publish an image in each cycle until cancelled, and say which commands change and how the link fares."""
        link = self._channel.link
        inbox = self._channel.inbox
        try:
            await open_link(self._channel, self._shown, self._say)
            self._say(self._channel.announcement())
            commands = inbox.values.copy()
            status = self._status_lines()
            while inbox.fatal is None:
                await asyncio.sleep(self._rig.cycle_s)
                self._cycles += 1
                self._shown = self._image()
                link.publish(self._shown.copy())
                inbox.expect(self._rig.tick)
                last_status = status
                status = self._status_lines()
                for text in status:
                    if text not in last_status:
                        self._say(self._channel.named(text))
                for index in np.flatnonzero(inbox.values != commands):
                    if (name := self._table.commands[index].name) not in _EVER_CHANGING:
                        self._say(f"{name} = {inbox.values[index]:g}")
                commands = inbox.values.copy()
            raise inbox.fatal
        except asyncio.CancelledError:
            if inbox.heard_at is None:
                cause = f": {inbox.why_silent}" if inbox.why_silent else ""
                self._say(self._channel.named(f"warning: no controller was heard at {link.url}{cause}"))
            raise
        finally:
            link.publish(self._image(FINISHED))
            await link.close()

    def _status_lines(self) -> list[str]:
        inbox = self._channel.inbox
        presence = inbox.trouble or "the controller is there"
        if inbox.heard_at is None:
            presence = inbox.why_silent or "no controller yet"
        return [presence, *(f"refused: {cause}" for cause in inbox.refusals), *inbox.remarks, *inbox.rivals]
