"""From a record to a verdict. Evidence against the controller fails it; nothing unmeasured passes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from adapters.store.reader import StoredRun
from bench.acceptance.advice import read_advice, read_estimates
from bench.acceptance.checks import check, decide
from bench.acceptance.criteria import Criteria
from bench.acceptance.diagnosis import diagnose
from bench.acceptance.estimates import spread
from bench.acceptance.evidence import Evidence, observe_controller, observe_train
from bench.acceptance.faults import read_faults
from bench.acceptance.humping import read_humping, why_unfinished
from bench.acceptance.passes import DISTURBED, LATE, SILENT, read_passes
from bench.acceptance.result import InjectedFault, Pass, Result, SafetyEvent
from bench.acceptance.safety import read_safety_events
from bench.acceptance.train import air_used_m3, read_couplings, read_gaps, read_intervals
from twin.layout import LEVELS
from twin.signals import HUMP

COMPLETE = "complete"
_CUT_SHORT = "the record stops short: the bench crashed, was killed, or is still running"
_MOST_SET_ASIDE = 0.25


@dataclass(frozen=True)
class Findings:
    """All that a record shows, before any criterion is applied."""

    run: StoredRun
    criteria: Criteria
    status: str
    passes: list[Pass]
    safety_events: list[SafetyEvent]
    faults: list[InjectedFault]
    evidence: Evidence
    voiding: list[str]  # why it can neither pass nor fail
    doubts: list[str]  # why it cannot pass
    unproven: list[str]  # why it cannot pass on its own
    notes: list[str]


def examine(run: StoredRun, prefix: str = "") -> Findings:
    """`prefix` goes before each cut that is named, to tell the runs of a suite apart."""
    criteria, ending = Criteria.model_validate(run.meta["criteria"]), run.meta.get("ending", {})
    status, unavoidable_mps = ending.get("status", _CUT_SHORT), criteria.mean_error_mps
    passes, faults = read_passes(run, unavoidable_mps), read_faults(run)
    safety_events, tested = (
        read_safety_events(run, passes, criteria),
        [this for this in passes if this.under_test],
    )
    of_train = tuple(observe_train(run, passes, prefix))
    ours = (*observe_controller(run, passes, safety_events, prefix), *of_train)
    theirs = () if run.reference is None else of_train
    if run.reference is not None and run.meta["reference"] != "itself":
        theirs = tuple(observe_train(run.reference, read_passes(run.reference, unavoidable_mps)))
    complete = status == COMPLETE
    return Findings(
        run=run,
        criteria=criteria,
        status=status,
        passes=passes,
        safety_events=safety_events,
        faults=faults,
        evidence=Evidence(ours, theirs),
        voiding=list(_voiding(run, tested)),
        doubts=list(_doubts(run, tested, faults)) if complete else [f"the run is not complete: {status}"],
        unproven=list(_unproven(run, tested, criteria)) if complete else [],
        notes=[*ending.get("notes", []), *_notes(run, tested, safety_events)],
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
    return Result(
        verdict=verdict,
        reasons=reasons,
        notes=[*found.notes, *_uncovered(run, found.passes), *(one.text for one in checks if one.excused)],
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


def _voiding(run: StoredRun, tested: Sequence[Pass]) -> Iterator[str]:
    """Why the run says nothing about the controller, not even that it fails."""
    for rivalry in run.meta.get("ending", {}).get("rivals", [])[:3]:
        yield f"a second client gave commands: {rivalry}"
    if tested and run.meta.get("ending", {}).get("writes") == 0:
        yield "no command ever reached the bench; check the wires with `humpbench probe`"
    lost = Counter(this.not_judged_because for this in tested if this.not_judged_because in (LATE, SILENT))
    due = lost.total() + sum(this.judged for this in tested)
    if lost.total() > _MOST_SET_ASIDE * due:
        yield from (f"{because} in {count} of {due} passes" for because, count in lost.items())


def _doubts(run: StoredRun, tested: Sequence[Pass], faults: Sequence[InjectedFault]) -> Iterator[str]:
    if (stood := why_unfinished(run)) is not None:
        yield stood
    for fault in faults:
        if not fault.took_effect:
            yield f"error: fault {fault.number} ({fault.text}) never took effect, so it tested nothing"
    if (disturbed := sum(this.not_judged_because == DISTURBED for this in tested)) > _MOST_SET_ASIDE * len(
        tested
    ):
        yield f"in {disturbed} of {len(tested)} passes {DISTURBED}"
    if (
        excused := sum(this.allowance_mps > 0 and not this.faulted for this in tested)
    ) > _MOST_SET_ASIDE * len(tested):
        yield f"in {excused} of {len(tested)} passes even the reference controller is far off"
    rolling = sum(not cut.no_hump for cut in run.job.cuts)
    if (unfinished := run.meta["ending"]["unfinished"]) > _MOST_SET_ASIDE * rolling:
        yield f"{unfinished} of {rolling} cuts never got through the devices under test"


def _unproven(run: StoredRun, tested: Sequence[Pass], criteria: Criteria) -> Iterator[str]:
    judged, controls = [this for this in tested if this.judged], run.meta["test"]["controls"]
    if judged and max(this.unbraked_mps - this.reachable_mps for this in judged) <= criteria.mean_error_mps:
        yield "no judged pass needed braking, so a controller that did nothing would look the same"
    acts = (e for e in run.events if e.kind == "throw" or (e.kind, e.device) == ("command", HUMP))
    if not judged and not any(e.device in controls for e in acts):
        yield "nothing was measured: no pass was judged, and no switch under test was thrown"


def _notes(run: StoredRun, tested: Sequence[Pass], events: Sequence[SafetyEvent]) -> Iterator[str]:
    for because, count in Counter(this.not_judged_because for this in tested if not this.judged).items():
        yield f"{count} of {len(tested)} passes not judged: {because}"
    if unfinished := run.meta.get("ending", {}).get("unfinished"):
        yield f"cuts that came to rest short of a device under test: {unfinished}"
    if fallbacks := [event for event in run.events if event.kind == "fallback"]:
        fallback, first_s = run.meta["link"]["fallback"], fallbacks[0].time_s
        yield f"silences with the fallback {fallback!r}: {len(fallbacks)}, the first at {first_s:.1f} s"
    if losses := [event for event in run.events if event.kind == "lost"]:
        yield f"losses of the link: {len(losses)}, the first at {losses[0].time_s:.1f} s"
    if others := [event for event in events if event.blame == "plant"]:
        yield f"safety violations that were not the controller's doing: {len(others)}; the first: {others[0].text}"
    if allowed := [this for this in tested if this.judged and abs(this.error_mps - this.blamed_mps) >= 0.05]:
        yield f"passes that are allowed the error that the reference controller has there too: {len(allowed)}"


def _uncovered(run: StoredRun, tested: Sequence[Pass]) -> Iterator[str]:
    positions, passed = {p.name for p in run.job.layout.positions}, {this.position for this in tested}
    idle = [name for name in run.meta["test"]["controls"] if name in positions - passed]
    if idle and run.meta["test"]["link"] and run.rests:
        yield f"no cut passed {', '.join(idle)}, so the verdict does not cover {'it' if len(idle) == 1 else 'them'}"
