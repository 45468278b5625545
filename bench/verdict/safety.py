"""This module finds the safety violations in a record, and assigns the blame for each.

A stage that is too high for the ordered cut is the fault of whoever commands the retarder. Any other violation may
come from the yard, the plan or the weather, so it is compared with the reference's run on the same seed.

- A cut that was too fast or too slow before any device under test had a hand in its speed is the plant's doing.
- If the same cuts do the same there, in the same place and about as badly, the plant is to blame.
- If not, the controller is to blame when it commands that device and could have acted, when it humped faster than the
  plan, or when it braked one of the cuts badly.
- If not, but the orders gave a wrong mass for one of the cuts, the plant is to blame.
- If the controller chooses its own targets, it is to blame for what the plan clearly avoids.
- If the controller kept its orders and things still went wrong, the plan left too little room to tell. The blame is
  then unclear, and the run cannot pass.
"""

import math
from collections.abc import Collection, Sequence

from adapters.store.record import Event, RunRecord, StoredPassage
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.faults import device_of_fault, read_faults
from bench.verdict.humping import commanded_too_fast
from bench.verdict.passages import LATE, MISREPORTED, OF_THE_LINK
from bench.verdict.plants import misreported_cuts
from bench.verdict.result import Blame, Passage, SafetyEvent
from bench.verdict.routes import CLEAR_SPARE_S, RoutesUnderTest
from bench.verdict.train import read_intervals
from twin.core.events import CAUGHT, VIOLATIONS
from twin.core.signals import HUMP
from twin.inputs.conditions import Manual
from twin.inputs.train import shape_of

_TEXTS = {
    "misroute": "cut {cut} was misrouted at {device}, towards track {track}",
    "catch_up": "cut {cut} caught up with {other} at {s_m:.0f} m, closing at {value:.2f} m/s",
    "switch_moved": "switch {device} moved under or just ahead of cut {cut}",
    "stage_too_high": "{device} braked cut {cut} harder than its axle load permits",
    "entry_too_fast": "cut {cut} entered {device} at {speed_mps:.2f} m/s, over its limit of {value:g} m/s",
    "ran_off": "cut {cut} ran off the end of its track at {speed_mps:.2f} m/s",
    "switch_too_fast": "cut {cut} took switch {device} at {speed_mps:.2f} m/s, over its limit of {value:g} m/s",
    "caught_too_fast": "cut {cut} was sent into catch track {device} at {speed_mps:.2f} m/s, over {value:g} m/s",
    "caught_rolling_back": "cut {cut} rolled back into catch track {device}",
    "catch_overrun": "cut {cut} struck {other} in catch track {device} at {value:.2f} m/s",
}
KINDS = frozenset(kind.name.lower() for kind in VIOLATIONS)
_DISPLACING = ("misroute", "catch_up")  # These put a cut in the way of others on the line.
_TOO_FAST = ("entry_too_fast", "switch_too_fast", "caught_too_fast")
_OF_SPEED = (*_TOO_FAST, "ran_off", "caught_rolling_back")  # The cut ahead has no part in these violations.
_OF_THE_NECK = ("switch_too_fast", *CAUGHT)  # A cut can have these with no position before it.
# These faults can keep a retarder at its stage against a command.
_HOLDING_FAULTS = ("retarder_stuck", "retarder_slow", "force", "link_outage")
AS_THE_REFERENCE = "it happens with the reference controller too"
_SAME_PLACE_M = 50.0
_BENCH_STALL_S = 0.1  # A stall of the bench that is longer than this may lead to a violation.
_AFTERMATH_S = 60.0  # A cut that was braked wrongly is still rolling for this long.
# A passage that takes this much longer than the reference's has cost the cut behind its room.
_HELD_UP_S = 2.0


