"""Whether a candidate is worse than a baseline. The same seeds give the same wagons, so passes are paired."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev
from typing import Literal

from adapters.store.reader import StoredRun, read_run
from adapters.store.schema import FILE_NAME
from bench.acceptance.criteria import Criteria
from bench.acceptance.estimates import Estimate, Verdict
from bench.acceptance.result import Check, Outcome, Pass, SafetyEvent
from bench.acceptance.train import air_used_m3
from bench.acceptance.verdict import COMPLETE, Findings, examine, judge
from bench.suite.manifest import is_series, is_shift, read_manifest
from bench.suite.verdict import judge_suite
from twin.errors import InputError
from twin.layout import LEVELS

TOLERANCE_MPS = 0.02
_MOST_LOST = 0.25  # of the baseline's judged passes: those that drop out may be the very worst
_MOST_LISTED = 10


@dataclass(frozen=True)
class Pair:
    case: str  # empty for a single run
    cut: int
    position: str
    level: str
    baseline_mps: float  # the signed errors
    candidate_mps: float
    change_mps: float  # of the absolute error, so more is worse


@dataclass(frozen=True)
class Shift:
    scope: str
    n: int
    baseline_mps: float  # the mean absolute errors
    candidate_mps: float
    change_mps: float
    low_mps: float | None  # one-sided bounds of the change
    high_mps: float | None
    finding: Literal["worse", "better", "no clear change", "too few"]


@dataclass(frozen=True)
class Summary:
    folder: str
    controller: str
    verdict: Verdict
    air_m3: float


@dataclass(frozen=True)
class Comparison(Outcome):
    """The verdict "fail" is a regression, and "pass" is none."""

    improved: bool
    reasons: list[str]
    notes: list[str]
    baseline: Summary
    candidate: Summary
    tolerance_mps: float
    confidence: float
    shifts: list[Shift]
    most_changed: list[Pair]


@dataclass(frozen=True)
class _Side:
    summary: Summary
    criteria: Criteria
    cases: dict[str, Verdict]  # a suite's, run or not
    found: dict[str, Findings]  # by case; a single run has the name ""
    checks: list[Check]

    @property
    def judged(self) -> dict[tuple[str, int, str], Pass]:
        return {(name, p.cut, p.position): p for name, f in self.found.items() for p in f.passes if p.judged}


def compare(baseline: Path, candidate: Path, tolerance_mps: float = TOLERANCE_MPS) -> Comparison:
    if not 0 <= tolerance_mps < math.inf:
        raise InputError(f"the tolerance is a speed of 0 m/s or more, not {tolerance_mps}")
    old, new = _read(baseline), _read(candidate)
    if cause := next(_mismatches(old, new), None):
        raise InputError(f"cannot compare {baseline} with {candidate}: {cause}")
    pairs = _pair(old, new)
    shifts = measure_shifts(pairs, old.criteria, tolerance_mps)
    unusable = [*_unusable("baseline", old), *_unusable("candidate", new)]
    regressions = list(_regressions(old, new, shifts))
    notes = list(_notes(old, new, shifts, tolerance_mps))
    verdict: Verdict
    if unusable:
        verdict, reasons = "inconclusive", unusable
        notes += [f"as far as the records go, {text}" for text in regressions]
    elif regressions:
        verdict, reasons = "fail", regressions
    elif doubts := list(_doubts(old, new, len(pairs))):
        verdict, reasons = "inconclusive", doubts
    else:
        verdict, reasons = "pass", [_describe(shift) for shift in shifts]
    changed = sorted((pair for pair in pairs if pair.change_mps), key=lambda pair: -abs(pair.change_mps))
    return Comparison(
        verdict=verdict,
        improved=verdict == "pass"
        and shifts[0].change_mps < 0
        and any(s.finding == "better" for s in shifts),
        reasons=reasons,
        notes=notes,
        baseline=old.summary,
        candidate=new.summary,
        tolerance_mps=tolerance_mps,
        confidence=old.criteria.confidence,
        shifts=shifts,
        most_changed=changed[:_MOST_LISTED],
    )


def measure_shifts(pairs: Sequence[Pair], criteria: Criteria, tolerance_mps: float) -> list[Shift]:
    """Paired t tests, pooled and then by level. They share the risk of a false alarm equally (Bonferroni)."""
    levels = {level: own for level in LEVELS if (own := [pair for pair in pairs if pair.level == level])}
    scopes = ({"all": list(pairs)} if pairs else {}) | (levels if len(levels) > 1 else {})
    tests = sum(len(own) >= criteria.min_passes for own in scopes.values())
    shifts = []
    for scope, own in scopes.items():
        changes = [pair.change_mps for pair in own]
        means = (fmean(abs(p.baseline_mps) for p in own), fmean(abs(p.candidate_mps) for p in own))
        n, change = len(own), fmean(changes)
        if n < criteria.min_passes:
            shifts.append(Shift(scope, n, *means, change, None, None, "too few"))
            continue
        low, high = Estimate(False, n, change, stdev(changes), 1 - (1 - criteria.confidence) / tests).bounds
        worse, better = low > 0 and change > tolerance_mps, high < 0 and change < -tolerance_mps
        shifts.append(
            Shift(
                scope,
                n,
                *means,
                change,
                low,
                high,
                "worse" if worse else "better" if better else "no clear change",
            )
        )
    return shifts


def _read(path: Path) -> _Side:
    if is_shift(path):
        raise InputError(
            f"{path}: shifts cannot be compared, since each controller leaves other tracks for the next train"
        )
    if not is_series(path):
        run = read_run(path)
        result, one = judge(run), examine(run)
        summary = Summary(result.folder, result.controller, result.verdict, result.air_m3)
        return _Side(summary, one.criteria, {}, {"": one}, result.checks)
    suite = judge_suite(path)
    cases = {case.name: case.verdict for case in suite.cases}
    found = {name: examine(read_run(path / name)) for name in cases if (path / name / FILE_NAME).exists()}
    air_m3 = sum(air_used_m3(one.run) for one in found.values())
    summary = Summary(suite.folder, suite.controller, suite.verdict, air_m3)
    return _Side(summary, read_manifest(path).criteria, cases, found, suite.checks)


def _shared(old: _Side, new: _Side) -> Iterator[tuple[str, Findings, Findings]]:
    return ((_prefix(name), one, new.found[name]) for name, one in old.found.items() if name in new.found)


def _prefix(case: str) -> str:
    return case and f"{case}: "


def _mismatches(old: _Side, new: _Side) -> Iterator[str]:
    if bool(old.cases) != bool(new.cases):
        yield "one is a suite, and the other a single run"
    if odd := sorted(old.cases.keys() ^ new.cases.keys()):
        yield f"only one of the suites has the cases {', '.join(odd)}"
    for prefix, before, after in _shared(old, new):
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


def _pair(old: _Side, new: _Side) -> list[Pair]:
    later = new.judged
    return [
        Pair(*key, this.level, this.error_mps, that.error_mps, abs(that.error_mps) - abs(this.error_mps))
        for key, this in old.judged.items()
        if (that := later.get(key))
    ]


def _unusable(role: str, side: _Side) -> Iterator[str]:
    yield from (f"{name}: the {role} did not run it" for name in side.cases if name not in side.found)
    for name, one in side.found.items():
        if one.status != COMPLETE:
            yield f"{_prefix(name)}the {role} is not complete: {one.status}"
        yield from (f"{_prefix(name)}the {role} is void: {because}" for because in one.voiding)


def _new_violations(old: _Side, new: _Side) -> Iterator[tuple[str, SafetyEvent]]:
    for prefix, before, after in _shared(old, new):
        known = {(e.kind, e.cut, e.device) for e in before.safety_events}
        yield from ((prefix, e) for e in after.safety_events if (e.kind, e.cut, e.device) not in known)


def _regressions(old: _Side, new: _Side, shifts: Sequence[Shift]) -> Iterator[str]:
    yield from (_describe(shift) for shift in shifts if shift.finding == "worse")
    for prefix, event in _new_violations(old, new):
        if event.blame == "controller":
            yield f"{prefix}a new safety violation: {event.text}"
    if (old.summary.verdict, new.summary.verdict) == ("pass", "fail"):
        yield "the candidate fails, and the baseline passed"
    for name, verdict in new.cases.items():
        if (old.cases[name], verdict) == ("pass", "fail"):
            yield f"{name}: the candidate fails, and the baseline passed"
    met = {(c.id, c.criterion, c.scope, c.limit) for c in old.checks if c.verdict == "pass"}
    for c in new.checks:
        if c.verdict == "fail" and (c.id, c.criterion, c.scope, c.limit) in met:
            yield f"no longer met: {c.text}"


def _doubts(old: _Side, new: _Side, pairs: int) -> Iterator[str]:
    if pairs < old.criteria.min_passes:
        yield f"too few passes were judged in both: {pairs}, and it takes {old.criteria.min_passes}"
    due = len(old.judged)
    if due - pairs > _MOST_LOST * due:
        yield f"{due - pairs} of the baseline's {due} judged passes were not judged in the candidate"
    for prefix, event in _new_violations(old, new):
        if event.blame == "unclear":
            yield f"{prefix}a new safety violation whose blame is unclear: {event.text}"


def _notes(old: _Side, new: _Side, shifts: Sequence[Shift], tolerance_mps: float) -> Iterator[str]:
    if new.summary.verdict != "pass":
        yield f"the candidate's own verdict is {new.summary.verdict}"
    for key, text in (("versions", "the versions of the bench differ"), ("plan", "the plans differ")):
        if any(before.run.meta[key] != after.run.meta[key] for _, before, after in _shared(old, new)):
            yield text
    if any(a.run.meta["test"]["controls"] != b.run.meta["test"]["controls"] for _, a, b in _shared(old, new)):
        yield "the devices under test differ, and only the passes at those in both are paired"
    for shift in shifts:
        if shift.finding != "worse" and shift.change_mps > tolerance_mps:
            yield f"{shift.scope}: the error grew by more than the tolerance, but chance could explain it"


def _describe(shift: Shift) -> str:
    return (
        f"{shift.scope}: {shift.finding}; the mean absolute error went from {shift.baseline_mps:.3f} "
        f"to {shift.candidate_mps:.3f} m/s over {shift.n} pairs"
    )
