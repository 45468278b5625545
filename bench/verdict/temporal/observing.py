"""This module observes, in a record, each time that a requirement over time was triggered.

What the controller could not know or bring about is unknown, and counts neither for it nor against it. That is every
signal while an injected fault keeps the link down, and a device's feedback while an injected fault or an operator acts
on it. The controller can cause neither. It can cause trouble on a real link, so that only makes a violation doubtful.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from adapters.store.record import RunRecord
from adapters.store.schema import LINK_DOWN
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.evidence import Observation, Triggered
from bench.verdict.faults import device_of_fault, read_fault_periods
from bench.verdict.result import Violation
from bench.verdict.temporal.binding import Instance, tested_instances
from bench.verdict.temporal.monitoring import FALSE, TRUE, UNKNOWN, Monitor, Outcome, margin_unit
from bench.verdict.temporal.parsing import parse
from bench.verdict.temporal.syntax import Joined, Not, Part, Sentence, Until, parts_of, signals_in
from twin.core.compiled import Floats, Ints
from twin.core.signals import HUMP, Signal
from twin.field.signal_table import owner_of

_FEEDBACK = ("braked", "released", "pressure", "left", "right")
_UPSET_FEEDBACK = ("retarder_slow", "retarder_stuck", "switch_slow", "switch_jammed", "force")
_RECOVERY_S = 2.0  # A device takes about this long to follow its command again.
_SHOWN_BEFORE_S = 1.0
_SHOWN_AFTER_S = 1.0
_MOST_OVERDUE_S = 4.0  # A plot follows a missed deadline for at most this long.
_MOST_POINTS = 400


class _Samples:
    """The logged signals of a record, with one sample in each cycle for which the controller had its devices."""

    def __init__(self, run: RunRecord) -> None:
        self._run = run
        self._changes: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for time_s, name, value in run.signals:
            self._changes[name].append((time_s, value))
        self.cycle_s = run.job.conditions.cycle_ms / 1000
        ending = run.meta.ending
        from_s = run.signals[0].time_s if run.signals else 0.0
        to_s = (
            (ending.handed_back_s or ending.simulated_s) if ending else max(one.time_s for one in run.signals)
        )
        self.times_s = np.arange(round(from_s / self.cycle_s), round(to_s / self.cycle_s)) * self.cycle_s

    def has(self, name: str) -> bool:
        return name in self._changes

    def _held(self, name: str) -> Floats:
        times_s, values = np.array([(-np.inf, np.nan), *self._changes.get(name, ())]).T
        held: Floats = values[np.searchsorted(times_s, self.times_s + self.cycle_s / 2) - 1]
        return held

    def of(self, signal: Signal) -> Floats:
        """Return a signal's samples, with NaN where it is unknown."""
        samples = np.where(self._held(LINK_DOWN) == 1, np.nan, self._held(signal.name))
        for from_s, to_s in self._upsets(signal) if signal.quantity in _FEEDBACK else ():
            samples[(from_s <= self.times_s) & (self.times_s <= to_s + _RECOVERY_S)] = np.nan
        return samples

    def _upsets(self, signal: Signal) -> Iterator[tuple[float, float]]:
        """Yield the periods in which a device need not follow its command."""
        run = self._run
        devices = (signal.device, owner_of(run.job.layout, signal))
        for fault, periods_s in zip(run.job.conditions.faults, read_fault_periods(run), strict=True):
            if fault.kind.startswith("link_") or (
                fault.kind in _UPSET_FEEDBACK and device_of_fault(fault) in devices
            ):
                yield from periods_s
        for hold in run.job.conditions.manual:
            if hold.retarder == signal.device and hold.while_in is None:
                yield hold.from_s, hold.to_s
            elif hold.retarder == signal.device:
                yield from (
                    (one.entry_s, one.exit_s) for one in run.passages if one.position == hold.while_in
                )


