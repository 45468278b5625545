"""From the records of a suite, or of a shift, to one verdict.

The mean, the sigma and the share are pooled at each level. The worst error and safety are judged in every case,
and smaller groups of passages are watched (`bench.verdict.groups`). A suite that may add trains looks at its
statistics several times, and those looks share the risk of a wrong pass.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from bench.suite.coverage import Covered, classes_of_model, summarise
from bench.suite.manifest import (
    Manifest,
    ShiftManifest,
    SuiteManifest,
    has_record,
    is_series,
    journal_lines,
    read_manifest,
)
from bench.suite.pool import Part, Pool
from bench.suite.result import CaseResult, SuiteResult, notes_of
from bench.verdict.checks import check, decide
from bench.verdict.criteria import CHATTER_APPLICATIONS, EMPTY_APPLICATIONS, Criteria, Requirement
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import spread
from bench.verdict.evidence import Evidence, error_spread, joined, judged_errors, select
from bench.verdict.groups import Watch, watch_groups
from bench.verdict.outliers import Finding, Scatter, with_outliers_marked
from bench.verdict.result import Check
from bench.verdict.rules import RULES, reconsidered
from bench.verdict.validity import idle_faults
from bench.verdict.verdict import Decision, Findings, checks_of_every_run, examine
from twin.errors import InputError
from twin.inputs.layout import LEVELS

_MOST_GROUPS_SHOWN = 6
_MOST_CAUSES = 3
# The user's requirements on these hold in the cases with faults too, as the built-in limits do.
_IN_EVERY_CASE = ("max_error", "safety", "freezes")


@dataclass(frozen=True)
class Standing:
    """The verdict so far, with what more trains could settle."""

    result: SuiteResult
    curable: bool  # nothing but a lack of passages is in the way of a decision
    undecided: list[Check]  # the pooled statistics that cannot tell yet
    suspects: Sequence[Mapping[str, int]]  # for each suspect group: its passages, by case
    with_outliers: list[str]  # the cases whose outliers are suspect


def judge_suite(folder: Path) -> SuiteResult:
    """Of a suite, or of a shift. The records are read one at a time."""
    manifest = read_manifest(folder)
    pool = Pool(manifest)
    for name in manifest.purposes:
        if has_record(folder / name):
            pool.add(name, examine_part(folder, name, manifest))
    return conclude(folder, manifest, pool)


def conclude(folder: Path, manifest: Manifest, pool: Pool) -> SuiteResult:
    result = weigh(folder, manifest, pool).result
    return replace(result, diagnosis=diagnose(pool.examined, manifest.criteria, result.verdict))


def decision_on(run: RunRecord) -> Decision | None:
    """What the suite or the shift around a record makes of it; None for a run that stands alone."""
    folder = run.path.resolve().parent
    if not (run.meta.in_suite and is_series(folder.parent)):
        return None
    return next(
        (case.decision for case in judge_suite(folder.parent).cases if case.name == folder.name), None
    )


def judge_part_alone(found: Findings) -> CaseResult | None:
    """A case's verdict as far as its own record tells, for watching a suite or a shift that is still running."""
    folder = found.run.path.resolve().parent
    if not (found.run.meta.in_suite and is_series(folder.parent)):
        return None
    manifest = read_manifest(folder.parent)
    pool = Pool(manifest)
    pool.add(folder.name, found)
    part = pool.parts[folder.name]
    # Only the whole suite knows the controller's scatter, so until then an outlier may be chance.
    gross_mps = manifest.criteria.outlier_limit_mps or 0.0
    possible = all(abs(seen.value) <= gross_mps for seen in judged_errors(part.evidence))
    evidence = with_outliers_marked(part.evidence, "suspect" if possible else None, manifest.criteria)
    if folder.name not in manifest.purposes:
        return None
    return _judge_case(folder.name, manifest, part, evidence, watch_groups(pool.samples, manifest.criteria))


def examine_part(folder: Path, name: str, manifest: Manifest) -> Findings:
    run = read_run(folder / name)
    if run.meta.run_id != manifest.run_id:
        raise InputError(f"{folder / name}: this record is of another run, and not of this {manifest.whole}")
    return examine(run, f"{name}, ")


