"""What keeps a record from a verdict, apart from the criteria; and what its verdict does not cover."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from adapters.store.reader import StoredRun
from bench.verdict.criteria import Criteria
from bench.verdict.humping import why_unfinished
from bench.verdict.passages import DISTURBED, LATE, SILENT
from bench.verdict.result import InjectedFault, Passage, SafetyEvent
from twin.layout import LEVELS
from twin.signals import HUMP

_MOST_SET_ASIDE = 0.25
_FAR_OFF = "even the reference controller is far off"


def voiding(run: StoredRun, tested: Sequence[Passage]) -> Iterator[str]:
    """Why the run says nothing about the controller, not even that it fails."""
    if run.meta.get("ending", {}).get("flooded"):
        yield "in a flood the bench latches old commands, so the run says nothing of the controller"
    for rivalry in run.meta.get("ending", {}).get("rivals", [])[:3]:
        yield f"a second client gave commands: {rivalry}"
    if tested and run.meta.get("ending", {}).get("writes") == 0:
        yield "no command ever reached the bench; check the wires with `humpbench probe`"
    lost = Counter(this.not_judged_because for this in tested if this.not_judged_because in (LATE, SILENT))
    due = lost.total() + sum(this.judged for this in tested)
    if lost.total() > _MOST_SET_ASIDE * due:
        yield from (f"{because} in {count} of {due} passes" for because, count in lost.items())


def doubts(
    run: StoredRun, tested: Sequence[Passage], faults: Sequence[InjectedFault], criteria: Criteria
) -> Iterator[str]:
    """Why a complete run cannot pass, alone or in a suite."""
    if (stood := why_unfinished(run)) is not None:
        yield stood
    for fault in faults:
        if not fault.took_effect:
            yield f"error: fault {fault.number} ({fault.text}) never took effect, so it tested nothing"
    disturbed = sum(this.not_judged_because == DISTURBED for this in tested)
    if disturbed > _MOST_SET_ASIDE * len(tested):
        yield f"in {disturbed} of {len(tested)} passes {DISTURBED}"
    unfaulted = [this for this in tested if this.judged and not this.faulted]
    if (allowed := sum(this.allowance_mps > 0 for this in unfaulted)) > _MOST_SET_ASIDE * len(unfaulted):
        yield f"in {allowed} of {len(unfaulted)} passes {_FAR_OFF}"
    rolling = sum(not cut.no_hump for cut in run.job.cuts)
    if (unfinished := run.meta["ending"]["unfinished"]) > _MOST_SET_ASIDE * rolling:
        yield f"{unfinished} of {rolling} cuts never got through the devices under test"
    # Firmware that hangs falls silent, and a cut that is braked badly runs into another.
    set_aside = (this for this in tested if this.not_judged_because in (LATE, SILENT, DISTURBED))
    worst = max(set_aside, key=lambda this: abs(this.blamed_mps), default=None)
    if worst is not None and abs(worst.blamed_mps) > criteria.max_error_mps:
        yield (
            f"cut {worst.cut} left {worst.position} {worst.error_mps:+.2f} m/s off, "
            f"and the blame is unclear: {worst.not_judged_because}"
        )


def unproven(run: StoredRun, tested: Sequence[Passage], criteria: Criteria) -> Iterator[str]:
    """Why a complete run cannot pass on its own. A pass in which the reference is far off proves nothing."""
    judged = [this for this in tested if this.judged]
    telling = [this for this in judged if this.allowance_mps <= criteria.mean_error_mps]
    if telling and max(this.unbraked_mps - this.reachable_mps for this in telling) <= criteria.mean_error_mps:
        yield "no judged pass needed braking, so a controller that did nothing would look the same"
    for level in LEVELS:
        count, left = (sum(this.level == level for this in some) for some in (judged, telling))
        if left < min(count, criteria.min_passes):
            yield f"{level}: in {count - left} of {count} passes {_FAR_OFF}, which leaves too few to judge"
    if not put_to_test(run, tested):
        yield "nothing was measured: no pass was judged, and no switch under test was thrown"


def put_to_test(run: StoredRun, tested: Sequence[Passage]) -> set[str]:
    """The positions that have a judged pass, and the other devices under test that were worked."""
    worked = {e.device for e in run.events if e.kind == "throw" or (e.kind, e.device) == ("command", HUMP)}
    positions = {this.position for this in tested if this.judged}
    return positions | {name for name in run.meta["test"]["controls"] if name in worked}


def uncovered(controls: Sequence[str], covered: Collection[str]) -> Iterator[str]:
    if idle := [name for name in controls if name not in covered]:
        yield f"the verdict does not cover {', '.join(idle)}: no pass was judged there, and no switch thrown"


def notes(run: StoredRun, tested: Sequence[Passage], events: Sequence[SafetyEvent]) -> Iterator[str]:
    yield from run.meta.get("ending", {}).get("notes", [])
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
