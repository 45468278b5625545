"""This module proposes candidates that bring together pairs of conditions which no earlier one has.

A defect that waits for two conditions gives no warning as they come near, so no optimiser can home in on it. The pairs
must simply all be tried, in few runs. Each factor is divided into bands, and each new train is put together greedily
to cover the most new pairs of bands (after Cohen and others, 1997). The outermost bands are narrow and come first,
since firmware goes wrong beyond some limit more often than between two.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from bench.hunt.space import CUT_SHARES, RUN_SHARES, Candidate, Point, Space, draw_point
from twin.core.compiled import Floats, Ints

_EDGES = (0.03, 0.2, 0.4, 0.6, 0.8, 0.97)
_BANDS = len(_EDGES) + 1
_OUTER_WEIGHT = 4.0
_CHOICE_WEIGHT = 0.5
# A cut that needed no braking could not have shown a defect. It counts a little all the same, or the search would keep
# coming back to conditions in which no cut ever does.
_IDLE_CUT_SHARE = 0.3
_RUNS_DRAWN = 60
_CUTS_DRAWN = 20
# The share of the drawn values that lie on one of their bounds falls, as the outermost bands are used up.
_AT_A_BOUND_FIRST = 0.6
_AT_A_BOUND_LATER = 0.15
_OUTER_PROPOSALS = 18
_LONGEST_FAULT_SHARE = 0.6
_SPEED_KEPT_ANYWAY = (
    0.6  # A train that is wanted faster than this share is often slowed, to leave its cuts room.
)
# The plan's mode is no condition that a controller can sense, so it is only drawn.
_UNBANDED = ("upper_mode", "middle_mode")
_OF_A_FAULT = ("fault_place", "fault_time")


class Covering:
    """Keeps count of the pairs of bands that have been tried."""

    def __init__(self, space: Space, draws: np.random.Generator) -> None:
        self._space = space
        self._draws = draws
        self._proposals = 0
        of_a_share = [_OUTER_WEIGHT, *[1.0] * (_BANDS - 2), _OUTER_WEIGHT]
        self._of_run = dict.fromkeys(("temperature", "head_wind", "cross_wind", "speed", "room"), of_a_share)
        self._of_run |= {name: [_CHOICE_WEIGHT] * space.run_choices[name] for name in ("plant", "wraps")}
        self._of_cut = dict.fromkeys(("mass", "wagons"), of_a_share)
        self._of_cut |= {name: [_CHOICE_WEIGHT] * count for name, count in space.cut_choices.items()}
        self._of_cut |= {name: [_CHOICE_WEIGHT] * _BANDS for name in _OF_A_FAULT}
        self._of_cut["fault"] = [0.0, *[_OUTER_WEIGHT] * len(space.faults)]
        weights = self._of_run | self._of_cut
        self._first = dict(zip(weights, np.cumsum([0, *map(len, weights.values())]).tolist(), strict=False))
        flat = np.concatenate(list(weights.values()))
        self._weights = np.outer(flat, flat)
        self._tried: Floats = np.zeros_like(self._weights)
        self._proposed: Floats = np.zeros_like(
            self._weights
        )  # The pairs of the candidates that have yet to run.

    def propose(self, number: int) -> Candidate:
        """Return the next candidate."""
        space = self._space
        self._proposals += 1
        # A fault earns its cut an allowance, and a train that keeps its speed may be short. They thus take turns.
        turn = {"faulty": self._proposals % 3 == 0, "keeps_speed": self._proposals % 3 == 2}
        runs = (self._draw(RUN_SHARES, space.run_choices) | turn for _ in range(_RUNS_DRAWN))
        # The cuts of a faulty train can pair its conditions with any of the faults.
        kinds = self._first["fault"] + np.arange(len(space.faults) + 1 if turn["faulty"] else 0)
        run = self._best([(run, np.concatenate([self._bands(run), kinds])) for run in runs])
        cuts: list[Point] = []
        for _ in range(space.bounds.cuts):
            drawn = [self._draw(CUT_SHARES, space.cut_choices) for _ in range(_CUTS_DRAWN)]
            if turn["faulty"]:  # A fault shows the more, the more braking is at stake.
                drawn = [cut | {"mass": max(cut["mass"], self._draws.random())} for cut in drawn]
            if fitting := [(cut, self._bands(run, cut)) for cut in drawn if space.has_room_for(cuts, cut)]:
                cuts.append(self._best(fitting))
                bands = self._bands(run, cuts[-1])
                self._proposed[np.ix_(bands, bands)] = 1.0
        return Candidate(number, run, cuts)

    def tell(self, candidate: Candidate, humped: Sequence[int], braked: Collection[int]) -> None:
        """Count a candidate that has run. The indices give the order of its cuts, and those that needed braking."""
        shares = np.zeros_like(self._tried)
        for index, cut in enumerate(candidate.cuts):
            # The train has stopped by the time its last cut is braked.
            bands = self._bands(candidate.run, cut, pushing=index != humped[-1])
            pairs = np.ix_(bands, bands)
            share = 1.0 if index in braked else _IDLE_CUT_SHARE if index in humped else 0.0
            shares[pairs] = np.maximum(shares[pairs], share)
        self._tried += shares
        self._proposed[:] = 0.0

    def _draw(self, shares: tuple[str, ...], choices: dict[str, int]) -> dict[str, float]:
        point = draw_point(shares, choices, self._draws)
        at_a_bound = _AT_A_BOUND_FIRST if self._proposals <= _OUTER_PROPOSALS else _AT_A_BOUND_LATER
        for name, chance in zip(shares, self._draws.random(len(shares)), strict=True):
            if name == "fault_place":  # At either bound, a fault falls outside the braking.
                point[name] = (point[name] + chance) / 2
            elif name == "fault_time":
                point[name] = 1.0 if chance < _LONGEST_FAULT_SHARE else point[name]
            elif chance < at_a_bound and name not in _UNBANDED:
                steps = (
                    4 if name == "angle" else 1
                )  # The wind is at its strongest along the track and across it.
                point[name] = round(point[name] * steps) / steps
        return point

    def _best(self, options: list[tuple[dict[str, float], Ints]]) -> dict[str, float]:
        gains = self._weights / (1.0 + 3 * (self._tried + self._proposed)) ** 2
        return max(options, key=lambda option: gains[np.ix_(option[1], option[1])].sum())[0]

    def _bands(self, run: Point, cut: Point | None = None, pushing: bool = True) -> Ints:
        named = self._named_bands(run, cut)
        return np.array([self._first[name] + band for name, band in named if pushing or name != "speed"])

    def _named_bands(self, run: Point, cut: Point | None) -> Iterator[tuple[str, int]]:
        angle = 2 * math.pi * run["angle"]
        values = {
            **run,
            "head_wind": (1 + run["wind"] * math.cos(angle)) / 2,
            "cross_wind": abs(run["wind"] * math.sin(angle)),
            **(cut or {}),
        }
        speed_is_known = run["keeps_speed"] or run["speed"] <= _SPEED_KEPT_ANYWAY
        names = [name for name in self._of_run if speed_is_known or name != "speed"]
        if cut is not None:
            names += [name for name in self._of_cut if run["faulty"] or not name.startswith("fault")]
        choices = self._space.run_choices | self._space.cut_choices
        for name in names:
            yield name, int(values[name]) if name in choices else sum(values[name] > edge for edge in _EDGES)
