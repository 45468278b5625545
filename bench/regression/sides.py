"""The two sides of a comparison, each a run or a suite, and whether they can be compared."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from bench.suite.cases import ADDED
from bench.suite.manifest import has_record, is_series, is_shift, read_manifest
from bench.suite.pool import Pool
from bench.suite.result import SuiteResult
from bench.suite.verdict import decision_on, examine_part, weigh
from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Verdict
from bench.verdict.result import Passage, Result
from bench.verdict.train import air_used_m3
from bench.verdict.verdict import Findings, examine, judge
from twin.errors import InputError


@dataclass(frozen=True)
class Summary:
    """The figures are of the runs that both sides have."""

    folder: str
    controller: str
    verdict: Verdict
    air_m3: float
    safety_violations: int  # the controller's


@dataclass(frozen=True)
class Side:
    result: Result | SuiteResult
    criteria: Criteria
    cases: dict[str, Verdict]  # a suite's, run or not
    found: dict[str, Findings]  # by case; a single run has the name ""
    format: int

    @property
    def passages(self) -> dict[tuple[str, int, str], Passage]:
        return {
            (name, p.cut, p.position): p
            for name, one in self.found.items()
            for p in one.passes
            if p.under_test
        }

    @property
    def summary(self) -> Summary:
        events = (event for one in self.found.values() for event in one.safety_events)
        return Summary(
            self.result.folder,
            self.result.controller,
            self.result.verdict,
            sum(air_used_m3(one.run) for one in self.found.values()),
            sum(event.blame == "controller" for event in events),
        )

    def only(self, names: Collection[str]) -> "Side":
        cases = {name: verdict for name, verdict in self.cases.items() if name in names}
        return replace(
            self, cases=cases, found={name: one for name, one in self.found.items() if name in names}
        )


def read_side(path: Path) -> Side:
    """Without the trains that a suite added, since those depend on the controller."""
    if is_shift(path):
        raise InputError(
            f"{path}: shifts cannot be compared, since each controller leaves other tracks for the next train"
        )
    if not is_series(path):
        run = read_run(path)
        one = examine(run)
        return Side(judge(run, one, decision_on(run)), one.criteria, {}, {"": one}, run.meta.format)
    manifest = read_manifest(path)
    found = {
        name: examine_part(path, name, manifest) for name in manifest.purposes if has_record(path / name)
    }
    pool = Pool(manifest)
    for name, one in found.items():
        pool.add(name, one)
    suite = weigh(path, manifest, pool).result
    side = Side(
        suite, manifest.criteria, {case.name: case.verdict for case in suite.cases}, found, manifest.format
    )
    return side.only(
        [name for name in side.cases if name not in manifest.repeats and not name.startswith(ADDED)]
    )


def shared_runs(old: Side, new: Side) -> Iterator[tuple[str, Findings, Findings]]:
    return ((prefix_of(name), one, new.found[name]) for name, one in old.found.items() if name in new.found)


def prefix_of(case: str) -> str:
    return case and f"{case}: "


def mismatches(old: Side, new: Side) -> Iterator[str]:
    if bool(old.cases) != bool(new.cases):
        yield "one is a suite, and the other a single run"
    if odd := sorted(old.cases.keys() ^ new.cases.keys()):
        yield f"only one of the suites has the cases {', '.join(odd)}"
    for prefix, before, after in shared_runs(old, new):
        yield from (prefix + cause for cause in _job_mismatches(before.run, after.run))
    if old.criteria != new.criteria:
        yield "the criteria differ, so the verdicts do not mean the same"


def _job_mismatches(old: RunRecord, new: RunRecord) -> Iterator[str]:
    before = old.job.conditions
    after = new.job.conditions
    if old.job.layout.yard != new.job.layout.yard:
        yield "the yards differ"
    if before.seed != after.seed:
        yield f"the seeds differ: {before.seed} and {after.seed}"
    if old.job.cuts != new.job.cuts:
        yield "the trains differ"
    if keys := [key for key, value in before if getattr(after, key) != value]:
        yield f"the conditions differ in {', '.join(keys)}"
