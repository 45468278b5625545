"""This module varies the humping speed, to hump the train in the shortest time in which every interval keeps a floor.

The method is our own. It starts from the best constant speed. The pace and the modes then move together, by
sequential linear programming in a shrinking trust region (`twin.planning.linear`). The result is balanced, and
checked by predicting every cut's roll. It is kept only if it is faster than the constant speed.
"""

import numpy as np

from twin.core.compiled import Floats, Ints
from twin.errors import InputError
from twin.inputs.traction import HauledTrain
from twin.planning.balance import balance_to_bound, optimise, starting_shares
from twin.planning.intervals import index_intervals
from twin.planning.linear import Knots, Step, find_step
from twin.planning.problem import Problem, Steady
from twin.planning.region import Bound
from twin.planning.schedule import Pace, Schedule, with_approach

_SLOWEST_MMPS = 200  # The lowest humping speed that a scenario may have, in mm/s.
_LOW_MPS = 0.8  # A varied speed stays above this, unless the best constant speed is close to it.
_KNOT_M = 7.0  # The knots are about half a wagon apart.
# If the train slows any harder, an uncoupled cut runs ahead of it before the crest.
_MOST_SLOWING_MPS2 = 0.1
_MARGIN_S = 0.005
_RADII = (0.4, 0.4, 0.3, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005)
_SLOWDOWN_FACTORS = (1.0, 0.999, 0.997, 0.99, 0.98, 0.96, 0.92)
_TOO_SLOW = 1 << Bound.REACH  # This is the only bound that a lower speed can break.


def vary_speed(problem: Problem, floor_s: float) -> None:
    """Solve the problem at a varied pace, or at the best constant speed if varying gains nothing.

    Each counted interval keeps both `floor_s` and its device's minimum. Raises `InputError` if no speed allows
    that.
    """
    needed_s = np.where(problem.is_counted, np.maximum(problem.intervals.all["minimum_s"], floor_s), -np.inf)
    top_mps = _top_mps(problem)
    steady_mps = _best_steady_mps(problem, needed_s, top_mps, floor_s)
    problem.best_steady = Steady(steady_mps, problem.humping_s)
    steady_pace = problem.pace
    steady_modes = problem.modes.copy()
    broken = problem.regions["broken"].copy()
    if steady_mps < top_mps:
        knots = _knots(problem, steady_mps, top_mps)
        squares, shares = _improve_pace(problem, knots, steady_mps, needed_s + _MARGIN_S, broken)
        # Many intervals that end before any retarder are at the floor, and no mode can change them. If a cut
        # counted those, they would hide the intervals that it can change.
        changeable = problem.is_counted & problem.steerable
        problem.counted_intervals = index_intervals(problem.intervals.all, len(shares), changeable)
        for factor in _SLOWDOWN_FACTORS:  # The last step's error may leave an interval a little short.
            problem.set_pace(_pace(problem, knots, squares * factor**2))
            if problem.humping_s >= problem.best_steady.humping_s:
                break
            newly_broken = problem.regions["broken"] & ~broken
            if not newly_broken.any() and _set_modes_and_check(problem, shares, needed_s):
                return
    problem.set_pace(steady_pace)
    problem.set_modes(steady_modes)


def _set_modes_and_check(problem: Problem, shares: Floats, needed_s: Floats) -> bool:
    """Set the modes, starting from the linear program's shares, and return whether every interval is long enough."""
    intervals = problem.intervals.all
    leading, following = problem.is_counted & problem.steerable
    both = np.intersect1d(intervals["leader"][leading], intervals["follower"][following])
    # A cut that can change intervals on one side only goes to the edge of its region that is best for them.
    start = np.ones_like(shares)
    start[intervals["follower"][following]] = 0.0
    start[both] = shares[both]
    problem.set_shares(start)
    balance_to_bound(problem)
    # Balancing ignores the devices' minimums, and a minimum may be above the floor.
    if (problem.intervals_s < needed_s).any():
        problem.set_shares(shares)
    return bool((problem.intervals_s >= needed_s).all())


def _top_mps(problem: Problem) -> float:
    """Return the top speed, limited to what the locomotive can hold with the whole train at the crest."""
    job = problem.job
    top_mps = job.conditions.planning.top_speed_mps
    if job.conditions.locomotive is None:
        return top_mps
    haul = HauledTrain(job.layout, job.cuts, job.conditions)
    speeds_mps = np.linspace(_SLOWEST_MMPS / 1000, top_mps, 200)
    resistance_kn = haul.resistance_kn(0.0)
    return float(max((v for v in speeds_mps if haul.effort_kn(v) > resistance_kn), default=speeds_mps[0]))


