"""What a run, or several together, offers for each measure."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from adapters.store.reader import StoredRun
from bench.verdict.criteria import Requirement
from bench.verdict.result import Passage, SafetyEvent
from bench.verdict.train import read_couplings, read_intervals


class Observation(NamedTuple):
    measure: str
    value: float
    text: str  # says which it is
    places: tuple[tuple[str, str], ...] = ()  # the positions that had a hand in it, each with its level
    category: str | None = None
    unclear: bool = False  # it may or may not count against the controller


@dataclass(frozen=True)
class Evidence:
    ours: Sequence[Observation]
    reference: Sequence[Observation] = ()  # the reference controller's, where they can excuse ours


def select(observations: Iterable[Observation], requirement: Requirement) -> list[Observation]:
    measure = {
        "mean_error": "error",
        "sigma": "error",
        "max_error": "error",
        "mean_coupling_speed": "coupling_speed",
    }
    wanted, position, level = (
        measure.get(requirement.measure, requirement.measure),
        requirement.position,
        requirement.level,
    )
    return [
        seen
        for seen in observations
        if seen.measure == wanted
        and requirement.category in (None, seen.category)
        and (
            not (position or level)
            or any(position in (None, p) and level in (None, at) for p, at in seen.places)
        )
    ]


def observe_error(this: Passage, prefix: str = "") -> Observation:
    how = "stalled in" if this.stalled else "left"
    text = f"{prefix}cut {this.cut}, which {how} {this.position} {this.error_mps:+z.3f} m/s off"
    text += f" (the reference is {this.allowance_mps:.2f} off)" * (this.allowance_mps >= 0.005)
    return Observation("error", this.blamed_mps, text, ((this.position, this.level),), this.category)


def observe_controller(
    run: StoredRun, passes: Sequence[Passage], safety_events: Sequence[SafetyEvent], prefix: str = ""
) -> Iterator[Observation]:
    """The measures whose blame is already settled, pass by pass and event by event."""
    yield from (observe_error(this, prefix) for this in passes if this.judged)
    places, categories = _places(run), {cut.number: cut.category for cut in run.job.cuts}
    for event in safety_events:
        if event.blame != "plant":
            text = f"{prefix}{event.text}" + f", and the blame is unclear: {event.because}" * (
                event.blame == "unclear"
            )
            yield Observation(
                "safety", 1, text, places[event.cut], categories[event.cut], event.blame == "unclear"
            )
    # Each cut that got anywhere shows that the count of violations is a measured one.
    for cut in {event.cut for event in run.events if event.kind == "enter" and event.cut is not None}:
        yield Observation("safety", 0, "", places[cut], categories[cut])
    timing = run.meta.get("ending", {}).get("timing") or {}
    if timing.get("response_ms"):
        yield Observation(
            "response_time", timing["response_ms"]["p99"], f"{prefix}timed to {timing['response_basis']}"
        )


def observe_train(run: StoredRun, passes: Sequence[Passage], prefix: str = "") -> Iterator[Observation]:
    """The measures that the plant and the plan have a hand in, and which the reference may therefore excuse."""
    layout, places, cuts = run.job.layout, _places(run), {cut.number: cut for cut in run.job.cuts}
    retarders = {position.name: len(position.retarders) for position in layout.positions}
    owners = {retarder.name: layout.positions[retarder.position].name for retarder in layout.retarders}
    for this in passes:
        if this.judged:
            scope = (
                f"{prefix}cut {this.cut} in {this.position}",
                ((this.position, this.level),),
                this.category,
            )
            yield Observation("stalls", this.stalled, *scope)
            yield Observation("air", this.air_m3, *scope)
            yield Observation("applications", this.applications / retarders[this.position], *scope)
    for met in read_intervals(run):
        at = tuple(place for place in places[met.follower] if place[0] == owners.get(met.device))
        text = f"{prefix}cut {met.follower} after cut {met.leader} at {met.device}"
        yield Observation("min_interval", met.interval_s, text, at, cuts[met.follower].category)
    for coupling in read_couplings(run):
        cut = cuts[coupling.cut]
        yield Observation(
            "coupling_speed",
            coupling.speed_mps,
            f"{prefix}cut {cut.number}",
            places[cut.number],
            cut.category,
        )
    for rest in run.rests:
        if rest.gap_m is not None:
            cut = cuts[rest.cut]
            yield Observation(
                "gap",
                rest.gap_m / len(cut.wagons),
                f"{prefix}cut {cut.number}",
                places[cut.number],
                cut.category,
            )


def _places(run: StoredRun) -> Mapping[int, tuple[tuple[str, str], ...]]:
    layout = run.job.layout
    by_track = {
        route.track: tuple(
            zip((layout.positions[p].name for p in route.positions), route.levels, strict=True)
        )
        for route in layout.routes
    }
    return {cut.number: by_track[cut.track] for cut in run.job.cuts}
