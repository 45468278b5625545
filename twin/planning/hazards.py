"""This module finds a plan's *hazards*: the safety violations to which it may lead even if nothing is random.

The intervals are only samples, at a few devices, of the room between two cuts. So every cut is set here against each
cut that it follows, over all the way that they share. The cut ahead is forecast a little slow, and the cut behind a
little fast. The method is our own.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from twin.core.site import NONE
from twin.planning.braking import USABLE_SHARE
from twin.planning.forecast import Roll, forecast, tail_m
from twin.planning.ladders import Window
from twin.planning.prediction import PARK, UNBRAKED, predict_roll
from twin.planning.problem import Problem


class Margins(NamedTuple):
    """How far a run may differ from its forecast."""

    error_mps: float  # The error of each exit speed.
    early_s: float  # The error of the time between two cuts.
    driver_s: float  # A driver's lag adds this to that error.
    capacity_share: (
        float  # The controller may go above a stage if it needs this share of the stage's capacity.
    )


# These were chosen from runs with randomness off, so that no violation was missed.
CAUTIOUS = Margins(0.05, 0.15, 0.5, 0.3)
EXACT = Margins(0.0, 0.0, 0.0, USABLE_SHARE)


class Hazard(NamedTuple):
    """A safety violation to which a plan may lead. The cuts are indices into the train."""

    kind: str  # As the run would name it.
    cut: int
    ahead: int | None
    text: str
    in_park: bool = False  # The two cuts would be in one park retarder together.


def find_hazards(
    problem: Problem, windows: Mapping[int, Window], margins: Margins = CAUTIOUS
) -> list[Hazard]:
    """Return the hazards of a solved problem in the order of the train, with at most one for any two cuts."""
    slow = forecast(problem, windows, -margins.error_mps)
    fast = forecast(problem, windows, margins.error_mps) if margins.error_mps else slow
    margins = margins._replace(
        early_s=margins.early_s + margins.driver_s * problem.model.settings["driven"][0]
    )
    site = problem.job.site
    hazards: list[Hazard] = []
    last_over: dict[int, int] = {}  # By segment.
    for cut, roll in fast.items():
        route = problem.model.bodies["route"][cut]
        # Of the cuts that may push one off its track, only the first is named.
        ran_off = {hazard.cut for hazard in hazards if hazard.kind == "ran_off"}
        hazards += (hazard for hazard in _of_one_cut(problem, cut, roll) if hazard.cut not in ran_off)
        path = site.paths[route, : site.routes["segments"][route]].tolist()
        for ahead in sorted({last_over[segment] for segment in path if segment in last_over}):
            pair = _Pair(problem, ahead, slow[ahead], cut, roll, margins)
            if (
                hazard := pair.at_switch()
                or pair.between_devices()
                or pair.in_position()
                or pair.in_retarder()
            ):
                hazards.append(hazard)
        last_over.update(dict.fromkeys(path, cut))
    return hazards


def _of_one_cut(problem: Problem, cut: int, fast: Roll) -> Iterator[Hazard]:
    job = problem.job
    model = problem.model
    route_index = int(model.bodies["route"][cut])
    route = job.layout.routes[route_index]
    number = job.cuts[cut].number
    for index in (
        index for position in route.positions for index in job.layout.positions[position].retarders
    ):
        start_m, limit_mps = job.site.retarders[["start_m", "max_entry_mps"]][index].tolist()
        entry_mps = np.interp(start_m, np.arange(fast.rest_m + 1), fast.speeds_mps, right=0.0)
        if entry_mps > limit_mps:
            text = (
                f"cut {number} may enter {job.layout.circuits[index]} at {entry_mps:.2f} m/s, "
                f"and the limit there is {limit_mps:.2f} m/s"
            )
            yield Hazard("entry_too_fast", cut, None, text)
            break
    first = fast.runs_off
    if first is not None and not (model.bodies["route"][:first] == route_index).any():
        pushed = "" if first == cut else f", pushed by cut {number}"
        text = f"cut {job.cuts[first].number} may run off the end of track {route.track}{pushed}"
        yield Hazard("ran_off", first, None, text)


class _Pair:
    """A cut and one that it follows over some part of its route."""

    def __init__(
        self, problem: Problem, ahead: int, leading: Roll, cut: int, following: Roll, margins: Margins
    ) -> None:
        self._problem = problem
        self._site = problem.job.site
        self._bodies = problem.model.bodies[[ahead, cut]]
        self._routes = self._bodies["route"]
        self._ahead = ahead
        self._cut = cut
        self._leading = leading
        self._following = following
        self._margins = margins
        self._names = [f"cut {problem.job.cuts[index].number}" for index in (ahead, cut)]

    def _after_s(self, end_m: float, start_m: float) -> float:
        """Return the time from the leader's last axle passing `end_m` to the follower's first reaching `start_m`."""
        if start_m > self._following.rest_m:
            return np.inf
        if self._drawn_off_by(end_m):
            end_m = self._leading.rest_m - self._bodies["wheelbase_m"][0]
        left_s = self._leading.time_s(end_m + self._bodies["wheelbase_m"][0])
        return float(self._following.time_s(start_m) - left_s - self._margins.early_s)

    def _drawn_off_by(self, end_m: float) -> bool:
        """Return whether the leader has been taken off its track before its last axle gets to this place."""
        exit_m = self._problem.predictor.slots["exit_m"][self._ahead, PARK]
        gone = self._problem.job.conditions.tracks.drawn_off and self._leading.rest_m >= exit_m
        return bool(gone and end_m + self._bodies["wheelbase_m"][0] > self._leading.rest_m)

    def at_switch(self) -> Hazard | None:
        """Return a hazard if the switch at which the two part may not be thrown in time."""
        first, second = self._site.legs[self._routes]
        equipment = self._site.equipment[0]
        answer_s = equipment["clear_s"] + 2 * self._problem.job.conditions.cycle_ms / 1000
        for index in np.flatnonzero((first != second) & (first != NONE) & (second != NONE)):
            start_m, points_m, end_m = self._site.switches[["start_m", "points_m", "circuit_end_m"]][
                index
            ].tolist()
            starts = self._after_s(end_m, start_m) >= answer_s
            if not starts or self._after_s(end_m, points_m) < answer_s + equipment["throw_s"]:
                name = self._problem.job.layout.switches[index].name
                text = f"{self._names[1]} may reach {name} before it can be thrown behind {self._names[0]}"
                return Hazard("switch_moved" if starts else "misroute", self._cut, self._ahead, text)
        return None

    def _touch_m(self, to_m: float) -> float | None:
        """Return where the follower's front coupler first meets the leader before this place, if it does."""
        nose_m = self._bodies["nose_m"][1]
        behind_m = tail_m(self._problem.model, self._ahead)
        # While the train pushes the follower, it may push the leader too, and harms only one that has stopped.
        free_m = min(self._bodies["length_m"][1], self._leading.rest_m - behind_m - nose_m)
        if self._drawn_off_by(to_m + behind_m):
            to_m = min(to_m, self._leading.rest_m - behind_m)
        metres = np.arange(max(int(free_m), 0), min(int(to_m - nose_m), self._following.rest_m + 1) + 1)
        times_s = self._following.times_s[np.minimum(metres, self._following.rest_m)]
        met_m = metres[self._leading.time_s(metres + nose_m + behind_m) > times_s - self._margins.early_s]
        return float(met_m[0] + nose_m) if len(met_m) else None

    def between_devices(self) -> Hazard | None:
        """Return a hazard if the follower may run into the leader before its sorting track."""
        fork_m = self._site.forks_m[self._routes[0], self._routes[1]]
        if (met_m := self._touch_m(min(fork_m, self._site.routes["sorting_m"][self._routes[1]]))) is None:
            return None
        text = f"{self._names[1]} may catch up with {self._names[0]}, about {met_m:.0f} m from the crest"
        return Hazard("catch_up", self._cut, self._ahead, text)

    def in_position(self) -> Hazard | None:
        """Return a hazard if the follower may run into the leader in a position whose radar still follows that one.

        The controller cannot measure the follower then, so it is taken to roll unbraked until the leader has left.
        """
        predictor = self._problem.predictor
        apart_m = self._bodies["nose_m"][1] + tail_m(self._problem.model, self._ahead)
        for index in self._shared_positions():
            start_m, end_m = self._site.positions[["start_m", "end_m"]][index].tolist()
            if (
                start_m >= self._site.routes["sorting_m"][self._routes[1]]
                or self._after_s(end_m, start_m) > 0
            ):
                continue
            metres = np.arange(int(start_m), int(end_m + self._bodies["wheelbase_m"][0] - apart_m) + 2)
            start = (float(int(start_m)), float(self._following.speeds_mps[int(start_m)]), 0.0)
            predict_roll(predictor, self._cut, (UNBRAKED, UNBRAKED, UNBRAKED), start, end_m)
            times_s = (
                self._following.times_s[int(start_m)] + predictor.times_s[metres] - self._margins.early_s
            )
            if (self._leading.time_s(metres + apart_m) > times_s).any():
                name = self._problem.job.layout.positions[index].name
                text = f"{self._names[1]} may catch up with {self._names[0]} in {name}"
                return Hazard("catch_up", self._cut, self._ahead, text)
        return None

    def _shared_positions(self) -> list[int]:
        return [int(index) for index in np.flatnonzero((self._site.ranks[self._routes] != NONE).all(axis=0))]

    def in_retarder(self) -> Hazard | None:
        """Return a hazard if the follower may enter a position that still brakes the leader harder than it may be."""
        site = self._site
        park = self._problem.predictor.slots["position"][self._ahead, PARK]
        for index in self._shared_positions():
            first = site.positions["first_retarder"][index]
            retarder = site.retarders[first]
            least_t = retarder["min_axle_load_t"][1 : retarder["stages"] + 1]
            heavier, lighter = (least_t <= self._bodies["lightest_t"][:, None]).sum(axis=1)
            if (
                heavier <= lighter
                or self._after_s(retarder["end_m"], retarder["start_m"]) >= retarder["release_s"]
            ):
                continue
            if index != park or self._park_share(lighter, retarder["start_m"]) > self._margins.capacity_share:
                text = (
                    f"{self._names[1]} may enter {self._problem.job.layout.circuits[first]} while that is still "
                    f"braking the heavier {self._names[0]}, at a stage too high for its axle load"
                )
                if index == park and not self._problem.job.conditions.planning.keep_apart:
                    text += "; keep_apart = true under [planning] may prevent that"
                return Hazard("stage_too_high", self._cut, self._ahead, text, bool(index == park))
        return None

    def _park_share(self, stage: int, start_m: float) -> float:
        """Return the share of the park position's capacity at this stage that the leader's target needs.

        A follower that has coupled on adds its mass and its speed, and the controller cannot see that.
        """
        predictor = self._problem.predictor
        met_m = self._touch_m(start_m)
        # If the leader is struck within the position, only the rest of its way is left for braking.
        from_m = start_m if met_m is None else max(start_m, met_m + tail_m(self._problem.model, self._ahead))
        cell = predictor.parameters["first_cell"][self._ahead] + int(from_m)
        capacity = predictor.capacities[cell, PARK, stage]
        excess = self._leading.park_excess
        if met_m is not None:
            masses_t = self._bodies["mass_t"]
            speeds_mps = [
                roll.speeds_mps[min(int(met_m), roll.rest_m)] for roll in (self._leading, self._following)
            ]
            excess += np.average(speeds_mps, weights=masses_t) ** 2 - speeds_mps[0] ** 2
            capacity *= masses_t[0] / masses_t.sum()
        return float(excess / max(capacity, 1e-9))
