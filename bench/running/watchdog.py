"""This module records what a link and its controller do besides commanding: losses, refusals, pauses and silences."""

import math
import time
from collections.abc import Callable
from functools import partial

from adapters.links.link import LinkError, Values
from bench.running.channel import Channel
from bench.running.rig import Rig

_REFUSAL_EVERY_S = 0.5  # One event stands for all the refusals in this time.
_SHORTEST_PAUSE_S = 0.25
_LONG_SILENCE_S = 5.0
_PAUSE_IN_SCANS = 4
_MOST_WARNINGS = 3  # Of silences in one run.
_STEADY_SCANS = 10  # It takes this many scans to know a controller's usual scan time.


class LinkEvents:
    """Copies one channel's commands to the rig, and its losses and refusals to the record, under either clock."""

    def __init__(self, rig: Rig, channel: Channel) -> None:
        self._rig = rig
        self._inbox = channel.inbox
        self._note = partial(rig.note, channel=channel.name)
        self._refused_s = -math.inf
        self._channel = channel.name
        # The wires that make up a command together, each with its index, and the names of those that are on.
        self._contacts = [(n, wire) for n, wire in enumerate(channel.wiring.commands.wires) if wire.is_part]
        self._closed: set[str] = set()
        self._raws: Values | None = None

    def hand_over(self, index: int) -> None:
        """Give the rig the commands of its channel with this index, and record each contact that has changed."""
        self._rig.receive(index, self._inbox.latch())
        if self._contacts and self._inbox.raws is not self._raws:
            self._raws = raws = self._inbox.raws
            closed = {wire.name for n, wire in self._contacts if bool(raws[n]) != wire.invert}
            for name in sorted(closed ^ self._closed):
                self._rig.add_raw_command(self._channel, name, float(name in closed))
            self._closed = closed

    def note_changes(self, silent_s: float) -> None:
        """Record what has happened since the last call. The controller has been silent for `silent_s`."""
        rig = self._rig
        inbox = self._inbox
        while inbox.changes:
            lost = inbox.changes.popleft()
            self._note("lost" if lost else "restored", silent_s, inbox.trouble if lost else None)
        while inbox.hindrances:
            self._note(*inbox.hindrances.popleft())
        if inbox.last_refusal is not None and rig.hump.time_s >= self._refused_s + _REFUSAL_EVERY_S:
            self._note("refused", 0.0, inbox.last_refusal)
            inbox.last_refusal = None
            self._refused_s = rig.hump.time_s

    def note_unanswered(self, waited_s: float) -> None:
        """In lockstep, after the acknowledgements have stopped, record a freeze if the controller's requests go on.

        Requests without acknowledgements show that the link is sound and the control program has hung.
        """
        inbox = self._inbox
        now = time.perf_counter()
        reached_at = inbox.reached_at(now) or -math.inf
        refused = inbox.last_refusal is not None or self._refused_s == self._rig.hump.time_s
        if (
            inbox.two_way
            and inbox.trouble is None
            and not refused
            and now - reached_at < min(waited_s / 2, 1.0)
        ):
            self._note("freeze", waited_s, "its requests went on, and its acknowledgements did not")


class PauseDetector:
    """In real time, finds the gaps in the signs of life of a controller that usually gives them steadily.

    A gap is recorded as a `freeze` if the link was shown to be sound all the while, and otherwise as a `pause`.
    """

    def __init__(self, rig: Rig, channel: Channel, local: bool) -> None:
        """`local` says that nothing lies between the bench and the controller that could hold a message up."""
        self._inbox = channel.inbox
        self._note = partial(rig.note, channel=channel.name)
        self._local = local
        # A controller that stops reading one link of inputs may be waiting for that link, and has not frozen.
        self._can_freeze = channel.carries_commands
        self._scanned_at: float | None = None
        self._scans = 0
        self._scanning_s = 0.0
        self.paused_s = 0.0  # The length of the pause that is going on.
        self._link_sound = True

    def watch(self, now: float, since: float) -> None:
        """Look for a pause at this tick. Both times are those of `time.perf_counter`.

        A scan from before `since` does not count, because until then the bench gave the controller nothing to do.
        """
        inbox = self._inbox
        scanned_at = inbox.scanned_at
        if scanned_at is not None and scanned_at < since:
            scanned_at = None
        if scanned_at != self._scanned_at:
            if scanned_at is not None and self._scanned_at is not None and not self.paused_s:
                self._scans += 1
                self._scanning_s += scanned_at - self._scanned_at
            self.close()
            self._scanned_at = scanned_at
        if scanned_at is None or self._scans < _STEADY_SCANS:
            return
        longest_s = max(_SHORTEST_PAUSE_S, _PAUSE_IN_SCANS * self._scanning_s / self._scans)
        if now - scanned_at > longest_s:
            self.paused_s = now - scanned_at
            reached = inbox.two_way and now - (inbox.reached_at(now) or -math.inf) <= longest_s
            self._link_sound &= inbox.trouble is None and (reached or self._local)

    def close(self) -> None:
        """Record the pause that is going on, if there is one."""
        if self.paused_s and self._link_sound and self._can_freeze:
            why = (
                "it runs on this machine and stayed connected"
                if self._local
                else "it still answered on the link"
            )
            self._note("freeze", self.paused_s, why)
        elif self.paused_s:
            self._note("pause", self.paused_s)
        self.paused_s = 0.0
        self._link_sound = True


