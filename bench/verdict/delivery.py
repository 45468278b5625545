"""This module finds out whether the controller got its inputs, and whether the bench understood its commands.

Where either is in doubt, what went wrong is not held against the controller. A silence counts as the controller's
fault only if the link was shown to be sound all the while. Trouble on one channel concerns only the devices that the
channel serves.
"""

import copy
import functools
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.store.record import Event, RunRecord
from adapters.store.schema import COMPLETE

_RECOVERY_S = 1.0  # A controller that has had no inputs needs a moment to find the cut again.
_BENCH_STALL_S = 0.25  # Whatever stops the bench for this long may have stopped the firmware too.
# A long silence lasts this many times the permitted silence, and at least this many seconds.
_LONG_SILENCE = 1.5
_EXCHANGES_PER_ANSWER = (
    3  # A sound controller's answer to an image reaches the bench within so many exchanges.
)


class Incident(NamedTuple):
    """A stretch of the twin's time during which something was wrong on a channel."""

    from_s: float
    to_s: float
    cause: str

    def overlaps(self, from_s: float, to_s: float) -> bool:
        """Return whether the incident and the given stretch of time have any moment in common."""
        return self.from_s <= to_s and self.to_s >= from_s


class Delivery:
    """What went wrong on one channel of a run, and when.

    - `freezes` are the gaps in the controller's signs of life while the link was sound and the bench kept time.
    - `pauses` are the other gaps in its signs of life.
    - `outages` are the losses of the link and the silences that are not freezes, each with some time to recover.
    - `hindrances` are the times at which a working link gave the controller old or wrong inputs.
    - `refusals` are the moments at which the bench refused a command or a read.
    """

    def __init__(self, run: RunRecord, channel: ChannelInfo) -> None:
        self._run = run
        self.name = channel.name
        self.devices = [*channel.devices, *channel.inputs_for]
        self._commands = bool(channel.devices)
        self._waited_for = run.meta.test.clock == "lockstep" and channel.acknowledges
        self._events = [event for event in run.events if event.channel in (channel.name, None)]
        outcomes = (outcome for outcome in run.meta.channel_outcomes if outcome.name == channel.name)
        outcome = next(outcomes, ChannelOutcome(name=channel.name))
        self.never_written = outcome.never_written
        self.never_sent = outcome.never_sent
        # Where a link has commands, the braking itself shows that the inputs came. A link of inputs has no such proof.
        untaken = not (outcome.inputs_taken or channel.devices) and bool(channel.inputs_for)
        self.untaken = [channel.name] if untaken else []
        self._prefix = f"link {channel.name}: " if len(run.meta.channels) > 1 else ""
        bench_stalls = [e for e in run.events if e.kind == "late" and e.value > _BENCH_STALL_S]
        self.hindrances = [
            Incident(e.time_s - e.value, e.time_s, self._prefix + (e.cause or ""))
            for e in self._events
            if e.kind in ("slow", "overwritten")
        ]
        slow = [event for event in self._events if event.kind == "slow"]
        self.freezes: list[Incident] = []
        self.pauses: list[Incident] = []
        for event in self._events:
            if event.kind in ("freeze", "pause"):
                incident = Incident(event.time_s - event.value, event.time_s, event.cause or "")
                stalled = any(
                    incident.overlaps(stall.time_s, stall.time_s + stall.value) for stall in bench_stalls
                )
                delayed = any(
                    incident.overlaps(e.time_s - e.value, e.time_s)
                    and event.value <= _EXCHANGES_PER_ANSWER * e.value
                    for e in slow
                )
                if event.kind == "freeze" and not (stalled or delayed):
                    self.freezes.append(incident)
                else:
                    cause = (
                        f"the controller was not heard for {event.value:.1f} s from {incident.from_s:.1f} s"
                    )
                    self.pauses.append(incident._replace(cause=self._prefix + cause))
        self._losses = self._incidents("lost", "restored")
        silences = self._incidents("fallback", "resumed")
        self._silences = [s for s in silences if not any(f.overlaps(s.from_s, s.to_s) for f in self.freezes)]
        self.outages = [s._replace(to_s=s.to_s + _RECOVERY_S) for s in (*self._losses, *self._silences)]
        self.refusals = [
            Incident(e.time_s, e.time_s, self._prefix + (e.cause or ""))
            for e in self._events
            if e.kind == "refused"
        ]
        if outcome.refused and not self.refusals:  # A record of format 1 does not say when.
            self.refusals = [Incident(0.0, math.inf, f"the bench refused {outcome.refused} commands")]

    def _incidents(self, opening: str, closing: str) -> list[Incident]:
        """Return the incidents that run from an event of the kind `opening` to the next of the kind `closing`.

        Each is dated back to when the controller was last heard. A link that the twin waits for has none.
        """
        if self._waited_for:
            return []
        incidents: list[Incident] = []
        begun: Event | None = None
        for event in self._events:
            if event.kind == opening and begun is None:
                begun = event
            elif event.kind == closing and begun is not None:
                incidents.append(_incident_from(begun, event.time_s, self._prefix))
                begun = None
        return incidents if begun is None else [*incidents, _incident_from(begun, math.inf, self._prefix)]

    def troubles(self, from_s: float, to_s: float) -> Iterator[str]:
        """Yield a description of each refusal, outage, pause and hindrance between these times."""
        for incident in (*self.refusals, *self.outages, *self.pauses, *self.hindrances):
            if incident.overlaps(from_s, to_s):
                yield incident.cause
        for name in self.untaken:
            yield f"nothing shows that the controller ever took the inputs of the link {name}"

    def joined(self, other: "Delivery") -> "Delivery":
        """Return the delivery to a device that depends on this channel and on another."""
        both = copy.copy(self)
        for name in ("never_written", "never_sent", "untaken", "pauses", "outages", "refusals", "hindrances"):
            setattr(both, name, [*getattr(self, name), *getattr(other, name)])
        return both

    def harmful_freezes(self) -> list[Incident]:
        """Return the long freezes that met a cut in one of the channel's retarders, or that ended the run."""
        ending = self._run.meta.ending
        end_s = math.inf if ending is None or ending.status == COMPLETE else ending.simulated_s
        return [
            incident
            for incident in self.freezes
            if self._is_long(incident) and (incident.to_s >= end_s or self._meets_a_cut(incident))
        ]

    def unexplained_silences(self) -> list[Incident]:
        """Return the long silences and pauses during which the link was neither lost nor shown to be sound.

        Only those that met a cut in one of the channel's retarders count.
        """
        return [
            incident
            for incident in (*self._silences, *self.pauses)
            if self._commands  # A link of inputs may be read seldom.
            and self._is_long(incident)
            and not any(loss.overlaps(incident.from_s, incident.to_s) for loss in self._losses)
            and self._meets_a_cut(incident)
        ]

    def _is_long(self, incident: Incident) -> bool:
        return bool(
            incident.to_s - incident.from_s >= _LONG_SILENCE * max(self._run.meta.link.silence_s, 1.0)
        )

    def _meets_a_cut(self, incident: Incident) -> bool:
        run = self._run
        layout = run.job.layout
        tested = {r.name for r in layout.retarders if layout.positions[r.position].name in self.devices}
        return any(
            incident.overlaps(time_s, run.visits_s.get(("leave", cut, device), math.inf))
            for (kind, cut, device), time_s in run.visits_s.items()
            if kind == "enter" and device in tested
        )


