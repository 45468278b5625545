"""This module picks the wagons that may not be humped, and works out how long each such cut stops the humping.

The locomotive pushes the cut to its track with the rest of the train, and draws the rest back. Zhuravel (2013)
distinguishes six cases: the cut may or may not complete the train that is being gathered on its track, and that
track is empty, occupied, or occupied and protected by skates. The moves within each case are our assumption.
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
    """The locomotive's trip with one cut that may not be humped."""

    cut: int  # The cut's number in the cut list.
    track: int
    found: TrackState  # The state of the track when the cut arrives.
    completes: bool  # The cut completes the train that is being gathered there.
    distance_m: float  # From the crest to where the cut's front is set down.
    out_s: float  # The time until the cut stands there, uncoupled.
    back_s: float  # The time for the locomotive to return to the crest.


def mark_no_hump(cuts: Sequence[Cut], conditions: Conditions) -> tuple[Cut, ...]:
    """Return the train with wagons marked at random as not to be humped, besides those that are marked already.

    The draw uses the conditions' seed, and the two probabilities of Zhuravel (2013).
    """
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
    shunting: Shunting, distance_m: float, track_state: TrackState, completes: bool
) -> tuple[float, float]:
    """Return the time to take a cut `distance_m` to its track and leave it there, and the time to return.

    `completes` says whether the cut completes the train that is being gathered on that track.
    """
    creep_m = 0.0 if track_state == "empty" else min(shunting.creep_m, distance_m)
    out_s = (distance_m - creep_m) / shunting.push_mps + creep_m / shunting.creep_mps + shunting.uncouple_s
    # An empty track needs skates to hold the cut, and a protected one has skates to lift first.
    if track_state != "occupied":
        out_s += shunting.skates_s
    # A complete train is pushed together and coupled. Any other needs skates against the cuts to come.
    out_s += shunting.closing_m / shunting.creep_mps if completes else shunting.skates_s
    return out_s, distance_m / shunting.return_mps + 2 * shunting.reverse_s


def plan_shunts(job: Job) -> tuple[Shunt, ...]:
    """Return a shunt for each cut that may not be humped, in the train's order.

    Each is worked out as if the wagons that reached its track before it stood with no gaps.
    """
    shunting = job.conditions.shunting
    layout = job.layout
    shunts = []
    if not any(cut.no_hump for cut in job.cuts):
        return ()
    wagon_m: dict[int, float] = {}  # By track: the place of the nearest coupler, if there is one.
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
            track_state: TrackState = (
                "empty" if track not in wagon_m else "protected" if track in protected else "occupied"
            )
            completes = wagons[track] + len(cut.wagons) >= shunting.train_wagons
            times_s = shunt_times_s(shunting, distance_m, track_state, completes)
            shunts.append(Shunt(cut.number, track, track_state, completes, distance_m, *times_s))
            protected = protected - {track} if completes else protected | {track}
        wagon_m[track] = distance_m - job.length_m(cut)
        wagons[track] += len(cut.wagons)
    return tuple(shunts)