def observe_over_time(run: RunRecord, criteria: Criteria, prefix: str = "") -> Iterator[Observation]:
    """Yield an observation for each time that a requirement over time was triggered.

    One that is not `counted` could not be decided, or only says that the requirement was watched, or why it was not.
    The `category` of each names its devices.
    """
    texts = dict.fromkeys(requirement.holds for requirement in criteria.requirements if requirement.holds)
    if not texts or not (run.signals or run.meta.ending):
        return
    samples = _Samples(run)
    for text in texts:
        sentence = parse(text)
        instances = tested_instances(sentence, run.job.layout, run.meta.test.controls)
        if not instances:
            yield Observation(text, 0.0, "it names no device under test", counted=False)
        for instance in instances:
            if lacking := [
                signal.name for signal in instance.signals.values() if not samples.has(signal.name)
            ]:
                yield Observation(text, 0.0, f"this test has no signal {lacking[0]}", counted=False)
            elif len(samples.times_s):
                yield from _Watch(run, samples, text, sentence, instance, prefix).observations()


class _Watch:
    """One sentence at one choice of devices."""

    def __init__(
        self,
        run: RunRecord,
        samples: _Samples,
        text: str,
        sentence: Sentence,
        instance: Instance,
        prefix: str,
    ) -> None:
        self._run = run
        self._times_s = samples.times_s
        self._cycle_s = samples.cycle_s
        self._text = text
        self._sentence = sentence
        self._instance = instance
        self._prefix = prefix
        self._samples = {name: samples.of(signal) for name, signal in instance.signals.items()}
        self._unit = margin_unit(sentence.demand, instance.signals)
        named = dict.fromkeys(signal.device for signal in instance.signals.values() if not signal.common)
        self._devices = " and ".join(named)
        self._deliveries = Deliveries(run)
        self._late = [event for event in run.events if event.kind == "late" and event.value > self._cycle_s]
        self._visits = _visits(run, instance.devices)
        self._plotted: set[tuple[int | None, str | None]] = set()

    def observations(self) -> Iterator[Observation]:
        monitor = Monitor(self._samples, self._instance.signals, self._cycle_s)
        outcome = monitor.evaluate(self._sentence.demand, self._unit is not None)
        demand = self._sentence.demand
        if isinstance(demand, Until):  # If its end has come already, nothing is demanded.
            outcome.truth[monitor.evaluate(demand.end).truth == TRUE] = UNKNOWN
        trigger = self._sentence.trigger or self._circumstances()
        if trigger is not None:
            cycles = np.flatnonzero(monitor.evaluate(trigger).truth == TRUE)
            occasions = np.split(cycles, np.flatnonzero(np.diff(cycles) > 1) + 1)
        elif self._visits or (outcome.truth == FALSE).any():
            # A demand that always holds is put to the test by each cut that comes.
            entries_s = [entry_s for entry_s, _, _ in self._visits[1:]]
            occasions = np.split(np.arange(len(self._times_s)), np.searchsorted(self._times_s, entries_s))
        else:
            occasions = []
        yield Observation(self._text, 0.0, "", category=self._devices, counted=False)  # It was watched here.
        yield from (self._observe(cycles, outcome) for cycles in occasions if len(cycles))

    def _circumstances(self) -> Part | None:
        """Return the part of a forbidden state that the controller has no hand in, if it has a hand in the rest.

        "Never manual and braking" is put to the test only while the retarder is on manual.
        """
        signals = self._instance.signals
        forbidden = list(_all_of(Not(self._sentence.demand)))
        given = tuple(
            condition
            for condition in forbidden
            if not any(
                signals[name].direction == "command" or signals[name].quantity in _FEEDBACK
                for part in parts_of(condition)
                for name in signals_in(part)
            )
        )
        return Joined("and", given) if 0 < len(given) < len(forbidden) else None

    def _observe(self, cycles: Ints, outcome: Outcome) -> Observation:
        """Observe one stretch of cycles in which the demand had to be true."""
        broken = cycles[outcome.truth[cycles] == FALSE]
        decided = broken if len(broken) else cycles[outcome.truth[cycles] != UNKNOWN]
        margin = round(float(outcome.margin[decided].min()), 5) + 0.0 if len(decided) else 0.0
        closest = decided[outcome.margin[decided].argmin()] if len(decided) else cycles[0]
        shown = broken[0] if len(broken) else closest
        at_s = round(float(self._times_s[shown]), 3)
        cut = self._cut_at(at_s)
        text = f"{self._prefix}{'' if cut is None else f'cut {cut} at '}{self._devices}, at {at_s:.2f} s"
        overdue_s = max(-margin, 0.0) if self._unit is None else 0.0
        doubt = self._doubt(at_s, at_s + self._sentence.horizon_s)
        violation = None
        if len(broken) and (cut, doubt) not in self._plotted:
            self._plotted.add((cut, doubt))
            violation = self._excerpt(text, at_s, overdue_s)
        return Observation(
            self._text,
            margin,
            text,
            category=self._devices,
            doubt=doubt,
            key=self._prefix,
            counted=len(broken) > 0 or (len(decided) > 0 and doubt is None),
            cut=cut,
            triggered=Triggered(at_s, "s" if self._unit is None else self._unit, len(broken) > 0, violation),
        )

    def _cut_at(self, time_s: float) -> int | None:
        """Return the cut that was in the devices at a time, or else nearest to being so."""
        nearest = min(self._visits, key=lambda visit: max(visit[0] - time_s, time_s - visit[1]), default=None)
        return None if nearest is None else nearest[2]

    def _doubt(self, from_s: float, to_s: float) -> str | None:
        from_s -= self._cycle_s
        to_s += self._cycle_s
        if any(event.time_s <= to_s and from_s <= event.time_s + event.value for event in self._late):
            return "the bench was late then"
        return self._deliveries.first_trouble(self._instance.devices, from_s, to_s)

    def _excerpt(self, text: str, at_s: float, overdue_s: float) -> Violation:
        horizon_s = self._sentence.horizon_s
        to_s = at_s + horizon_s + min(overdue_s, _MOST_OVERDUE_S) + _SHOWN_AFTER_S
        shown = np.flatnonzero((at_s - _SHOWN_BEFORE_S <= self._times_s) & (self._times_s <= to_s))
        signals = []
        for name, signal in self._instance.signals.items():
            values = np.nan_to_num(self._samples[name][shown], nan=np.inf)
            changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
            kept = np.append(changes[:: 1 + len(changes) // _MOST_POINTS], len(shown) - 1)
            steps = [
                [
                    round(float(self._times_s[shown[n]]), 3),
                    None if values[n] == np.inf else round(float(values[n]), 6),
                ]
                for n in kept
            ]
            signals.append({"name": signal.name, "unit": signal.unit, "steps": steps})
        return Violation(text, at_s, round(at_s + horizon_s, 3), signals)


def _all_of(part: Part) -> Iterator[Part]:
    """Yield conditions that are all true together exactly when this one is."""
    match part:
        case Not(Not(operand)):
            yield from _all_of(operand)
        case Not(Joined("or", operands)):
            yield from (condition for operand in operands for condition in _all_of(Not(operand)))
        case Joined("and", operands):
            yield from (condition for operand in operands for condition in _all_of(operand))
        case _:
            yield part


def _visits(run: RunRecord, devices: Sequence[str]) -> list[tuple[float, float, int]]:
    """Return when each cut entered and left one of these positions or switches, in order of entry."""
    visits = [(one.entry_s, one.exit_s, one.cut) for one in run.passages if one.position in devices]
    for (kind, cut, device), entry_s in run.visits_s.items():
        if kind == "enter" and cut is not None and device in devices:
            visits.append((entry_s, run.visits_s.get(("leave", cut, device), run.recorded_s), cut))
    if HUMP in devices:
        visits += [
            (e.time_s, e.time_s, e.cut) for e in run.events if e.kind == "detach" and e.cut is not None
        ]
    return sorted(visits)