class Deliveries:
    """The `Delivery` of each of a run's channels. A controller in process counts as one channel."""

    def __init__(self, run: RunRecord) -> None:
        in_process = ChannelInfo(name="in process", link="", devices=run.meta.test.controls)
        self.all = [Delivery(run, channel) for channel in run.meta.channels or [in_process]]

    def to(self, device: str) -> Delivery:
        """Return the delivery to a device under test, over all the channels on which it depends."""
        return functools.reduce(Delivery.joined, self.to_any([device]))

    def to_any(self, devices: Collection[str]) -> list[Delivery]:
        """Return the deliveries to any of these devices. If no channel serves one, any channel may have mattered."""
        return [
            delivery for delivery in self.all if any(name in devices for name in delivery.devices)
        ] or self.all

    def first_trouble(self, devices: Collection[str], from_s: float, to_s: float) -> str | None:
        """Describe the first trouble found on these devices' channels between these times, or return None."""
        return next(
            (cause for delivery in self.to_any(devices) for cause in delivery.troubles(from_s, to_s)), None
        )


def _incident_from(begun: Event, to_s: float, prefix: str) -> Incident:
    from_s = begun.time_s - begun.value
    cause = f"{prefix}the controller could not be heard from {from_s:.1f} s"
    return Incident(from_s, to_s, f"{cause}: {begun.cause}" if begun.cause else cause)
