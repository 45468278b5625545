"""This module derives one verdict from the records of a suite or a shift.

The mean, the sigma and the share are pooled at each level. The worst error and safety are judged in every case, and
`bench.verdict.groups` checks smaller groups of passages. A suite that may add trains looks at its statistics several
times, and those looks share the risk of a wrong pass.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.store.metadata import StoredCriteria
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
from bench.verdict.checks import check_requirement, decide
from bench.verdict.criteria import (
    CHATTER_APPLICATIONS,
    EMPTY_APPLICATIONS,
    MEASURES,
    OVER_TIME,
    Criteria,
    Requirement,
)
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import spread
from bench.verdict.evidence import (
    Evidence,
    Observation,
    bears_on,
    error_spread,
    joined,
    judged_errors,
    select,
)
from bench.verdict.groups import GroupResults, watch_groups
from bench.verdict.links import joined_links, note_unread
from bench.verdict.outliers import OutlierKind, Scatter, with_outliers_marked
from bench.verdict.own_targets import (
    COUNTS,
    by_position,
    failed_groups,
    mean_requirements,
    note_undeclared,
    summarise_outcome,
)
from bench.verdict.plants import note_ideal_pass
from bench.verdict.provenance import note_eased
from bench.verdict.result import Check, verdict_on_braking
from bench.verdict.rules import RULES, note_changed_verdict
from bench.verdict.validity import idle_faults
from bench.verdict.verdict import (
    MOST_LINK_TROUBLES,
    Decision,
    Examination,
    checks_of_every_run,
    examine,
    note_unchecked,
)
from bench.wording import listed
from twin.errors import InputError
from twin.inputs.layout import LEVELS

_MOST_GROUPS_SHOWN = 6
# The user's requirements on these hold in the cases with faults too, as the built-in limits do.
_IN_EVERY_CASE = ("max_error", "safety", "freezes", OVER_TIME, *COUNTS)


@dataclass(frozen=True)
class InterimVerdict:
    """The verdict so far, with the questions that more trains could settle."""

    result: SuiteResult
    can_still_pass: bool  # Nothing has failed, and at most a lack of passages keeps the suite from passing.
    undecided: list[Check]  # The checks of the pooled statistics that cannot tell yet.
    suspects: Sequence[Mapping[str, int]]  # For each suspect group, the number of its passages in each case.
    with_outliers: list[str]  # The cases whose outliers are suspect.


def judge_suite(folder: Path) -> SuiteResult:
    """Return the result of the suite or the shift in a folder. The records are read one at a time.

    Raises `InputError` if the manifest or a record is damaged, or if a record belongs to another test.
    """
    manifest = read_manifest(folder)
    pool = Pool(manifest)
    for name in manifest.purposes:
        if has_record(folder / name):
            pool.add(name, examine_part(folder, name, manifest))
    return conclude(folder, manifest, pool)


def conclude(folder: Path, manifest: Manifest, pool: Pool) -> SuiteResult:
    """Return the result for the runs in a pool, with its diagnosis."""
    result = judge_pool(folder, manifest, pool).result
    verdict = verdict_on_braking(result.verdict, result.checks)
    return replace(result, diagnosis=diagnose(pool.for_diagnosis, manifest.criteria, verdict))


def decision_on(run: RunRecord) -> Decision | None:
    """Return the decision that a run's suite or shift gives it, or None for a run that stands alone."""
    folder = run.path.resolve().parent
    if not (run.meta.in_suite and is_series(folder.parent)):
        return None
    return next(
        (case.decision for case in judge_suite(folder.parent).cases if case.name == folder.name), None
    )


def judge_part_alone(examination: Examination) -> CaseResult | None:
    """Return a case's result as far as its own record tells, for watching a suite or a shift that is still running.

    Return None for a run that belongs to neither.
    """
    folder = examination.run.path.resolve().parent
    if not (examination.run.meta.in_suite and is_series(folder.parent)):
        return None
    manifest = read_manifest(folder.parent)
    pool = Pool(manifest)
    pool.add(folder.name, examination)
    part = pool.parts[folder.name]
    # Only the whole suite knows the controller's scatter, so until then an outlier may be chance.
    outlier_limit_mps = manifest.criteria.outlier_limit_mps or 0.0
    possible = all(
        abs(observation.value) <= outlier_limit_mps for observation in judged_errors(part.evidence)
    )
    evidence = with_outliers_marked(part.evidence, "suspect" if possible else None, manifest.criteria)
    if folder.name not in manifest.purposes:
        return None
    return _judge_case(
        folder.name, manifest, part, evidence, watch_groups(pool.grouped_errors, manifest.criteria)
    )


