"""Put the tracks into the state that they have in the middle of a long shift, without humping that shift.

On tracks that start without gaps, a short block would make too few trimming moves. So a few pilot trains are humped
onto tracks of staggered fill. The ledger alone then receives their cuts over and over, and each cut stops as far
short as a pilot cut did on a track that was about as full. The method is our own.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bench.scenario.loading import Scenario
from bench.shift.sorting import new_ledger
from twin.core.tracks import ArrivingCut, Ledger, Track
from twin.inputs.train import WAGON_KINDS

# These random streams differ from those of the twin and the traffic.
_STAGGER_STREAM = 101
_REPLAY_STREAM = 102
_FILLINGS = 2  # The replay fills the average track this many times.
# A replayed cut copies one of this many pilot cuts, whose free lengths were nearest to its own.
_NEIGHBOURS = 8


class Arrival(NamedTuple):
    """Where one cut stopped on its track."""

    load: ArrivingCut
    free_m: float  # The track's free length before the cut came.
    short_m: float  # How far the cut stopped short of the wagons or the skates.
    gap_m: float


class StaggeredLedger(Ledger):
    """A ledger whose tracks start evenly spread from empty to full, and which notes where each cut stops.

    The scenario's seed decides which track has which fill.
    """

    def __init__(self, scenario: Scenario) -> None:
        conditions = scenario.job.conditions
        wagon_m = WAGON_KINDS["gondola"].length_m
        self._seed = conditions.seed
        complete = conditions.shunting.train_wagons
        draws = np.random.default_rng([self._seed, _STAGGER_STREAM])
        tracks = new_ledger(scenario).tracks
        self._capacity_wagons: dict[int, int] = {}
        for number, share in zip(
            tracks, (draws.permutation(len(tracks)) + draws.random()) / len(tracks), strict=True
        ):
            skates_m = tracks[number].skates_m
            self._capacity_wagons[number] = max(
                min(complete, int((skates_m - scenario.shift.clear_m) / wagon_m)), 1
            )
            wagons = int(share * self._capacity_wagons[number])
            tracks[number] = Track(skates_m, wagons, wagons * wagon_m)
        super().__init__(tracks, complete, scenario.shift.clear_m)
        self.arrivals: list[Arrival] = []

    def receive(self, cut: ArrivingCut, nose_m: float | None = None) -> float:
        """Add a cut to its track as `Ledger.receive` does, and note it in `arrivals`."""
        free_m = self.tracks[cut.track].free_m
        gap_m = super().receive(cut, nose_m)
        self.arrivals.append(
            Arrival(cut, free_m, free_m - cut.length_m - self.tracks[cut.track].free_m, gap_m)
        )
        return gap_m

    def replay_pilot(
        self, loads: Sequence[ArrivingCut], cuts_per_train: int, track_weights: Mapping[int, float]
    ) -> None:
        """Fill the tracks with cuts drawn from `loads`, the pilot's cuts, and then clear `arrivals`.

        Call it after the pilot trains. The random draws do not depend on where the pilot's cuts stopped, so every
        point of the experiment replays the same cuts.
        """
        draws = np.random.default_rng([self._seed, _REPLAY_STREAM])
        frees_m = np.array([arrival.free_m for arrival in self.arrivals])
        shares = [min(arrival.short_m / max(arrival.free_m, 1.0), 1.0) for arrival in self.arrivals]
        numbers = list(track_weights)
        weights = np.array(list(track_weights.values()))
        wagons = _FILLINGS * sum(self._capacity_wagons[number] for number in numbers)
        while wagons > 0:
            tracks = draws.choice(numbers, cuts_per_train, p=weights / weights.sum()).tolist()
            left = [loads[int(draws.integers(len(loads)))]._replace(track=track) for track in tracks]
            wagons -= sum(load.wagons for load in left)
            while left:
                count, _ = self.make_room(left)
                for load in left[:count]:
                    free_m = self.tracks[load.track].free_m
                    alike = np.argsort(np.abs(frees_m - free_m), kind="stable")[:_NEIGHBOURS]
                    super().receive(
                        load, free_m - max(free_m, 0.0) * shares[alike[draws.integers(len(alike))]]
                    )
                left = left[count:]
                self.tidy()
        self.arrivals.clear()
