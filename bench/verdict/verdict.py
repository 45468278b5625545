"""From a record to a verdict. Evidence against the controller fails it; nothing unmeasured passes."""

from dataclasses import dataclass

from adapters.store.reader import StoredRun
from adapters.store.schema import COMPLETE as COMPLETE
from adapters.store.soundness import reading_meta
from bench.verdict.advice import read_advice, read_estimates
from bench.verdict.checks import check, decide
from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis import diagnose
from bench.verdict.estimates import spread
from bench.verdict.evidence import Evidence, observe_controller, observe_train
from bench.verdict.faults import read_faults
from bench.verdict.humping import read_humping
from bench.verdict.passages import read_passages
from bench.verdict.result import InjectedFault, Passage, Result, SafetyEvent
from bench.verdict.safety import read_safety_events
from bench.verdict.train import air_used_m3, read_couplings, read_gaps, read_intervals
from bench.verdict.validity import doubts, notes, put_to_test, uncovered, unproven, voiding
from twin.layout import LEVELS

_CUT_SHORT = "the record stops short: the bench crashed, was killed, or is still running"


@dataclass(frozen=True)
class Findings:
    """All that a record shows, before any criterion is applied."""

    run: StoredRun
    criteria: Criteria
    status: str
    passes: list[Passage]
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    evidence: Evidence
    voiding: list[str]  # why it can neither pass nor fail
    doubts: list[str]  # why it cannot pass
    unproven: list[str]  # why it cannot pass on its own
    notes: list[str]
    covered: set[str]  # the devices that were put to the test


def examine(run: StoredRun, prefix: str = "") -> Findings:
    """`prefix` goes before each cut that is named, to tell the runs of a suite apart."""
    with reading_meta(run.path, "criteria"):
        criteria, ending = Criteria.model_validate(run.meta["criteria"]), run.meta.get("ending", {})
    status, unavoidable_mps = ending.get("status", _CUT_SHORT), criteria.mean_error_mps
    passes, faults = read_passages(run, unavoidable_mps), read_faults(run)
    safety_events = read_safety_events(run, passes, criteria)
    tested = [this for this in passes if this.under_test]
    # Without the reference's run, what the plan or the yard did to the train could be taken for the controller's.
    of_train = () if run.reference is None else tuple(observe_train(run, passes, prefix))
    ours = (*observe_controller(run, passes, safety_events, prefix), *of_train)
    theirs = of_train
    if run.reference is not None and run.meta["reference"] != "itself":
        theirs = tuple(observe_train(run.reference, read_passages(run.reference, unavoidable_mps)))
    complete = status == COMPLETE
    return Findings(
        run=run,
        criteria=criteria,
        status=status,
        passes=passes,
        safety_events=safety_events,
        faults=faults,
        evidence=Evidence(ours, theirs),
        voiding=list(voiding(run, tested)),
        doubts=list(doubts(run, tested, faults, criteria))
        if complete
        else [f"the run is not complete: {status}"],
        unproven=list(unproven(run, tested, criteria)) if complete else [],
        notes=list(notes(run, tested, safety_events)),
        covered=put_to_test(run, tested),
    )


def judge(run: StoredRun, found: Findings | None = None) -> Result:
    found, test, ending = found or examine(run), run.meta["test"], run.meta.get("ending", {})
    criteria, judged = found.criteria, [this for this in found.passes if this.judged]
    due = levels_due(run) | {this.level for this in found.passes if this.under_test}
    levels = {
        level: spread([p.error_mps for p in judged if p.level == level]) for level in LEVELS if level in due
    }
    requirements = [wanted for level in levels for wanted in criteria.on_spread(level=level)]
    requirements += [
        *([criteria.on_worst_pass] if judged else []),
        criteria.on_safety,
        *criteria.requirements,
    ]
    checks = [check(wanted, found.evidence, criteria) for wanted in requirements]
    verdict, reasons = decide(checks, found.doubts + found.unproven, found.voiding)
    intervals = read_intervals(run)
    idle = uncovered(test["controls"], found.covered) if test["link"] and found.status == COMPLETE else ()
    return Result(
        verdict=verdict,
        reasons=reasons,
        notes=[*found.notes, *idle, *(one.text for one in checks if one.excused)],
        warnings=run.meta["warnings"],
        diagnosis=diagnose([(run, found.passes, found.safety_events)], criteria)
        if verdict == "fail" and not run.meta["operated"]
        else [],
        status=found.status,
        run_id=run.meta["run_id"],
        folder=str(run.path.parent),
        started=run.meta["started"],
        scenario=run.meta["scenario"],
        yard=run.job.layout.yard.name,
        seed=run.job.conditions.seed,
        controller=test["controller"],
        controls=test["controls"],
        link=test["link"],
        clock=test["clock"],
        simulated_s=ending.get("simulated_s", run.recorded_s),
        wall_s=ending.get("wall_s"),
        timing=ending.get("timing"),
        refused_commands=ending.get("refused", 0),
        exit_error=spread([this.error_mps for this in judged]),
        levels=levels,
        checks=checks,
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


def levels_due(run: StoredRun) -> set[str]:
    """The levels of the positions under test. One that no cut reached is unmeasured, and cannot pass."""
    layout, controls = run.job.layout, run.meta["test"]["controls"]
    used = {cut.track for cut in run.job.cuts if not cut.no_hump}
    levels_of: dict[bool, set[str]] = {True: set(), False: set()}
    for route in layout.routes:
        for position, level in zip(route.positions, route.levels, strict=True):
            if layout.positions[position].name in controls:
                levels_of[route.track in used].add(level)
    return levels_of[True] | (levels_of[False] if run.meta["test"]["link"] else set())