class Watchdog:
    """In real time, notices that one channel's controller has fallen silent, and lets the fallback act."""

    def __init__(
        self,
        rig: Rig,
        index: int,
        channel: Channel,
        timeout_s: float,
        started_at: float,
        local: bool = False,
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        """Watch the rig's channel with this index. After `timeout_s` of silence, the run is given up."""
        self._rig = rig
        self._index = index
        self._inbox = channel.inbox
        self._note = partial(rig.note, channel=channel.name)
        self._named = channel.named
        self._timeout_s = timeout_s
        self._started_at = started_at
        self._settings = rig.scenario.link
        self._events = LinkEvents(rig, channel)
        self._pauses = PauseDetector(rig, channel, local)
        self._silent = False
        self._say = say
        self._warnings = 0

    def deliver(self, now: float) -> None:
        """Give the rig the channel's commands at this deadline. Raises `LinkError` after too long a silence.

        The silence is measured up to the deadline, so that the bench's own lateness does not count.
        """
        rig = self._rig
        inbox = self._inbox
        if rig.link_down:  # The bench is keeping quiet on purpose.
            self._started_at = now
        silent_s = max(now - max(inbox.alive_at(now) or 0.0, self._started_at), 0.0)
        self._events.note_changes(silent_s)
        self._pauses.watch(now, self._started_at)
        if silent_s > self._timeout_s:
            raise LinkError(
                self._named(f"the controller was silent for {self._timeout_s:g} s{self._cause()}")
            )
        if self._silent != (silent_s > self._settings.silence_s):
            self._silent = not self._silent
            self._note("fallback" if self._silent else "resumed", silent_s, inbox.trouble)
            rig.fall_back(self._index, self._silent)
            self._warn(silent_s)
        self._events.hand_over(self._index)

    def _cause(self) -> str:
        return f": {cause}" if (cause := self._inbox.why_silent) else ""

    def _warn(self, silent_s: float) -> None:
        if not self._silent or self._warnings == _MOST_WARNINGS:
            return
        self._warnings += 1
        text = (
            f"the controller has been silent for {silent_s:.1f} s, so the fallback acts, and the bench waits "
            f"for up to {self._timeout_s:g} s{self._cause()}"
        )
        self._say(f"warning: {self._named(text)}")

    def close(self) -> None:
        """Record the controller's pause, if one is going on as the run ends."""
        self._pauses.close()


class InputWatch:
    """In real time, records the troubles of a link that commands no device.

    Its controller may read it seldom, so a silence there neither ends the run nor brings the fallback. But a silence
    that lasts to the end of the run may be a dead link, and is recorded as a pause.
    """

    def __init__(
        self, rig: Rig, index: int, channel: Channel, started_at: float, say: Callable[[str], None]
    ) -> None:
        self._rig = rig
        self._channel = channel
        self._say = say
        self._began_at = self._now = started_at
        self._warned = False
        # Common inputs, such as the cut list, may be read just once for each train.
        self._read_throughout = any(not wire.signal.common for wire in channel.wiring.inputs.wires)
        self._index = index
        self._inbox = channel.inbox
        self._started_at = started_at
        self._events = LinkEvents(rig, channel)
        self._pauses = PauseDetector(rig, channel, local=False)

    def deliver(self, now: float) -> None:
        """Record what has happened on the link up to this deadline, and hand over any common command."""
        if self._rig.link_down:
            self._started_at = now
        self._now = now
        self._events.note_changes(0.0)
        self._pauses.watch(now, self._started_at)
        self._events.hand_over(self._index)
        if not self._warned and (self._inbox.trouble or self._pauses.paused_s > _LONG_SILENCE_S):
            self._warned = True
            cause = self._inbox.trouble or "the controller has stopped reading it"
            self._say(f"warning: {self._channel.named(cause)}")

    def close(self) -> None:
        """Record the controller's pause, if one is going on as the run ends."""
        reached_at = self._inbox.reached_at(self._now) or -math.inf
        silent_s = self._now - max(reached_at, self._began_at)
        unread = self._read_throughout or reached_at < self._began_at - _LONG_SILENCE_S
        if unread and not self._pauses.paused_s and silent_s > _LONG_SILENCE_S:
            self._rig.note("pause", silent_s, channel=self._channel.name)
        self._pauses.close()
