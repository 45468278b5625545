"""What keeps a record from a verdict, apart from the criteria; and what its verdict does not cover."""

from collections import Counter
from collections.abc import Iterator, Sequence

from adapters.store.metadata import ChannelOutcome
from adapters.store.record import RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.humping import why_unfinished
from bench.verdict.passages import DISTURBED, LATE, SILENT, Passages
from bench.verdict.result import InjectedFault, Passage, SafetyEvent

_MOST_SET_ASIDE = 0.25
_NOTED_ALLOWANCE_MPS = 0.05


def voiding(run: RunRecord, tested: Sequence[Passage]) -> Iterator[str]:
    """Why the run says nothing about the controller, not even that it fails."""
    deliveries = Deliveries(run)
    for channel in run.meta.channel_outcomes:
        own = [this for this in tested if deliveries.to(this.position).name == channel.name]
        yield from _voiding_by_channel(channel, own)
    lost = Counter(this.not_judged_because for this in tested if this.not_judged_because in (LATE, SILENT))
    due = lost.total() + sum(this.judged for this in tested)
    if lost.total() > _MOST_SET_ASIDE * due:
        yield from (f"{because} in {count} of {due} passages" for because, count in lost.items())


def _voiding_by_channel(channel: ChannelOutcome, tested: Sequence[Passage]) -> Iterator[str]:
    if channel.flooded:
        yield "in a flood the bench latches old commands, so the run says nothing of the controller"
    for rivalry in channel.rivals[:3]:
        yield f"a second client gave commands: {rivalry}"
    if tested and channel.writes == 0:
        yield "no command ever reached the bench; check the wires with `humpbench probe`"
    elif tested and not channel.inputs_taken and not any(this.applications for this in tested):
        yield "nothing shows that the controller ever got its inputs; check the wires with `humpbench probe`"


def idle_faults(faults: Sequence[InjectedFault]) -> list[str]:
    return [
        f"error: fault {fault.number} ({fault.text}) never took effect, so it tested nothing"
        for fault in faults
        if not fault.took_effect
    ]


def doubts(run: RunRecord, tested: Sequence[Passage], criteria: Criteria) -> Iterator[str]:
    """Why a complete run cannot pass, alone or among others."""
    if (stood := why_unfinished(run)) is not None:
        yield stood
    disturbed = _disturbed(run, tested)
    if disturbed > _MOST_SET_ASIDE * len(tested):
        yield f"in {disturbed} of {len(tested)} passages {DISTURBED}"
    unfaulted = [this for this in tested if this.judged and not this.faulted]
    allowed = sum(this.allowance_mps > 0 for this in unfaulted)
    if allowed > _MOST_SET_ASIDE * len(unfaulted):
        yield f"in {allowed} of {len(unfaulted)} passages even the reference controller is far off"
    # With no fault, an allowance is worth `max_error_mps` at most. More can neither pass nor fail a controller.
    for this in unfaulted:
        if abs(this.blamed_mps) <= criteria.max_error_mps < abs(this.error_mps) / 2:
            yield (
                f"cut {this.cut} left {this.position} {this.error_mps:+.2f} m/s off; the reference controller is "
                f"{this.allowance_mps:.2f} off there, which is too far to excuse it"
            )
    rolling = sum(not cut.no_hump for cut in run.job.cuts)
    if (unfinished := _unfinished(run)) > _MOST_SET_ASIDE * rolling:
        yield f"{unfinished} of {rolling} cuts never got through the devices under test"


def helped(passages: Passages, criteria: Criteria) -> Iterator[str]:
    """The passages that met the limit only because the next position braked, as it need not for the reference."""
    theirs_mps = {(this.cut, this.position): this.helped_mps for this in passages.theirs}
    for this in passages.ours:
        more_mps = this.helped_mps - theirs_mps.get((this.cut, this.position), 0.0)
        if (
            this.under_test
            and this.blamed_mps + max(more_mps, 0.0) > criteria.max_error_mps >= this.blamed_mps
        ):
            yield (
                f"cut {this.cut} would have left {this.position} {this.error_mps + this.helped_mps:+.2f} m/s off, "
                "but the next position braked it meanwhile; the whole suite tries long cuts without such help"
            )


def _disturbed(run: RunRecord, tested: Sequence[Passage]) -> int:
    """Among many runs, one may lose the passages in which the cuts meet under the reference controller too."""
    ours = {(this.cut, this.position) for this in tested if this.not_judged_because == DISTURBED}
    if not run.meta.in_suite or run.reference is None:
        return len(ours)
    return len(ours - {(this.cut, this.position) for this in run.reference.passages if this.disturbed})


def _unfinished(run: RunRecord) -> int:
    """Among many runs, one may lose the cuts that the weather stops under the reference controller too."""
    count = (run.meta.ending.unfinished or 0) if run.meta.ending else 0
    if not run.meta.in_suite or run.reference is None:
        return count
    ours, theirs = (
        {(e.cut, e.device) for e in one.events if e.kind == "leave"} for one in (run, run.reference)
    )
    return min(count, len({cut for cut, _ in theirs - ours}))


def notes(run: RunRecord, tested: Sequence[Passage], events: Sequence[SafetyEvent]) -> Iterator[str]:
    ending = run.meta.ending
    yield from ending.notes if ending else ()
    # A hold that keeps an earlier position's passage clean is part of the test's design, and no news.
    designed = all(spell.while_in for spell in run.job.conditions.manual)
    set_aside = [this for this in tested if not this.judged and (this.doubtful or not designed)]
    for because, count in Counter(this.not_judged_because for this in set_aside).items():
        yield f"{count} of {len(tested)} passages not judged: {because}"
    if ending and ending.unfinished:
        yield f"cuts that came to rest short of a device under test: {ending.unfinished}"
    if fallbacks := [event for event in run.events if event.kind == "fallback"]:
        fallback = run.meta.link.fallback
        first_s = fallbacks[0].time_s
        yield f"silences with the fallback {fallback!r}: {len(fallbacks)}, the first at {first_s:.1f} s"
    if losses := [event for event in run.events if event.kind == "lost"]:
        cause = f" ({losses[0].cause})" if losses[0].cause else ""
        yield f"losses of the link: {len(losses)}, the first at {losses[0].time_s:.1f} s{cause}"
    if others := [event for event in events if event.blame == "plant"]:
        yield f"safety violations that were not the controller's doing: {len(others)}; the first: {others[0].text}"
    if allowed := [p for p in tested if p.judged and abs(p.error_mps - p.blamed_mps) >= _NOTED_ALLOWANCE_MPS]:
        yield f"passages that are allowed the error that the reference controller has there too: {len(allowed)}"
