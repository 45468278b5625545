"""This module holds the planner's working state for one train."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.aiming import aim_place_m
from twin.core.compiled import Floats, Ints, Records, compiled
from twin.core.job import Job
from twin.core.model import build_model
from twin.core.site import NONE
from twin.planning.box import try_mode
from twin.planning.intervals import build_intervals, index_intervals
from twin.planning.prediction import (
    UPPER,
    Predictor,
    apply_schedule,
    build_predictor,
    predict_from_crest,
    value_at,
)
from twin.planning.region import ParkLimits, build_region, fill_modes, park_limits
from twin.planning.schedule import Pace, Schedule


class Steady(NamedTuple):
    """The best constant humping speed, and the humping time at that speed."""

    speed_mps: float
    humping_s: float


class Problem:
    """A train as the planner works on it: its intervals and regions at one pace, and the modes chosen so far.

    A mode can be given as two speeds, U' and U'', or as two *shares* from 0 to 1, which give its place in the cut's
    region (see `twin.planning.region.mode_at`). `kept_apart` is as in `twin.planning.intervals.find_intervals`.
    """

    def __init__(self, job: Job, pace: Pace, kept_apart: Collection[int] = ()) -> None:
        planning = job.conditions.planning
        count = len(job.cuts)
        self.job = job
        self.model = build_model(job, planning.known_w0)
        self.predictor = build_predictor(self.model, planning.capacity_share)
        self.intervals = build_intervals(job.site, self.model.bodies, kept_apart)
        self.at_switch = self.intervals.all["circuit"] >= len(job.layout.retarders)
        # By interval: whether the planning method counts it. `counted_intervals` indexes only those that it does.
        self.is_counted = self.at_switch | (planning.method == "retarders")
        self.counted_intervals = index_intervals(self.intervals.all, count, np.tile(self.is_counted, (2, 1)))
        self.parks = self._park_limits()
        self.modes = np.zeros((count, 2))
        self.best_steady: Steady | None = None  # Set if the speed is varied, for comparison.
        self.set_pace(pace)

    def set_pace(self, pace: Pace) -> None:
        """Set the pace, and rebuild the regions for it. The caller must then choose the modes again."""
        model = self.model
        planning = self.job.conditions.planning
        self.pace = pace
        self.schedule = Schedule(model, pace)
        self.crests_s = apply_schedule(self.predictor, model.bodies, self.schedule)
        regions = [
            build_region(model, self.predictor, n, planning, park) for n, park in enumerate(self.parks)
        ]
        self.regions: Records = np.concatenate(regions, dtype=regions[0].dtype)
        self.regions["broken"][model.bodies["shunted"]] = 0

    def set_modes(self, modes: Floats) -> None:
        """Set every cut's mode from a row of U' and U'', and update the times of all intervals, counted or not."""
        self.modes = modes
        for cut, crest_s in enumerate(self.crests_s):
            try_mode(self.predictor, self.intervals, cut, crest_s, self.targets_mps(cut))

    def set_mode(self, cut: int, upper_mps: float, middle_mps: float) -> None:
        """Set one cut's mode, and update its times in its intervals."""
        self.modes[cut] = upper_mps, middle_mps
        try_mode(self.predictor, self.intervals, cut, self.crests_s[cut], self.targets_mps(cut))

    def set_shares(self, shares: Floats) -> None:
        """Set every cut's mode as `set_modes` does, but from a row of two shares."""
        self.set_modes(np.vstack([self.modes_at(cut, shares[cut : cut + 1]) for cut in range(len(shares))]))

    def targets_mps(self, cut: int) -> tuple[float, float, float]:
        """Return the cut's targets at the upper, the middle and the park position."""
        return self.modes[cut, 0], self.modes[cut, 1], self.regions["park_mps"][cut]

    def modes_at(self, cut: int, shares: Floats) -> Floats:
        """Return the cut's mode for each row of two shares."""
        modes = np.empty_like(shares)
        fill_modes(self.regions[cut], shares, modes)
        return modes

    def interval_indices(self, cut: int) -> Ints:
        """Return the indices of the intervals in which the cut leads or follows."""
        row = self.intervals.of_cut[cut]
        return np.asarray(row[row != NONE])

    def places_m(self, cut: int) -> Floats:
        """Return the place of the cut's first axle in each of its intervals, as it leaves or enters the device."""
        intervals = self.intervals.all[self.interval_indices(cut)]
        return np.asarray(np.where(intervals["leader"] == cut, intervals["leave_m"], intervals["enter_m"]))

    def times_s(
        self, cut: int, modes: Floats, resistances: Floats | None = None, parks_mps: Floats | None = None
    ) -> Floats:
        """Return the times at which the cut would leave or enter its devices, as [mode, interval of the cut].

        The intervals themselves are not changed. `resistances` has a row for each mode, with a w0 and a factor on
        the curve loss to use instead of the expected ones, and `parks_mps` has a park target for each mode.
        """
        places_m = self.places_m(cut)
        if resistances is None:
            resistances = np.tile((self.predictor.parameters["w0"][cut], 1.0), (len(modes), 1))
        times_s = np.empty((len(modes), len(places_m)))
        if parks_mps is None:
            parks_mps = np.full(len(modes), self.regions["park_mps"][cut])
        _fill_times(self.predictor, cut, modes, parks_mps, resistances, places_m, times_s)
        return np.asarray(self.crests_s[cut] + times_s)

    @property
    def steerable(self) -> NDArray[np.bool_]:
        """Whether a cut can have been braked before its end of an interval, as [leader or follower, interval]."""
        intervals = self.intervals.all
        entries_m = self.predictor.slots["entry_m"][:, UPPER]
        return np.array(
            [
                intervals["leave_m"] > entries_m[intervals["leader"]],
                intervals["enter_m"] > entries_m[intervals["follower"]],
            ]
        )

    @property
    def intervals_s(self) -> Floats:
        """The length of every interval with the present modes."""
        return np.asarray(self.intervals.all["enter_s"] - self.intervals.all["leave_s"])

    @property
    def end_m(self) -> float:
        """How far the train has been pushed when its last axle is on the crest."""
        return float(self.model.bodies["wheelbase_m"][-1] - self.model.bodies["start_m"][-1])

    @property
    def humping_s(self) -> float:
        """The time from the first axle on the crest to the last, or to the locomotive's return from a last shunt."""
        stops = self.model.stops
        crests_s = self.crests_s
        if self.model.bodies["shunted"][-1]:
            return float(crests_s[-1] + stops["out_s"][-1] + stops["back_s"][-1] - crests_s[0])
        return float(self.schedule.time_s(self.end_m) - crests_s[0])

    def _park_limits(self) -> list[ParkLimits]:
        """Return each cut's limits, for the free length that the cuts ahead of it will have left on its track."""
        model = self.model
        park_ends_m = self.job.site.routes["park_end_m"]
        free_m = model.tracks["standing_m"] - park_ends_m
        empty = model.tracks["empty"].copy()
        limits = []
        for cut, (route, length_m) in enumerate(model.bodies[["route", "length_m"]].tolist()):
            track_state = (max(float(free_m[route]), 0.0), bool(empty[route]))
            limits.append(park_limits(model, self.predictor, cut, self.job.conditions.planning, *track_state))
            if self.job.conditions.tracks.drawn_off:
                continue
            aim_m = aim_place_m(model, cut, route, *track_state)
            free_m[route] = aim_m + model.bodies["nose_m"][cut] - length_m - park_ends_m[route]
            empty[route] = False
        return limits


@compiled
def _fill_times(
    predictor: Predictor,
    cut: int,
    modes: Floats,
    parks_mps: Floats,
    resistances: Floats,
    places_m: Floats,
    out: Floats,
) -> None:
    """Write into `out`, as [mode, place], the time that the cut takes from the crest to each place."""
    parameters = predictor.parameters[cut]
    to_m = 0.0
    expected_w0 = parameters.w0
    for place_m in places_m:
        to_m = max(to_m, place_m)
    for n in range(len(modes)):
        parameters.w0 = resistances[n, 0]
        parameters.curve_loss_factor = resistances[n, 1]
        predict_from_crest(predictor, cut, (modes[n, 0], modes[n, 1], parks_mps[n]), to_m)
        for column in range(len(places_m)):
            out[n, column] = value_at(predictor.times_s, places_m[column])
    parameters.w0 = expected_w0
    parameters.curve_loss_factor = 1.0
