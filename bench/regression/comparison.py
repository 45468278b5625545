"""This module decides whether a candidate controller is worse than a baseline.

The same seeds give the same wagons, so each passage of the candidate is paired with the baseline's. Throughout, `old`
is the baseline and `new` is the candidate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.regression.changes import Change, Pair, measure_changes
from bench.regression.sides import (
    Side,
    Summary,
    mismatches,
    on_equal_terms,
    prefix_of,
    read_side,
    shared_runs,
)
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import Verdict
from bench.verdict.humping import read_humping
from bench.verdict.result import Finding, Outcome, SafetyEvent
from bench.verdict.sealing import describe_changes
from bench.verdict.train import air_used_m3
from bench.verdict.verdict import COMPLETE
from twin.errors import InputError

TOLERANCE_MPS = 0.02
MAX_TOLERANCE_MPS = 10.0
# The candidate may lose this share of the baseline's judged passages. Those that drop out may be the very worst.
_MOST_LOST = 0.25
_MORE_AIR = 1.25
_MORE_TIME = 1.1
_FEWEST_APPLICATIONS = 5  # A change in the air of no more than this many applications is ignored.
_MOST_LISTED = 10


@dataclass(frozen=True)
class Comparison(Outcome):
    """The result of a comparison. The verdict "fail" means a regression, and "pass" means that there is none."""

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
    """Compare the run or the suite in the folder `candidate` with that in the folder `baseline`.

    The mean absolute error may grow by up to `tolerance_mps`. Raises `InputError` if that tolerance is out of range,
    if a folder cannot be read, or if the two are not tests of the same job under the same limits.
    """
    if not 0 <= tolerance_mps <= MAX_TOLERANCE_MPS:
        raise InputError(f"--tolerance is from 0 to {MAX_TOLERANCE_MPS:g} m/s, not {tolerance_mps:g}")
    as_tested = (read_side(baseline), read_side(candidate))
    if broken := [
        f"the {role}: {describe_changes(side.result.seal)}"
        for role, side in zip(("baseline", "candidate"), as_tested, strict=True)
        if side.result.seal.broken
    ]:
        before, after = (side.summary for side in as_tested)
        confidence = as_tested[0].criteria.confidence
        return Comparison(
            False, broken, [], before, after, tolerance_mps, confidence, [], [], verdict="inconclusive"
        )
    old, new, notes = on_equal_terms(*as_tested)
    if as_tested[1].result.verdict != "pass":
        notes.append(f"the candidate's own verdict is {as_tested[1].result.verdict}")
    if (
        old.cases
        and new.cases
        and old.format != new.format
        and (unshared := old.cases.keys() ^ new.cases.keys())
    ):
        shared = old.cases.keys() & new.cases.keys()
        notes.append(
            f"the suites are of different releases; {len(unshared)} cases that only one has are left out"
        )
        old = old.only(shared)
        new = new.only(shared)
    if cause := next(mismatches(old, new), None):
        raise InputError(f"cannot compare {baseline} with {candidate}: {cause}")
    pairs = _pair(old, new)
    changes = measure_changes(pairs, old.criteria, tolerance_mps)
    unusable = [*_unusable("baseline", old), *_unusable("candidate", new)]
    regressions = list(_regressions(old, new, changes, tolerance_mps))
    gains = list(_gains(old, new))
    notes += _notes(old, new)
    verdict: Verdict
    if unusable:
        verdict = "inconclusive"
        reasons = unusable
        notes += [f"as far as the records go, {text}" for text in regressions]
    elif regressions:
        verdict = "fail"
        reasons = regressions
    elif blockers := list(_why_cannot_pass(old, new, pairs, changes, tolerance_mps)):
        verdict = "inconclusive"
        reasons = blockers
    else:
        verdict = "pass"
        reasons = [*gains, *map(_describe, changes)]
    if verdict != "pass":
        notes += gains
    more_exact = (
        bool(changes) and changes[0].change_mps < 0 and any(change.finding == "better" for change in changes)
    )
    changed = sorted((pair for pair in pairs if pair.change_mps), key=lambda pair: -abs(pair.change_mps))
    return Comparison(
        verdict=verdict,
        improved=verdict == "pass" and (more_exact or bool(gains)),
        reasons=reasons,
        notes=notes,
        baseline=replace(old.summary, verdict=as_tested[0].result.verdict),
        candidate=replace(new.summary, verdict=as_tested[1].result.verdict),
        tolerance_mps=tolerance_mps,
        confidence=old.criteria.confidence,
        changes=changes,
        most_changed=changed[:_MOST_LISTED],
    )


def _pair(old: Side, new: Side) -> list[Pair]:
    """Pair the passages that were judged on both sides, and that count in the statistics of at least one."""
    new_passages = new.passages
    return [
        Pair(
            *key,
            before.level,
            before.error_mps,
            after.error_mps,
            abs(after.error_mps) - abs(before.error_mps),
        )
        for key, before in old.passages.items()
        if (after := new_passages.get(key))
        and before.judged
        and after.judged
        and (before.counted or after.counted)
    ]


def _unusable(role: str, side: Side) -> Iterator[str]:
    yield from (f"{name}: the {role} did not run it" for name in side.cases if name not in side.examinations)
    for name, examination in side.examinations.items():
        if examination.status != COMPLETE:
            yield f"{prefix_of(name)}the {role} is not complete: {examination.status}"
        yield from (f"{prefix_of(name)}the {role} is void: {because}" for because in examination.void_reasons)


def _new_violations(old: Side, new: Side) -> Iterator[tuple[str, SafetyEvent]]:
    for prefix, before, after in shared_runs(old, new):
        known = {(e.kind, e.cut, e.device, e.blame) for e in before.safety_events}
        for e in after.safety_events:
            # A violation is also new if its blame was unclear in the baseline and is the controller's in the
            # candidate.
            if not any((e.kind, e.cut, e.device, blame) in known for blame in (e.blame, "controller")):
                yield prefix, e


def _air_change(old: Side, new: Side) -> tuple[int, str]:
    """Return 1 if the candidate uses clearly more air, -1 if clearly less, or else 0, with the figures."""
    # Only the positions under test count. In a large yard, the reference's air would hide even a manifold rise at one
    # position.
    before_m3 = after_m3 = 0.0
    for _, before, after in shared_runs(old, new):
        tested = set(before.run.meta.test.controls) & set(after.run.meta.test.controls)
        before_m3 += air_used_m3(before.run, tested)
        after_m3 += air_used_m3(after.run, tested)
    retarders = [
        retarder
        for examination in old.examinations.values()
        for retarder in examination.run.job.layout.retarders
    ]
    least_m3 = _FEWEST_APPLICATIONS * max((retarder.type.air_m3 for retarder in retarders), default=0.0)
    clear = abs(after_m3 - before_m3) > least_m3 and max(before_m3, after_m3) > _MORE_AIR * min(
        before_m3, after_m3
    )
    sign = 1 if after_m3 > before_m3 else -1
    return sign if clear else 0, f"from {before_m3:.1f} to {after_m3:.1f} m³ at the positions under test"


def _humping_change(old: Side, new: Side) -> tuple[int, str]:
    """Return 1 if the candidate humps clearly more slowly, -1 if clearly faster, or else 0, with the figures."""
    times_s = [
        (read_humping(before.run).humping_s, read_humping(after.run).humping_s)
        for _, before, after in shared_runs(old, new)
    ]
    before_s = sum(before for before, after in times_s if before and after)
    after_s = sum(after for before, after in times_s if before and after)
    clear = max(before_s, after_s) > _MORE_TIME * min(before_s, after_s)
    sign = 1 if after_s > before_s else -1
    return sign if clear else 0, f"from {before_s:.0f} to {after_s:.0f} s"


def _gains(old: Side, new: Side) -> Iterator[str]:
    before = old.summary.safety_violations
    after = new.summary.safety_violations
    if after < before:
        yield f"the controller's safety violations fell from {before} to {after}"
    if (air := _air_change(old, new))[0] < 0:
        yield f"the air used fell {air[1]}"
    if (humping := _humping_change(old, new))[0] < 0:
        yield f"the humping time fell {humping[1]}"


def _new_defects(old: Side, new: Side, changes: Sequence[Change], tolerance_mps: float) -> Iterator[str]:
    """Yield the small defects that only the candidate shows, if the errors did grow.

    A tolerance that is wider than the default accepts such defects.
    """
    if tolerance_mps > TOLERANCE_MPS or not any((change.low_mps or 0.0) > 0 for change in changes):
        return
    before, after = (
        diagnose(
            [examination.for_diagnosis for examination in side.examinations.values()], side.criteria, "pass"
        )
        for side in (old, new)
    )
    findings = _new_findings(before, after)
    if findings and new.result.verdict == "fail":
        # The fit for small defects misreads a large one, so the explanation of the failure is the better account.
        findings = _new_findings(old.result.diagnosis, new.result.diagnosis) or findings
    yield from (f"a new defect: {finding.text}" for finding in findings)


def _new_findings(before: Sequence[Finding], after: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in after if finding.kind not in {known.kind for known in before}]


def _regressions(old: Side, new: Side, changes: Sequence[Change], tolerance_mps: float) -> Iterator[str]:
    yield from (_describe(change) for change in changes if change.finding == "worse")
    yield from _new_defects(old, new, changes, tolerance_mps)
    if (air := _air_change(old, new))[0] > 0:
        yield f"the air used rose {air[1]}"
    if (humping := _humping_change(old, new))[0] > 0:
        yield f"the humping time rose {humping[1]}"
    for prefix, event in _new_violations(old, new):
        if event.blame == "controller":
            yield f"{prefix}a new safety violation: {event.text}"
    if (old.result.verdict, new.result.verdict) == ("pass", "fail"):
        yield "the candidate fails, and the baseline passed"
    for name, verdict in new.cases.items():
        if (old.cases[name], verdict) == ("pass", "fail"):
            yield f"{name}: the candidate fails, and the baseline passed"
    met = {(c.id, c.criterion, c.scope, c.limit) for c in old.result.checks if c.verdict == "pass"}
    for c in new.result.checks:
        if c.verdict == "fail" and (c.id, c.criterion, c.scope, c.limit) in met:
            yield f"no longer met: {c.text}"


def _unbounded(pairs: Sequence[Pair], changes: Sequence[Change], tolerance_mps: float) -> Iterator[str]:
    """Yield a reason for each scope in which the error may have grown by more than the tolerance."""
    for change in changes:
        changes_mps = [pair.change_mps for pair in pairs if change.scope in ("all", pair.level)]
        # Large gains widen the bounds too, so the bound is capped at the pair that worsened most.
        most_mps = max(changes_mps) if change.high_mps is None else min(change.high_mps, max(changes_mps))
        if most_mps > tolerance_mps:
            yield (
                f"{change.scope}: the mean absolute error may have grown by {most_mps:.3f} m/s, which is more than "
                f"the tolerance of {tolerance_mps:g}; {change.n} pairs are too few to tell"
            )


def _why_cannot_pass(
    old: Side, new: Side, pairs: Sequence[Pair], changes: Sequence[Change], tolerance_mps: float
) -> Iterator[str]:
    """Yield the reasons why a regression cannot be ruled out."""
    if len(pairs) < old.criteria.min_passes:
        yield f"too few passages were judged in both: {len(pairs)}, and it takes {old.criteria.min_passes}"
    yield from _unbounded(pairs, changes, tolerance_mps)
    new_passages = new.passages
    due = {key: passage for key, passage in old.passages.items() if passage.judged}
    lost = [key for key in due if key not in new_passages or not new_passages[key].judged]
    if len(lost) > _MOST_LOST * len(due):
        yield f"{len(lost)} of the baseline's {len(due)} judged passages were not judged in the candidate"
    for key in lost:
        passage = new_passages.get(key)
        if passage and abs(passage.error_mps) - abs(due[key].error_mps) > old.criteria.mean_error_mps:
            yield (
                f"{prefix_of(key[0])}cut {passage.cut} left {passage.position} {passage.error_mps:+.2f} m/s off in the "
                f"candidate, and was not judged: {passage.not_judged_because}"
            )
    for prefix, event in _new_violations(old, new):
        if event.blame == "unclear":
            yield f"{prefix}a new safety violation whose blame is unclear: {event.text}"
    for prefix, before, after in shared_runs(old, new):
        for in_candidate, in_baseline in (
            (after.blockers, before.blockers),
            (after.helped_by_next_position, before.helped_by_next_position),
        ):
            if in_candidate and not in_baseline:
                yield f"{prefix}in the candidate alone, {in_candidate[0]}"


def _notes(old: Side, new: Side) -> Iterator[str]:
    if any(before.run.meta.versions != after.run.meta.versions for _, before, after in shared_runs(old, new)):
        yield "the versions of the bench differ"
    if any(before.run.plan != after.run.plan for _, before, after in shared_runs(old, new)):
        yield "the plans differ"
    if any(a.run.meta.test.controls != b.run.meta.test.controls for _, a, b in shared_runs(old, new)):
        yield "the devices under test differ, and only the passages at those in both are paired"


def _describe(change: Change) -> str:
    return (
        f"{change.scope}: {change.finding}; the mean absolute error went from {change.baseline_mps:.3f} "
        f"to {change.candidate_mps:.3f} m/s over {change.n} pairs"
    )
