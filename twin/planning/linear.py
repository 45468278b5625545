"""This module finds one step towards a faster pace, by solving a linear program. The method is our own.

The program describes the train, linearised about its present pace and modes. It minimises the humping time, plus a
high cost for each second by which an interval falls short. Its unknowns are, in this order:

- the change in the squared speed at each knot of the pace;
- the change in the time at each knot;
- the change in each cut's two shares, which give its place in its region;
- the shortfall of each counted interval.

Squared speeds make the limits on acceleration linear. A cut's time at a device is the time at which the cut leaves
the train, plus a rolling time that depends on the train's speed at that moment and on the mode.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from twin.core.compiled import Floats
from twin.planning.problem import Problem
from twin.planning.schedule import Pace

_SHORTFALL_COST = 30.0  # In seconds of humping per second of interval. The true cost is far lower.
_SLOWER = 0.04  # The squared speeds are lowered by this share, to find how rolling times depend on them.
_SHARE_STEP = 0.05


class Knots(NamedTuple):
    """The places at which the pace is set, and the limits on the train's speed and acceleration."""

    at_m: Floats
    low: Floats  # The lowest squared speed at each knot.
    high: Floats  # The highest.
    gaining_mps2: float
    slowing_mps2: float


class Step(NamedTuple):
    """A pace and a set of modes, in the linear program's terms."""

    squares: Floats  # The squared speed at each knot.
    shares: Floats  # [cut, 2]


class _Ends(NamedTuple):
    """The two ends of every interval.

    The first index is 0 for the leader's leaving, and 1 for the follower's entering. The second is the interval.
    """

    times_s: Floats
    parted_m: Floats  # How far the train has been pushed when it last affects that time.
    by_share_s: Floats  # [end, interval, 2]: the slope of that time by each of the cut's shares.


