"""This module turns a record into a verdict.

`examine` works out what the record shows, and `judge` applies the criteria to that. Evidence against the controller
fails it, and what was not measured cannot pass.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from adapters.store.metadata import TriedCut
from adapters.store.record import RunRecord
from adapters.store.schema import BENCH_FAILED, INTERRUPTED
from adapters.store.schema import COMPLETE as COMPLETE
from adapters.store.validation import reading_meta
from bench.verdict.advice import read_advice, read_estimates
from bench.verdict.aims import read_missed_aims
from bench.verdict.checks import check_requirement, decide
from bench.verdict.criteria import EMPTY_APPLICATIONS, HUMPING_TIME_RATIO, MEASURES, Criteria, Requirement
from bench.verdict.diagnosis import diagnose
from bench.verdict.diagnosis.facts import RunToDiagnose
from bench.verdict.estimates import Verdict
from bench.verdict.evidence import Evidence, bears_on, error_spread, judged_errors, select
from bench.verdict.faults import read_faults
from bench.verdict.groups import Conditions, GroupedError, grouped_errors_of, watch_groups
from bench.verdict.humping import read_humping
from bench.verdict.links import note_unread, read_links
from bench.verdict.observing import observe_controller, observe_train
from bench.verdict.one_cut import notes_on_tried_cut, of_tried_cut
from bench.verdict.outcomes import read_outcome
from bench.verdict.outliers import Scatter, with_outliers_marked
from bench.verdict.overview import read_overview
from bench.verdict.own_targets import (
    by_position,
    count_requirements,
    failed_groups,
    mean_requirements,
    note_undeclared,
    observe_outcome,
    observe_targets,
    observe_unbraked,
    summarise_outcome,
)
from bench.verdict.passages import Passages, read_passages
from bench.verdict.plants import note_ideal_pass
from bench.verdict.proof import Proof, read_proof
from bench.verdict.protection import note_failures, read_protection
from bench.verdict.provenance import note_eased, read_provenance
from bench.verdict.result import Check, InjectedFault, OutcomeSummary, Result, SafetyEvent, verdict_on_braking
from bench.verdict.rules import RULES, issued_for, note_changed_verdict
from bench.verdict.safety import read_safety_events
from bench.verdict.sampling import within_mean_limit
from bench.verdict.temporal.observing import observe_over_time
from bench.verdict.train import air_used_m3, read_couplings, read_gaps, read_intervals
from bench.verdict.validity import helped_by_next_position, idle_faults, notes, why_cannot_pass, why_void
from bench.wording import counted, listed
from twin.inputs.layout import LEVELS

_CUT_SHORT = "the record stops short: the bench crashed, was killed, or is still running"
# With these statuses, nothing that the controller did has ended the run.
ENDED_BY_THE_BENCH = (COMPLETE, INTERRUPTED, BENCH_FAILED, _CUT_SHORT)
MOST_LINK_TROUBLES = 3
NOT_CHECKED = "not checked: "


@dataclass(frozen=True)
class Examination:
    """All that a record shows, before any requirement is checked."""

    run: RunRecord
    criteria: Criteria
    status: str
    passages: Passages
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    evidence: Evidence
    proof: Proof
    void_reasons: list[str]  # Why the run can neither pass nor fail.
    blockers: list[str]  # Why the run cannot pass.
    idle_faults: list[str]  # These keep the run from passing too, unless it is one train of a shift.
    helped_by_next_position: list[str]  # So do these, unless it is one case of a whole suite.
    notes: list[str]

    @property
    def crash_log(self) -> list[str] | None:
        """The last lines of the controller's output if its program ended the run, or else None."""
        return self.run.meta.ending.crash_log if self.run.meta.ending else None

    @property
    def is_faulted(self) -> bool:
        """Whether the run has a fault that may mislead or hinder a controller."""
        return self.run.job.conditions.hinders_controller

    @property
    def crashes(self) -> list[str]:
        """The reason that says that the controller's program ended the run, in a list that may be empty."""
        return [] if self.crash_log is None else self.blockers[:1]

    @property
    def link_troubles(self) -> list[str]:
        """The first few troubles of the link that set a passage aside."""
        return self.passages.link_troubles[:MOST_LINK_TROUBLES]

    def grouped_errors(self, case: str, conditions: Conditions) -> list[GroupedError]:
        """Return the errors for the checks of groups, as those of this case and with these conditions."""
        most_shared_mps = 0.0 if self.run.job.conditions.plant.is_ideal else self.criteria.far_off_mps
        return list(grouped_errors_of(self.passages.of_controller, case, conditions, most_shared_mps))

    @property
    def declared(self) -> tuple[int, int]:
        """How many passages under test have a target, and how many there are."""
        tested = [passage for passage in self.passages.of_controller if passage.under_test]
        return sum(passage.has_target for passage in tested), len(tested)

    @property
    def levels_with_targets(self) -> set[str]:
        """The levels whose braking errors must be measured. With own targets, those at which some were declared."""
        tested = [passage for passage in self.passages.of_controller if passage.under_test]
        levels = {passage.level for passage in tested if passage.has_target}
        return levels if self.run.meta.test.targets == "own" else levels | levels_due(self.run)

    @property
    def for_diagnosis(self) -> RunToDiagnose:
        """The part that the diagnosis needs."""
        return RunToDiagnose(self.run, self.passages, self.safety_events)


