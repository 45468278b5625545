"""The passages under test, each with the circumstances that might explain its error."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from adapters.store.record import Event, RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.faults import read_faults, touches
from bench.verdict.passages import Passages
from bench.verdict.reach import Reach
from bench.verdict.result import Passage, SafetyEvent
from twin.core.signals import WRAP
from twin.inputs.conditions import Weather
from twin.inputs.train import shape_of


class Examined(NamedTuple):
    run: RunRecord
    passages: Passages
    safety_events: Sequence[SafetyEvent]


Runs = Sequence[Examined]
Commands = dict[str, list[Event]]  # by retarder, in order of time
MOST_CUTS = 3


@dataclass(frozen=True)
class Fact:
    case: str  # what goes before a cut's name
    this: Passage
    reach: Reach
    axles: int
    weather: Weather
    previous_target_mps: float | None  # of the cut before at this position
    wraps: bool  # the position's axle count passes 65535 under this cut
    faults: frozenset[str]  # the kinds that touched it
    aimed_faults: frozenset[str]  # those of them that were aimed at this cut
    earlier_faults: frozenset[str]  # the kinds that touched it, or a passage before it in the run
    commands: Commands  # of the whole run, to this position's retarders

    @property
    def name(self) -> str:
        return f"{self.case}cut {self.this.cut} at {self.this.position}"

    @property
    def error_mps(self) -> float:
        return self.this.blamed_mps

    def within_reach(self, speed_mps: float) -> float:
        """The exit speed of a controller that aimed at `speed_mps`."""
        return min(max(speed_mps, self.reach.in_full_mps), self.this.unbraked_mps)


@dataclass(frozen=True)
class Facts:
    runs: Runs
    tested: list[Fact]
    criteria: Criteria
    bad_mps: float  # an error beyond this needs explaining

    @cached_property
    def judged(self) -> list[Fact]:
        return [fact for fact in self.tested if fact.this.judged]

    @cached_property
    def healthy(self) -> list[Fact]:
        return [fact for fact in self.judged if not fact.earlier_faults]

    def is_bad(self, fact: Fact) -> bool:
        return abs(fact.error_mps) > self.bad_mps


def gather(runs: Runs, criteria: Criteria) -> Facts:
    tested = [fact for run, passes, _ in runs for fact in _facts(run, passes, case_of(run, runs))]
    return Facts(runs, tested, criteria, criteria.far_off_mps)


def case_of(run: RunRecord, runs: Runs) -> str:
    return f"{run.meta.scenario}, " if len(runs) > 1 else ""


def worst(facts: Iterable[Fact], most: int = MOST_CUTS) -> list[str]:
    return [fact.name for fact in sorted(facts, key=lambda fact: -abs(fact.error_mps))[:most]]


def commands_of(run: RunRecord) -> Commands:
    """The commands to the retarders under test. One that got none has an empty list."""
    layout = run.job.layout
    controls = run.meta.test.controls
    found: Commands = {r.name: [] for r in layout.retarders if layout.positions[r.position].name in controls}
    for event in run.events:
        if event.kind == "command" and event.device in found:
            found[event.device].append(event)
    return found


def _facts(run: RunRecord, passages: Passages, case: str) -> Iterator[Fact]:
    layout = run.job.layout
    conditions = run.job.conditions
    axles = {
        cut.number: sum(shape_of(wagon, conditions.kinds).axles for wagon in cut.wagons)
        for cut in run.job.cuts
    }
    retarders = {p.name: [layout.retarders[n].name for n in p.retarders] for p in layout.positions}
    records = {(p.cut, p.position): p for p in run.passages}
    commands = commands_of(run)
    faults = list(zip(conditions.faults, read_faults(run), strict=True))
    counts: defaultdict[str, int] = defaultdict(lambda: conditions.counters_from)
    targets_mps: dict[str, float] = {}
    earlier: frozenset[str] = frozenset()
    for this in sorted(passages.ours, key=lambda this: this.entry_s):
        stored = records[this.cut, this.position]
        own = retarders[this.position]
        touching = [fault for fault, acted in faults if touches(layout, fault, acted, stored)]
        earlier |= {fault.kind for fault in touching}
        if this.under_test:
            yield Fact(
                case=case,
                this=this,
                reach=passages.reach[this.cut, this.position],
                axles=axles[this.cut],
                weather=conditions.weather,
                previous_target_mps=targets_mps.get(this.position),
                wraps=counts[this.position] % WRAP + axles[this.cut] >= WRAP,
                faults=frozenset(fault.kind for fault in touching),
                aimed_faults=frozenset(fault.kind for fault in touching if fault.cut == this.cut),
                earlier_faults=earlier,
                commands={name: commands[name] for name in own},
            )
        counts[this.position] += axles[this.cut]
        targets_mps[this.position] = this.target_mps
