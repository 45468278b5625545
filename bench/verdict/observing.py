"""From a run's passages and events to the observations that each measure needs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from adapters.store.record import RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.evidence import Observation
from bench.verdict.humping import read_humping
from bench.verdict.passages import LATE, OF_THE_LINK
from bench.verdict.result import Passage, SafetyEvent
from bench.verdict.safety import AS_THE_REFERENCE
from bench.verdict.train import count_empty_applications, read_couplings, read_intervals
from twin.core.signals import HUMP

Places = tuple[tuple[str, str], ...]
_FEWEST_CUTS = 10  # a few empty applications in a short run are no habit
_STARTING_S = 5.0  # a train takes a moment to follow the first command


def observe_error(this: Passage, criteria: Criteria, prefix: str = "") -> Observation:
    how = "stalled in" if this.stalled else "left"
    text = f"{prefix}cut {this.cut}, which {how} {this.position} {this.error_mps:+z.3f} m/s off"
    if this.allowance_mps >= 0.005:
        text += f" ({this.allowance_mps:.2f} is allowed, as the reference controller is that far off)"
    return Observation(
        "error",
        this.blamed_mps,
        text,
        ((this.position, this.level),),
        this.category,
        doubt=this.not_judged_because,
        key=(prefix, this.cut, this.position),
        counted=this.counted or (this.doubtful and (this.needed_braking or this.applications > 0)),
        telling=this.counted and this.needed_braking and this.allowance_mps <= criteria.mean_error_mps,
        measured=this.error_mps,
        allowance=this.allowance_mps,
    )


def observe_controller(
    run: RunRecord,
    passages: Sequence[Passage],
    safety_events: Sequence[SafetyEvent],
    criteria: Criteria,
    prefix: str = "",
) -> Iterator[Observation]:
    """The measures whose blame is already settled, passage by passage and event by event."""
    yield from (observe_error(this, criteria, prefix) for this in passages if this.judged or this.doubtful)
    yield from _observe_safety(run, safety_events, prefix)
    yield from _observe_freezes(run, prefix)
    yield from _observe_humping_time(run, prefix)
    for channel in run.meta.channel_outcomes:
        if channel.response_ms:
            yield Observation(
                "response_time", channel.response_ms["p99"], f"{prefix}timed to {channel.response_basis}"
            )


def _observe_safety(
    run: RunRecord, safety_events: Sequence[SafetyEvent], prefix: str
) -> Iterator[Observation]:
    places = _places(run)
    categories = {cut.number: cut.category for cut in run.job.cuts}
    for event in safety_events:
        seen = Observation("safety", 1, f"{prefix}{event.text}", places[event.cut], categories[event.cut])
        if event.blame == "controller":
            yield seen
        elif event.blame == "unclear":
            yield seen._replace(doubt=event.because)
        elif event.because == AS_THE_REFERENCE:
            yield seen._replace(value=0, measured=1)
    # Each cut that got anywhere shows that the count of violations is a measured one.
    for cut in {event.cut for event in run.events if event.kind == "enter" and event.cut is not None}:
        yield Observation("safety", 0, "", places[cut], categories[cut])


def _observe_freezes(run: RunRecord, prefix: str) -> Iterator[Observation]:
    deliveries = Deliveries(run).all
    yield Observation("freezes", 0, "")
    for spell in (spell for delivery in deliveries for spell in delivery.harmful_freezes()):
        length_s = spell.to_s - spell.from_s
        text = f"{prefix}it stood still for {length_s:.1f} s up to {spell.to_s:.1f} s, though {spell.cause}"
        yield Observation("freezes", 1, text)
    for spell in (spell for delivery in deliveries for spell in delivery.unexplained_silences()):
        text = f"{prefix}the controller was silent from {spell.from_s:.1f} s, with a cut in a retarder"
        yield Observation("freezes", 1, text, doubt="the bench cannot tell whether the link was sound")


def _observe_humping_time(run: RunRecord, prefix: str) -> Iterator[Observation]:
    if HUMP not in run.meta.test.controls or run.reference is None:
        return
    ours_s = read_humping(run).humping_s
    theirs_s = read_humping(run.reference).humping_s
    if ours_s is not None and theirs_s:
        text = f"{prefix}humping took {ours_s:.0f} s, and {theirs_s:.0f} s with the reference controller"
        doubt = Deliveries(run).first_trouble([HUMP], 0.0, run.recorded_s)
        if doubt is None and run.job.conditions.faults:
            doubt = "a controller may be right to hump slowly during a fault"
        yield Observation("humping_time", ours_s / (theirs_s + _STARTING_S), text, doubt=doubt)


def observe_train(run: RunRecord, passages: Sequence[Passage], prefix: str = "") -> Iterator[Observation]:
    """The measures that the plant and the plan have a hand in, and which the reference may therefore excuse."""
    layout = run.job.layout
    places = _places(run)
    cuts = {cut.number: cut for cut in run.job.cuts}
    owners = {retarder.name: layout.positions[retarder.position].name for retarder in layout.retarders}
    retarders = Counter(owners.values())
    doubts = {p.cut: p.not_judged_because for p in passages if p.not_judged_because in (LATE, *OF_THE_LINK)}

    def of_cut(measure: str, value: float, cut: int, text: str = "", at: Places | None = None) -> Observation:
        text = f"{prefix}cut {cut}{text}"
        where = places[cut] if at is None else at
        return Observation(measure, value, text, where, cuts[cut].category, doubts.get(cut), key=text)

    for this in passages:
        if this.judged or this.doubtful:
            values = {
                "stalls": this.stalled,
                "air": this.air_m3,
                "applications": this.applications / retarders[this.position],
            }
            for measure, value in values.items():
                seen = of_cut(
                    measure, value, this.cut, f" in {this.position}", ((this.position, this.level),)
                )
                yield seen._replace(doubt=this.not_judged_because)
    for met in read_intervals(run):
        at = tuple(place for place in places[met.follower] if place[0] == owners.get(met.device))
        seen = of_cut(
            "min_interval", met.interval_s, met.follower, f" after cut {met.leader} at {met.device}", at
        )
        yield seen._replace(doubt=seen.doubt or doubts.get(met.leader))
    for coupling in read_couplings(run):
        on_track = f" on track {run.track_of(coupling.cut)}"
        yield of_cut("coupling_speed", coupling.speed_mps, coupling.cut, on_track)
    for rest in run.rests:
        if rest.gap_m is not None:
            yield of_cut("gap", rest.gap_m / len(cuts[rest.cut].wagons), rest.cut)
    yield from _observe_empty_applications(run, owners, prefix)


def _observe_empty_applications(
    run: RunRecord, owners: Mapping[str, str], prefix: str
) -> Iterator[Observation]:
    levels = dict(place for own in _places_by_track(run).values() for place in own)
    deliveries = Deliveries(run)
    for name, (applications, cuts) in count_empty_applications(run).items():
        if (position := owners[name]) in run.meta.test.controls:
            text = f"{prefix}{name} had {applications}, not counting the first in each gap between cuts"
            value = applications / max(cuts, _FEWEST_CUTS)
            at = ((position, levels[position]),)
            doubt = deliveries.first_trouble([position], 0.0, run.recorded_s)
            yield Observation("empty_applications", value, text, at, doubt=doubt, key=(prefix, name))


def _places_by_track(run: RunRecord) -> dict[int, Places]:
    layout = run.job.layout
    return {
        route.track: tuple(
            zip((layout.positions[p].name for p in route.positions), route.levels, strict=True)
        )
        for route in layout.routes
    }


def _places(run: RunRecord) -> Mapping[int, Places]:
    by_track = _places_by_track(run)
    return {cut.number: by_track[cut.track] for cut in run.job.cuts}
