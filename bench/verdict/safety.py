"""Safety violations, and whose doing each one was.

A stage too high for the ordered cut is the doing of whoever commands the retarder. Anything else may come
from the yard, the plan or the weather, so it is set against a run of the reference controller on the same
seed. If the same cuts do the same there, in the same place and about as badly, it was unavoidable. If not, it is
the controller's when the controller commands that device and could have acted, or braked one of the cuts badly.
When it kept its orders and things still went wrong, the plan left too little room to tell, and the run cannot pass.
"""

import math
from collections.abc import Sequence

from adapters.store.record import Event, RunRecord, StoredPassage
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.faults import read_faults, struck_by
from bench.verdict.humping import commanded_too_fast
from bench.verdict.passages import LATE, OF_THE_LINK
from bench.verdict.result import Blame, Passage, SafetyEvent
from twin.core.events import VIOLATIONS
from twin.core.signals import HUMP

_TEXTS = {
    "misroute": "cut {cut} was misrouted at {device}, towards track {value:.0f}",
    "catch_up": "cut {cut} caught up with {other} at {s_m:.0f} m, closing at {value:.2f} m/s",
    "switch_moved": "switch {device} moved under or just ahead of cut {cut}",
    "stage_too_high": "{device} braked cut {cut} harder than its axle load permits",
    "entry_too_fast": "cut {cut} entered {device} at {speed_mps:.2f} m/s, over its limit of {value:g}",
    "ran_off": "cut {cut} ran off the end of its track at {speed_mps:.2f} m/s",
}
KINDS = frozenset(kind.name.lower() for kind in VIOLATIONS)
_MOVING = ("misroute", "catch_up")  # the others change no cut's way or speed in the twin
_OF_SPEED = ("entry_too_fast", "ran_off")  # the cut ahead has no part in these
_HOLDING = ("retarder_stuck", "retarder_slow", "force", "link_outage")  # can keep a stage against a command
AS_THE_REFERENCE = "it happens with the reference controller too"
_SAME_PLACE_M = 50.0
_STALL_S = 0.1
_AFTERMATH_S = 60.0  # a cut that was braked wrongly is still rolling for this long
# A passage that takes this much longer than the reference's has cost the cut behind its room.
_HELD_UP_S = 2.0


def read_safety_events(run: RunRecord, passes: Sequence[Passage], criteria: Criteria) -> list[SafetyEvent]:
    found: list[SafetyEvent] = []
    deliveries = Deliveries(run)
    unused = [event for event in run.reference.events if event.kind in KINDS] if run.reference else []
    for event in run.events:
        if event.kind not in KINDS or event.cut is None:
            continue
        other = "the standing wagons" if event.other is None else f"cut {event.other}"
        text = _TEXTS[event.kind].format_map(event._asdict() | {"other": other})
        like = next((theirs for theirs in unused if _excuses(run, theirs, event, criteria)), None)
        if like is not None:
            unused.remove(like)  # each excuses only one
        blame, because = _blame(run, event, like is not None, deliveries, passes, criteria, found)
        found.append(
            SafetyEvent(event.kind, event.time_s, event.cut, event.other, event.device, text, blame, because)
        )
    return found


def _place_of(run: RunRecord, event: Event) -> str | None:
    """The position of a retarder, or the switch."""
    layout = run.job.layout
    return next(
        (layout.positions[r.position].name for r in layout.retarders if r.name == event.device), event.device
    )


def _excuses(run: RunRecord, theirs: Event, ours: Event, criteria: Criteria) -> bool:
    """Whether the reference controller's violation is the same as ours, and about as bad."""
    if (theirs.kind, theirs.cut, _place_of(run, theirs)) != (ours.kind, ours.cut, _place_of(run, ours)):
        return False
    if ours.kind == "catch_up":
        near = abs((ours.s_m or 0.0) - (theirs.s_m or 0.0)) <= _SAME_PLACE_M
        return near and theirs.other == ours.other and ours.value <= theirs.value + criteria.far_off_mps
    if ours.kind in _OF_SPEED:
        return (ours.speed_mps or 0.0) <= (theirs.speed_mps or 0.0) + criteria.far_off_mps
    if ours.kind == "misroute":
        return ours.value == theirs.value  # the track
    return ours.kind != "stage_too_high" or ours.value <= theirs.value