def examine_part(
    folder: Path, name: str, manifest: Manifest, criteria: Criteria | None = None
) -> Examination:
    """Examine the named run of a suite or a shift, under its own criteria unless others are given.

    Raises `InputError` if its record belongs to another test.
    """
    run = read_run(folder / name)
    if run.meta.run_id != manifest.run_id:
        raise InputError(f"{folder / name}: this record is of another run, and not of this {manifest.whole}")
    if criteria is not None:
        run = replace(run, meta=run.meta.changed(criteria=StoredCriteria(**criteria.model_dump(mode="json"))))
    return examine(run, f"{name}, ")


def judge_pool(folder: Path, manifest: Manifest, pool: Pool) -> InterimVerdict:
    """Judge the runs that are in a pool so far. The result has no diagnosis yet."""
    criteria = manifest.criteria
    outliers = _classify_outliers(manifest, pool)
    marked = {
        name: with_outliers_marked(p.evidence, outliers.get(name), criteria) for name, p in pool.parts.items()
    }
    everything = joined([marked[name] for name, part in pool.parts.items() if not part.void_reasons])
    pooled = joined([marked[name] for name, part in pool.parts.items() if part.pooled])
    groups = watch_groups(pool.grouped_errors, criteria)
    cases = [
        _judge_case(name, manifest, pool.parts.get(name), marked.get(name), groups)
        for name in manifest.purposes
    ]
    levels = [level for level in LEVELS if level in pool.levels]
    statistics = _statistics(pooled, levels, criteria.with_risk_shared(manifest.looks))
    statistics = _not_helped_by_own_cases(statistics, manifest, pool, marked, levels)
    named, unchecked = _checks_of_named_cases(manifest, pool, marked)
    statistics += [check for check in named if MEASURES[check.criterion].is_estimate]
    checks = [
        *statistics,
        *(check for check in named if check not in statistics),
        *_other_checks(pooled, everything, criteria),
    ]
    if not any(check.verdict == "fail" for check in checks):
        checks += sorted(groups.checks, key=lambda check: check.verdict != "fail")[:_MOST_GROUPS_SHOWN]
    if manifest.targets == "own" and not any(check.verdict == "fail" for check in checks):
        checks += failed_groups(_outcome_groups(manifest, pool, pooled), criteria)[:_MOST_GROUPS_SHOWN]
    declared = [sum(part.declared[side] for part in pool.parts.values()) for side in (0, 1)]
    blockers = list(_why_cannot_pass(folder, manifest, pool, cases, everything))
    link_troubles = list(
        dict.fromkeys(f"{name}: {cause}" for name, part in pool.parts.items() for cause in part.link_troubles)
    )
    if not blockers and all(check.verdict == "pass" for check in checks):
        blockers = [f"{case.name}: {case.reasons[0]}" for case in cases if case.verdict != "pass"]
    crashed = {name: part for name, part in pool.parts.items() if part.crashes}
    crashes = [f"{name}: {crash}" for name, part in crashed.items() for crash in part.crashes]
    verdict, reasons = decide(checks, blockers, (), link_troubles[:MOST_LINK_TROUBLES], crashes)
    coverage = _coverage(manifest, pool, levels)
    links = joined_links(part.links for part in pool.parts.values())
    provenance = pool.provenance
    result = SuiteResult(
        verdict=verdict,
        reasons=reasons,
        notes=[
            *note_changed_verdict(manifest.issued, verdict, reasons),
            *note_eased(provenance),
            *(manifest.notes if isinstance(manifest, SuiteManifest) else ()),
            *note_ideal_pass(verdict, manifest.plant_is_ideal),
            *(note_undeclared(*declared) if manifest.targets == "own" else ()),
            *note_unread(links),
            *unchecked,
            *_notes(manifest, pool, cases, coverage),
            *(check.text for check in checks if check.excused),
            *(groups.notes[:_MOST_GROUPS_SHOWN] if verdict != "fail" else ()),
        ],
        diagnosis=[],
        folder=str(folder),
        **manifest.identity,
        **pool.names,
        overview=pool.overview,
        exit_error=error_spread(pooled, everything),
        levels={level: error_spread(pooled, everything, level) for level in levels},
        checks=checks,
        proven=pool.proof.proven(criteria),
        unproven=pool.proof.unproven(criteria),
        rules=RULES,
        issued=manifest.issued,
        outcome=summarise_outcome(pooled, checks, *declared) if manifest.targets == "own" else None,
        links=links,
        crash_log=next((list(part.crash_log) for part in crashed.values()), []),
        provenance=provenance,
        cases=cases,
        coverage=coverage,
    )
    retried = [manifest.original_of(name) for name, kind in outliers.items() if kind == "suspect"]
    undecided = [check for check in statistics if check.verdict == "inconclusive"]
    return InterimVerdict(result, verdict != "fail" and not blockers, undecided, groups.suspects, retried)


