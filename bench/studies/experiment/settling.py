"""Tracks as they are in the middle of a long shift, without humping that shift.

On tracks that start without gaps, a short block makes too few trimming moves. So a pilot is humped on tracks of
staggered fill, and the ledger alone then plays its cuts over and over, each stopping as short as a pilot cut did.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bench.scenario.loading import Scenario
from bench.shift.sorting import new_ledger
from twin.core.tracks import Ledger, Load, Track
from twin.inputs.train import WAGON_KINDS

_STAGGER_STREAM, _REPLAY_STREAM = 101, 102  # apart from the twin's and the traffic's
_FILLINGS = 2  # of the average track, in the replay
_NEIGHBOURS = 8


class Arrival(NamedTuple):
    load: Load
    free_m: float  # before it
    short_m: float  # of the wagons or the skates
    gap_m: float


class StaggeredLedger(Ledger):
    """Its tracks start anywhere from bare to full, by the scenario's seed. It remembers where each cut stopped."""

    def __init__(self, scenario: Scenario) -> None:
        conditions = scenario.job.conditions
        wagon_m = WAGON_KINDS["gondola"].length_m
        self._seed = conditions.seed
        complete = conditions.shunting.train_wagons
        draws = np.random.default_rng([self._seed, _STAGGER_STREAM])
        tracks = new_ledger(scenario).tracks
        self._holds: dict[int, int] = {}
        for number, share in zip(
            tracks, (draws.permutation(len(tracks)) + draws.random()) / len(tracks), strict=True
        ):
            skates_m = tracks[number].skates_m
            self._holds[number] = max(min(complete, int((skates_m - scenario.shift.clear_m) / wagon_m)), 1)
            wagons = int(share * self._holds[number])
            tracks[number] = Track(skates_m, wagons, wagons * wagon_m)
        super().__init__(tracks, complete, scenario.shift.clear_m)
        self.arrivals: list[Arrival] = []

    def receive(self, load: Load, nose_m: float | None = None) -> float:
        free_m = self.tracks[load.track].free_m
        gap_m = super().receive(load, nose_m)
        self.arrivals.append(
            Arrival(load, free_m, free_m - load.length_m - self.tracks[load.track].free_m, gap_m)
        )
        return gap_m

    def settle(self, loads: Sequence[Load], cuts_per_train: int, track_weights: Mapping[int, float]) -> None:
        """After the pilot, whose cuts are `loads`. Where they stopped changes no draw."""
        draws = np.random.default_rng([self._seed, _REPLAY_STREAM])
        frees_m = np.array([arrival.free_m for arrival in self.arrivals])
        shares = [min(arrival.short_m / max(arrival.free_m, 1.0), 1.0) for arrival in self.arrivals]
        numbers = list(track_weights)
        weights = np.array(list(track_weights.values()))
        wagons = _FILLINGS * sum(self._holds[number] for number in numbers)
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
