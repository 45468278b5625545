"""This module turns a run's passages and events into the observations that each measure needs.

Throughout, `prefix` goes before each text, to tell the runs of a suite apart.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from adapters.store.record import RunRecord
from bench.verdict.criteria import Criteria
from bench.verdict.delivery import Deliveries
from bench.verdict.evidence import Observation
from bench.verdict.humping import read_humping
from bench.verdict.passages import LATE, OF_THE_LINK, UNDECLARED
from bench.verdict.plants import misreported_cuts
from bench.verdict.result import Passage, SafetyEvent
from bench.verdict.safety import AS_THE_REFERENCE
from bench.verdict.train import count_empty_applications, read_couplings, read_intervals
from twin.core.signals import HUMP

Places = tuple[tuple[str, str], ...]  # Positions, each with its level.
_FEWEST_CUTS = 10  # A few empty applications in a short run do not show a habit.
_STARTING_S = 5.0  # A train takes a moment to follow the first command.


def observe_error(passage: Passage, criteria: Criteria, prefix: str = "") -> Observation:
    """Return the observation of a passage's braking error. Its value is the part that is beyond the allowance."""
    how = "stalled in" if passage.stalled else "left"
    text = f"{prefix}cut {passage.cut}, which {how} {passage.position} {passage.error_mps:+z.3f} m/s off"
    if passage.allowance_mps >= 0.005:
        text += f" ({passage.allowance_mps:.2f} m/s is allowed, as the reference controller is off there too)"
    return Observation(
        "error",
        passage.blamed_mps,
        text,
        ((passage.position, passage.level),),
        passage.category,
        doubt=passage.not_judged_because,
        key=(prefix, passage.cut, passage.position),
        counted=passage.counted
        or (passage.doubtful and (passage.needed_braking or passage.applications > 0)),
        demanding=passage.counted
        and passage.needed_braking
        and passage.allowance_mps <= criteria.mean_error_mps,
        measured=passage.error_mps,
        allowance=passage.allowance_mps,
        cut=passage.cut,
    )


def observe_controller(
    run: RunRecord,
    passages: Sequence[Passage],
    safety_events: Sequence[SafetyEvent],
    criteria: Criteria,
    prefix: str = "",
) -> Iterator[Observation]:
    """Yield the observations whose blame is already settled, so that they need no match from the reference.

    They are the braking errors, the safety violations, the freezes, the humping time and the response time.
    """
    yield from (
        observe_error(passage, criteria, prefix)
        for passage in passages
        if passage.has_target and (passage.judged or passage.doubtful)
    )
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
    categories = {cut.number: run.job.conditions.class_of(cut) for cut in run.job.cuts}
    for event in safety_events:
        observation = Observation(
            "safety", 1, f"{prefix}{event.text}", places[event.cut], categories[event.cut], cut=event.cut
        )
        if event.blame == "controller":
            yield observation
        elif event.blame == "unclear":
            yield observation._replace(doubt=event.because)
        elif event.because == AS_THE_REFERENCE:
            yield observation._replace(value=0, measured=1)
    # Each cut that entered a device adds a zero, which shows that violations were looked for and that their count is
    # measured.
    for cut in {event.cut for event in run.events if event.kind == "enter" and event.cut is not None}:
        yield Observation("safety", 0, "", places[cut], categories[cut], cut=cut)


def _observe_freezes(run: RunRecord, prefix: str) -> Iterator[Observation]:
    deliveries = Deliveries(run).all
    yield Observation("freezes", 0, "")
    for incident in (incident for delivery in deliveries for incident in delivery.harmful_freezes()):
        length_s = incident.to_s - incident.from_s
        text = f"{prefix}it stood still for {length_s:.1f} s up to {incident.to_s:.1f} s, though {incident.cause}"
        yield Observation("freezes", 1, text)
    for incident in (incident for delivery in deliveries for incident in delivery.unexplained_silences()):
        text = f"{prefix}the controller was silent from {incident.from_s:.1f} s, with a cut in a retarder"
        yield Observation("freezes", 1, text, doubt="the bench cannot tell whether the link was sound")