def read_safety_events(run: RunRecord, passages: Sequence[Passage], criteria: Criteria) -> list[SafetyEvent]:
    """Return the run's safety violations in order of time, each with its blame."""
    violations: list[SafetyEvent] = []
    deliveries = Deliveries(run)
    unused = [event for event in run.reference.events if event.kind in KINDS] if run.reference else []
    for event in run.events:
        if event.kind not in KINDS or event.cut is None:
            continue
        obstacle = "the buffer stop" if event.kind == "catch_overrun" else "the standing wagons"
        other = obstacle if event.other is None else f"cut {event.other}"
        track = run.job.layout.track_names.get(int(event.value))
        text = _TEXTS[event.kind].format_map(event._asdict() | {"other": other, "track": track})
        match = next((candidate for candidate in unused if _excuses(run, candidate, event, criteria)), None)
        if match is not None:
            unused.remove(match)  # Each of the reference's violations excuses only one.
        blame, because = _blame(run, event, match is not None, deliveries, passages, criteria, violations)
        violations.append(
            SafetyEvent(event.kind, event.time_s, event.cut, event.other, event.device, text, blame, because)
        )
    return violations


def _place_of(run: RunRecord, event: Event) -> str | None:
    """Return the event's device, or if that is a retarder, its position."""
    layout = run.job.layout
    return next(
        (layout.positions[r.position].name for r in layout.retarders if r.name == event.device), event.device
    )


def _excuses(run: RunRecord, reference: Event, event: Event, criteria: Criteria) -> bool:
    """Return whether a violation under the reference is the same as the controller's, and about as bad or worse."""
    if (reference.kind, reference.cut, _place_of(run, reference)) != (
        event.kind,
        event.cut,
        _place_of(run, event),
    ):
        return False
    if event.kind == "catch_up":
        near = abs((event.s_m or 0.0) - (reference.s_m or 0.0)) <= _SAME_PLACE_M
        return (
            near and reference.other == event.other and event.value <= reference.value + criteria.far_off_mps
        )
    if event.kind in (*_OF_SPEED, "catch_overrun"):
        return abs(event.speed_mps or 0.0) <= abs(reference.speed_mps or 0.0) + criteria.far_off_mps
    if event.kind == "misroute":
        return event.value == reference.value  # The value is the track.
    return event.kind != "stage_too_high" or event.value <= reference.value


def _link_trouble_before(run: RunRecord, event: Event, deliveries: Deliveries) -> str | None:
    """Describe any trouble of the bench or the link shortly before the event that could have led to it."""
    from_s = event.time_s - _AFTERMATH_S
    for stall in run.events_of("late", until_s=event.time_s):
        if stall.value > _BENCH_STALL_S and from_s - stall.value < stall.time_s:
            return f"{LATE} shortly before"
    if any(event.device in delivery.never_written for delivery in deliveries.all):
        return f"no command for {event.device} ever reached the bench"
    return deliveries.first_trouble(_devices_involved(run, event), from_s, event.time_s)


