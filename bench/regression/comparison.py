"""Whether a candidate is worse than a baseline. The same seeds give the same wagons, so passages are paired."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.regression.changes import Change, Pair, measure_changes
from bench.regression.sides import Side, Summary, mismatches, prefix_of, read_side, shared_runs
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import Verdict
from bench.verdict.humping import read_humping
from bench.verdict.result import Outcome, SafetyEvent
from bench.verdict.train import air_used_m3
from bench.verdict.verdict import COMPLETE
from twin.errors import InputError

TOLERANCE_MPS = 0.02
MAX_TOLERANCE_MPS = 10.0
_MOST_LOST = 0.25  # of the baseline's judged passages: those that drop out may be the very worst
_MORE_AIR = 1.25
_MORE_TIME = 1.1
_FEWEST_APPLICATIONS = 5  # a smaller change in the air is no change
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
    old = read_side(baseline)
    new = read_side(candidate)
    notes = []
    if old.cases and new.cases and old.format != new.format and (odd := old.cases.keys() ^ new.cases.keys()):
        shared = old.cases.keys() & new.cases.keys()
        notes.append(f"the suites are of different releases; {len(odd)} cases that only one has are left out")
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
    elif doubts := list(_doubts(old, new, pairs, changes, tolerance_mps)):
        verdict = "inconclusive"
        reasons = doubts
    else:
        verdict, reasons = "pass", [*gains, *map(_describe, changes)]
    if verdict != "pass":
        notes += gains
    more_exact = (
        bool(changes) and changes[0].change_mps < 0 and any(one.finding == "better" for one in changes)
    )
    changed = sorted((pair for pair in pairs if pair.change_mps), key=lambda pair: -abs(pair.change_mps))
    return Comparison(
        verdict=verdict,
        improved=verdict == "pass" and (more_exact or bool(gains)),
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
    """Those judged on both sides, without any that needed no braking and got none on either."""
    later = new.passages
    return [
        Pair(*key, this.level, this.error_mps, that.error_mps, abs(that.error_mps) - abs(this.error_mps))
        for key, this in old.passages.items()
        if (that := later.get(key)) and this.judged and that.judged and (this.counted or that.counted)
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


def _air_change(old: Side, new: Side) -> tuple[int, str]:
    """1 if the candidate uses clearly more, -1 if clearly less, and otherwise 0; and the figures."""
    # In a large yard, the reference controller's air would hide a manifold rise at one position.
    before_m3 = after_m3 = 0.0
    for _, before, after in shared_runs(old, new):
        tested = set(before.run.meta.test.controls) & set(after.run.meta.test.controls)
        before_m3 += air_used_m3(before.run, tested)
        after_m3 += air_used_m3(after.run, tested)
    retarders = [retarder for one in old.found.values() for retarder in one.run.job.layout.retarders]
    least_m3 = _FEWEST_APPLICATIONS * max((retarder.type.air_m3 for retarder in retarders), default=0.0)
    clear = abs(after_m3 - before_m3) > least_m3 and max(before_m3, after_m3) > _MORE_AIR * min(
        before_m3, after_m3
    )
    sign = 1 if after_m3 > before_m3 else -1
    return sign if clear else 0, f"from {before_m3:.1f} to {after_m3:.1f} m³ at the positions under test"


def _humping_change(old: Side, new: Side) -> tuple[int, str]:
    """1 if the candidate humps clearly more slowly, -1 if clearly faster, and otherwise 0; and the figures."""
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
    """Small ones that the candidate alone shows, where the errors did grow. A wider tolerance accepts them."""
    if tolerance_mps > TOLERANCE_MPS or not any((change.low_mps or 0.0) > 0 for change in changes):
        return
    before, after = (
        diagnose([one.examined for one in side.found.values()], side.criteria, "pass") for side in (old, new)
    )
    for finding in after:
        if finding.kind not in {known.kind for known in before}:
            yield f"a new defect: {finding.text}"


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
    for change in changes:
        own = [pair.change_mps for pair in pairs if change.scope in ("all", pair.level)]
        # Large gains widen the bounds too, so the pair that lost most caps them.
        most_mps = max(own) if change.high_mps is None else min(change.high_mps, max(own))
        if most_mps > tolerance_mps:
            yield (
                f"{change.scope}: the mean absolute error may have grown by {most_mps:.3f} m/s, which is more than "
                f"the tolerance of {tolerance_mps:g}; {change.n} pairs are too few to tell"
            )


def _doubts(
    old: Side, new: Side, pairs: Sequence[Pair], changes: Sequence[Change], tolerance_mps: float
) -> Iterator[str]:
    if len(pairs) < old.criteria.min_passes:
        yield f"too few passages were judged in both: {len(pairs)}, and it takes {old.criteria.min_passes}"
    yield from _unbounded(pairs, changes, tolerance_mps)
    later = new.passages
    due = {key: this for key, this in old.passages.items() if this.judged}
    lost = [key for key in due if key not in later or not later[key].judged]
    if len(lost) > _MOST_LOST * len(due):
        yield f"{len(lost)} of the baseline's {len(due)} judged passages were not judged in the candidate"
    for key in lost:
        if (that := later.get(key)) and abs(that.error_mps) - abs(
            due[key].error_mps
        ) > old.criteria.mean_error_mps:
            yield (
                f"{prefix_of(key[0])}cut {that.cut} left {that.position} {that.error_mps:+.2f} m/s off in the "
                f"candidate, and was not judged: {that.not_judged_because}"
            )
    for prefix, event in _new_violations(old, new):
        if event.blame == "unclear":
            yield f"{prefix}a new safety violation whose blame is unclear: {event.text}"
    for prefix, before, after in shared_runs(old, new):
        for ours, theirs in ((after.doubts, before.doubts), (after.helped, before.helped)):
            if ours and not theirs:
                yield f"{prefix}in the candidate alone, {ours[0]}"


def _notes(old: Side, new: Side) -> Iterator[str]:
    if new.result.verdict != "pass":
        yield f"the candidate's own verdict is {new.result.verdict}"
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