def _observe_humping_time(run: RunRecord, prefix: str) -> Iterator[Observation]:
    if HUMP not in run.meta.test.controls or run.reference is None:
        return
    humping_s = read_humping(run).humping_s
    reference_s = read_humping(run.reference).humping_s
    if humping_s is not None and reference_s:
        text = (
            f"{prefix}humping took {humping_s:.0f} s, and {reference_s:.0f} s with the reference controller"
        )
        doubt = Deliveries(run).first_trouble([HUMP], 0.0, run.recorded_s)
        if doubt is None and run.job.conditions.hinders_controller:
            doubt = "a controller may be right to hump slowly during a fault"
        yield Observation("humping_time", humping_s / (reference_s + _STARTING_S), text, doubt=doubt)


def observe_train(run: RunRecord, passages: Sequence[Passage], prefix: str = "") -> Iterator[Observation]:
    """Yield the observations that the plant and the plan influence too, which the reference may therefore excuse.

    They are the stalls, the air, the applications, the intervals, the couplings and the gaps. A cut whose orders gave a
    wrong mass has none.
    """
    layout = run.job.layout
    places = _places(run)
    cuts = {cut.number: cut for cut in run.job.cuts}
    categories = {number: run.job.conditions.class_of(cut) for number, cut in cuts.items()}
    position_of = {retarder.name: layout.positions[retarder.position].name for retarder in layout.retarders}
    retarder_counts = Counter(position_of.values())
    misreported = misreported_cuts(run).keys()
    doubt_by_cut = {
        p.cut: p.not_judged_because for p in passages if p.not_judged_because in (LATE, *OF_THE_LINK)
    }

    def of_cut(measure: str, value: float, cut: int, text: str = "", at: Places | None = None) -> Observation:
        text = f"{prefix}cut {cut}{text}"
        where = places[cut] if at is None else at
        return Observation(
            measure, value, text, where, categories[cut], doubt_by_cut.get(cut), key=text, cut=cut
        )

    for passage in passages:
        if passage.judged or passage.doubtful or passage.not_judged_because == UNDECLARED:
            values = {
                "stalls": passage.stalled,
                "air": passage.air_m3,
                "applications": passage.applications / retarder_counts[passage.position],
            }
            for measure, value in values.items():
                observation = of_cut(
                    measure,
                    value,
                    passage.cut,
                    f" in {passage.position}",
                    ((passage.position, passage.level),),
                )
                yield observation._replace(doubt=passage.not_judged_because if passage.doubtful else None)
    for interval in read_intervals(run):
        if misreported & {interval.leader, interval.follower}:
            continue
        at = tuple(
            place for place in places[interval.follower] if place[0] == position_of.get(interval.device)
        )
        observation = of_cut(
            "min_interval",
            interval.interval_s,
            interval.follower,
            f" after cut {interval.leader} at {interval.device}",
            at,
        )
        yield observation._replace(doubt=observation.doubt or doubt_by_cut.get(interval.leader))
    for coupling in read_couplings(run):
        if coupling.cut not in misreported:
            on_track = f" on track {layout.track_names[run.track_of(coupling.cut)]}"
            yield of_cut("coupling_speed", coupling.speed_mps, coupling.cut, on_track)
    for rest in run.rests:
        if rest.gap_m is not None and rest.cut not in misreported:
            yield of_cut("gap", rest.gap_m / len(cuts[rest.cut].wagons), rest.cut)
    yield from _observe_empty_applications(run, position_of, prefix)


def _observe_empty_applications(
    run: RunRecord, position_of: Mapping[str, str], prefix: str
) -> Iterator[Observation]:
    levels = dict(place for places in _places_by_track(run).values() for place in places)
    deliveries = Deliveries(run)
    for name, (applications, cuts) in count_empty_applications(run).items():
        if (position := position_of[name]) in run.meta.test.controls:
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
    """Return, for each cut, the positions on its listed route, each with its level."""
    by_track = _places_by_track(run)
    return {cut.number: by_track[cut.track] for cut in run.job.cuts}