def _constant_pace(problem: Problem, speed_mps: float) -> Pace:
    conditions = problem.job.conditions
    return with_approach(conditions, ((conditions.first_axle_m, speed_mps),))


def _best_steady_mps(problem: Problem, needed_s: Floats, top_mps: float, floor_s: float) -> float:
    """Return the highest constant speed that keeps the intervals, to 1 mm/s, and solve the problem at it.

    That speed may not be so high as to break a bound that the scenario's own speed keeps.
    """
    tolerated = problem.regions["broken"] | _TOO_SLOW

    def holds(speed_mps: float) -> bool:
        problem.set_pace(_constant_pace(problem, speed_mps))
        optimise(problem)
        return bool(
            (problem.intervals_s >= needed_s).all() and not (problem.regions["broken"] & ~tolerated).any()
        )

    if holds(top_mps):
        return top_mps
    low = _SLOWEST_MMPS
    high = int(np.ceil(1000 * top_mps))
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle / 1000) else (low, middle)
    if not holds(low / 1000):
        worst = int((problem.intervals_s - needed_s).argmin())
        job = problem.job
        interval = problem.intervals.all[worst]
        raise InputError(
            f"the floor of {floor_s:g} s cannot be met: even at {low / 1000:g} m/s, cut "
            f"{job.cuts[interval['follower']].number} follows cut {job.cuts[interval['leader']].number} over "
            f"{job.layout.circuits[interval['circuit']]} by {problem.intervals_s[worst]:.2f} s, "
            f"and needs {needed_s[worst]:.2f} s"
        )
    return low / 1000


def _knots(problem: Problem, steady_mps: float, top_mps: float) -> Knots:
    settings = problem.model.settings[0]
    crest_m = problem.job.conditions.first_axle_m
    at_m = np.linspace(crest_m, problem.end_m, int((problem.end_m - crest_m) / _KNOT_M) + 2)
    low_mps = max(min(_LOW_MPS, 0.75 * steady_mps), _SLOWEST_MMPS / 1000)
    # Starts and stops hold the train back whatever the pace says.
    high_mps = (
        Schedule(problem.model, _constant_pace(problem, top_mps)).speed_mps(at_m).clip(low_mps, top_mps)
    )
    slowing_mps2 = settings["slowing_mps2"]
    if settings["driven"]:
        slowing_mps2 = min(slowing_mps2, _MOST_SLOWING_MPS2)
    return Knots(at_m, np.full(len(at_m), low_mps**2), high_mps**2, settings["gaining_mps2"], slowing_mps2)


def _pace(problem: Problem, knots: Knots, squares: Floats) -> Pace:
    """Return the pace that has these squared speeds at the knots."""
    speeds_mps = np.sqrt(squares).clip(max=problem.job.conditions.planning.top_speed_mps)
    humping = list(zip(knots.at_m.tolist(), speeds_mps.tolist(), strict=True))
    return with_approach(problem.job.conditions, humping)


def _improve_pace(problem: Problem, knots: Knots, steady_mps: float, needed_s: Floats, broken: Ints) -> Step:
    """Take a step for each radius of the trust region, starting from the constant speed.

    `broken` has the bounds that each cut breaks already. A step that breaks another bound is taken back.
    """
    present = Step(np.minimum(steady_mps**2, knots.high), starting_shares(problem))
    for radius in _RADII:
        step = find_step(
            problem, knots, present, needed_s, radius, lambda squares: _pace(problem, knots, squares)
        )
        if step is None:
            break
        problem.set_pace(_pace(problem, knots, step.squares))
        newly_broken = problem.regions["broken"] & ~broken
        # Near each such cut, later steps may not move the speed in the direction that broke the bound.
        for cut in np.flatnonzero(newly_broken):
            body = problem.model.bodies[cut]
            near = abs(knots.at_m + body["start_m"] - body["length_m"] / 2) <= body["length_m"] / 2 + _KNOT_M
            (knots.low if newly_broken[cut] == _TOO_SLOW else knots.high)[near] = present.squares[near]
        if newly_broken.any():
            problem.set_pace(_pace(problem, knots, present.squares))
        else:
            present = step
    return present
