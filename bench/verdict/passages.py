"""This module works out each passage's braking error, and whether it can be held against the controller.

A passage is set aside only for a cause outside the controller. If the controller could have brought that cause about,
the passage is doubtful. A doubtful passage cannot fail the controller, but a pass must hold with its error included.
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
from bench.verdict.plants import misreported_cuts
from bench.verdict.reach import Reach, read_reach
from bench.verdict.result import Passage

# The reasons why a passage is not judged.
NOT_TESTED = "not under test"
MISREPORTED = "the order gave a wrong mass"
UNDECLARED = "the controller declared no target"
MANUAL = "an operator had a retarder on manual"
DISTURBED = "the cut touched another, or shared a retarder with one"
LATE = "the bench was late"
SILENT = "the controller could not be heard"
PAUSED = "the controller was not heard for a while"
HINDERED = "the link gave the controller old or wrong inputs"
REFUSED = "the bench had refused a command or a read"
UNCOMMANDED = "no command for one of its retarders ever reached the bench"
UNORDERED = "the ordered speed has no wire"
UNTAKEN = "nothing shows that the controller took the inputs of one of its links"
OF_THE_LINK = (HINDERED, SILENT, PAUSED, REFUSED, UNCOMMANDED, UNORDERED, UNTAKEN)
_NEGLIGIBLE_MPS = 0.03

Key = tuple[int, str]  # A cut and a position.


class Passages(NamedTuple):
    """The passages of a run, and those of the reference's run of the same job."""

    of_controller: list[Passage]
    of_reference: list[Passage]  # Empty if the record lacks the reference's run.
    # The reference's passages with the same targets as the controller's. With the plan's targets, they are the above.
    with_same_targets: list[Passage]
    reach: dict[Key, Reach]  # For the passages of the run under test.
    link_troubles: list[str]  # What was wrong with the link, where that set a passage aside.


def read_passages(run: RunRecord, criteria: Criteria) -> Passages:
    """Return every passage in a record, with its error, its allowance and whether it is judged."""
    deliveries = Deliveries(run)
    reach = read_reach(run)
    measured = _measure(run, reach, deliveries, criteria)
    if run.reference is None:
        of_reference = []
    elif run.meta.reference == "itself":
        of_reference = measured
    else:
        of_reference = _measure(run.reference, read_reach(run.reference), Deliveries(run.reference), criteria)
    with_same_targets = of_reference
    if run.matched is not None:
        with_same_targets = _measure(run.matched, read_reach(run.matched), Deliveries(run.matched), criteria)
    reference_by_key = {(passage.cut, passage.position): passage for passage in with_same_targets}
    rough = not run.job.conditions.plant.is_ideal
    passages = []
    link_troubles = []
    entered_s: dict[str, float] = {}
    for passage in measured:
        if run.reference is not None:
            passage = _against_reference(
                passage, reference_by_key.get((passage.cut, passage.position)), criteria, rough
            )
        elif passage.faulted:  # With no reference to compare, the fault may be the whole cause.
            passage = replace(passage, allowance_mps=abs(passage.error_mps))
        # A refused command leaves the one before it in force, so it can harm the next cut too.
        trouble = _link_trouble(
            run, passage, entered_s.get(passage.position, 0.0), deliveries.to(passage.position), criteria
        )
        if trouble is not None:
            passage = replace(
                passage, judged=False, counted=False, doubtful=True, not_judged_because=trouble[0]
            )
            link_troubles.append(trouble[1])
        entered_s[passage.position] = passage.entry_s
        passages.append(passage)
    by_key = {
        (passage.cut, passage.position): its_reach for passage, its_reach in zip(passages, reach, strict=True)
    }
    return Passages(passages, of_reference, with_same_targets, by_key, list(dict.fromkeys(link_troubles)))


