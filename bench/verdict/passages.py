"""Each passage's braking error, and what it says about the controller under test.

A passage is set aside only for a cause outside the controller. If the controller could have brought that cause
about, the passage is doubtful: it cannot fail the controller, but a pass must hold with its error too.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from adapters.store.record import Event, RunRecord, StoredPassage
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries, Delivery
from bench.verdict.errors import measure_error
from bench.verdict.faults import read_faults, touches
from bench.verdict.lateness import spoilt_by_lateness
from bench.verdict.reach import Reach, read_reach
from bench.verdict.result import Passage

NOT_TESTED = "not under test"
MANUAL = "an operator had a retarder on manual"
DISTURBED = "the cut touched another, or shared a retarder with one"
LATE = "the bench was late"
SILENT = "the controller could not be heard"
PAUSED = "the controller was not heard for a moment"
REFUSED = "the bench had refused a command or a read"
UNCOMMANDED = "no command for one of its retarders ever reached the bench"
UNORDERED = "the ordered speed has no wire"
OF_THE_LINK = (SILENT, PAUSED, REFUSED, UNCOMMANDED, UNORDERED)
_NEGLIGIBLE_MPS = 0.03

Key = tuple[int, str]  # a cut and a position


class Passages(NamedTuple):
    ours: list[Passage]
    theirs: list[Passage]  # the reference controller's, if the record has its run
    reach: dict[Key, Reach]  # of ours
    causes: list[str]  # what was wrong with the link, where that set a passage aside


def read_passages(run: RunRecord, criteria: Criteria) -> Passages:
    deliveries = Deliveries(run)
    reach = read_reach(run)
    measured = _measure(run, reach, deliveries, criteria)
    if run.reference is None:
        theirs = []
    elif run.meta.reference == "itself":
        theirs = measured
    else:
        theirs = _measure(run.reference, read_reach(run.reference), Deliveries(run.reference), criteria)
    like = {(this.cut, this.position): this for this in theirs}
    passages = []
    causes = []
    entered_s: dict[str, float] = {}
    for this in measured:
        if run.reference is not None:
            this = _against_reference(this, like.get((this.cut, this.position)), criteria)
        elif this.faulted:  # with no reference to ask, a fault may be the whole cause
            this = replace(this, allowance_mps=abs(this.error_mps))
        # A refused command leaves the one before it in force, so it can harm the next cut too.
        trouble = _link_trouble(
            run, this, entered_s.get(this.position, 0.0), deliveries.to(this.position), criteria
        )
        if trouble is not None:
            this = replace(this, judged=False, counted=False, doubtful=True, not_judged_because=trouble[0])
            causes.append(trouble[1])
        entered_s[this.position] = this.entry_s
        passages.append(this)
    by_key = {(this.cut, this.position): own for this, own in zip(passages, reach, strict=True)}
    return Passages(passages, theirs, by_key, list(dict.fromkeys(causes)))


def _measure(
    run: RunRecord, reach: Sequence[Reach], deliveries: Deliveries, criteria: Criteria
) -> list[Passage]:
    layout = run.job.layout
    faults = list(zip(run.job.conditions.faults, read_faults(run), strict=True))
    by_device: defaultdict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in run.events:
        by_device[event.kind, event.device].append(event)
    categories = {cut.number: cut.category for cut in run.job.cuts}
    passages = []
    for stored, own in zip(run.passages, reach, strict=True):
        error = measure_error(stored, own, criteria)
        excuse = _why_set_aside(run, stored, by_device, deliveries.to(stored.position))
        needed = error.unbraked_mps - error.reachable_mps > criteria.mean_error_mps
        # An error that may be larger than it seems counts only where it tells against the controller.
        uncertain = error.helped_mps > _NEGLIGIBLE_MPS and error.error_mps <= criteria.mean_error_mps
        passages.append(
            Passage(
                cut=stored.cut,
                position=stored.position,
                level=stored.level,
                category=categories[stored.cut],
                entry_s=stored.entry_s,
                exit_s=stored.exit_s,
                entry_mps=stored.entry_mps,
                target_mps=stored.target_mps,
                reachable_mps=error.reachable_mps,
                exit_mps=stored.exit_mps,
                error_mps=error.error_mps,
                unbraked_mps=error.unbraked_mps,
                stages=_stages(run, stored.cut, list(own.without_mps), by_device),
                applications=stored.applications,
                air_m3=stored.air_m3,
                stalled=bool(stored.stalled),
                under_test=excuse != NOT_TESTED,
                judged=excuse is None,
                not_judged_because=excuse,
                faulted=any(touches(layout, *fault, stored) for fault in faults),
                added_back_mps=error.added_back_mps,
                helped_mps=error.helped_mps,
                needed_braking=needed,
                counted=excuse is None and (needed or own.taken > 0) and not uncertain,
                doubtful=excuse not in (None, NOT_TESTED),
            )
        )
    return passages


def _why_set_aside(
    run: RunRecord,
    stored: StoredPassage,
    by_device: dict[tuple[str, str | None], list[Event]],
    delivery: Delivery,
) -> str | None:
    handed_back_s = run.meta.ending.handed_back_s if run.meta.ending else None
    if stored.position not in run.meta.test.controls:
        return NOT_TESTED
    if handed_back_s is not None and stored.exit_s > handed_back_s:
        return NOT_TESTED
    if stored.manual:
        return MANUAL
    if stored.disturbed:
        return DISTURBED
    layout = run.job.layout
    own = [r for r in layout.retarders if layout.positions[r.position].name == stored.position]
    if stalls := by_device.get(("late", None)):
        commands = [event for r in own for event in by_device.get(("command", r.name), ())]
        if spoilt_by_lateness(run.job, stored, own, stalls, commands):
            return LATE
    from_s = stored.entry_s - max(r.type.apply_s for r in own)
    return SILENT if any(outage.overlaps(from_s, stored.exit_s) for outage in delivery.outages) else None


def _against_reference(ours: Passage, theirs: Passage | None, criteria: Criteria) -> Passage:
    """A passage is allowed the reference's error of the same sign, if a fault touched it or that error is large."""
    if theirs is None:
        return ours
    # What another cut did to the reference's passage says nothing of a passage that it left alone.
    alike = (
        theirs.not_judged_because not in (MANUAL, DISTURBED)
        or ours.not_judged_because == theirs.not_judged_because
    )
    unavoidable = ours.faulted or abs(theirs.error_mps) > criteria.mean_error_mps
    allowed = alike and unavoidable and ours.error_mps * theirs.error_mps > 0
    # The operator takes the reference's cut too, so the controller did not hold its own back to meet him.
    certain = ours.not_judged_because == theirs.not_judged_because == MANUAL
    return replace(
        ours,
        reference_error_mps=theirs.error_mps,
        allowance_mps=abs(theirs.error_mps) if allowed else 0.0,
        doubtful=ours.doubtful and not certain,
    )


