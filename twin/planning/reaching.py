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
from twin.planning.region import first_where, second_range

_HALVINGS = 6


def reach_aims(problem: Problem) -> None:
    """Raise the modes of a solved problem's cuts that would stop short. The smallest interval never falls."""
    spare_s = problem.job.conditions.planning.spare_s
    smallest_s = problem.intervals_s[problem.counts].min(initial=np.inf)
    enough_s = np.maximum(problem.meetings.all["minimum_s"] + spare_s, smallest_s)
    whole = problem.regions
    narrowed = problem.regions.copy()
    for cut in np.flatnonzero(~problem.model.bodies["shunted"]).tolist():
        region = narrowed[cut]
        wanted_mps = problem.parks[cut].arriving_mps
        wanted_mps = min(wanted_mps, second_range(region, region["first_high_mps"])[1])
        if problem.modes[cut, 1] < wanted_mps:
            _hasten(problem, cut, wanted_mps, enough_s)
        region["second_low_mps"] = max(region["second_low_mps"], min(wanted_mps, problem.modes[cut, 1]))
        region["first_low_mps"] = min(
            _least_first_mps(region, region["second_low_mps"]), problem.modes[cut, 0]
        )
    problem.regions = narrowed
    balance(problem)
    problem.regions = whole


def _least_first_mps(region: Record, second_mps: float) -> float:
    """Return the lowest U' from which the cut can leave the middle position this fast."""
    first_mps = first_where(region["firsts_mps"], region["unbraked_mps"], second_mps)
    return float(min(max(first_mps, region["first_low_mps"]), region["first_high_mps"]))


def _hasten(problem: Problem, cut: int, wanted_mps: float, enough_s: Floats) -> None:
    """Raise the cut's U'' towards `wanted_mps`, as far as each interval either keeps `enough_s` or does not fall."""
    region = problem.regions[cut]
    met = problem.meetings.all
    own = problem.own(cut)[problem.counts[problem.own(cut)]]
    kept_s = np.minimum(met["enter_s"][own] - met["leave_s"][own], enough_s[own])
    first_mps, slowest_mps = problem.modes[cut].tolist()

    def keeps(second_mps: float) -> bool:
        needed_mps = max(first_mps, _least_first_mps(region, second_mps))
        problem.set_mode(cut, needed_mps, min(second_mps, second_range(region, needed_mps)[1]))
        return bool((met["enter_s"][own] - met["leave_s"][own] >= kept_s).all())

    if keeps(wanted_mps):
        return
    low_mps = slowest_mps
    high_mps = wanted_mps
    for _ in range(_HALVINGS):
        middle_mps = (low_mps + high_mps) / 2
        low_mps, high_mps = (middle_mps, high_mps) if keeps(middle_mps) else (low_mps, middle_mps)
    if low_mps == slowest_mps:
        problem.set_mode(cut, first_mps, slowest_mps)
    else:
        keeps(low_mps)
