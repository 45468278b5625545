"""Whether a candidate is worse than a baseline. The same seeds give the same wagons, so passes are paired."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.regression.changes import Change, Pair, measure_changes
from bench.regression.sides import Side, Summary, mismatches, prefix_of, read_side, shared_runs
from bench.verdict.estimates import Verdict
from bench.verdict.result import Outcome, SafetyEvent
from bench.verdict.verdict import COMPLETE
from twin.errors import InputError

TOLERANCE_MPS = 0.02
MAX_TOLERANCE_MPS = 10.0
_MOST_LOST = 0.25  # of the baseline's judged passes: those that drop out may be the very worst
_MOST_LISTED = 10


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
    changes: list[Change]
    most_changed: list[Pair]


def compare(baseline: Path, candidate: Path, tolerance_mps: float = TOLERANCE_MPS) -> Comparison:
    if not 0 <= tolerance_mps <= MAX_TOLERANCE_MPS:
        raise InputError(f"--tolerance is from 0 to {MAX_TOLERANCE_MPS:g} m/s, not {tolerance_mps:g}")
    old, new = read_side(baseline), read_side(candidate)
    if cause := next(mismatches(old, new), None):
        raise InputError(f"cannot compare {baseline} with {candidate}: {cause}")
    pairs = _pair(old, new)
    changes = measure_changes(pairs, old.criteria, tolerance_mps)
    unusable = [*_unusable("baseline", old), *_unusable("candidate", new)]
    regressions = list(_regressions(old, new, changes))
    notes = list(_notes(old, new, changes, tolerance_mps))
    verdict: Verdict
    if unusable:
        verdict, reasons = "inconclusive", unusable
        notes += [f"as far as the records go, {text}" for text in regressions]
    elif regressions:
        verdict, reasons = "fail", regressions
    elif doubts := list(_doubts(old, new, len(pairs))):
        verdict, reasons = "inconclusive", doubts
    else:
        verdict, reasons = "pass", [_describe(change) for change in changes]
    changed = sorted((pair for pair in pairs if pair.change_mps), key=lambda pair: -abs(pair.change_mps))
    return Comparison(
        verdict=verdict,
        improved=verdict == "pass"
        and changes[0].change_mps < 0
        and any(s.finding == "better" for s in changes),
        reasons=reasons,
        notes=notes,
        baseline=old.summary,
        candidate=new.summary,
        tolerance_mps=tolerance_mps,
        confidence=old.criteria.confidence,
        changes=changes,
        most_changed=changed[:_MOST_LISTED],
    )


def _pair(old: Side, new: Side) -> list[Pair]:
    later = new.judged
    return [
        Pair(*key, this.level, this.error_mps, that.error_mps, abs(that.error_mps) - abs(this.error_mps))
        for key, this in old.judged.items()
        if (that := later.get(key))
    ]


def _unusable(role: str, side: Side) -> Iterator[str]:
    yield from (f"{name}: the {role} did not run it" for name in side.cases if name not in side.found)
    for name, one in side.found.items():
        if one.status != COMPLETE:
            yield f"{prefix_of(name)}the {role} is not complete: {one.status}"
        yield from (f"{prefix_of(name)}the {role} is void: {because}" for because in one.voiding)


def _new_violations(old: Side, new: Side) -> Iterator[tuple[str, SafetyEvent]]:
    for prefix, before, after in shared_runs(old, new):
        known = {(e.kind, e.cut, e.device, e.blame) for e in before.safety_events}
        for e in after.safety_events:
            # One whose blame was unclear, and is now the candidate's, is new.
            if not any((e.kind, e.cut, e.device, blame) in known for blame in (e.blame, "controller")):
                yield prefix, e


def _regressions(old: Side, new: Side, changes: Sequence[Change]) -> Iterator[str]:
    yield from (_describe(change) for change in changes if change.finding == "worse")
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


def _doubts(old: Side, new: Side, pairs: int) -> Iterator[str]:
    if pairs < old.criteria.min_passes:
        yield f"too few passes were judged in both: {pairs}, and it takes {old.criteria.min_passes}"
    due = len(old.judged)
    if due - pairs > _MOST_LOST * due:
        yield f"{due - pairs} of the baseline's {due} judged passes were not judged in the candidate"
    for prefix, event in _new_violations(old, new):
        if event.blame == "unclear":
            yield f"{prefix}a new safety violation whose blame is unclear: {event.text}"
    for prefix, before, after in shared_runs(old, new):
        if after.doubts and not before.doubts:
            yield f"{prefix}in the candidate alone, {after.doubts[0]}"


def _notes(old: Side, new: Side, changes: Sequence[Change], tolerance_mps: float) -> Iterator[str]:
    if new.summary.verdict != "pass":
        yield f"the candidate's own verdict is {new.summary.verdict}"
    for key, text in (("versions", "the versions of the bench differ"), ("plan", "the plans differ")):
        if any(before.run.meta[key] != after.run.meta[key] for _, before, after in shared_runs(old, new)):
            yield text
    if any(
        a.run.meta["test"]["controls"] != b.run.meta["test"]["controls"] for _, a, b in shared_runs(old, new)
    ):
        yield "the devices under test differ, and only the passes at those in both are paired"
    for change in changes:
        if change.finding != "worse" and change.change_mps > tolerance_mps:
            yield f"{change.scope}: the error grew by more than the tolerance, but chance could explain it"


def _describe(change: Change) -> str:
    return (
        f"{change.scope}: {change.finding}; the mean absolute error went from {change.baseline_mps:.3f} "
        f"to {change.candidate_mps:.3f} m/s over {change.n} pairs"
    )
