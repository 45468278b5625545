"""This module finds the grid bound: the longest smallest interval that any choice of modes from a grid can give.

The bound is our own addition to Dorosh (2016). The search behind it is exact (`twin.planning.maxmin`), so the bound
shows how near a plan is to the best one possible.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.compiled import Floats
from twin.planning.maxmin import IMPOSSIBLE, Tables, build_tables, exceed, max_min
from twin.planning.problem import Problem

# The number of values of U', and of U'' for each. They span a cut's region from edge to edge.
GRID = (25, 9)


class Best(NamedTuple):
    """The best choice of modes from the grid, and the smallest interval that it gives."""

    interval_s: float
    modes: Floats
    exact: bool  # If False, the search gave up, and other modes might give a longer interval.


def grid_bound(problem: Problem, size: tuple[int, int] = GRID) -> Best | None:
    """Return the bound over all the intervals, counted by the method or not, or None if there are none."""
    all_counted = np.ones_like(problem.is_counted)
    return Grid(problem, all_counted, size).best() if len(all_counted) else None


class Grid:
    """A grid of modes for every cut, with the times that each mode gives.

    A cut's times are predicted only when they are first needed. `is_counted` says which intervals the search
    considers, and `size` is as `GRID`.
    """

    def __init__(self, problem: Problem, is_counted: NDArray[np.bool_], size: tuple[int, int] = GRID) -> None:
        self._problem = problem
        self._is_counted = is_counted
        uppers, middles = np.meshgrid(np.linspace(1, 0, size[0]), np.linspace(1, 0, size[1]), indexing="ij")
        self._shares = np.column_stack((uppers.ravel(), middles.ravel()))
        self._modes: dict[int, Floats] = {}
        self._leave_s, self._enter_s = np.empty((2, len(is_counted), len(self._shares)))

    def best(self) -> Best:
        """Search the whole train for the modes that give the longest smallest interval."""
        interval_s, chosen, exact = max_min(self._tables(0, len(self._problem.modes)))
        return Best(interval_s, np.array([self._modes[cut][n] for cut, n in enumerate(chosen)]), exact)

    def may_exceed(self, interval_s: float, around: int) -> bool:
        """Return whether the grid might make all the intervals longer than `interval_s`.

        The search covers ever more cuts around the interval with the index `around`, and stops as soon as they rule
        that out. A few cuts are usually enough.
        """
        interval = self._problem.intervals.all[around]
        count = len(self._problem.modes)
        radius = 0
        while True:
            first = max(interval["leader"] - radius, 0)
            end = min(interval["follower"] + 1 + radius, count)
            if exceed(self._tables(first, end), interval_s)[0] == IMPOSSIBLE:
                return False
            if end - first == count:
                return True
            radius = 2 * radius + 1

    def _tables(self, first: int, end: int) -> Tables:
        """Return the search's tables for the cuts from `first` up to, but not including, `end`."""
        for cut in range(first, end):
            if cut not in self._modes:
                self._predict(cut)
        intervals = self._problem.intervals.all
        rows = self._is_counted & (intervals["leader"] >= first) & (intervals["follower"] < end)
        pairs = (intervals["leader"][rows] - first, intervals["follower"][rows] - first)
        return build_tables(end - first, *pairs, self._leave_s[rows], self._enter_s[rows])

    def _predict(self, cut: int) -> None:
        """Predict the cut's time in each of its intervals, for every mode of the grid."""
        problem = self._problem
        rows = problem.interval_indices(cut)
        leads = problem.intervals.all["leader"][rows] == cut
        # The search prefers the modes listed first, and a cut that only follows is best slow.
        only_follows = self._is_counted[rows].any() and not self._is_counted[rows[leads]].any()
        modes = problem.modes_at(cut, self._shares[::-1].copy() if only_follows else self._shares)
        self._modes[cut] = modes
        times_s = problem.times_s(cut, modes).T
        self._leave_s[rows[leads]] = times_s[leads]
        self._enter_s[rows[~leads]] = times_s[~leads]