@dataclass(frozen=True)
class Decision:
    """A verdict, with its reasons, its notes and the checks from which it follows."""

    verdict: Verdict
    reasons: list[str]
    notes: list[str]
    checks: list[Check]
    unproven_checks: Sequence[Check] = ()  # Those that one train meets, but has too few cuts to prove.


def examine(run: RunRecord, prefix: str = "") -> Examination:
    """Work out all that a record shows, under the criteria that the record holds.

    `prefix` goes before each cut that a text names, to tell the runs of a suite apart. Raises `InputError` if the
    record's criteria are damaged.
    """
    with reading_meta(run.file, "criteria"):
        criteria = Criteria.model_validate(run.meta.criteria.model_dump())
    status = run.meta.ending.status if run.meta.ending else _CUT_SHORT
    passages = read_passages(run, criteria)
    faults = read_faults(run)
    safety_events = read_safety_events(run, passages.of_controller, criteria)
    tested = [passage for passage in passages.of_controller if passage.under_test]
    of_controller = list(observe_controller(run, passages.of_controller, safety_events, criteria, prefix))
    of_controller += observe_over_time(run, criteria, prefix)
    of_reference = []
    # Without the reference's run, what the plan or the yard did to the train could be blamed on the controller. So
    # the train is observed only if the record has that run.
    if run.reference is not None:
        of_reference = list(observe_train(run, passages.of_controller, prefix))
        of_controller += of_reference
        if run.meta.reference != "itself":
            of_reference = list(observe_train(run.reference, passages.of_reference, prefix))
    proof = read_proof(run, passages, criteria)
    if run.meta.test.targets == "own":
        of_controller += observe_targets(passages.of_controller, prefix)
        if run.reference is not None and run.rests:
            plans = read_outcome(run.reference)
            of_controller += observe_outcome(run, (read_outcome(run), plans), passages.of_controller, prefix)
            proof.unbraked_outcomes = observe_unbraked(run, plans)
    if run.meta.test.tried_cut is not None:
        of_controller = of_tried_cut(run.meta.test.tried_cut, of_controller, safety_events, prefix)
    complete = status == COMPLETE
    incomplete = [f"the run is not complete: {status}"]
    return Examination(
        run=run,
        criteria=criteria,
        status=status,
        passages=passages,
        safety_events=safety_events,
        faults=faults,
        evidence=Evidence(of_controller, of_reference),
        proof=proof,
        void_reasons=list(why_void(run, tested)),
        blockers=list(why_cannot_pass(run, tested, criteria)) if complete else incomplete,
        idle_faults=idle_faults(faults) if complete else [],
        helped_by_next_position=list(helped_by_next_position(passages, criteria)),
        notes=list(notes(run, tested, safety_events)),
    )