def weigh(folder: Path, manifest: Manifest, pool: Pool) -> Standing:
    """The result has no diagnosis yet."""
    criteria = manifest.criteria
    outliers = _weigh_outliers(manifest, pool)
    marked = {
        name: with_outliers_marked(p.evidence, outliers.get(name), criteria) for name, p in pool.parts.items()
    }
    everything = joined([marked[name] for name, part in pool.parts.items() if not part.voiding])
    pooled = joined([marked[name] for name, part in pool.parts.items() if part.pooled])
    watch = watch_groups(pool.samples, criteria)
    cases = [
        _judge_case(name, manifest, pool.parts.get(name), marked.get(name), watch)
        for name in manifest.purposes
    ]
    levels = [level for level in LEVELS if level in pool.levels]
    statistics = _statistics(pooled, levels, criteria.with_risk_shared(manifest.looks))
    checks = [*statistics, *_other_checks(pooled, everything, criteria)]
    if not any(one.verdict == "fail" for one in checks):
        checks += sorted(watch.checks, key=lambda one: one.verdict != "fail")[:_MOST_GROUPS_SHOWN]
    doubts = list(_doubts(folder, manifest, pool, cases, everything))
    causes = list(
        dict.fromkeys(f"{name}: {cause}" for name, part in pool.parts.items() for cause in part.causes)
    )
    if not doubts and all(one.verdict == "pass" for one in checks):
        doubts = [f"{case.name}: {case.reasons[0]}" for case in cases if case.verdict != "pass"]
    verdict, reasons = decide(checks, doubts, causes=causes[:_MOST_CAUSES])
    coverage = _coverage(manifest, pool, levels)
    result = SuiteResult(
        verdict=verdict,
        reasons=reasons,
        notes=[
            *reconsidered(manifest.issued, verdict, reasons),
            *_notes(manifest, pool, cases, coverage),
            *(one.text for one in checks if one.excused),
            *(watch.notes[:_MOST_GROUPS_SHOWN] if verdict != "fail" else ()),
        ],
        diagnosis=[],
        folder=str(folder),
        **manifest.identity,
        **pool.names,
        exit_error=error_spread(pooled, everything),
        levels={level: error_spread(pooled, everything, level) for level in levels},
        checks=checks,
        proven=pool.proof.proven(criteria),
        unproven=pool.proof.unproven(criteria),
        rules=RULES,
        issued=manifest.issued,
        cases=cases,
        coverage=coverage,
    )
    retried = [manifest.original_of(name) for name, finding in outliers.items() if finding == "suspect"]
    undecided = [one for one in statistics if one.verdict == "inconclusive"]
    return Standing(result, verdict != "fail" and not doubts, undecided, watch.suspects, retried)


def _weigh_outliers(manifest: Manifest, pool: Pool) -> dict[str, Finding]:
    """By record. A case and its repeats are weighed together, and a repeat with no suspect outlier clears its case."""
    errors = {name: judged_errors(part.evidence) for name, part in pool.parts.items() if not part.voiding}
    every = [seen for own in errors.values() for seen in own]
    usual = [seen for name, own in errors.items() if pool.parts[name].pooled for seen in own]
    scatter = Scatter(usual, every, manifest.criteria)
    if (of_all := scatter.weigh(every)) is None or isinstance(manifest, ShiftManifest):
        return dict.fromkeys(errors, of_all)
    families: defaultdict[str, list[str]] = defaultdict(list)
    for name in errors:
        families[manifest.original_of(name)].append(name)
    findings: dict[str, Finding] = {}
    for names in families.values():
        finding = scatter.weigh([seen for name in names for seen in errors[name]])
        if finding is not None:
            latest = errors[names[-1]]
            recurred = any(abs(seen.value) > manifest.criteria.max_error_mps for seen in latest)
            finding = "suspect" if recurred and scatter.weigh(latest) != "chance" else "chance"
        findings |= dict.fromkeys(names, finding)
    return findings


def _statistics(pooled: Evidence, levels: Sequence[str], criteria: Criteria) -> list[Check]:
    wanted = [
        one for level in levels for one in (*criteria.on_spread(level=level), *criteria.on_share(level=level))
    ]
    wanted += [one for one in criteria.requirements if one.measure not in _IN_EVERY_CASE]
    return [check(one, pooled, criteria) for one in wanted]


