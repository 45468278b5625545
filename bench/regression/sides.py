"""The two sides of a comparison, each a run or a suite, and whether they can be compared."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adapters.store.reader import StoredRun, read_run
from bench.suite.manifest import has_record, is_series, is_shift, read_manifest
from bench.suite.verdict import judge_suite
from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Verdict
from bench.verdict.result import Check, Passage
from bench.verdict.train import air_used_m3
from bench.verdict.verdict import Findings, examine, judge
from twin.errors import InputError


@dataclass(frozen=True)
class Summary:
    folder: str
    controller: str
    verdict: Verdict
    air_m3: float


@dataclass(frozen=True)
class Side:
    summary: Summary
    criteria: Criteria
    cases: dict[str, Verdict]  # a suite's, run or not
    found: dict[str, Findings]  # by case; a single run has the name ""
    checks: list[Check]

    @property
    def judged(self) -> dict[tuple[str, int, str], Passage]:
        return {(name, p.cut, p.position): p for name, f in self.found.items() for p in f.passes if p.judged}


def read_side(path: Path) -> Side:
    if is_shift(path):
        raise InputError(
            f"{path}: shifts cannot be compared, since each controller leaves other tracks for the next train"
        )
    if not is_series(path):
        run = read_run(path)
        result = judge(run, one := examine(run))
        summary = Summary(result.folder, result.controller, result.verdict, result.air_m3)
        return Side(summary, one.criteria, {}, {"": one}, result.checks)
    suite = judge_suite(path)
    cases = {case.name: case.verdict for case in suite.cases}
    found = {name: examine(read_run(path / name)) for name in cases if has_record(path / name)}
    air_m3 = sum(air_used_m3(one.run) for one in found.values())
    summary = Summary(suite.folder, suite.controller, suite.verdict, air_m3)
    return Side(summary, read_manifest(path).criteria, cases, found, suite.checks)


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


def _job_mismatches(old: StoredRun, new: StoredRun) -> Iterator[str]:
    before, after = old.job.conditions, new.job.conditions
    if old.job.layout.yard != new.job.layout.yard:
        yield "the yards differ"
    if before.seed != after.seed:
        yield f"the seeds differ: {before.seed} and {after.seed}"
    if old.meta["cuts"] != new.meta["cuts"]:
        yield "the trains differ"
    if keys := [key for key, value in before if getattr(after, key) != value]:
        yield f"the conditions differ in {', '.join(keys)}"
