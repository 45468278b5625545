"""Each pass's braking error, and whether it says anything about the controller under test."""

from bisect import bisect_left, bisect_right
from collections import defaultdict

from adapters.store.reader import Event, StoredPass, StoredRun
from bench.verdict.faults import read_faults, touches
from bench.verdict.lateness import spoilt_by_lateness
from bench.verdict.outages import read_outages
from bench.verdict.result import Passage

LATE = "the bench was late"
SILENT = "the controller could not be heard"
DISTURBED = "the cut touched another, or shared a retarder with one"


def read_passages(run: StoredRun, unavoidable_mps: float) -> list[Passage]:
    """A pass is allowed the reference's error if a fault touched it, or if that exceeds `unavoidable_mps`."""
    theirs = {(p.cut, p.position): p for p in (run.reference or run).passes}
    faults = list(zip(run.job.conditions.faults, read_faults(run), strict=True))
    by_device: defaultdict[tuple[str, str | None], list[Event]] = defaultdict(list)
    for event in run.events:
        by_device[event.kind, event.device].append(event)
    visits_s = run.visits_s
    layout, cuts = run.job.layout, {cut.number: cut for cut in run.job.cuts}
    retarders = {p.name: [layout.retarders[index] for index in p.retarders] for p in layout.positions}
    handed_back_s = run.meta.get("ending", {}).get("handed_back_s")
    outages, passes = read_outages(run), []
    for stored in run.passes:
        own = retarders[stored.position]
        stages = {
            r.name: _stages(
                by_device["stage", r.name], entered_s, visits_s.get(("leave", stored.cut, r.name))
            )
            for r in own
            if (entered_s := visits_s.get(("enter", stored.cut, r.name))) is not None
        }
        under_test = stored.position in run.meta["test"]["controls"]
        under_test &= handed_back_s is None or stored.exit_s <= handed_back_s
        commands = [event for r in own for event in by_device["command", r.name]]
        excuse = _excuse(stored) if under_test else "not under test"
        if excuse is None and spoilt_by_lateness(run.job, stored, own, by_device["late", None], commands):
            excuse = LATE
        from_s = stored.entry_s - max(r.type.apply_s for r in own)
        if excuse is None and any(begin_s < stored.exit_s and end_s > from_s for begin_s, end_s in outages):
            excuse = SILENT
        reachable_mps = _reachable_mps(stored)
        faulted = any(touches(layout, *fault, stored) for fault in faults)
        # With no reference to ask, a pass that a fault touched cannot be held against the controller.
        like = theirs.get((stored.cut, stored.position)) if faulted or run.reference is not None else None
        passes.append(
            Passage(
                cut=stored.cut,
                position=stored.position,
                level=stored.level,
                category=cuts[stored.cut].category,
                entry_s=stored.entry_s,
                exit_s=stored.exit_s,
                entry_mps=stored.entry_mps,
                target_mps=stored.target_mps,
                reachable_mps=reachable_mps,
                exit_mps=stored.exit_mps,
                error_mps=stored.exit_mps - reachable_mps,
                unbraked_mps=stored.highest_mps,
                stages=stages,
                applications=stored.applications,
                air_m3=stored.air_m3,
                stalled=bool(stored.stalled),
                under_test=under_test,
                judged=excuse is None,
                not_judged_because=excuse,
                faulted=faulted,
                allowance_mps=0.0 if like is None else _allowance_mps(stored, like, faulted, unavoidable_mps),
            )
        )
    return passes


def _allowance_mps(ours: StoredPass, theirs: StoredPass, faulted: bool, unavoidable_mps: float) -> float:
    error_mps = abs(theirs.exit_mps - _reachable_mps(theirs))
    # What another cut or position did to the reference's pass says nothing of a pass that they left alone.
    alike = _excuse(theirs) is None or _excuse(ours) is not None
    return error_mps if faulted or (alike and error_mps > unavoidable_mps) else 0.0


def _reachable_mps(stored: StoredPass) -> float:
    return min(max(stored.target_mps, stored.lowest_mps), stored.highest_mps)


def _excuse(stored: StoredPass) -> str | None:
    if stored.manual:
        return "an operator had a retarder on manual"
    if stored.overlapped:
        return "a later position braked the cut meanwhile"
    if stored.disturbed:
        return DISTURBED
    return None


def _stages(changes: list[Event], entered_s: float, left_s: float | None) -> list[int]:
    first = bisect_right(changes, entered_s, key=lambda event: event.time_s)
    end = len(changes) if left_s is None else bisect_left(changes, left_s, key=lambda event: event.time_s)
    return [
        int(changes[first - 1].value) if first else 0,
        *(int(event.value) for event in changes[first:end]),
    ]
