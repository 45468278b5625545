"""This module holds the inbox, where every link puts the controller's commands and signs of life.

The inbox is the one place that checks commands. A `sender` is anything hashable that stands for one client, such as
its connection, and `str(sender)` is shown to the user. A link that cannot tell its clients apart gives no sender. All
moments are in seconds by `time.perf_counter`.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from adapters.links.guard import Guard
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.links.speed import SpeedWatch
from adapters.wiring.wires import Values, Wire
from adapters.wiring.wiring import Wiring
from twin.core.signals import BENCH
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

MAX_CAUSES = 20  # The most refusals, remarks and rivals that are kept, of each.
_CAUSES_SAID = 3
_CHANGES_KEPT = 5  # Between two ticks. The twin cannot tell more of them apart.
_SENDERS_KEPT = 1000
_TICKS_KEPT = 1000


class Inbox:
    """The latest commands of one link, and what is known about the presence of its controller."""

    def __init__(self, wiring: Wiring, lockstep: bool = False, cycle_s: float | None = None) -> None:
        # In lockstep, a link may hold its reply to an acknowledgement until the next `publish`, which follows at once.
        self.lockstep = lockstep
        self.values = np.zeros(len(wiring.table.commands))
        self.raws = wiring.commands.encode(self.values)  # The raw number of each command wire.
        for index, wire in enumerate(wiring.commands.wires):
            # A release coil that started on would override firmware that never writes it.
            if wire.stage == 0:
                self.raws[index] = wire.invert
        self.heard_at: float | None = None  # None until a controller shows itself.
        self.refused = 0
        self.refusals: list[str] = []  # The first few causes.
        self.refused_reads: list[str] = []
        self.last_refusal: str | None = None  # The latest refused command or read, until the record takes it.
        # This is called with each of the first few causes.
        self.on_refusal: Callable[[str], None] = lambda text: None
        # The link has evidence that the controller took the inputs, in this run or one before.
        self.inputs_taken = False
        # Returns the indices of the input wires that have been asked for, on a link that can tell.
        self.wires_read: Callable[[], Collection[int]] | None = None
        # Each sign of life shows that the inputs can reach the controller too. A broker hides that.
        self.two_way = True
        self.remarks: list[str] = []
        self.on_remark: Callable[[str], None] = lambda text: None  # This is called with each new remark.
        self.cycle_s = cycle_s
        self.speed = SpeedWatch(self.remark, self.note_hindrance, lockstep, cycle_s)
        # For the record: each event's kind, how many seconds it reaches back, and its cause.
        self.hindrances: deque[tuple[str, float, str]] = deque(maxlen=_TICKS_KEPT)
        wiring.inputs.on_saturated = self.note_saturated
        self.rivals: list[str] = []  # Each text says which two clients commanded at once.
        # A flood, or a user's mistake that showed only after `open`. Either one ends the run.
        self.fatal: InputError | LinkError | None = None
        self.flood: str | None = None
        self.guard = Guard(self.remark, self._flooded)
        self.trouble: str | None = None  # Why the controller cannot be reached at present, if the link knows.
        self.changes: deque[bool] = deque()  # Each loss (True) and each return (False), for the record.
        self.writes = 0
        # These are called with each expected tick's delay: to its acknowledgement, and to the next write.
        self.on_answer: Callable[[float], None] = lambda delay_s: None
        self.on_write: Callable[[float], None] = lambda delay_s: None
        self._wires = wiring.commands
        self._signals = wiring.table.commands
        names = [signal.name for signal in self._signals]
        self._ack_index = names.index("bench.ack")
        self._heartbeat_index = names.index("bench.heartbeat")
        self._is_field = np.array([signal.device != BENCH for signal in self._signals])
        self._highs = np.array([signal.high for signal in self._signals])
        self._real = np.array([signal.kind == "real" for signal in self._signals])
        self._steps = np.array([signal.resolution for signal in self._signals])
        # The wires whose raw number is their signal's value, each with that signal's index and highest value.
        self._plain = {
            n: (int(self._wires.signal_indices[n]), wire.signal.high)
            for n, wire in enumerate(self._wires.wires)
            if (wire.scale, wire.offset, wire.invert, wire.is_part) == (1, 0, False, False)
            and wire.signal.kind != "real"
        }
        self._ack_wire = self._wires.find("bench.ack")
        # A pulse on a switch's coil may come and go between two ticks, and must still act.
        self._coils = np.flatnonzero([signal.instead_of == "set" for signal in self._signals])
        self._pulsed = np.zeros(len(self._coils))
        self._present = False
        self._beat_at: float | None = None
        self._beats = 0
        self._answered_at: float | None = None
        self._unwritten_wires = set(range(len(self._wires.wires)))
        self._obstructed = False
        self._writers: dict[int, Hashable] = {}  # Each wire's last sender, while that sender is connected.
        self._displaced: dict[Hashable, str] = {}
        self._news = asyncio.Event()
        self._unacknowledged: dict[int, float] = {}  # When each recent tick was published.
        self._unwritten: deque[float] = deque(maxlen=_TICKS_KEPT)

    @property
    def ack(self) -> int:
        """The tick that the controller last acknowledged."""
        return int(self.values[self._ack_index])

    def ack_in(self, raws: Values) -> float:
        """Return the acknowledgement that these raw numbers of all the command wires hold, without taking them."""
        if self._ack_wire in self._plain and (raw := float(raws[self._ack_wire])).is_integer() and raw >= 0:
            return raw
        return float(self._wires.decode(raws)[self._ack_index])

    def latch(self) -> Values:
        """Return the commands for the coming cycle. A coil is on in it if it has been on since the last call."""
        if not len(self._coils):
            return self.values
        values = self.values.copy()
        values[self._coils] = np.maximum(values[self._coils], self._pulsed)
        self._pulsed[:] = 0.0
        return values

    @property
    def field_commands(self) -> Values:
        """The values of the commands, without the heartbeat and the acknowledgement."""
        return self.values.compress(self._is_field)

    @property
    def never_written(self) -> list[str]:
        """The devices for which no command has ever been taken, in this run or an earlier one."""
        wires = self._wires.wires
        written = {wire.signal.device for n, wire in enumerate(wires) if n not in self._unwritten_wires}
        return sorted({wire.signal.device for wire in wires} - written - {BENCH})

    def begin_run(self) -> None:
        """Reset the counts and the notes, because the link is about to serve another run."""
        self.refused = 0
        self.writes = 0
        self.refusals = []
        self.refused_reads = []
        self.remarks = []
        self.speed.begin_run()
        self.hindrances.clear()
        self.rivals = []
        self.last_refusal = None
        self.changes.clear()
        # A loss that lasts from the run before is this run's too, unless the twin will wait for the link.
        waited_for = self.lockstep and self._ack_wire is not None
        if self.trouble is not None and self.heard_at is not None and not waited_for:
            self._change(lost=True)
        self._unacknowledged.clear()
        self._unwritten.clear()

    def await_restart(self) -> None:
        """Forget the controller's signs of life, because it has been reset and must show itself anew."""
        if not self._present:
            self.heard_at = None
            self.changes.clear()
        self._beat_at = None
        self._beats = 0
        self._answered_at = None

    def write(self, wires: Sequence[int], raws: Sequence[float], sender: Hashable = None) -> bool:
        """Take raw numbers for the command wires with these indices, and return whether they were taken.

        If any number is out of range, none is taken and the refusal is counted.
        """
        self.receive(sender)
        beat = self.values[self._heartbeat_index]
        coils_before = self.values[self._coils] if len(self._coils) else None
        if not (self._take_plain(wires, raws) or self._take(wires, raws)):
            return False
        if coils_before is not None:
            np.maximum(self._pulsed, self.values[self._coils] - coils_before, out=self._pulsed)
        if self.values[self._heartbeat_index] != beat:
            self._beat_at = self.heard_at
            self._beats = self._beats + 1
        if sender is not None:
            self._note_writer(wires, sender)
        self.writes += 1
        if self._unwritten_wires:
            self._unwritten_wires.difference_update(wires)
        if (shown_at := self._unacknowledged.pop(self.ack, None)) is not None:
            self._answered_at = self.heard_at
            self.inputs_taken = True
            now = time.perf_counter()
            self.on_answer(now - shown_at)
            self.speed.note_answer(now - shown_at, now)
        while self._unwritten:
            self.on_write(time.perf_counter() - self._unwritten.popleft())
        return True

    def write_each(self, raws: Mapping[int, float], sender: Hashable = None) -> list[int]:
        """Take or refuse each signal's raw numbers separately, and return the indices of the refused wires.

        This method never yields to the runner. The runner therefore sees all the commands at once, wherever
        `bench.ack` stands among them.
        """
        by_signal: dict[str, list[int]] = {}
        for wire in raws:
            by_signal.setdefault(self._wires.wires[wire].signal.name, []).append(wire)
        refused = []
        for wires in by_signal.values():
            if not self.write(wires, [raws[wire] for wire in wires], sender):
                refused += wires
        return refused

    def wires_in_range(self, raws: Values) -> NDArray[np.bool_]:
        """Return, for each command wire, whether `write` would take it with these raw numbers."""
        return self._decode(raws)[1][self._wires.signal_indices]

    def _decode(self, raws: Values) -> tuple[Values, NDArray[np.bool_]]:
        """Return each signal's value, and whether that value is in range."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._wires.decode(raws)
            # A real is taken to its resolution, so that every link gives the twin the same number.
            values = np.where(self._real, np.rint(values / self._steps) * self._steps + 0.0, values)
        return values, (values >= 0) & (values <= self._highs) & (self._real | (values == np.rint(values)))

    def _take_plain(self, wires: Sequence[int], raws: Sequence[float]) -> bool:
        """Take the usual kind of write, or return False. It avoids numpy, which would cost a tenth of an exchange."""
        plain = self._plain
        for wire, raw in zip(wires, raws, strict=True):
            if wire not in plain or not 0 <= raw <= plain[wire][1] or raw != int(raw):
                return False
        self.raws = self.raws.copy()  # A link may keep the old array, to see what has changed.
        for wire, raw in zip(wires, raws, strict=True):
            self.raws[wire] = self.values[plain[wire][0]] = raw
        return True

    def _take(self, wires: Sequence[int], raws: Sequence[float]) -> bool:
        candidates = self.raws.copy()
        candidates[list(wires)] = raws
        values, in_range = self._decode(candidates)
        if not in_range.all():
            signal = self._signals[in_range.argmin()]
            value = values[in_range.argmin()]
            whole = "" if signal.kind == "real" else "whole "
            self.refuse(f"{signal.name} = {value:g} is not a {whole}number from 0 to {signal.high:g}")
            return False
        self.raws = candidates
        self.values = values
        return True

    def _note_writer(self, wires: Sequence[int], sender: Hashable) -> None:
        for wire in wires:
            before = self._writers.setdefault(wire, sender)
            if before != sender:
                # The new sender may be the same controller, back after a cut cable. It is a rival only if the earlier
                # sender speaks again.
                self._displaced[before] = f"{before} and {sender} both wrote {self._wires.wires[wire].name}"
                if len(self._displaced) > _SENDERS_KEPT:  # A client may sign each message with a new name.
                    del self._displaced[next(iter(self._displaced))]
                self._writers[wire] = sender
                self.remark("a second client took over the commands while the first was still connected")

    def refuse(self, cause: str) -> None:
        """Count a command that was malformed or out of range."""
        self.refused += 1
        self._note_refusal(self.refusals, cause, f"the bench refused a command: {cause}")

    def refuse_read(self, cause: str) -> None:
        """Note that the controller asked for inputs that the bench does not have."""
        self._note_refusal(self.refused_reads, cause, f"the bench refused a read: {cause}")

    def _note_refusal(self, causes: list[str], cause: str, text: str) -> None:
        _log.debug("%s", text)
        self.last_refusal = text
        if len(causes) < _CAUSES_SAID and cause not in causes:
            self.on_refusal(text)
        _keep(causes, cause)

    def remark(self, text: str) -> None:
        """Keep a text for the notes of the result. The text must never hold a secret."""
        if _keep(self.remarks, text):
            _log.debug("remark: %s", text)
            self.on_remark(text)

    def note_hindrance(self, kind: str, lasted_s: float, cause: str) -> None:
        """Note that the link has just kept right inputs from the controller, for up to so long."""
        self.hindrances.append((kind, lasted_s, cause))

    def note_saturated(self, wire: Wire) -> None:
        """Note that an input's value did not fit its wire."""
        self.remark(f"{wire.name} went beyond what its {wire.type} holds, and the nearest value was sent")

    @property
    def why_silent(self) -> str | None:
        """Why the controller is not heard, as far as the link can tell."""
        return "; ".join(dict.fromkeys(filter(None, (self.trouble, self.guard.clue)))) or None

    def receive(self, sender: Hashable = None) -> None:
        """Note a sign of life from the controller: a request of its own, or an answer to one of the bench's."""
        known = self.heard_at is not None
        self.heard_at = time.perf_counter()
        self.guard.clue = None
        if sender in self._displaced:
            _keep(self.rivals, self._displaced.pop(sender))
        if self.trouble is not None and not self._obstructed:
            self.trouble = None
            if known:
                _log.info("the controller has returned")
                self._change(lost=False)
        self._news.set()

    def mark_alive(self) -> None:
        """Count the controller as alive until `mark_lost`, however quiet it is.

        This serves links on which a controller speaks only when something changes.
        """
        self.receive()
        self._present = True

    def unmark_alive(self) -> None:
        """Undo `mark_alive`, so that only the controller's own signs of life count from this moment."""
        if self._present:
            self._present = False
            self.heard_at = time.perf_counter()

    def mark_lost(self, cause: str) -> None:
        """Note why the controller has gone or cannot be reached. The next sign of life undoes the loss."""
        self.unmark_alive()
        if self.trouble is None and self.heard_at is not None:
            _log.info("lost the controller: %s", cause)
            self._change(lost=True)
        else:
            _log.debug("the controller is not there: %s", cause)
        self.trouble = cause

    def mark_obstructed(self, cause: str | None) -> None:
        """Note why the inputs cannot reach the controller, or with None that they can again.

        While the link is obstructed, signs of life do not undo the loss.
        """
        self._obstructed = cause is not None
        if cause is not None:
            self.mark_lost(cause)

    def _change(self, lost: bool) -> None:
        if len(self.changes) < _CHANGES_KEPT:
            self.changes.append(lost)
        else:  # Losses and returns alternate, so this change undoes the last one.
            self.changes.pop()

    def _flooded(self, cause: str) -> None:
        if self.fatal is None:
            self.flood = cause
            self.fatal = LinkError(cause)
            self._news.set()

    def fail(self, error: InputError | LinkError) -> None:
        """End the run: as bad input that `open` could not yet see, or with a loss that nothing can undo."""
        self.fatal = error
        self._news.set()

    def leave(self, sender: Hashable) -> None:
        """Note that this client has disconnected, so that another may command in its place."""
        self._displaced.pop(sender, None)
        self._writers = {wire: writer for wire, writer in self._writers.items() if writer != sender}

    def alive_at(self, now: float) -> float | None:
        """Return when the controller was last known to be alive, or None if it has never shown itself.

        Once the controller has changed its heartbeat twice, only the heartbeat counts.
        """
        return self._beat_at if self._beats > 1 else self.reached_at(now)

    def reached_at(self, now: float) -> float | None:
        """Return when the link last reached the controller, whether or not its program was running."""
        return now if self._present else self.heard_at

    @property
    def scanned_at(self) -> float | None:
        """The best evidence of when the controller's program last ran, or None if it speaks only on change."""
        if self._beats > 1:
            return self._beat_at
        if self._answered_at is not None:
            return self._answered_at
        return None if self._present else self.heard_at

    def expect(self, tick: int) -> None:
        """Note that this tick has just been published, so that the controller's response can be timed."""
        self._unacknowledged[tick] = now = time.perf_counter()
        self._unwritten.append(now)
        if len(self._unacknowledged) > _TICKS_KEPT:
            del self._unacknowledged[next(iter(self._unacknowledged))]

    async def news(self) -> None:
        """Wait for the next write or other sign of life, or for a fatal error."""
        self._news.clear()
        await self._news.wait()


def _keep(texts: list[str], text: str) -> bool:
    """Add the text to the list if the text is new and there is room. Return whether it was added."""
    added = len(texts) < MAX_CAUSES and text not in texts
    if added:
        texts.append(text)
    return added