def _other_checks(pooled: Evidence, everything: Evidence, criteria: Criteria) -> list[Check]:
    chatter = Requirement(measure="applications", limit=CHATTER_APPLICATIONS)
    wanted = [chatter, *criteria.unless_required("empty_applications", EMPTY_APPLICATIONS)]
    checks = [check(one, pooled, criteria) for one in wanted if select(pooled.ours, one)]
    own = [check(one, everything, criteria) for one in criteria.requirements if one.measure in _IN_EVERY_CASE]
    return [*own, *checks, *checks_of_every_run(everything, criteria)]


def _doubts(
    folder: Path, manifest: Manifest, pool: Pool, cases: Sequence[CaseResult], everything: Evidence
) -> Iterator[str]:
    for case in cases:
        part = pool.parts.get(case.name)
        if part is None or part.voiding or part.doubts:
            yield f"{case.name}: {case.reasons[0] if part is None else (part.voiding or part.doubts)[0]}"
    if isinstance(manifest, ShiftManifest):
        if (finished := sum(1 for _ in journal_lines(folder))) < manifest.planned_trains:
            yield f"the shift is not complete: {finished} of {manifest.planned_trains} trains were finished"
        faults = [fault for part in pool.parts.values() for fault in part.faults]
        acted = {fault.text for fault in faults if fault.took_effect}
        yield from dict.fromkeys(idle_faults([fault for fault in faults if fault.text not in acted]))
    if judged_errors(everything) and not pool.levels:
        yield "every case with a judged passage had faults, so the mean error and the sigma were not judged"
    if not any(not part.voiding for part in pool.parts.values()):
        yield "there is no usable record"
    elif unproven := list(pool.proof.nothing_proven(manifest.criteria)):
        yield from unproven
    elif isinstance(manifest, SuiteManifest) and manifest.is_whole:
        yield from pool.proof.unproven_devices(manifest.criteria)


def _coverage(manifest: Manifest, pool: Pool, levels: Sequence[str]) -> list[Covered]:
    if not isinstance(manifest, SuiteManifest):
        return []
    return pool.tally.coverage(
        classes_of_model(manifest.kinds, manifest.longest_cut, manifest.mass_classes), levels
    )


def _notes(
    manifest: Manifest, pool: Pool, cases: Sequence[CaseResult], coverage: Sequence[Covered]
) -> Iterator[str]:
    if isinstance(manifest, SuiteManifest):
        yield from manifest.notes
        yield from summarise(coverage) if manifest.is_whole else ()
    if not (isinstance(manifest, SuiteManifest) and manifest.is_whole):
        yield from pool.proof.unproven_devices(manifest.criteria)
    yield from pool.proof.unproven_retarders(manifest.criteria)
    if isinstance(manifest, SuiteManifest):
        yield from notes_of(cases)


def _judge_case(
    name: str, manifest: Manifest, part: Part | None, evidence: Evidence | None, watch: Watch
) -> CaseResult:
    purpose = manifest.purposes[name]
    criteria = manifest.criteria
    if part is None or evidence is None:
        return CaseResult(name, purpose, "inconclusive", ["it was not run"], [], [], spread([]), 0.0, None)
    checks = [*watch.by_case[manifest.original_of(name)], *checks_of_every_run(evidence, criteria)]
    if isinstance(manifest, ShiftManifest) and not select(evidence.ours, criteria.on_safety):
        checks = []  # where a train is split, a part may have no cut that rolls
    else:
        wanted = [one for one in criteria.requirements if one.measure in _IN_EVERY_CASE]
        if part.pooled:
            wanted += criteria.unless_required("empty_applications", EMPTY_APPLICATIONS)
        checks += [check(one, evidence, criteria) for one in wanted if select(evidence.ours, one)]
    checks = [replace(one, text=one.text.replace(f"{name}, ", "")) for one in checks]
    verdict, reasons = decide(checks, part.doubts, part.voiding, part.causes)
    faults = [fault.text for fault in part.faults]
    errors = error_spread(evidence, evidence)
    return CaseResult(
        name, purpose, verdict, reasons, part.notes, faults, errors, part.simulated_s, part.wall_s, checks
    )