def _not_helped_by_own_cases(
    statistics: list[Check],
    manifest: Manifest,
    pool: Pool,
    evidence: Mapping[str, Evidence],
    levels: Sequence[str],
) -> list[Check]:
    """Return each check of the statistics, or the same check of the standard cases alone if that is worse.

    Otherwise, many easy cases of the user's would outweigh the errors in the standard ones.
    """
    own = manifest.own_cases if isinstance(manifest, SuiteManifest) else []
    pooled = [name for name, part in pool.parts.items() if part.pooled]
    standard = [evidence[name] for name in pooled if manifest.original_of(name) not in own]
    if len(standard) in (0, len(pooled)):
        return statistics
    alone = {
        (check.id, check.criterion, check.scope, check.limit): replace(
            check, text=f"{check.text}, without your own cases"
        )
        for check in _statistics(joined(standard), levels, manifest.criteria.with_risk_shared(manifest.looks))
        # A requirement may be about wagons or tracks that only the user's cases have.
        if check.value is not None or check.scope in levels
    }
    return [
        max(
            check,
            alone.get((check.id, check.criterion, check.scope, check.limit), check),
            key=lambda one: ("pass", "inconclusive", "fail").index(one.verdict),
        )
        for check in statistics
    ]


def _checks_of_named_cases(
    manifest: Manifest, pool: Pool, evidence: Mapping[str, Evidence]
) -> tuple[list[Check], list[str]]:
    """Return the checks of the requirements that name their cases, and the notes on any cases that were left out.

    Such a requirement holds in those cases and their repeats, even if they have faults.
    """
    criteria = manifest.criteria.with_risk_shared(manifest.looks)
    may_lack = not (isinstance(manifest, SuiteManifest) and manifest.is_whole)
    checks = []
    notes = []
    for requirement in (one for one in criteria.requirements if one.cases):
        lacking = [name for name in requirement.cases if name not in manifest.purposes]
        if may_lack and len(lacking) == len(requirement.cases):
            notes.append(note_unchecked(requirement))
            continue
        parts = [
            evidence[name]
            for name, part in pool.parts.items()
            if manifest.original_of(name) in requirement.cases and not part.void_reasons
        ]
        check = check_requirement(requirement, joined(parts), criteria)
        if lacking and check.verdict == "pass":
            check = replace(
                check, verdict="inconclusive", text=f"{check.text}, but {listed(lacking)} did not run"
            )
        checks.append(check)
    return checks, notes


def _outcome_groups(manifest: Manifest, pool: Pool, pooled: Evidence) -> dict[str, list[Observation]]:
    """Return the observations of the outcome by position and, in a suite, by case."""
    groups = by_position(pooled)
    for name, part in pool.parts.items():
        if part.pooled and isinstance(manifest, SuiteManifest):
            groups[manifest.original_of(name)] += part.evidence.of_controller
    return groups


def _classify_outliers(manifest: Manifest, pool: Pool) -> dict[str, OutlierKind]:
    """Classify the outliers of each record, by the record's name.

    A case and its repeats are classified together. If the latest repeat has no suspect outlier, they all count as
    chance.
    """
    errors = {
        name: judged_errors(part.evidence) for name, part in pool.parts.items() if not part.void_reasons
    }
    every = [observation for of_record in errors.values() for observation in of_record]
    usual = [
        observation
        for name, of_record in errors.items()
        if pool.parts[name].pooled
        for observation in of_record
    ]
    scatter = Scatter(usual, every, manifest.criteria)
    if (of_all := scatter.classify_outliers(every)) is None or isinstance(manifest, ShiftManifest):
        return dict.fromkeys(errors, of_all)
    families: defaultdict[str, list[str]] = defaultdict(list)
    for name in errors:
        families[manifest.original_of(name)].append(name)
    kinds: dict[str, OutlierKind] = {}
    for names in families.values():
        kind = scatter.classify_outliers([observation for name in names for observation in errors[name]])
        if kind is not None:
            latest = errors[names[-1]]
            recurred = any(abs(observation.value) > manifest.criteria.max_error_mps for observation in latest)
            kind = "suspect" if recurred and scatter.classify_outliers(latest) != "chance" else "chance"
        kinds |= dict.fromkeys(names, kind)
    return kinds


def _statistics(pooled: Evidence, levels: Sequence[str], criteria: Criteria) -> list[Check]:
    """Return the checks of the mean, the sigma and the share at each level, and of the user's pooled requirements."""
    requirements = [
        requirement
        for level in levels
        for requirement in (
            *criteria.spread_requirements(level=level),
            *criteria.share_requirements(level=level),
        )
    ]
    requirements += mean_requirements(criteria, pooled)
    requirements += [
        requirement
        for requirement in criteria.requirements
        if requirement.measure not in _IN_EVERY_CASE and not requirement.cases
    ]
    return [check_requirement(requirement, pooled, criteria) for requirement in requirements]