def find_step(
    problem: Problem,
    knots: Knots,
    present: Step,
    needed_s: Floats,
    radius: float,
    pace_of: Callable[[Floats], Pace],
) -> Step | None:
    """Return a better pace and modes near the present ones, or None if the solver fails.

    The problem must be at the present pace, and is left at another.

    Args:
        present: The pace and the modes about which to linearise.
        needed_s: The length that each interval must keep.
        radius: The trust region. A squared speed may change by this fraction, and a share by this amount.
        pace_of: Turns the squared speeds at the knots into a pace.
    """
    ends = _predict_ends(problem, present.shares, radius)
    count = len(knots.at_m)
    cuts = len(present.shares)
    rolling_s = ends.times_s - problem.schedule.time_s(ends.parted_m)
    problem.set_pace(pace_of(present.squares * (1 - _SLOWER)))
    problem.set_shares(present.shares)
    intervals = problem.intervals.all
    rows = np.flatnonzero(problem.is_counted)
    slower_s = np.array([intervals["leave_s"], intervals["enter_s"]]) - problem.schedule.time_s(ends.parted_m)
    by_square_s = (rolling_s - slower_s) / (_SLOWER * np.interp(ends.parted_m, knots.at_m, present.squares))

    def time_changes(end: int, role: str) -> Any:
        """Return the matrix that turns the unknowns into the change in time at one end of each counted interval."""
        place = np.interp(ends.parted_m[end, rows], knots.at_m, np.arange(count))
        knot = np.minimum(place.astype(int), count - 2)
        part = place - knot
        slope = by_square_s[end, rows]
        mode = 2 * count + 2 * intervals[role][rows]
        columns = (knot, knot + 1, count + knot, count + knot + 1, mode, mode + 1)
        values = (slope * (1 - part), slope * part, 1 - part, part, *ends.by_share_s[end, rows].T)
        places = (np.tile(np.arange(len(rows)), len(columns)), np.concatenate(columns))
        return sparse.csr_array((np.concatenate(values), places), (len(rows), 2 * count + 2 * cuts))

    width = 2 * count + 2 * cuts + len(rows)

    def stretch_rows(first: int, before: Floats, after: Floats) -> Any:
        """Return one row for each stretch between two knots, with these factors on the unknowns at its two ends.

        `first` is the column of the first knot's unknown.
        """
        return sparse.diags_array([before, after], offsets=[first, first + 1], shape=(count - 1, width))

    lengths_m = np.diff(knots.at_m)
    speeds_mps = np.sqrt(present.squares)
    ones = np.ones(count - 1)
    time_slope = lengths_m / (speeds_mps[:-1] + speeds_mps[1:]) ** 2
    # A stretch takes 2 L / (v1 + v2), which ties the times at the knots to the squared speeds.
    time_equations = stretch_rows(count, -ones, ones) + stretch_rows(
        0, time_slope / speeds_mps[:-1], time_slope / speeds_mps[1:]
    )
    interval_rows = sparse.hstack(
        [time_changes(0, "leader") - time_changes(1, "follower"), -sparse.eye_array(len(rows))]
    )
    slack = (
        (ends.times_s[1] - ends.times_s[0] - needed_s)[rows],
        2 * knots.gaining_mps2 * lengths_m - np.diff(present.squares),
        2 * knots.slowing_mps2 * lengths_m + np.diff(present.squares),
    )
    bounds: Any = np.tile((0.0, np.inf), (width, 1))
    square_range = np.outer(present.squares, (1 - radius, 1 + radius)).clip(
        knots.low[:, None], knots.high[:, None]
    )
    bounds[:count] = square_range - present.squares[:, None]
    bounds[count] = 0.0
    bounds[count + 1 : 2 * count, 0] = -np.inf
    shares = present.shares.reshape(-1, 1)
    bounds[2 * count : 2 * count + 2 * cuts] = (shares + np.array([-radius, radius])).clip(0, 1) - shares
    costs = np.zeros(width)
    costs[2 * count - 1] = 1.0
    costs[2 * count + 2 * cuts :] = _SHORTFALL_COST
    limits: Any = sparse.vstack([interval_rows, stretch_rows(0, -ones, ones), stretch_rows(0, ones, -ones)])
    solved = linprog(costs, limits, np.concatenate(slack), time_equations, np.zeros(count - 1), bounds)
    if solved.x is None:
        return None
    moved = solved.x[2 * count : 2 * count + 2 * cuts].reshape(-1, 2)
    return Step(present.squares + solved.x[:count], (present.shares + moved).clip(0, 1))


def _predict_ends(problem: Problem, shares: Floats, radius: float) -> _Ends:
    """Predict both ends of every interval at these shares, and how each end moves with its cut's shares."""
    intervals = problem.intervals.all
    predictor = problem.predictor
    ends = _Ends(
        np.zeros((2, len(intervals))), np.zeros((2, len(intervals))), np.zeros((2, len(intervals), 2))
    )
    # Slopes taken over the width of the step smooth out small kinks, such as the controller's dead band.
    moves = max(radius / 2, _SHARE_STEP) * np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (0, 0)])
    for cut, parameters in enumerate(predictor.parameters):
        rows = problem.interval_indices(cut)
        places_m = problem.places_m(cut)
        tried = (shares[cut] + moves).clip(0, 1)
        if not len(rows):
            continue
        times_s = problem.times_s(cut, problem.modes_at(cut, tried))
        end = np.where(intervals["follower"][rows] == cut, 1, 0)
        ends.times_s[end, rows] = times_s[-1]
        ends.by_share_s[end, rows] = (times_s[:2] - times_s[2:4]).T / (tried[:2] - tried[2:4]).diagonal()
        # The predictor holds the latest prediction, which is that of the present mode.
        metres = int(min(parameters["pushed_to_m"], places_m.max() + 1))
        pushed = (
            predictor.times_s[1 : metres + 1]
            >= predictor.cells["pushed_s"][parameters["first_cell"] :][:metres]
        )
        last_m = np.flatnonzero(pushed).max(initial=-1) + 1
        ends.parted_m[end, rows] = np.minimum(places_m, last_m) - problem.model.bodies["start_m"][cut]
    return ends