def _devices_involved(run: RunRecord, event: Event) -> set[str]:
    """Return the devices whose controllers may have influenced the event.

    They are the humping speed, and the devices on the routes of the event's cuts and of the cut ahead.
    """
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
    passages: Sequence[Passage],
    criteria: Criteria,
    earlier: Sequence[SafetyEvent],
) -> tuple[Blame, str]:
    """Return who is to blame for a violation, and why. The first rule that applies decides."""
    layout = run.job.layout
    under_test = _place_of(run, event) in run.meta.test.controls
    link_trouble = _link_trouble_before(run, event, deliveries)
    unavoidable = None
    if event.kind == "stage_too_high":
        holds = [hold for hold in run.job.conditions.manual if _holds_too_high(run, hold, event)]
        release_s = layout.retarders[layout.circuits.index(event.device or "")].type.release_s
        release_s += run.job.conditions.plant.longest_dead_s
        if any(hold.from_s <= event.time_s <= hold.to_s + release_s for hold in holds):
            return "plant", "an operator had the retarder on manual"
        shared = event.other != event.cut or _soon_after_another(run, event, release_s)
        unavoidable = _why_not_released(run, event, shared, release_s)
        if under_test and not (shared or link_trouble or run.job.conditions.hinders_controller):
            return "controller", "it commanded that stage, and the order gave the axle load"
    elif event.kind == "misroute":
        unavoidable = _why_not_thrown(run, event)
    if run.reference is None:
        return "unclear", "the run ended before it could be set against the reference controller"
    if as_the_reference:
        return "plant", AS_THE_REFERENCE
    cuts = {event.cut, event.other} - {None}
    if any(e.blame == "controller" and cuts & {e.cut, e.other} for e in earlier):
        return "controller", "it follows from an earlier violation"
    if event.kind == "catch_overrun":
        catches = [e.blame for e in earlier if e.kind in CAUGHT and e.cut in cuts]
        return "unclear" if "unclear" in catches else "plant", "it follows from the cut being caught"
    if event.kind in _OF_THE_NECK and _rolled_untouched(run, event, earlier):
        return "plant", "no device under test had a hand in the cut's speed"
    if link_trouble is not None:
        return "unclear", link_trouble
    # A cut that went astray or ran into another is out of its place, and so may be in the way of the next.
    involved = cuts | {_cut_before(run, event)} - {None}
    if any(
        e.blame != "controller" and e.kind in _DISPLACING and involved & {e.cut, e.other} for e in earlier
    ):
        return "unclear", "it follows a violation of one of these cuts that was not the controller's"
    if under_test and event.kind not in _TOO_FAST and unavoidable is None:
        return "controller", f"it commands {event.device}, and the reference controller avoids this"
    if (command := commanded_too_fast(run, event.time_s)) is not None:
        return "controller", f"it humped at {command.value:.2f} m/s, which is faster than the plan"
    if (mistake := _bad_braking(run, run.reference, event, passages, criteria)) is not None:
        return "controller", mistake
    wrong = [cut for cut in misreported_cuts(run) if cut in (cuts if event.kind in _OF_SPEED else involved)]
    if wrong:
        return "plant", f"the orders gave a wrong mass for cut {wrong[0]}"
    if run.meta.test.targets == "own" and (blame := _blame_for_own_targets(run, event, involved)) is not None:
        return blame
    return "unclear", unavoidable or "the reference controller avoids it, yet no braking error explains it"


def _rolled_untouched(run: RunRecord, event: Event, earlier: Sequence[SafetyEvent]) -> bool:
    """Return whether the controller can have had no hand in the speed of the event's cut.

    The cut has entered no position under test, and has neither gone astray nor met another. If the controller sets the
    humping speed, a cut that is too fast must not have been humped faster than the plan, and one that is too slow is
    always in doubt.
    """
    controls = run.meta.test.controls
    if HUMP in controls and (event.kind not in _TOO_FAST or commanded_too_fast(run, event.time_s)):
        return False
    if any(e.kind in _DISPLACING and event.cut in (e.cut, e.other) for e in earlier):
        return False
    entries = (e for e in run.events if e.kind == "enter" and e.cut == event.cut and e.time_s <= event.time_s)
    positions = {position.name for position in run.job.layout.positions}
    return not any(_place_of(run, entry) in positions.intersection(controls) for entry in entries)


def _blame_for_own_targets(
    run: RunRecord, event: Event, involved: Collection[int | None]
) -> tuple[Blame, str] | None:
    """Return the blame for a violation that the plan avoids, if the controller chose the speed of one of its cuts."""
    assert run.reference is not None
    routes = RoutesUnderTest(run)
    cuts = [cut for cut in ([event.cut] if event.kind in _OF_SPEED else involved) if cut is not None]
    # A cut that rolls back has been further on than it is now.
    s_m = math.inf if event.kind == "caught_rolling_back" else event.s_m or 0.0
    if not any(routes.has_entered_tested(cut, s_m) for cut in cuts):
        return None
    if event.kind not in _OF_SPEED:
        between = (i for i in read_intervals(run.reference) if i.follower == event.cut and i.leader in cuts)
        if any(interval.interval_s - interval.minimum_s < CLEAR_SPARE_S for interval in between):
            return "unclear", "the plan avoids it, but with almost no time to spare"
        if (doubt := routes.doubt_from_the_plan(cuts, s_m)) is not None:
            return "unclear", doubt
    return "controller", "it chose the exit speeds, and the optimised plan avoids this"