def checks_of_every_run(evidence: Evidence, criteria: Criteria) -> list[Check]:
    """Return the checks that need no statistics, which each case of a suite therefore has too.

    They are those of the worst error, safety, the humping time, freezes, and single events of the outcome.
    """
    measured = {observation.measure for observation in evidence.of_controller}
    requirements = [criteria.max_error_requirement] if "error" in measured else []
    requirements.append(criteria.safety_requirement)
    if "humping_time" in measured:
        requirements += criteria.default_requirements("humping_time", HUMPING_TIME_RATIO)
    if any(observation.measure == "freezes" and observation.value for observation in evidence.of_controller):
        requirements += criteria.default_requirements("freezes", 0)
    requirements += count_requirements(criteria, evidence)
    return [check_requirement(requirement, evidence, criteria) for requirement in requirements]


def _decide_alone(examination: Examination) -> Decision:
    """Decide on a run that is not part of a suite or a shift."""
    if (tried := examination.run.meta.test.tried_cut) is not None:
        return _decide_one_cut(examination, tried)
    criteria = examination.criteria
    proof = examination.proof
    errors = judged_errors(examination.evidence)
    evidence = with_outliers_marked(
        examination.evidence, Scatter(errors, errors, criteria).classify_outliers(errors), criteria
    )
    checks: list[Check] = []
    remarks: list[str] = []
    for level in _levels(examination):
        checks += _checks_at(level, evidence, criteria, remarks)
    if not any(check.verdict == "fail" for check in checks):
        checks += _checks_of_positions(examination)
    of_outcome, unproven_checks = _checks_of_outcome(examination, remarks)
    checks += of_outcome
    checks += checks_of_every_run(evidence, criteria)
    checks += _check_of_wasted_air(examination)
    for requirement in criteria.requirements:
        if requirement.applies_to(examination.run.meta.scenario):
            checks.append(check_requirement(requirement, evidence, criteria))
        else:
            remarks.append(note_unchecked(requirement))
    unproven: list[str] = []
    if examination.status == COMPLETE:
        unproven += proof.nothing_proven(criteria)
        remarks += [*proof.unproven_devices(criteria), *proof.unproven_retarders(criteria)]
    verdict, reasons = decide(
        checks,
        [*examination.idle_faults, *examination.blockers, *examination.helped_by_next_position, *unproven],
        examination.void_reasons,
        examination.link_troubles,
        examination.crashes,
    )
    on_plant = note_ideal_pass(verdict, examination.run.job.conditions.plant.is_ideal)
    return Decision(verdict, reasons, [*on_plant, *examination.notes, *remarks], checks, unproven_checks)


def _decide_one_cut(examination: Examination, tried: TriedCut) -> Decision:
    """Decide on one cut that was tried again. No mean or sigma can be judged from it."""
    criteria = examination.criteria
    evidence = examination.evidence
    checks = checks_of_every_run(evidence, criteria)
    checks += [
        check_requirement(requirement, evidence, criteria)
        for requirement in criteria.of_case(examination.run.meta.scenario).requirements
        if not MEASURES[requirement.measure].is_estimate and bears_on(evidence, requirement)
    ]
    unproven = examination.proof.nothing_proven(criteria) if examination.status == COMPLETE else ()
    verdict, reasons = decide(
        checks,
        [*examination.blockers, *examination.helped_by_next_position, *unproven],
        examination.void_reasons,
        examination.link_troubles,
        examination.crashes,
    )
    remarks = notes_on_tried_cut(tried, examination.passages.of_controller)
    on_plant = note_ideal_pass(verdict, examination.run.job.conditions.plant.is_ideal)
    return Decision(verdict, reasons, [*remarks, *on_plant, *examination.notes], checks)


def note_unchecked(requirement: Requirement) -> str:
    """Return the note on a requirement that names only cases which the test does not have."""
    name = requirement.id or f"the requirement on {requirement.measure}"
    return f"{NOT_CHECKED}{name}, as it is only for {listed(requirement.cases)}"