def _measure(
    run: RunRecord, reach: Sequence[Reach], deliveries: Deliveries, criteria: Criteria
) -> list[Passage]:
    """Return the passages of one run, before they are compared with the reference's."""
    layout = run.job.layout
    faults = list(zip(run.job.conditions.faults, read_faults(run), strict=True))
    by_device: defaultdict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in run.events:
        by_device[event.kind, event.device].append(event)
    categories = {cut.number: run.job.conditions.class_of(cut) for cut in run.job.cuts}
    misreported = misreported_cuts(run)
    passages = []
    for stored, its_reach in zip(run.passages, reach, strict=True):
        error = measure_error(stored, its_reach, criteria)
        set_aside_because = _why_set_aside(run, stored, by_device, deliveries.to(stored.position))
        if stored.cut in misreported and set_aside_because != NOT_TESTED:
            set_aside_because = MISREPORTED
        if set_aside_because is None and stored.target_mps == 0:
            set_aside_because = UNDECLARED
        needed = error.unbraked_mps - error.reachable_mps > criteria.mean_error_mps
        # If the next position helped, the error may be larger than it seems. It then counts only if it already tells
        # against the controller.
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
                stages=_stages(run, stored.cut, list(its_reach.without_mps), by_device),
                applications=stored.applications,
                air_m3=stored.air_m3,
                stalled=bool(stored.stalled),
                under_test=set_aside_because != NOT_TESTED,
                judged=set_aside_because is None,
                not_judged_because=set_aside_because,
                faulted=any(touches(layout, *fault, stored) for fault in faults),
                added_back_mps=error.added_back_mps,
                helped_mps=error.helped_mps,
                needed_braking=needed,
                counted=set_aside_because is None and (needed or its_reach.taken > 0) and not uncertain,
                doubtful=set_aside_because not in (None, NOT_TESTED, MISREPORTED, UNDECLARED),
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
    if (tried := run.meta.test.tried_cut) is not None and stored.cut != tried.cut:
        return NOT_TESTED
    if handed_back_s is not None and stored.exit_s > handed_back_s:
        return NOT_TESTED
    if stored.manual:
        return MANUAL
    if stored.disturbed:
        return DISTURBED
    layout = run.job.layout
    retarders = [r for r in layout.retarders if layout.positions[r.position].name == stored.position]
    if bench_stalls := by_device.get(("late", None)):
        names = (f"{r.name}{valve}" for r in retarders for valve in ("", ".fill", ".exhaust"))
        commands = [event for name in names for event in by_device.get(("command", name), ())]
        if spoilt_by_lateness(run.job, stored, retarders, bench_stalls, commands):
            return LATE
    from_s = stored.entry_s - max(r.type.apply_s for r in retarders) - run.job.conditions.plant.longest_dead_s
    return SILENT if any(outage.overlaps(from_s, stored.exit_s) for outage in delivery.outages) else None


def _against_reference(
    passage: Passage, reference: Passage | None, criteria: Criteria, rough: bool
) -> Passage:
    """Return the passage with its allowance, given the reference's passage of the same cut and position.

    The allowance is the reference's error, if that has the same sign and either is large or a fault touched the
    passage. On a `rough` plant the reference scatters like any controller. So unless there was a fault, only the part
    of its error beyond `far_off_mps` is allowed there.
    """
    if reference is None:
        return passage
    # If an operator or another cut spoilt the reference's passage, its error excuses only a passage that was spoilt
    # in the same way.
    comparable = (
        reference.not_judged_because not in (MANUAL, DISTURBED)
        or passage.not_judged_because == reference.not_judged_because
    )
    unavoidable_mps = abs(reference.error_mps)
    if rough and not passage.faulted:
        unavoidable_mps = max(unavoidable_mps - criteria.far_off_mps, 0.0)
    elif not passage.faulted and unavoidable_mps <= criteria.mean_error_mps:
        unavoidable_mps = 0.0
    allowed = comparable and passage.error_mps * reference.error_mps > 0
    # If the operator takes this cut under the reference too, the controller did not bring that about by delaying the
    # cut.
    certain = passage.not_judged_because == reference.not_judged_because == MANUAL
    return replace(
        passage,
        reference_error_mps=reference.error_mps,
        allowance_mps=unavoidable_mps if allowed else 0.0,
        doubtful=passage.doubtful and not certain,
    )


def _link_trouble(
    run: RunRecord, passage: Passage, since_s: float, delivery: Delivery, criteria: Criteria
) -> tuple[str, str] | None:
    """Return why the link may be to blame for a passage's error, in short and in detail, or None.

    `since_s` is the time at which the cut before entered the position.
    """
    if run.meta.test.link is None:
        return None
    approach_s = passage.entry_s - 1.0
    if passage.not_judged_because == SILENT:
        return SILENT, next(o.cause for o in delivery.outages if o.overlaps(since_s, passage.exit_s))
    if not passage.judged or abs(passage.blamed_mps) <= criteria.mean_error_mps:
        return None
    if passage.position in delivery.never_sent:
        return UNORDERED, f"the wiring does not give the controller {passage.position}.target_speed"
    for name in delivery.untaken:
        return UNTAKEN, f"nothing shows that the controller ever took the inputs of the link {name}"
    for refusal in delivery.refusals:
        if refusal.overlaps(since_s, passage.exit_s):
            return REFUSED, refusal.cause
    layout = run.job.layout
    for retarder in layout.retarders:
        if (
            layout.positions[retarder.position].name == passage.position
            and retarder.name in delivery.never_written
        ):
            return UNCOMMANDED, f"no command for {retarder.name} ever reached the bench; check its wire"
    for hindrance in delivery.hindrances:
        if hindrance.overlaps(approach_s, passage.exit_s):
            return HINDERED, hindrance.cause
    if any(pause.overlaps(approach_s, passage.exit_s) for pause in delivery.pauses):
        return PAUSED, next(delivery.troubles(approach_s, passage.exit_s))
    return None


def _stages(
    run: RunRecord, cut: int, retarders: Sequence[str], by_device: dict[tuple[str, str | None], list[Event]]
) -> dict[str, list[int]]:
    """Return, by retarder, its stage as the cut entered and each stage that followed until the cut had left."""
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