def _link_doubt(run: RunRecord, event: Event, deliveries: Deliveries) -> str | None:
    """What the bench or the link did shortly before that could have led to the event."""
    from_s = event.time_s - _AFTERMATH_S
    for stall in run.events:
        if (
            stall.kind == "late"
            and stall.value > _STALL_S
            and from_s - stall.value < stall.time_s <= event.time_s
        ):
            return f"{LATE} shortly before"
    if any(event.device in delivery.never_written for delivery in deliveries.all):
        return f"no command for {event.device} ever reached the bench"
    return deliveries.first_trouble(_devices_behind(run, event), from_s, event.time_s)


def _devices_behind(run: RunRecord, event: Event) -> set[str]:
    """The devices whose controllers may have had a hand in the event: those that its cuts, or the cut ahead, pass."""
    layout = run.job.layout
    devices = {HUMP}
    for cut in (event.cut, event.other, _cut_before(run, event)):
        if cut is not None:
            route = layout.routes[layout.tracks[run.track_of(cut, event.time_s)]]
            devices.update(layout.positions[position].name for position in route.positions)
            devices.update(layout.switches[switch].name for switch, _ in route.turns)
    return devices


def _blame(
    run: RunRecord,
    event: Event,
    as_the_reference: bool,
    deliveries: Deliveries,
    passes: Sequence[Passage],
    criteria: Criteria,
    earlier: Sequence[SafetyEvent],
) -> tuple[Blame, str]:
    layout = run.job.layout
    owned = _place_of(run, event) in run.meta.test.controls
    doubt = _link_doubt(run, event, deliveries)
    helpless = None
    if event.kind == "stage_too_high":
        spells = [
            spell for spell in run.job.conditions.manual if spell.retarder == event.device and spell.stage
        ]
        release_s = layout.retarders[layout.circuits.index(event.device or "")].type.release_s
        if any(spell.from_s <= event.time_s <= spell.to_s + release_s for spell in spells):
            return "plant", "an operator had the retarder on manual"
        shared = event.other != event.cut or _soon_after_another(run, event, release_s)
        helpless = _why_helpless(run, event, shared, release_s)
        if owned and not (shared or doubt or run.job.conditions.faults):
            return "controller", "it commanded that stage, and the order gave the axle load"
    elif event.kind == "misroute":
        helpless = _why_not_thrown(run, event)
    if run.reference is None:
        return "unclear", "the run ended before it could be set against the reference controller"
    if as_the_reference:
        return "plant", AS_THE_REFERENCE
    cuts = {event.cut, event.other} - {None}
    if any(e.blame == "controller" and cuts & {e.cut, e.other} for e in earlier):
        return "controller", "it follows from an earlier violation"
    if doubt is not None:
        return "unclear", doubt
    # A cut that went astray or ran into another is out of its place, and so may be in the way of the next.
    involved = cuts | {_cut_before(run, event)} - {None}
    if any(e.blame != "controller" and e.kind in _MOVING and involved & {e.cut, e.other} for e in earlier):
        return "unclear", "it follows a violation of one of these cuts that was not the controller's"
    if owned and event.kind != "entry_too_fast" and helpless is None:
        return "controller", f"it commands {event.device}, and the reference controller avoids this"
    if (command := commanded_too_fast(run, event.time_s)) is not None:
        return "controller", f"it humped at {command.value:.2f} m/s, which is faster than the plan"
    if (deed := _bad_braking(run, run.reference, event, passes, criteria)) is not None:
        return "controller", deed
    return "unclear", helpless or "the reference controller avoids it, yet no braking error explains it"


