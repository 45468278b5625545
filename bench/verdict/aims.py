"""This module finds the cuts whose aim was out of reach, whatever their park position's controller did.

Each cut is rolled on from the fastest and the slowest exit that its passage allowed, with its true resistance and in
the mean wind. The result is for the reader, and plays no part in the verdict.
"""

import math

from adapters.store.record import RunRecord, StoredPassage
from bench.verdict.result import MissedAim
from twin.core.aiming import coast
from twin.core.compiled import bind
from twin.core.plant import Plant


def read_missed_aims(run: RunRecord) -> list[MissedAim]:
    """Return the cuts that could not have met the wagons on their track at a permitted speed."""
    plant = run.plant
    indices = {cut.number: index for index, cut in enumerate(run.job.cuts)}
    # A cut that met another in the position did not roll as its own passage says.
    alone = (passage for passage in run.passages if passage.level == "park" and not passage.disturbed)
    found = (_missed_aim(run, plant, indices[passage.cut], passage) for passage in alone)
    return sorted((missed for missed in found if missed), key=lambda missed: indices[missed.cut])


def _missed_aim(run: RunRecord, plant: Plant, index: int, passage: StoredPassage) -> MissedAim | None:
    track = run.track_of(passage.cut)
    route = run.job.layout.tracks[track]
    if (wagons_m := _wagons_m(run, plant, index, route, passage.entry_s)) is None:
        return None
    planning = run.job.conditions.planning
    w0, wheelbase_m, nose_m = plant.bodies[index][["w0", "wheelbase_m", "nose_m"]].tolist()
    exit_m = run.job.layout.routes[route].park_end_m + wheelbase_m
    arrival_mps = bind(coast, plant, index, route, w0, exit_m, max(wagons_m - nose_m, exit_m), 0.0)
    fastest_mps = max(passage.highest_mps, passage.exit_mps)
    if arrival_mps(fastest_mps) == 0.0:
        return MissedAim(passage.cut, track, "short", passage.target_mps, fastest_mps, 0.0)
    # No cut is ordered out below the lowest park target, because a radar would lose it.
    slowest_mps = min(max(passage.lowest_mps, planning.min_exit_mps), passage.exit_mps)
    if (coupling_mps := arrival_mps(slowest_mps)) > planning.max_coupling_mps:
        return MissedAim(passage.cut, track, "too_fast", passage.target_mps, slowest_mps, coupling_mps)
    return None


def _wagons_m(run: RunRecord, plant: Plant, index: int, route: int, time_s: float) -> float | None:
    """Return the place of the wagons at which a cut is aimed, or None on an empty track.

    As in the twin, a cut ahead that has not stopped by `time_s` is taken to close up to the wagons.
    """
    job = run.job
    track = job.layout.routes[route].track
    ahead = [] if job.conditions.tracks.drawn_off else range(index)
    ahead = [other for other in ahead if run.track_of(job.cuts[other].number) == track]
    if plant.tracks["empty"][route] and not ahead:
        return None
    place_m = float(plant.tracks["standing_m"][route])
    stops_m = {event.cut: event.s_m for event in run.events_of("stop", until_s=time_s)} if ahead else {}
    for other in ahead:
        length_m, nose_m = plant.bodies[other][["length_m", "nose_m"]].tolist()
        place_m = min(place_m, (stops_m.get(job.cuts[other].number) or math.inf) + nose_m) - length_m
    return place_m
