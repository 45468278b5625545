"""Where every link puts the controller's commands and signs of life, and the one place that checks them.

A `sender` is anything hashable that stands for one client, such as its connection; `str()` of it is shown to
the user. A link that cannot tell its clients apart gives none.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from adapters.links.guard import Guard
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.wiring.wires import Values
from adapters.wiring.wiring import Wiring
from twin.core.signals import BENCH
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

MAX_CAUSES = 20  # kept of each kind: refusals, remarks and rivalries
_CAUSES_SAID = 3
_CHANGES_KEPT = 5  # from one tick to the next; the twin cannot tell more apart
_SENDERS_KEPT = 1000
_TICKS_KEPT = 1000


class Inbox:
    def __init__(self, wiring: Wiring, lockstep: bool = False) -> None:
        # In lockstep a link may hold its answer to an acknowledgement until the next `publish`, which
        # follows at once.
        self.lockstep = lockstep
        self.values = np.zeros(len(wiring.table.commands))
        self.raws = wiring.commands.encode(self.values)  # by command wire
        for index, wire in enumerate(wiring.commands.wires):
            if wire.stage == 0:  # a release coil that started on would override firmware that never writes it
                self.raws[index] = wire.invert
        self.heard_at: float | None = None  # by time.perf_counter; None until a controller shows itself
        self.refused = 0
        self.refusals: list[str] = []  # the first few causes
        self.refused_reads: list[str] = []
        self.last_refusal: str | None = None  # of either kind, until the record takes it
        self.on_refusal: Callable[[str], None] = lambda text: None  # gets each new cause
        # The link has evidence that the controller took the inputs, in this run or one before.
        self.inputs_taken = False
        # Each sign of life shows that the inputs can reach the controller too. A broker hides that.
        self.two_way = True
        self.remarks: list[str] = []
        self.rivals: list[str] = []  # each says which two clients commanded at once
        # A flood, or a mistake of the user's that showed only after `open`. Either ends the run.
        self.fatal: InputError | LinkError | None = None
        self.flood: str | None = None
        self.guard = Guard(self.remark, self._flooded)
        self.trouble: str | None = None  # why the controller cannot be reached now, if the link knows
        self.changes: deque[bool] = deque()  # each loss (True) and return, for the record
        self.writes = 0
        # These get each expected tick's delay: to its acknowledgement, and to the next write of any kind.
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
            if (wire.scale, wire.offset, wire.invert, wire.stage) == (1, 0, False, None)
            and wire.signal.kind != "real"
        }
        self._present = False
        self._beat_at: float | None = None
        self._beats = 0
        self._answered_at: float | None = None
        self._unwritten_wires = set(range(len(self._wires.wires)))
        self._obstructed = False
        self._writers: dict[int, Hashable] = {}  # by wire: its last sender, while that one is connected
        self._displaced: dict[Hashable, str] = {}
        self._news = asyncio.Event()
        self._unacknowledged: dict[int, float] = {}  # when each recent tick was published
        self._unwritten: deque[float] = deque(maxlen=_TICKS_KEPT)

    @property
    def ack(self) -> int:
        return int(self.values[self._ack_index])

    def ack_in(self, raws: Values) -> float:
        """Return the acknowledgement that these raw numbers of all the command wires hold, without taking them."""
        return float(self._wires.decode(raws)[self._ack_index])

    @property
    def field_commands(self) -> Values:
        """The values of the commands, without the heartbeat and the acknowledgement."""
        return self.values[self._is_field]

    @property
    def never_written(self) -> list[str]:
        """The devices for which no command has ever been taken, in this run or one before."""
        wires = self._wires.wires
        written = {wire.signal.device for n, wire in enumerate(wires) if n not in self._unwritten_wires}
        return sorted({wire.signal.device for wire in wires} - written - {BENCH})

    def begin_run(self) -> None:
        """Start the books afresh, when one link serves several runs."""
        self.refused = 0
        self.writes = 0
        self.refusals = []
        self.refused_reads = []
        self.remarks = []
        self.rivals = []
        self.last_refusal = None
        self.changes.clear()
        self._unacknowledged.clear()
        self._unwritten.clear()

    def write(self, wires: Sequence[int], raws: Sequence[float], sender: Hashable = None) -> bool:
        """Take raw numbers for these of `wiring.commands.wires`: all, or none if any is out of range."""
        self.receive(sender)
        beat = self.values[self._heartbeat_index]
        if not (self._take_plain(wires, raws) or self._take(wires, raws)):
            return False
        if self.values[self._heartbeat_index] != beat:
            self._beat_at = self.heard_at
            self._beats = self._beats + 1
        if sender is not None:
            self._claim(wires, sender)
        self.writes += 1
        if self._unwritten_wires:
            self._unwritten_wires.difference_update(wires)
        if (shown_at := self._unacknowledged.pop(self.ack, None)) is not None:
            self._answered_at = self.heard_at
            self.inputs_taken = True
            self.on_answer(time.perf_counter() - shown_at)
        while self._unwritten:
            self.on_write(time.perf_counter() - self._unwritten.popleft())
        return True

    def write_each(self, raws: Mapping[int, float], sender: Hashable = None) -> list[int]:
        """As `write`, but each signal is taken or refused on its own. Returns the wires that were refused.

        Nothing here yields to the runner, so it sees all of them at once, wherever `bench.ack` stands.
        """
        by_signal: dict[str, list[int]] = {}
        for wire in raws:
            by_signal.setdefault(self._wires.wires[wire].signal.name, []).append(wire)
        refused = []
        for wires in by_signal.values():
            if not self.write(wires, [raws[wire] for wire in wires], sender):
                refused += wires
        return refused

    def fit_wires(self, raws: Values) -> NDArray[np.bool_]:
        """Which of all the command wires `write` would take with these raw numbers."""
        return self._decode(raws)[1][self._wires.signal_indices]

    def _decode(self, raws: Values) -> tuple[Values, NDArray[np.bool_]]:
        """Each signal's value, and whether it is in range."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._wires.decode(raws)
            # A real is taken to its resolution, so that every link gives the twin the same number.
            values = np.where(self._real, np.rint(values / self._steps) * self._steps + 0.0, values)
        return values, (values >= 0) & (values <= self._highs) & (self._real | (values == np.rint(values)))

    def _take_plain(self, wires: Sequence[int], raws: Sequence[float]) -> bool:
        """The usual case, without numpy, which on so few numbers would be a tenth of an exchange."""
        plain = self._plain
        for wire, raw in zip(wires, raws, strict=True):
            if wire not in plain or not 0 <= raw <= plain[wire][1] or raw != int(raw):
                return False
        self.raws = self.raws.copy()  # a link may keep the old array, to see what has changed
        for wire, raw in zip(wires, raws, strict=True):
            self.raws[wire] = self.values[plain[wire][0]] = raw
        return True

    def _take(self, wires: Sequence[int], raws: Sequence[float]) -> bool:
        candidates = self.raws.copy()
        candidates[list(wires)] = raws
        values, fit = self._decode(candidates)
        if not fit.all():
            signal = self._signals[fit.argmin()]
            value = values[fit.argmin()]
            whole = "" if signal.kind == "real" else "whole "
            self.refuse(f"{signal.name} = {value:g} is not a {whole}number from 0 to {signal.high:g}")
            return False
        self.raws = candidates
        self.values = values
        return True

    def _claim(self, wires: Sequence[int], sender: Hashable) -> None:
        for wire in wires:
            before = self._writers.setdefault(wire, sender)
            if before != sender:
                # This may be the same controller, back after a cut cable. It is not if the first speaks again.
                self._displaced[before] = f"{before} and {sender} both wrote {self._wires.wires[wire].name}"
                if len(self._displaced) > _SENDERS_KEPT:  # a client may sign each message anew
                    del self._displaced[next(iter(self._displaced))]
                self._writers[wire] = sender
                self.remark("a second client took over the commands while the first was still connected")

    def refuse(self, cause: str) -> None:
        """Count a command that was malformed or out of range."""
        self.refused += 1
        self._note_refusal(self.refusals, cause, f"the bench refused a command: {cause}")

    def refuse_read(self, cause: str) -> None:
        """The controller asked for inputs that the bench does not have."""
        self._note_refusal(self.refused_reads, cause, f"the bench refused a read: {cause}")

    def _note_refusal(self, causes: list[str], cause: str, text: str) -> None:
        _log.debug("%s", text)
        self.last_refusal = text
        if len(causes) < _CAUSES_SAID and cause not in causes:
            self.on_refusal(text)
        _keep(causes, cause)

    def remark(self, text: str) -> None:
        """Something that the user should know, for the result's notes. Never put a secret in it."""
        if _keep(self.remarks, text):
            _log.debug("remark: %s", text)

    def receive(self, sender: Hashable = None) -> None:
        """Any sign of life from the controller: a request of its own, or an answer to one of ours."""
        known = self.heard_at is not None
        self.heard_at = time.perf_counter()
        if sender in self._displaced:
            _keep(self.rivals, self._displaced.pop(sender))
        if self.trouble is not None and not self._obstructed:
            self.trouble = None
            if known:
                _log.info("the controller has returned")
                self._change(lost=False)
        self._news.set()

    def mark_alive(self) -> None:
        """The controller is there until `mark_lost`, however quiet. For links on which it speaks only on change."""
        self.receive()
        self._present = True

    def unmark_alive(self) -> None:
        """From now on, only its own signs of life count."""
        if self._present:
            self._present = False
            self.heard_at = time.perf_counter()

    def mark_lost(self, cause: str) -> None:
        """The controller, or the way to it, has gone or cannot be reached. The next sign of life undoes this."""
        self.unmark_alive()
        if self.trouble is None and self.heard_at is not None:
            _log.info("lost the controller: %s", cause)
            self._change(lost=True)
        else:
            _log.debug("the controller is not there: %s", cause)
        self.trouble = cause

    def mark_obstructed(self, cause: str | None) -> None:
        """The inputs cannot get through, whatever is still heard; or with None, they can again."""
        self._obstructed = cause is not None
        if cause is not None:
            self.mark_lost(cause)

    def _change(self, lost: bool) -> None:
        if len(self.changes) < _CHANGES_KEPT:
            self.changes.append(lost)
        else:  # they alternate, so this one undoes the last
            self.changes.pop()

    def _flooded(self, cause: str) -> None:
        if self.fatal is None:
            self.flood = cause
            self.fatal = LinkError(cause)
            self._news.set()

    def fail(self, error: InputError) -> None:
        """End the run as bad input, for what `open` would have raised had the peer been there."""
        self.fatal = error
        self._news.set()

    def leave(self, sender: Hashable) -> None:
        """This client has disconnected, so another may command in its place."""
        self._displaced.pop(sender, None)
        self._writers = {wire: writer for wire, writer in self._writers.items() if writer != sender}

    def alive_at(self, now: float) -> float | None:
        """When the controller was last known to be alive. Once it beats a heartbeat, only that counts."""
        return self._beat_at if self._beats > 1 else self.reached_at(now)

    def reached_at(self, now: float) -> float | None:
        """When the link last reached the controller, whether or not its program was running."""
        return now if self._present else self.heard_at

    @property
    def scanned_at(self) -> float | None:
        """The best evidence of when the controller's program last ran. None if it only speaks on change."""
        if self._beats > 1:
            return self._beat_at
        if self._answered_at is not None:
            return self._answered_at
        return None if self._present else self.heard_at

    def expect(self, tick: int) -> None:
        """This tick has just been published."""
        self._unacknowledged[tick] = now = time.perf_counter()
        self._unwritten.append(now)
        if len(self._unacknowledged) > _TICKS_KEPT:
            del self._unacknowledged[next(iter(self._unacknowledged))]

    async def news(self) -> None:
        """Wait for the next write, or other sign of life."""
        self._news.clear()
        await self._news.wait()


def _keep(texts: list[str], text: str) -> bool:
    """Add the text to the list if the text is new and there is room. Return whether it was added."""
    added = len(texts) < MAX_CAUSES and text not in texts
    if added:
        texts.append(text)
    return added
