"""Wagons that may not be humped (Zhuravel 2013): which they are, and how long each such cut stops the humping.

The locomotive pushes the cut to its track with the rest of the train, and draws the rest back. The time
depends on whether the cut completes the train being gathered there, and on whether the track is empty,
occupied, or occupied and protected by skates: six cases. The moves within each are our assumption.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.core.job import EMPTY_TRACK_SHARE, Job
from twin.core.noise import Stream
from twin.inputs.conditions import Conditions, Shunting
from twin.inputs.train import WAGON_KINDS, Cut

TrackState = Literal["empty", "occupied", "protected"]


@dataclass(frozen=True)
class Shunt:
    cut: int
    track: int
    found: TrackState
    completes: bool
    distance_m: float  # from the crest to where its head is set down
    out_s: float  # until it stands there, uncoupled
    back_s: float


def mark_no_hump(cuts: Sequence[Cut], conditions: Conditions) -> tuple[Cut, ...]:
    """The train with the wagons that the seed's draw forbids, besides those that the list does."""
    shunting = conditions.shunting
    draws = np.random.default_rng([conditions.seed, Stream.NO_HUMP])
    if draws.random() >= shunting.train_probability:
        return tuple(cuts)

    def marked(cut: Cut) -> Cut:
        drawn = draws.random(len(cut.wagons)) < shunting.wagon_probability
        wagons = (
            w.model_copy(update={"no_hump": w.no_hump or bool(d)})
            for w, d in zip(cut.wagons, drawn, strict=True)
        )
        return cut.model_copy(update={"wagons": tuple(wagons)})

    return tuple(map(marked, cuts))


def shunt_times_s(
    shunting: Shunting, distance_m: float, found: TrackState, completes: bool
) -> tuple[float, float]:
    creep_m = 0.0 if found == "empty" else min(shunting.creep_m, distance_m)
    out_s = (distance_m - creep_m) / shunting.push_mps + creep_m / shunting.creep_mps + shunting.uncouple_s
    # An empty track needs skates to hold the cut, and a protected one has skates to lift first.
    out_s += shunting.skates_s * (found != "occupied")
    # A complete train is pushed together and coupled. Any other needs skates against the cuts to come.
    out_s += shunting.closing_m / shunting.creep_mps if completes else shunting.skates_s
    return out_s, distance_m / shunting.return_mps + 2 * shunting.reverse_s


def plan_shunts(job: Job) -> tuple[Shunt, ...]:
    """Of the cuts that may not roll, in order. Each finds its track's wagons closed up."""
    shunting = job.conditions.shunting
    layout = job.layout
    shunts = []
    if not any(cut.no_hump for cut in job.cuts):
        return ()
    wagon_m: dict[int, float] = {}  # by track: the place of the nearest coupler, if there is one
    wagons: dict[int, int] = {}
    for route in layout.routes:
        if (free_m := job.free_m(route)) is not None:
            wagon_m[route.track] = route.park_end_m + free_m
        wagons[route.track] = round(
            (route.end_m - wagon_m.get(route.track, route.end_m)) / WAGON_KINDS["gondola"].length_m
        )
    routes = {route.track: route for route in layout.routes}
    protected = set(shunting.protected_tracks)
    for cut in job.cuts:
        route = routes[cut.track]
        track = cut.track
        far_m = route.park_end_m + EMPTY_TRACK_SHARE * (route.end_m - route.park_end_m)
        distance_m = wagon_m.get(track, max(far_m, route.park_end_m + job.length_m(cut)))
        if cut.no_hump:
            found: TrackState = (
                "empty" if track not in wagon_m else "protected" if track in protected else "occupied"
            )
            completes = wagons[track] + len(cut.wagons) >= shunting.train_wagons
            times_s = shunt_times_s(shunting, distance_m, found, completes)
            shunts.append(Shunt(cut.number, track, found, completes, distance_m, *times_s))
            protected = protected - {track} if completes else protected | {track}
        wagon_m[track] = distance_m - job.length_m(cut)
        wagons[track] = wagons[track] + len(cut.wagons)
    return tuple(shunts)
