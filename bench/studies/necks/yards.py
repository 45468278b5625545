"""Supply the yards of `study necks`, and carry a scenario and its trains over to each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from adapters.files.yards import read_yard
from bench.scenario.loading import Scenario
from bench.shift.trains import Trains
from bench.studies.factors import traffic_of
from bench.studies.necks.published import PUBLISHED, TRACKS
from twin.core.job import Job
from twin.core.runners import HUMPING_MPS, USUAL_CASE, WINTER, HardestCase, Runner
from twin.design.neck import design_neck
from twin.design.rules import Figures, design_runner, measure
from twin.design.trials import Trials
from twin.errors import InputError
from twin.inputs.conditions import Weather
from twin.inputs.layout import Layout

MAX_YARDS = 100


@dataclass(frozen=True)
class Candidate:
    """One yard of the comparison, with its height, its length and its other design figures."""

    name: str
    layout: Layout
    figures: Figures


def published_designs(case: HardestCase = USUAL_CASE) -> list[Candidate]:
    """Design a yard for each of the four necks of Dorosh (2016), who does not name the hardest case."""
    necks = {row.name: design_neck(TRACKS, row.bundle, row.upper, case=case) for row in PUBLISHED}
    return [Candidate(name, neck.layout, neck.figures) for name, neck in necks.items()]


def read_candidates(
    paths: Sequence[Path], runner: Runner | None = None, winter: Weather = WINTER
) -> list[Candidate]:
    """Read and measure the yard files. Each yard is named after its file, with a number if two names are the same.

    The runner and the winter decide which track is the hardest. Raises `InputError` if there are too many files,
    or if one cannot be read.
    """
    if len(paths) > MAX_YARDS:
        raise InputError(f"a study compares at most {MAX_YARDS} yards, not {len(paths)}")
    stems = [path.stem for path in paths]
    candidates = []
    for number, (path, stem) in enumerate(zip(paths, stems, strict=True), 1):
        layout = read_yard(path)
        slow = Trials(layout, runner or design_runner(layout), winter, HUMPING_MPS)
        figures = measure(layout, [slow.overrun_m(route) for route in range(len(layout.routes))])
        candidates.append(
            Candidate(stem if len(set(stems)) == len(stems) else f"{number}: {stem}", layout, figures)
        )
    return candidates


def has_retarders(yard: Candidate, names: Iterable[str]) -> bool:
    """Return whether the yard has a retarder of each of these names."""
    return {retarder.name for retarder in yard.layout.retarders}.issuperset(names)


def by_place(source: Layout, target: Layout) -> dict[int, int]:
    """Map each track of `source` to the track of `target` that lies equally far across its yard."""
    sources = _across(source)
    targets = _across(target)
    return {
        track: targets[(2 * n + 1) * len(targets) // (2 * len(sources))] for n, track in enumerate(sources)
    }


def _across(layout: Layout) -> list[int]:
    """Return the track numbers from one side of the yard to the other, in the order of the switches' legs."""
    return [route.track for route in sorted(layout.routes, key=lambda route: [leg for _, leg in route.turns])]


def move_job(job: Job, layout: Layout, mapped: bool) -> Job:
    """Return the job with the same wagons, seed and weather in the yard `layout`.

    If `mapped`, the track numbers are translated with `by_place`, and the free lengths and skates go with them.
    """
    if not mapped:
        return replace(job, layout=layout)
    new_track = by_place(job.layout, layout)
    old_track = by_place(layout, job.layout)
    conditions = job.conditions
    free_m = conditions.tracks.free_m_by_track
    skated = conditions.shunting.protected_tracks
    changes = {
        "tracks": conditions.tracks.model_copy(
            update={"free_m_by_track": {new: free_m[old] for new, old in old_track.items() if old in free_m}}
        ),
        "shunting": conditions.shunting.model_copy(
            update={"protected_tracks": tuple(new for new, old in old_track.items() if old in skated)}
        ),
    }
    cuts = tuple(cut.model_copy(update={"track": new_track[cut.track]}) for cut in job.cuts)
    return Job(layout, cuts, conditions.model_copy(update=changes))


def move_scenario(scenario: Scenario, yard: Candidate, mapped: bool) -> Scenario:
    """Return the scenario in another yard. Raises `InputError` if that yard's tracks are too short for the traffic."""
    layout = scenario.job.layout
    traffic = traffic_of(scenario)
    new_track = by_place(layout, yard.layout) if mapped else {track: track for track in layout.tracks}
    used = {new_track[track]: 1.0 for track in traffic.track_weights(list(layout.tracks))}
    moved = replace(
        scenario,
        job=move_job(scenario.job, yard.layout, mapped),
        traffic=traffic.model_copy(update={"tracks": used}),
    )
    try:
        Trains(moved, count=1)
    except InputError as error:
        raise InputError(f"{yard.name}: {error}") from None
    return moved
