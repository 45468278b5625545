"""From a record to a verdict. Evidence against the controller fails it; nothing unmeasured passes."""

from collections import Counter
from dataclasses import dataclass

from adapters.store.record import RunRecord
from adapters.store.schema import COMPLETE as COMPLETE
from adapters.store.validation import reading_meta
from bench.verdict.advice import read_advice, read_estimates
from bench.verdict.checks import check, decide
from bench.verdict.criteria import EMPTY_APPLICATIONS, HUMPING_TIME, Criteria, Requirement
from bench.verdict.diagnosis import diagnose
from bench.verdict.diagnosis.facts import Examined
from bench.verdict.estimates import Verdict
from bench.verdict.evidence import Evidence, error_spread, judged_errors, select
from bench.verdict.faults import read_faults
from bench.verdict.groups import samples_of, watch_groups
from bench.verdict.humping import read_humping
from bench.verdict.observing import observe_controller, observe_train
from bench.verdict.outliers import Scatter, with_outliers_marked
from bench.verdict.passages import Passages, read_passages
from bench.verdict.proof import Proof, read_proof
from bench.verdict.result import Check, InjectedFault, Issued, Passage, Result, SafetyEvent
from bench.verdict.rules import RULES, issued_for, reconsidered
from bench.verdict.safety import read_safety_events
from bench.verdict.sampling import within_mean_limit
from bench.verdict.train import air_used_m3, read_couplings, read_gaps, read_intervals
from bench.verdict.validity import doubts, helped, idle_faults, notes, voiding
from twin.inputs.layout import LEVELS

_CUT_SHORT = "the record stops short: the bench crashed, was killed, or is still running"
_MOST_CAUSES = 3


@dataclass(frozen=True)
class Findings:
    """All that a record shows, before any criterion is applied."""

    run: RunRecord
    criteria: Criteria
    status: str
    passages: Passages
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    evidence: Evidence
    proof: Proof
    voiding: list[str]  # why it can neither pass nor fail
    doubts: list[str]  # why it cannot pass
    idle_faults: list[str]  # these keep it from passing too, unless it is one train of a shift
    helped: list[str]  # and these, unless it is one case of a whole suite
    notes: list[str]

    @property
    def passes(self) -> list[Passage]:
        return self.passages.ours

    @property
    def causes(self) -> list[str]:
        return self.passages.causes[:_MOST_CAUSES]

    @property
    def examined(self) -> Examined:
        return Examined(self.run, self.passages, self.safety_events)


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    reasons: list[str]
    notes: list[str]
    checks: list[Check]


def examine(run: RunRecord, prefix: str = "") -> Findings:
    """`prefix` goes before each cut that is named, to tell the runs of a suite apart."""
    with reading_meta(run.file, "criteria"):
        criteria = Criteria.model_validate(run.meta.criteria.model_dump())
    status = run.meta.ending.status if run.meta.ending else _CUT_SHORT
    passages = read_passages(run, criteria)
    faults = read_faults(run)
    safety_events = read_safety_events(run, passages.ours, criteria)
    tested = [this for this in passages.ours if this.under_test]
    ours = list(observe_controller(run, passages.ours, safety_events, criteria, prefix))
    theirs = []
    # Without the reference's run, what the plan or the yard did to the train could be taken for the controller's.
    if run.reference is not None:
        theirs = list(observe_train(run, passages.ours, prefix))
        ours += theirs
        if run.meta.reference != "itself":
            theirs = list(observe_train(run.reference, passages.theirs, prefix))
    complete = status == COMPLETE
    return Findings(
        run=run,
        criteria=criteria,
        status=status,
        passages=passages,
        safety_events=safety_events,
        faults=faults,
        evidence=Evidence(ours, theirs),
        proof=read_proof(run, passages, criteria),
        voiding=list(voiding(run, tested)),
        doubts=list(doubts(run, tested, criteria)) if complete else [f"the run is not complete: {status}"],
        idle_faults=idle_faults(faults) if complete else [],
        helped=list(helped(passages, criteria)),
        notes=list(notes(run, tested, safety_events)),
    )


def checks_of_every_run(evidence: Evidence, criteria: Criteria) -> list[Check]:
    """The checks that need no sample, so that each case of a suite has them too."""
    measured = {seen.measure for seen in evidence.ours}
    requirements = [criteria.on_worst_pass] if "error" in measured else []
    requirements.append(criteria.on_safety)
    if "humping_time" in measured:
        requirements += criteria.unless_required("humping_time", HUMPING_TIME)
    if any(seen.measure == "freezes" and seen.value for seen in evidence.ours):
        requirements += criteria.unless_required("freezes", 0)
    return [check(wanted, evidence, criteria) for wanted in requirements]


def _decide_alone(found: Findings) -> Decision:
    criteria = found.criteria
    proof = found.proof
    errors = judged_errors(found.evidence)
    evidence = with_outliers_marked(found.evidence, Scatter(errors, errors, criteria).weigh(errors), criteria)
    checks: list[Check] = []
    remarks: list[str] = []
    for level in _levels(found):
        checks += _checks_at(level, evidence, criteria, remarks)
    if not any(one.verdict == "fail" for one in checks):
        checks += _checks_of_positions(found)
    checks += checks_of_every_run(evidence, criteria)
    checks += _check_of_wasted_air(found)
    checks += [check(wanted, evidence, criteria) for wanted in criteria.requirements]
    unproven: list[str] = []
    if found.status == COMPLETE:
        unproven += proof.nothing_proven(criteria)
        remarks += [*proof.unproven_devices(criteria), *proof.unproven_retarders(criteria)]
    verdict, reasons = decide(
        checks, [*found.idle_faults, *found.doubts, *found.helped, *unproven], found.voiding, found.causes
    )
    return Decision(verdict, reasons, [*found.notes, *remarks], checks)