def _holds_too_high(run: RunRecord, hold: Manual, event: Event) -> bool:
    """Return whether an operator's hold is of the event's retarder, and at a stage too high for the event's cut."""
    if hold.retarder != event.device or not hold.stage:
        return False
    layout = run.job.layout
    retarder = layout.retarders[layout.circuits.index(hold.retarder)]
    (cut,) = (cut for cut in run.job.cuts if cut.number == event.cut)
    lightest_t = min(wagon.mass_t / shape_of(wagon, run.job.conditions.kinds).axles for wagon in cut.wagons)
    return retarder.type.stage_min_axle_load_t[hold.stage - 1] > lightest_t


def _bad_braking(
    run: RunRecord, reference: RunRecord, event: Event, passages: Sequence[Passage], criteria: Criteria
) -> str | None:
    """Describe a braking error that could have led to the event, or return None.

    The cut itself must have left too fast, or the cut ahead must have left too slowly or been held too long. A cut
    that rolls back must itself have been braked too hard.
    """
    ahead = set() if event.kind in _OF_SPEED else {event.other, _cut_before(run, event)} - {event.cut}
    if event.kind == "caught_rolling_back":
        ahead = {event.cut}
    reference_by_key = {(passage.cut, passage.position): passage for passage in reference.passages}
    for passage in passages:
        if not (passage.under_test and passage.entry_s < event.time_s and passage.cut in (event.cut, *ahead)):
            continue
        if passage.not_judged_because in (LATE, MISREPORTED, *OF_THE_LINK):
            continue
        harm_mps = -passage.blamed_mps if passage.cut in ahead else passage.blamed_mps
        if passage.judged and harm_mps > criteria.far_off_mps:
            return f"it let cut {passage.cut} out of {passage.position} {passage.error_mps:+.2f} m/s off"
        match = reference_by_key.get((passage.cut, passage.position))
        if (
            match is not None
            and passage.cut in ahead
            and (lost_s := _lost_s(passage, match, criteria)) > _HELD_UP_S
        ):
            return (
                f"it held cut {passage.cut} at least {lost_s:.1f} s longer in {passage.position} than needed"
            )
    return None


def _lost_s(passage: Passage, reference: StoredPassage, criteria: Criteria) -> float:
    """Return how much longer a passage took than the reference's, beyond what a permitted error explains.

    At a walking pace, an exit that is slower by a permitted error costs seconds by itself.
    """
    slower_mps = min(
        max(reference.exit_mps - passage.exit_mps, 0.0), criteria.far_off_mps, reference.exit_mps / 2
    )
    stretch = reference.exit_mps / (reference.exit_mps - slower_mps) if slower_mps else 1.0
    return passage.exit_s - passage.entry_s - stretch * (reference.exit_s - reference.entry_s)


def _why_not_released(run: RunRecord, event: Event, shared: bool, release_s: float) -> str | None:
    """Say why no command could have lowered the stage in time, or return None.

    The reference may have avoided such a violation by luck. `shared` means that another cut was in the retarder, or
    had only just left it.
    """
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
        if acted.from_s is None or acted.to_s is None or fault.kind not in _HOLDING_FAULTS:
            continue
        here = device_of_fault(fault) in (None, position.name, event.device)
        if here and acted.from_s <= event.time_s <= acted.to_s + answer_s:
            return f"fault {acted.number} ({acted.text}) was acting"
    return None


def _why_not_thrown(run: RunRecord, event: Event) -> str | None:
    """Say why no command could have thrown the switch in time, or return None.

    A switch cannot move while its circuit shows a cut, so the cut ahead may have left no time for a command.
    """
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
    """Return the last event, up to this one, in which another cut left the same device."""
    leavings = run.events_of("leave", event.device, event.time_s)
    return next((e for e in reversed(leavings) if e.cut != event.cut), None)


def _soon_after_another(run: RunRecord, event: Event, release_s: float) -> bool:
    """Return whether the beams may still have been opening from the stage of the cut before."""
    leaving = _last_leaving(run, event)
    return (
        leaving is not None
        and event.time_s - leaving.time_s < release_s + run.job.layout.yard.circuits.clear_s
    )


def _cut_before(run: RunRecord, event: Event) -> int | None:
    """Return the last other cut that entered the event's device before the event."""
    entries = run.events_of("enter", event.device, event.time_s)
    return next((e.cut for e in reversed(entries) if e.cut != event.cut), None)