def _link_trouble(
    run: RunRecord, this: Passage, since_s: float, delivery: Delivery, criteria: Criteria
) -> tuple[str, str] | None:
    """Why the link may be to blame for this passage's error: in short, and with the details."""
    if run.meta.test.link is None:
        return None
    approach_s = this.entry_s - 1.0
    if this.not_judged_because == SILENT:
        return SILENT, next(o.cause for o in delivery.outages if o.overlaps(since_s, this.exit_s))
    if not this.judged or abs(this.blamed_mps) <= criteria.mean_error_mps:
        return None
    if this.position in delivery.never_sent:
        return UNORDERED, f"the wiring does not give the controller {this.position}.target_speed"
    for refusal in delivery.refusals:
        if refusal.overlaps(since_s, this.exit_s):
            return REFUSED, refusal.cause
    layout = run.job.layout
    for retarder in layout.retarders:
        if (
            layout.positions[retarder.position].name == this.position
            and retarder.name in delivery.never_written
        ):
            return UNCOMMANDED, f"no command for {retarder.name} ever reached the bench; check its wire"
    if any(pause.overlaps(approach_s, this.exit_s) for pause in delivery.pauses):
        return PAUSED, next(delivery.troubles(approach_s, this.exit_s))
    return None


def _stages(
    run: RunRecord, cut: int, retarders: Sequence[str], by_device: dict[tuple[str, str | None], list[Event]]
) -> dict[str, list[int]]:
    """By retarder: the stage that it had when the cut entered, and each that followed until the cut had left."""
    stages = {}
    for name in retarders:
        if (entered_s := run.visits_s.get(("enter", cut, name))) is None:
            continue
        changes = by_device.get(("stage", name), [])
        left_s = run.visits_s.get(("leave", cut, name))
        first = bisect_right(changes, entered_s, key=lambda event: event.time_s)
        end = len(changes) if left_s is None else bisect_left(changes, left_s, key=lambda event: event.time_s)
        before = int(changes[first - 1].value) if first else 0
        stages[name] = [before, *(int(event.value) for event in changes[first:end])]
    return stages
