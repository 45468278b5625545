"""This module spends spare interval on getting each cut to the wagons on its track. The step is our own.

A mode that is chosen for the intervals alone can leave a cut too slow for its aim, however little the park position
brakes, so that the cut stops short. Each such cut, from the first to the last, is therefore let out of the middle
position as much faster as its intervals allow. That also makes room for the cut behind. The train is then balanced
again, with no cut slower than that.
"""

import numpy as np

from twin.core.compiled import Floats, Record
from twin.planning.balance import balance
from twin.planning.problem import Problem
from twin.planning.region import middle_range, upper_at_limit

_HALVINGS = 6


def reach_aims(problem: Problem) -> None:
    """Raise the modes of a solved problem's cuts that would stop short. The smallest interval never falls."""
    spare_s = problem.job.conditions.planning.spare_s
    smallest_s = problem.intervals_s[problem.is_counted].min(initial=np.inf)
    enough_s = np.maximum(problem.intervals.all["minimum_s"] + spare_s, smallest_s)
    whole = problem.regions
    narrowed = problem.regions.copy()
    for cut in np.flatnonzero(~problem.model.bodies["shunted"]).tolist():
        region = narrowed[cut]
        wanted_mps = problem.parks[cut].arriving_mps
        wanted_mps = min(wanted_mps, middle_range(region, region["upper_high_mps"])[1])
        if problem.modes[cut, 1] < wanted_mps:
            _speed_up(problem, cut, wanted_mps, enough_s)
        region["middle_low_mps"] = max(region["middle_low_mps"], min(wanted_mps, problem.modes[cut, 1]))
        region["upper_low_mps"] = min(
            _least_upper_mps(region, region["middle_low_mps"]), problem.modes[cut, 0]
        )
    problem.regions = narrowed
    balance(problem)
    problem.regions = whole


def _least_upper_mps(region: Record, middle_mps: float) -> float:
    """Return the lowest U' from which the cut can leave the middle position this fast."""
    upper_mps = upper_at_limit(region["uppers_mps"], region["unbraked_mps"], middle_mps)
    return float(min(max(upper_mps, region["upper_low_mps"]), region["upper_high_mps"]))


def _speed_up(problem: Problem, cut: int, wanted_mps: float, enough_s: Floats) -> None:
    """Raise the cut's U'' towards `wanted_mps`, as far as each interval either keeps `enough_s` or does not fall."""
    region = problem.regions[cut]
    intervals = problem.intervals.all
    rows = problem.interval_indices(cut)[problem.is_counted[problem.interval_indices(cut)]]
    kept_s = np.minimum(intervals["enter_s"][rows] - intervals["leave_s"][rows], enough_s[rows])
    upper_mps, slowest_mps = problem.modes[cut].tolist()

    def try_speed(middle_mps: float) -> bool:
        needed_mps = max(upper_mps, _least_upper_mps(region, middle_mps))
        problem.set_mode(cut, needed_mps, min(middle_mps, middle_range(region, needed_mps)[1]))
        return bool((intervals["enter_s"][rows] - intervals["leave_s"][rows] >= kept_s).all())

    if try_speed(wanted_mps):
        return
    low_mps = slowest_mps
    high_mps = wanted_mps
    for _ in range(_HALVINGS):
        trial_mps = (low_mps + high_mps) / 2
        low_mps, high_mps = (trial_mps, high_mps) if try_speed(trial_mps) else (low_mps, trial_mps)
    if low_mps == slowest_mps:
        problem.set_mode(cut, upper_mps, slowest_mps)
    else:
        try_speed(low_mps)