def _checks_of_outcome(examination: Examination, remarks: list[str]) -> tuple[list[Check], list[Check]]:
    """Return the checks of the outcome's means that count, and those that are met but for which a note is added.

    One train seldom has enough cuts to prove a limit on its gaps.
    """
    if examination.run.meta.test.targets != "own":
        return [], []
    criteria = examination.criteria
    evidence = examination.evidence
    remarks += note_undeclared(*examination.declared)
    checks = []
    unproven = []
    for requirement in mean_requirements(criteria, evidence):
        check = check_requirement(requirement, evidence, criteria)
        with_doubtful = fmean(
            observation.value for observation in select(evidence.of_controller, requirement)
        )
        met = check.value is not None and max(check.value, with_doubtful) <= requirement.limit
        if check.verdict == "inconclusive" and met:
            unproven.append(check)
            remarks.append(f"unproven: {check.text}; `humpbench accept` has enough")
        else:
            checks.append(check)
    if not any(check.verdict == "fail" for check in checks):
        checks += failed_groups(by_position(evidence), criteria)
    return checks, unproven


def _check_of_wasted_air(examination: Examination) -> list[Check]:
    """Return the check of empty applications, unless it passes.

    A fault may show a cut where there is none, so a run with faults is not checked.
    """
    requirements = examination.criteria.default_requirements("empty_applications", EMPTY_APPLICATIONS)
    checks = [
        check_requirement(requirement, examination.evidence, examination.criteria)
        for requirement in requirements
        if select(examination.evidence.of_controller, requirement)
    ]
    return [] if examination.is_faulted else [check for check in checks if check.verdict != "pass"]


def _checks_of_positions(examination: Examination) -> list[Check]:
    """Check each position of a level that has several, so that the good ones cannot average a bad one away."""
    errors = examination.grouped_errors("", {})
    groups = {(error.level, *error.conditions) for error in errors}
    positions = Counter(level for level, *_ in groups)
    return watch_groups(
        [error for error in errors if positions[error.level] > 1], examination.criteria
    ).checks


def _checks_at(level: str, evidence: Evidence, criteria: Criteria, remarks: list[str]) -> list[Check]:
    """Return the checks of the mean, the sigma and the share at one level.

    One train may give a level too few passages to prove a limit. If those few keep the limit, a note is added to
    `remarks` in place of an inconclusive check.
    """
    judged = judged_errors(evidence, level)
    spread = criteria.spread_requirements(level=level)
    # This includes the doubtful errors.
    errors_mps = [
        observation.value for observation in select(evidence.of_controller, spread[0]) if observation.counted
    ]
    if len(errors_mps) < criteria.min_passes <= len(judged) and within_mean_limit(errors_mps, criteria):
        remarks.append(
            f"{level}: only {len(errors_mps)} of {len(judged)} passages needed braking or were braked, "
            "so the mean error and the sigma there are unproven"
        )
        return []
    checks = [check_requirement(requirement, evidence, criteria) for requirement in spread]
    for requirement in criteria.share_requirements(level=level):
        share = check_requirement(requirement, evidence, criteria)
        within = sum(abs(error_mps) <= (requirement.tolerance or 0.0) for error_mps in errors_mps)
        met = within >= requirement.limit * len(errors_mps) and (
            share.value is None or share.value >= requirement.limit
        )
        if share.verdict == "inconclusive" and met:
            remarks.append(_share_unproven(requirement, share))
        else:
            checks.append(share)
    return checks


def _share_unproven(requirement: Requirement, share: Check) -> str:
    more = counted(share.more_needed, "more passage") if share.more_needed else "many more passages"
    return (
        f"{requirement.scope}: the share within ±{requirement.tolerance:.3g} m/s is unproven, since that takes "
        f"{more}; `humpbench accept` has enough"
    )


