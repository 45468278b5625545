"""This module replans one cut's remaining braking from where the cut is, and keeps a forecast of every cut's roll.

As in Ogar, Kovalyshyn and Kashenets (2015), the safe mode that uses least air is preferred. The search is our own:
it tries a grid of the cut's admissible modes against the forecasts of the other cuts. A mode is safe if every
interval has `safe_s` to spare, or about as much as any mode gives. Among safe modes, reaching the wagons on the
track comes before saving air.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.adviser.estimate import Estimate
from twin.core.aiming import park_exit_mps
from twin.core.compiled import Floats
from twin.core.job import Job
from twin.core.model import build_model
from twin.core.site import NONE
from twin.planning.braking import USABLE_SHARE
from twin.planning.intervals import build_intervals
from twin.planning.plan import Plan
from twin.planning.prediction import (
    MIDDLE,
    PARK,
    UNBRAKED,
    UPPER,
    apply_schedule,
    build_predictor,
    predict_roll,
)
from twin.planning.region import ParkLimits, build_region, middle_range, park_limits
from twin.planning.schedule import Schedule

_UPPER_VALUES = 7  # The grid's number of values of U'.
_MIDDLE_VALUES = 6  # Its number of values of U'' for each. It has twice as many once U' is fixed.
_LEAST_BRAKING_MPS = 0.15  # An operator cannot take less than this off a cut's speed.
Targets = tuple[float, float, float]


class Observation(NamedTuple):
    """The last known place of a cut's first axle, with the time and the speed there."""

    s_m: float
    time_s: float
    speed_mps: float


class Braking(NamedTuple):
    """How a cut is to be braked at one position. Stage 0 lets it through."""

    stage: int
    exit_mps: float
    entry_mps: float
    unbraked_mps: float  # The exit speed if this position does not brake.
    due_s: float  # The time at which the first axle enters.


@dataclass
class Forecast:
    """The time at which a cut's first axle is at each metre from the crest, and its speed there."""

    times_s: Floats
    speeds_mps: Floats

    def time_s(self, s_m: float) -> float:
        """Return the time at which the first axle is at this place."""
        return _value_at(self.times_s, s_m)


def _value_at(by_metre: Floats, s_m: float) -> float:
    """Return the value at a place, interpolated between the nearest two metres, or extrapolated beyond the ends."""
    metre = min(max(int(s_m), 0), len(by_metre) - 2)
    return float(by_metre[metre] + (s_m - metre) * (by_metre[metre + 1] - by_metre[metre]))


