"""The certificate of a plan: the best smallest interval that any choice of modes from a grid can give."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.core.compiled import Floats
from twin.planning.maxmin import IMPOSSIBLE, Tables, build_tables, exceed, max_min
from twin.planning.problem import Problem

GRID = (25, 9)  # values of U', and of U'' for each, from edge to edge of a cut's region


class Best(NamedTuple):
    interval_s: float
    modes: Floats
    exact: bool  # false if the search gave up: these modes give this interval, but others might give more


def grid_bound(problem: Problem, size: tuple[int, int] = GRID) -> Best | None:
    """Over every interval of the plan, whatever its method counts. None if no cuts meet."""
    every = np.ones_like(problem.counts)
    return Grid(problem, every, size).best() if len(every) else None


class Grid:
    """A cut is ridden in all its modes only when it is first needed."""

    def __init__(self, problem: Problem, counts: NDArray[np.bool_], size: tuple[int, int] = GRID) -> None:
        self._problem = problem
        self._counts = counts
        firsts, seconds = np.meshgrid(np.linspace(1, 0, size[0]), np.linspace(1, 0, size[1]), indexing="ij")
        self._shares = np.column_stack((firsts.ravel(), seconds.ravel()))
        self._modes: dict[int, Floats] = {}
        self._leave_s, self._enter_s = np.empty((2, len(counts), len(self._shares)))

    def best(self) -> Best:
        interval_s, chosen, exact = max_min(self._tables(0, len(self._problem.modes)))
        return Best(interval_s, np.array([self._modes[cut][n] for cut, n in enumerate(chosen)]), exact)

    def may_exceed(self, interval_s: float, meeting: int) -> bool:
        """False once some stretch of the train around this meeting cannot. A few cuts usually show that."""
        met = self._problem.meetings.all[meeting]
        count = len(self._problem.modes)
        reach = 0
        while True:
            first = max(met["leader"] - reach, 0)
            end = min(met["follower"] + 1 + reach, count)
            if exceed(self._tables(first, end), interval_s)[0] == IMPOSSIBLE:
                return False
            if end - first == count:
                return True
            reach = 2 * reach + 1

    def _tables(self, first: int, end: int) -> Tables:
        for cut in range(first, end):
            if cut not in self._modes:
                self._ride(cut)
        met = self._problem.meetings.all
        rows = self._counts & (met["leader"] >= first) & (met["follower"] < end)
        pairs = (met["leader"][rows] - first, met["follower"][rows] - first)
        return build_tables(end - first, *pairs, self._leave_s[rows], self._enter_s[rows])

    def _ride(self, cut: int) -> None:
        problem = self._problem
        own = self._problem.own(cut)
        leads = problem.meetings.all["leader"][own] == cut
        # The search prefers the modes listed first, and a cut that only follows is best slow.
        only_follows = self._counts[own].any() and not self._counts[own[leads]].any()
        modes = problem.modes_at(cut, self._shares[::-1].copy() if only_follows else self._shares)
        self._modes[cut] = modes
        times_s = problem.times_s(cut, modes).T
        self._leave_s[own[leads]] = times_s[leads]
        self._enter_s[own[~leads]] = times_s[~leads]