def _other_checks(pooled: Evidence, everything: Evidence, criteria: Criteria) -> list[Check]:
    """Return the checks of wasted air, and those that apply to the cases with faults too."""
    chatter = Requirement(measure="applications", limit=CHATTER_APPLICATIONS)
    requirements = [chatter, *criteria.default_requirements("empty_applications", EMPTY_APPLICATIONS)]
    checks = [
        check_requirement(requirement, pooled, criteria)
        for requirement in requirements
        if select(pooled.of_controller, requirement)
    ]
    required = [
        check_requirement(requirement, everything, criteria)
        for requirement in criteria.requirements
        if requirement.measure in _IN_EVERY_CASE and not requirement.cases
    ]
    return [*required, *checks, *checks_of_every_run(everything, criteria)]


def _why_cannot_pass(
    folder: Path, manifest: Manifest, pool: Pool, cases: Sequence[CaseResult], everything: Evidence
) -> Iterator[str]:
    """Yield the reasons, apart from the checks, why the suite or the shift cannot pass."""
    for case in cases:
        part = pool.parts.get(case.name)
        if part is None or part.void_reasons or part.blockers:
            yield f"{case.name}: {case.reasons[0] if part is None else (part.void_reasons or part.blockers)[0]}"
    for versions in pool.device_versions.values():
        if len(versions) > 1:
            yield f"the firmware changed during the {manifest.whole}: it gave the versions {listed(versions)}"
    if isinstance(manifest, ShiftManifest):
        if (finished := sum(1 for _ in journal_lines(folder))) < manifest.planned_trains:
            yield f"the shift is not complete: {finished} of {manifest.planned_trains} trains were finished"
        faults = [fault for part in pool.parts.values() for fault in part.faults]
        acted = {fault.text for fault in faults if fault.took_effect}
        yield from dict.fromkeys(idle_faults([fault for fault in faults if fault.text not in acted]))
    if judged_errors(everything) and not pool.levels and manifest.targets == "plan":
        yield "every case with a judged passage had faults, so the mean error and the sigma were not judged"
    if all(part.void_reasons for part in pool.parts.values()):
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
    if isinstance(manifest, SuiteManifest) and manifest.resumed:
        yield (
            f"the suite was interrupted, and resumed at {listed(manifest.resumed)}; "
            "only its files' hashes, and any version that it gives, show that the controller stayed the same"
        )
    for program in {part.reset_by for part in pool.parts.values()} - {None}:
        yield (
            f"{program} reset the controller between the {manifest.part}s, "
            f"so a defect that takes longer than one {manifest.part} to show was not tried"
        )
    if isinstance(manifest, SuiteManifest):
        yield from summarise(coverage) if manifest.is_whole else ()
    if not (isinstance(manifest, SuiteManifest) and manifest.is_whole):
        yield from pool.proof.unproven_devices(manifest.criteria)
    yield from pool.proof.unproven_retarders(manifest.criteria)
    if isinstance(manifest, SuiteManifest):
        yield from notes_of(cases)


def _judge_case(
    name: str, manifest: Manifest, part: Part | None, evidence: Evidence | None, groups: GroupResults
) -> CaseResult:
    """Return the result of one case. `part` and `evidence` are None if it was not run."""
    purpose = manifest.purposes[name]
    criteria = manifest.criteria
    if part is None or evidence is None:
        return CaseResult(name, purpose, "inconclusive", ["it was not run"], [], [], spread([]), 0.0, None)
    checks = [*groups.by_case[manifest.original_of(name)], *checks_of_every_run(evidence, criteria)]
    may_be_empty = not isinstance(manifest, SuiteManifest) or name in manifest.interrupted
    if may_be_empty and not select(evidence.of_controller, criteria.safety_requirement):
        checks = []  # One part of a split train, or an interrupted case, may have no cut that rolls.
    else:
        requirements = [
            requirement
            for requirement in criteria.requirements
            if requirement.applies_to(manifest.original_of(name))
            and (
                requirement.measure in _IN_EVERY_CASE
                or (requirement.cases and not MEASURES[requirement.measure].is_estimate)
            )
        ]
        if part.pooled:
            requirements += criteria.default_requirements("empty_applications", EMPTY_APPLICATIONS)
        checks += [
            check_requirement(requirement, evidence, criteria)
            for requirement in requirements
            if bears_on(evidence, requirement)
        ]
    checks = [replace(check, text=check.text.replace(f"{name}, ", "")) for check in checks]
    verdict, reasons = decide(checks, part.blockers, part.void_reasons, part.link_troubles, part.crashes)
    faults = [fault.text for fault in part.faults]
    errors = error_spread(evidence, evidence)
    return CaseResult(
        name, purpose, verdict, reasons, part.notes, faults, errors, part.simulated_s, part.wall_s, checks
    )