class Replanner:
    """The adviser's planner, which holds every cut's targets and forecast.

    It starts from the plan, and has a model of its own, which it builds without any listed w0.
    """

    def __init__(self, job: Job, plan: Plan, safe_s: float) -> None:
        self.model = model = build_model(job, listed_w0=False)
        self._safe_s = safe_s
        self._planning = job.conditions.planning
        self.predictor = build_predictor(model, self._planning.capacity_share)
        apply_schedule(self.predictor, model.bodies, Schedule(model, plan.pace))
        self._intervals = build_intervals(job.site, model.bodies)
        self.targets: list[Targets] = [
            (cut.passes[0].target_mps, cut.passes[1].target_mps, cut.passes[2].target_mps)
            if cut.passes
            else (0, 0, 0)
            for cut in plan.cuts
        ]
        self.forecasts = [
            Forecast(cut.crest_s + np.array(cut.times_s), np.array(cut.speeds_mps)) for cut in plan.cuts
        ]
        self._crests_s = [cut.crest_s for cut in plan.cuts]
        self._last_over_crest = -1
        self._late_s = 0.0  # How late the train is against the plan.

    def on_crest(self, cut: int, time_s: float) -> None:
        """Note that a cut was on the crest at this time. The cuts still on the train are taken to be equally late."""
        for passed in range(self._last_over_crest + 1, cut + 1):
            self.forecasts[passed].times_s += time_s - self._crests_s[cut]
        self._last_over_crest = max(cut, self._last_over_crest)
        self._late_s = time_s - self._crests_s[cut]

    def time_s(self, cut: int, s_m: float) -> float:
        """Return the time at which a cut's first axle is expected at this place."""
        time_s = self.forecasts[cut].time_s(s_m)
        return time_s + self._late_s if cut > self._last_over_crest else time_s

    def use_estimate(self, cut: int, estimate: Estimate) -> None:
        """Use this estimate of the cut's resistance in all later predictions."""
        parameters = self.predictor.parameters[cut]
        body = self.model.bodies[cut]
        parameters["w0"] = body["w0"] = estimate.w0
        body["w0_sigma"] = estimate.sigma
        parameters["curve_loss_factor"] = estimate.curve_loss_factor

    def aim(self, cut: int, free_m: float, empty: bool) -> None:
        """Set the cut's park target for this free length. `empty` says that no wagons stand on the track."""
        route, w0 = self.model.bodies[cut][["route", "w0"]].tolist()
        upper_mps, middle_mps, _ = self.targets[cut]
        self.targets[cut] = (
            upper_mps,
            middle_mps,
            park_exit_mps(self.model, cut, route, w0, free_m, empty),
        )

    def choose(self, cut: int, observation: Observation, rank: int, free_m: float, empty: bool) -> None:
        """Choose the cut's mode again: U' and U'' if `rank` is `UPPER`, or only U'' if it is `MIDDLE`."""
        limits = park_limits(self.model, self.predictor, cut, self._planning, free_m, empty)
        modes = list(self._modes(cut, observation, rank, limits))
        places_m = (
            leave_m if leader == cut else enter_m
            for leave_m, enter_m, _, leader, _ in self._intervals_of(cut)
        )
        to_m = max(places_m, default=0.0)
        spares_s = [
            self.spare_s(cut, self._predict(cut, observation, targets, to_m), observation.s_m)
            for targets, _ in modes
        ]
        enough_s = min(max(spares_s) - 0.05, self._safe_s)
        # Of the safe modes, prefer those that come nearest to reaching the wagons, and then least air.
        self.targets[cut] = min(
            (max(limits.arriving_mps - targets[MIDDLE], 0.0), air_m3, -spare_s, targets)
            for (targets, air_m3), spare_s in zip(modes, spares_s, strict=True)
            if spare_s >= enough_s
        )[-1]

    def forecast(self, cut: int, observation: Observation) -> None:
        """Update the cut's forecast from an observation, with its present targets."""
        predicted = self._predict(cut, observation, self.targets[cut])
        forecast = self.forecasts[cut]
        metre = min(int(observation.s_m), len(forecast.times_s) - 2)
        forecast.times_s[:metre] += predicted.times_s[metre] - forecast.times_s[metre]
        forecast.times_s[metre:] = predicted.times_s[metre:]
        forecast.speeds_mps[metre:] = predicted.speeds_mps[metre:]

    def braking(self, cut: int, observation: Observation, rank: int, change_mps: float = 0.0) -> Braking:
        """Return the hint for the position of this rank, with `change_mps` added to its target.

        The stage is the lowest that takes the cut's excess with a reserve.
        """
        slot = self.predictor.slots[cut, rank]
        targets = list(self.targets[cut])
        exit_mps = max(targets[rank] + change_mps, self._planning.min_exit_mps)
        targets[rank] = UNBRAKED
        free = self._predict(cut, observation, (targets[0], targets[1], targets[2]), slot["exit_m"])
        unbraked_mps = _value_at(free.speeds_mps, slot["exit_m"])
        stage = 0
        if unbraked_mps - exit_mps > _LEAST_BRAKING_MPS:
            capacities = self.predictor.capacities[
                self.predictor.parameters["first_cell"][cut] + int(slot["entry_m"]), rank
            ]
            usable = USABLE_SHARE * capacities
            stage = max(int(np.searchsorted(usable, min(unbraked_mps**2 - exit_mps**2, usable[-1]))), 1)
        elif self.targets[cut][rank] > unbraked_mps - _LEAST_BRAKING_MPS and rank != PARK:
            exit_mps = unbraked_mps
        entry_m = max(slot["entry_m"], observation.s_m)
        return Braking(
            stage, round(exit_mps, 2), _value_at(free.speeds_mps, entry_m), unbraked_mps, free.time_s(entry_m)
        )

    def spare_s(self, cut: int, forecast: Forecast, from_m: float, ahead_only: bool = False) -> float:
        """Return the least by which an interval beyond `from_m` exceeds its minimum, up to 60 s.

        The cut is taken to roll by `forecast`. With `ahead_only`, only its intervals to the cuts ahead count.
        """
        spare_s = np.inf
        for leave_m, enter_m, minimum_s, leader, follower in self._intervals_of(cut):
            if leader == cut and leave_m > from_m and not ahead_only:
                spare_s = min(spare_s, self.time_s(follower, enter_m) - forecast.time_s(leave_m) - minimum_s)
            elif follower == cut and enter_m > from_m:
                spare_s = min(spare_s, forecast.time_s(enter_m) - self.time_s(leader, leave_m) - minimum_s)
        return float(min(spare_s, 60.0))

    def _intervals_of(self, cut: int) -> list[tuple[float, float, float, int, int]]:
        row = self._intervals.of_cut[cut]
        records = self._intervals.all[row[row != NONE]]
        return list(records[["leave_m", "enter_m", "minimum_s", "leader", "follower"]].tolist())

    def _modes(
        self, cut: int, observation: Observation, rank: int, limits: ParkLimits
    ) -> Iterator[tuple[Targets, float]]:
        """Yield a grid of admissible targets, each with the air in m³ that its upper and middle braking use."""
        upper_mps, _, park_mps = self.targets[cut]
        region = build_region(self.model, self.predictor, cut, self._planning, limits)[0]
        exits_m = self.predictor.slots["exit_m"][cut]
        positions = self.model.site.positions[self.predictor.slots["position"][cut]]
        airs_m3 = [
            self.model.site.retarders["air_m3"][a:b].sum()
            for a, b in positions[["first_retarder", "end_retarder"]].tolist()
        ]
        uppers_mps = (
            np.linspace(region["upper_low_mps"], region["upper_high_mps"], _UPPER_VALUES)
            if rank == UPPER
            else [upper_mps]
        )
        for upper_mps in map(float, uppers_mps):
            upper_brakes = rank == UPPER and region["uppers_mps"][-1] - upper_mps > _LEAST_BRAKING_MPS
            upper_m3 = airs_m3[UPPER] if upper_brakes else 0.0
            free = self._predict(cut, observation, (upper_mps, UNBRAKED, UNBRAKED), exits_m[MIDDLE])
            unbraked_mps = _value_at(free.speeds_mps, exits_m[MIDDLE])
            upper_exit_mps = (
                _value_at(free.speeds_mps, exits_m[UPPER]) if observation.s_m < exits_m[UPPER] else None
            )
            # Find the exit speed from the upper position that would give the cut's present speed.
            if upper_exit_mps is None:
                upper_exit_mps = float(np.interp(unbraked_mps, region["unbraked_mps"], region["uppers_mps"]))
            low_mps, high_mps = (min(u, unbraked_mps) for u in middle_range(region, upper_exit_mps))
            for middle_mps in np.linspace(
                low_mps, high_mps, _MIDDLE_VALUES if rank == UPPER else 2 * _MIDDLE_VALUES
            ).tolist():
                middle_m3 = airs_m3[MIDDLE] if unbraked_mps - middle_mps > _LEAST_BRAKING_MPS else 0.0
                yield (upper_mps, middle_mps, park_mps), float(upper_m3 + middle_m3)

    def _predict(
        self, cut: int, observation: Observation, targets: Targets, to_m: float | None = None
    ) -> Forecast:
        """Predict a cut's roll from an observation. Only the metres from there up to `to_m` are valid."""
        size = len(self.forecasts[cut].times_s)
        metre = min(int(observation.s_m), size - 2)
        predict_roll(
            self.predictor,
            cut,
            targets,
            (float(metre), observation.speed_mps, 0.0),
            max(min(to_m or size, size - 2.0), metre),
        )
        times_s = self.predictor.times_s[:size] + (
            observation.time_s - (observation.s_m - metre) / observation.speed_mps
        )
        return Forecast(times_s, self.predictor.speeds_mps[:size].copy())