def judge(run: RunRecord, examination: Examination | None = None, decision: Decision | None = None) -> Result:
    """Return the result of a run.

    Pass `examination` if the record has been examined already. For a run that is part of a suite or a shift, pass the
    `decision` that the suite or the shift gives it. Otherwise the run is judged alone.
    """
    examination = examination or examine(run)
    test = run.meta.test
    ending = run.meta.ending
    criteria = examination.criteria
    decision = decision or _decide_alone(examination)
    issued = issued_for(run)
    intervals = read_intervals(run)
    to_diagnose = [] if run.meta.operated or examination.void_reasons else [examination.for_diagnosis]
    excused = [check.text for check in decision.checks if check.excused]
    links = read_links(run)
    # A suite says once what its controller never read.
    unread = [] if run.meta.in_suite else note_unread(links)
    provenance = read_provenance(run, criteria)
    protection = read_protection(run)
    return Result(
        verdict=decision.verdict,
        reasons=decision.reasons,
        notes=[
            *note_changed_verdict(issued, decision.verdict, decision.reasons),
            *note_eased(provenance),
            *decision.notes,
            *note_failures(protection),
            *excused,
            *unread,
        ],
        warnings=run.meta.warnings,
        diagnosis=diagnose(to_diagnose, criteria, verdict_on_braking(decision.verdict, decision.checks)),
        status=examination.status,
        run_id=run.meta.run_id,
        folder="" if run.file is None else str(run.file.parent),
        started=run.meta.started,
        scenario=run.meta.scenario,
        yard=run.job.layout.yard.name,
        plant=run.meta.plant.name,
        reference=run.meta.reference_name,
        seed=run.job.conditions.seed,
        controller=controller_name(run),
        ran=run.meta.ran,
        controls=test.controls,
        link=test.link,
        clock=test.clock,
        simulated_s=run.simulated_s,
        wall_s=ending.wall_s if ending else None,
        timing=ending.timing.model_dump() if ending else None,
        refused_commands=sum(channel.refused for channel in run.meta.channel_outcomes),
        exit_error=error_spread(examination.evidence, examination.evidence),
        levels={
            level: error_spread(examination.evidence, examination.evidence, level)
            for level in _levels(examination)
        },
        checks=decision.checks,
        proven=examination.proof.proven(criteria),
        unproven=examination.proof.unproven(criteria),
        rules=RULES,
        issued=issued,
        targets=test.targets,
        outcome=_outcome(examination, decision) if test.targets == "own" else None,
        links=links,
        commit=test.commit,
        overview=read_overview(examination.passages.of_controller, examination.safety_events),
        passes=examination.passages.of_controller,
        min_interval_s=min((interval.interval_s for interval in intervals), default=None),
        intervals=intervals,
        couplings=read_couplings(run),
        gaps=read_gaps(run),
        missed_aims=read_missed_aims(run),
        safety_events=examination.safety_events,
        faults=examination.faults,
        air_m3=air_used_m3(run),
        humping=read_humping(run),
        advice=read_advice(run),
        cuts=read_estimates(run),
        tried_cut=test.tried_cut.cut if test.tried_cut else None,
        crash_log=examination.crash_log or [],
        provenance=provenance,
        protection=protection,
    )


def _outcome(examination: Examination, decision: Decision) -> OutcomeSummary:
    """Return a run's outcome. A case of a suite has no checks of the means, so they are made for it here."""
    criteria = examination.criteria
    evidence = examination.evidence
    checks = [*decision.checks, *decision.unproven_checks]
    if examination.run.meta.in_suite:
        checks = [check_requirement(one, evidence, criteria) for one in mean_requirements(criteria, evidence)]
    return summarise_outcome(evidence, checks, *examination.declared)


def controller_name(run: RunRecord) -> str:
    """Return the controller's name for a result. A label never hides that only a built-in controller ran."""
    name = run.meta.test.controller
    ran = run.meta.ran
    return name if run.meta.test.is_users or name.startswith(ran) else f"{ran}, labelled {name}"


def _levels(examination: Examination) -> list[str]:
    due = examination.levels_with_targets
    return [level for level in LEVELS if level in due]


def levels_due(run: RunRecord) -> set[str]:
    """Return the levels of the positions under test, which must all be measured for a pass.

    For the user's controller, a level is due even if no cut reached it. For a built-in one, only the routes that the
    train uses count.
    """
    layout = run.job.layout
    controls = run.meta.test.controls
    used = {cut.track for cut in run.job.cuts if not cut.no_hump}
    return {
        level
        for route in layout.routes
        if route.track in used or run.meta.test.is_users
        for position, level in zip(route.positions, route.levels, strict=True)
        if layout.positions[position].name in controls
    }