def _bad_braking(
    run: RunRecord, reference: RunRecord, event: Event, passes: Sequence[Passage], criteria: Criteria
) -> str | None:
    """Only an error that could have led to it: the cut itself too fast, or the cut ahead too slow."""
    ahead = set() if event.kind in _OF_SPEED else {event.other, _cut_before(run, event)} - {event.cut}
    theirs = {(this.cut, this.position): this for this in reference.passages}
    for this in passes:
        if not (this.under_test and this.entry_s < event.time_s and this.cut in (event.cut, *ahead)):
            continue
        if this.not_judged_because in (LATE, *OF_THE_LINK):
            continue
        harm_mps = -this.blamed_mps if this.cut in ahead else this.blamed_mps
        if this.judged and harm_mps > criteria.far_off_mps:
            return f"it let cut {this.cut} out of {this.position} {this.error_mps:+.2f} m/s off"
        like = theirs.get((this.cut, this.position))
        if like is not None and this.cut in ahead and (lost_s := _lost_s(this, like, criteria)) > _HELD_UP_S:
            return f"it held cut {this.cut} at least {lost_s:.1f} s longer in {this.position} than needed"
    return None


def _lost_s(ours: Passage, theirs: StoredPassage, criteria: Criteria) -> float:
    """How much longer the passage took than the reference's, beyond what a permitted error explains.

    At a walking pace, an exit that is slower by a permitted error costs seconds by itself.
    """
    slower_mps = min(max(theirs.exit_mps - ours.exit_mps, 0.0), criteria.far_off_mps, theirs.exit_mps / 2)
    stretch = theirs.exit_mps / (theirs.exit_mps - slower_mps) if slower_mps else 1.0
    return ours.exit_s - ours.entry_s - stretch * (theirs.exit_s - theirs.entry_s)


def _why_helpless(run: RunRecord, event: Event, shared: bool, release_s: float) -> str | None:
    """Why no command could have lowered the stage in time. The reference may have avoided it by luck."""
    layout = run.job.layout
    conditions = run.job.conditions
    position = layout.positions[layout.retarders[layout.circuits.index(event.device or "")].position]
    answer_s = release_s + 2 * conditions.cycle_ms / 1000
    # While the radar follows the cut ahead, the first sign of this one is its axle at the position's entry.
    seen_s = run.visits_s.get(
        ("enter", event.cut, layout.retarders[position.retarders[0]].name), event.time_s
    )
    if shared and event.time_s - seen_s <= answer_s:
        return "it came right behind another cut, and could not be seen in time"
    for fault, acted in zip(conditions.faults, read_faults(run), strict=True):
        if acted.from_s is None or acted.to_s is None or fault.kind not in _HOLDING:
            continue
        here = struck_by(fault) in (None, position.name, event.device)
        if here and acted.from_s <= event.time_s <= acted.to_s + answer_s:
            return f"fault {acted.number} ({acted.text}) was acting"
    return None


def _why_not_thrown(run: RunRecord, event: Event) -> str | None:
    """A switch cannot move while its circuit shows a cut, so the cut ahead may have left no time for a command."""
    if (ahead := _cut_before(run, event)) is None:
        return None
    entered_s = run.visits_s.get(("enter", event.cut, event.device), event.time_s)
    free_s = entered_s - run.visits_s.get(("leave", ahead, event.device), math.inf)
    needed_s = run.job.layout.yard.circuits.clear_s + 2 * run.job.conditions.cycle_ms / 1000
    return (
        f"cut {ahead} kept {event.device} occupied, so no command could throw it"
        if free_s < needed_s
        else None
    )


def _last_leaving(run: RunRecord, event: Event) -> Event | None:
    leavings = [
        e for e in run.events if e.kind == "leave" and e.device == event.device and e.cut != event.cut
    ]
    return next((e for e in reversed(leavings) if e.time_s <= event.time_s), None)


def _soon_after_another(run: RunRecord, event: Event, release_s: float) -> bool:
    """The beams may still have been opening from the stage of the cut before."""
    leaving = _last_leaving(run, event)
    return (
        leaving is not None
        and event.time_s - leaving.time_s < release_s + run.job.layout.yard.circuits.clear_s
    )


def _cut_before(run: RunRecord, event: Event) -> int | None:
    """The cut that went over the event's device last before this one."""
    entries = [e for e in run.events if e.kind == "enter" and e.device == event.device and e.cut != event.cut]
    return next((e.cut for e in reversed(entries) if e.time_s <= event.time_s), None)