def _check_of_wasted_air(found: Findings) -> list[Check]:
    """Only a miss is listed. A fault may show a cut where there is none, so a run with faults is not checked."""
    wanted = found.criteria.unless_required("empty_applications", EMPTY_APPLICATIONS)
    checks = [
        check(one, found.evidence, found.criteria) for one in wanted if select(found.evidence.ours, one)
    ]
    return [] if found.faults else [one for one in checks if one.verdict != "pass"]


def _checks_of_positions(found: Findings) -> list[Check]:
    """A level's good positions must not average a bad one away."""
    samples = list(samples_of(found.passes, "", {}))
    groups = {(one.level, *one.conditions) for one in samples}
    positions = Counter(level for level, *_ in groups)
    return watch_groups([one for one in samples if positions[one.level] > 1], found.criteria).checks


def _checks_at(level: str, evidence: Evidence, criteria: Criteria, remarks: list[str]) -> list[Check]:
    """One train may give a level little to do. That is a remark, as long as the little is done well."""
    judged = judged_errors(evidence, level)
    spread = criteria.on_spread(level=level)
    counted = [seen.value for seen in select(evidence.ours, spread[0]) if seen.counted]  # doubtful or not
    if len(counted) < criteria.min_passes <= len(judged) and within_mean_limit(counted, criteria):
        remarks.append(
            f"{level}: only {len(counted)} of {len(judged)} passages needed braking or were braked, "
            "so the mean error and the sigma there are unproven"
        )
        return []
    checks = [check(wanted, evidence, criteria) for wanted in spread]
    for wanted in criteria.on_share(level=level):
        share = check(wanted, evidence, criteria)
        within = sum(abs(error_mps) <= (wanted.tolerance or 0.0) for error_mps in counted)
        met = within >= wanted.limit * len(counted) and (share.value is None or share.value >= wanted.limit)
        if share.verdict == "inconclusive" and met:
            remarks.append(_share_unproven(wanted, share))
        else:
            checks.append(share)
    return checks


def _share_unproven(wanted: Requirement, share: Check) -> str:
    return (
        f"{wanted.scope}: the share within ±{wanted.tolerance:.3g} m/s is unproven, since that takes "
        f"{share.more_needed or 'many'} more passages; `humpbench accept` has enough"
    )


def judge(run: RunRecord, found: Findings | None = None, decision: Decision | None = None) -> Result:
    """`decision` is that of the suite or the shift which the run is a part of."""
    found = found or examine(run)
    test = run.meta.test
    ending = run.meta.ending
    criteria = found.criteria
    decision = decision or _decide_alone(found)
    issued = issued_for(run)
    intervals = read_intervals(run)
    examined = [] if run.meta.operated or found.voiding else [found.examined]
    excused = [one.text for one in decision.checks if one.excused]
    return Result(
        verdict=decision.verdict,
        reasons=decision.reasons,
        notes=[*reconsidered(issued, decision.verdict, decision.reasons), *decision.notes, *excused],
        warnings=run.meta.warnings,
        diagnosis=diagnose(examined, criteria, decision.verdict),
        status=found.status,
        run_id=run.meta.run_id,
        folder="" if run.file is None else str(run.file.parent),
        started=run.meta.started,
        scenario=run.meta.scenario,
        yard=run.job.layout.yard.name,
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
        exit_error=error_spread(found.evidence, found.evidence),
        levels={level: error_spread(found.evidence, found.evidence, level) for level in _levels(found)},
        checks=decision.checks,
        proven=found.proof.proven(criteria),
        unproven=found.proof.unproven(criteria),
        rules=RULES,
        issued=issued,
        passes=found.passes,
        min_interval_s=min((interval.interval_s for interval in intervals), default=None),
        intervals=intervals,
        couplings=read_couplings(run),
        gaps=read_gaps(run),
        safety_events=found.safety_events,
        faults=found.faults,
        air_m3=air_used_m3(run),
        humping=read_humping(run),
        advice=read_advice(run),
        cuts=read_estimates(run),
    )


def issue(run: RunRecord) -> Issued:
    """The verdict for the record to keep."""
    decision = _decide_alone(examine(run))
    return Issued(RULES, decision.verdict, decision.reasons)


def controller_name(run: RunRecord) -> str:
    """A label never hides that only a built-in controller ran."""
    name = run.meta.test.controller
    ran = run.meta.ran
    return name if run.meta.test.link or name.startswith(ran) else f"{ran}, labelled {name}"


def _levels(found: Findings) -> list[str]:
    due = levels_due(found.run) | {this.level for this in found.passes if this.under_test}
    return [level for level in LEVELS if level in due]


def levels_due(run: RunRecord) -> set[str]:
    """The levels of the positions under test. One that no cut reached is unmeasured, and cannot pass."""
    layout = run.job.layout
    controls = run.meta.test.controls
    used = {cut.track for cut in run.job.cuts if not cut.no_hump}
    return {
        level
        for route in layout.routes
        if route.track in used or run.meta.test.link
        for position, level in zip(route.positions, route.levels, strict=True)
        if layout.positions[position].name in controls
    }
