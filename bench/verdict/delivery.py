"""Whether the controller got its inputs and the bench understood its commands.

Where either is in doubt, what went wrong is not held against the controller. A silence is the controller's own
only if the link was shown to be sound all the while. A channel's troubles concern only its own devices.
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.store.record import Event, RunRecord
from adapters.store.schema import COMPLETE

_RECOVERY_S = 1.0  # a controller that has been blind needs a moment to find the cut again
_BENCH_STALL_S = 0.25  # whatever stops the bench for this long may have stopped the firmware too
_LONG_SILENCE = 1.5  # times the permitted silence, and at least so many seconds


class Spell(NamedTuple):
    from_s: float
    to_s: float
    cause: str

    def overlaps(self, from_s: float, to_s: float) -> bool:
        return self.from_s <= to_s and self.to_s >= from_s


class Delivery:
    """What went wrong on one channel of a run, and when."""

    def __init__(self, run: RunRecord, channel: ChannelInfo) -> None:
        self._run = run
        self.name = channel.name
        self.devices = channel.devices
        self._events = [event for event in run.events if event.channel in (channel.name, None)]
        outcomes = (one for one in run.meta.channel_outcomes if one.name == channel.name)
        outcome = next(outcomes, ChannelOutcome(name=channel.name))
        self.never_written = outcome.never_written
        self.never_sent = outcome.never_sent
        stalls = [e for e in run.events if e.kind == "late" and e.value > _BENCH_STALL_S]
        self.freezes: list[Spell] = []
        self.pauses: list[Spell] = []
        for event in self._events:
            if event.kind in ("freeze", "pause"):
                spell = Spell(event.time_s - event.value, event.time_s, event.cause or "")
                stalled = any(spell.overlaps(stall.time_s, stall.time_s + stall.value) for stall in stalls)
                (self.freezes if event.kind == "freeze" and not stalled else self.pauses).append(spell)
        self._losses = self._spells("lost", "restored")
        silences = self._spells("fallback", "resumed")
        self._silences = [s for s in silences if not any(f.overlaps(s.from_s, s.to_s) for f in self.freezes)]
        self.outages = [s._replace(to_s=s.to_s + _RECOVERY_S) for s in (*self._losses, *self._silences)]
        self.refusals = [
            Spell(e.time_s, e.time_s, e.cause or "") for e in self._events if e.kind == "refused"
        ]
        if outcome.refused and not self.refusals:  # format 1 does not say when
            self.refusals = [Spell(0.0, math.inf, f"the bench refused {outcome.refused} commands")]

    def _spells(self, opening: str, closing: str) -> list[Spell]:
        """Each begins when the controller was last heard. In lockstep the twin waits, so there are none."""
        if self._run.meta.test.clock != "realtime":
            return []
        spells: list[Spell] = []
        begun: Event | None = None
        for event in self._events:
            if event.kind == opening and begun is None:
                begun = event
            elif event.kind == closing and begun is not None:
                spells.append(_spell_from(begun, event.time_s))
                begun = None
        return spells if begun is None else [*spells, _spell_from(begun, math.inf)]

    def troubles(self, from_s: float, to_s: float) -> Iterator[str]:
        """All that was wrong with the link between these times."""
        for spell in (*self.refusals, *self.outages):
            if spell.overlaps(from_s, to_s):
                yield spell.cause
        for spell in self.pauses:
            if spell.overlaps(from_s, to_s):
                yield f"the controller was not heard for {spell.to_s - spell.from_s:.1f} s from {spell.from_s:.1f} s"

    def harmful_freezes(self) -> list[Spell]:
        """The long ones with a cut in a position under test, and one that the controller never came back from."""
        ending = self._run.meta.ending
        end_s = math.inf if ending is None or ending.status == COMPLETE else ending.simulated_s
        return [
            spell
            for spell in self.freezes
            if self._is_long(spell) and (spell.to_s >= end_s or self._meets_a_cut(spell))
        ]

    def unexplained_silences(self) -> list[Spell]:
        """Long ones with a cut in a position under test, in which the link was neither lost nor shown to be sound."""
        return [
            spell
            for spell in (*self._silences, *self.pauses)
            if self._is_long(spell)
            and not any(loss.overlaps(spell.from_s, spell.to_s) for loss in self._losses)
            and self._meets_a_cut(spell)
        ]

    def _is_long(self, spell: Spell) -> bool:
        return bool(spell.to_s - spell.from_s >= _LONG_SILENCE * max(self._run.meta.link.silence_s, 1.0))

    def _meets_a_cut(self, spell: Spell) -> bool:
        run = self._run
        layout = self._run.job.layout
        tested = {r.name for r in layout.retarders if layout.positions[r.position].name in self.devices}
        return any(
            spell.overlaps(time_s, run.visits_s.get(("leave", cut, device), math.inf))
            for (kind, cut, device), time_s in run.visits_s.items()
            if kind == "enter" and device in tested
        )


class Deliveries:
    """The `Delivery` of each of a run's channels. A controller in process counts as one channel."""

    def __init__(self, run: RunRecord) -> None:
        in_process = ChannelInfo(name="in process", link="", devices=run.meta.test.controls)
        self.all = [Delivery(run, channel) for channel in run.meta.channels or [in_process]]

    def to(self, device: str) -> Delivery:
        """Return the delivery to a device under test."""
        return self.to_any([device])[0]

    def to_any(self, devices: Collection[str]) -> list[Delivery]:
        """Return the deliveries to any of these devices. If no channel serves one, any channel may have mattered."""
        return [one for one in self.all if any(name in devices for name in one.devices)] or self.all

    def first_trouble(self, devices: Collection[str], from_s: float, to_s: float) -> str | None:
        """Return something that was wrong with the channel of one of these devices between these times, if anything."""
        return next((cause for one in self.to_any(devices) for cause in one.troubles(from_s, to_s)), None)


def _spell_from(begun: Event, to_s: float) -> Spell:
    from_s = begun.time_s - begun.value
    cause = f"the controller could not be heard from {from_s:.1f} s"
    return Spell(from_s, to_s, f"{cause}: {begun.cause}" if begun.cause else cause)
