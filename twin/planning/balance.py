"""This module chooses the modes of a whole train at a given pace, by the iteration of Dorosh (2016).

The iteration takes the cut whose smallest intervals ahead and behind differ most, and optimises its mode between
its neighbours. It repeats until no cut's intervals differ by more than the tolerance.

Three additions are our own. The first cut takes its fastest mode, and the last its slowest. A cut that cannot be
improved is skipped until a cut with which it shares an interval has changed its mode. If the iteration ends well
below the grid bound, it starts again from the bound's modes.
"""

import heapq

import numpy as np

from twin.core.compiled import Floats
from twin.core.site import NONE
from twin.planning.bound import Grid
from twin.planning.box import POINTS, best_mode, smallest_intervals
from twin.planning.problem import Problem

_MOST_ROUNDS = 40  # The most optimisations per cut, on average.
_IMPROVED_S = 0.002  # A smaller gain does not put the cut's neighbours back in the queue.
_SHORT_OF_BOUND_S = 0.045  # The result may be this far below the grid bound.
_NO_PATH = np.empty((0, 3))


def optimise(problem: Problem) -> None:
    """Choose all the modes from scratch, at the problem's present pace."""
    problem.set_shares(starting_shares(problem))
    balance_to_bound(problem)


def starting_shares(problem: Problem) -> Floats:
    """Return the place in its region at which each cut starts, in the form that `Problem.set_shares` takes.

    A cut that follows no other starts at its fastest mode, and one that leads no other at its slowest. The rest
    start halfway.
    """
    intervals = problem.intervals.all[problem.is_counted]
    shares = np.zeros((len(problem.modes), 2))
    shares[intervals["leader"]] = 0.5
    shares[np.bincount(intervals["follower"], minlength=len(shares)) == 0] = 1.0
    return shares


def balance_to_bound(problem: Problem) -> None:
    """Balance the present modes, and start again from the grid's best modes if those are clearly better.

    The smallest counted interval never falls, and ends close to the grid bound.
    """
    balance(problem)
    if not problem.is_counted.any():
        return
    intervals_s = np.where(problem.is_counted, problem.intervals_s, np.inf)
    grid = Grid(problem, problem.is_counted)
    tightest = int(intervals_s.argmin())
    # Moving one cut at a time can get stuck where two would have to move together.
    if grid.may_exceed(intervals_s[tightest] + _SHORT_OF_BOUND_S, tightest):
        best = grid.best()
        if best.interval_s > intervals_s[tightest]:
            problem.set_modes(best.modes)
            balance(problem)


def balance(problem: Problem) -> None:
    """Optimise one cut after another, until each has about the same interval ahead as behind."""
    intervals = problem.counted_intervals
    modes = problem.modes
    count = len(problem.modes)
    tolerance_s = problem.job.conditions.planning.tolerance_s
    pairs = intervals.all[["leader", "follower"]].tolist()
    neighbours = [
        sorted({other for index in row if index != NONE for other in pairs[index]} - {cut})
        for cut, row in enumerate(intervals.of_cut.tolist())
    ]
    # The queue has the largest imbalance first. An entry is stale once its cut's imbalance has changed.
    imbalances_s = [0.0] * count
    queue = list[tuple[float, int]]()

    def update_imbalance(cut: int) -> None:
        ahead_s, behind_s = smallest_intervals(intervals, cut)
        imbalances_s[cut] = abs(ahead_s - behind_s) if max(ahead_s, behind_s) < np.inf else 0.0
        if imbalances_s[cut] > tolerance_s:
            heapq.heappush(queue, (-imbalances_s[cut], cut))

    for cut in range(count):
        update_imbalance(cut)
    draws = np.random.default_rng(0)
    rounds = 0
    while queue and rounds < _MOST_ROUNDS * count:
        key, cut = heapq.heappop(queue)
        if -key != imbalances_s[cut]:
            continue
        before_s = min(smallest_intervals(intervals, cut))
        cut_arguments = (problem.regions[cut], cut, problem.crests_s[cut])
        after_s = best_mode(
            problem.predictor, intervals, *cut_arguments, modes[cut], draws.random(2 * POINTS), _NO_PATH
        )
        if after_s > before_s + _IMPROVED_S:
            for other in neighbours[cut]:
                update_imbalance(other)
        imbalances_s[cut] = 0.0
        rounds += 1
    if not problem.is_counted.all():  # The intervals that are not counted still hold old times.
        problem.set_modes(modes)
