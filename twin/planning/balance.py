"""The modes of a whole train at a given pace (Dorosh 2016).

The first cut takes its fastest mode and the last its slowest. Then the cut whose smallest intervals ahead and
behind differ most is optimised between its neighbours, again and again, until none differs by more than the
tolerance. A cut that cannot be improved is passed over until a cut that it meets has moved.
"""

import heapq

import numpy as np

from twin.core.compiled import Floats
from twin.core.site import NONE
from twin.planning.bound import Grid
from twin.planning.box import POINTS, best_mode, smallest_intervals
from twin.planning.problem import Problem

_MOST_ROUNDS = 40  # optimisations per cut, on average
_IMPROVED_S = 0.002
_SHORT_OF_BOUND_S = 0.045
_NO_PATH = np.empty((0, 3))


def optimise(problem: Problem) -> None:
    problem.set_shares(starting_shares(problem))
    settle(problem)


def starting_shares(problem: Problem) -> Floats:
    """Fastest for a cut that follows none, slowest for one that leads none, and otherwise halfway."""
    met = problem.meetings.all[problem.counts]
    shares = np.zeros((len(problem.modes), 2))
    shares[met["leader"]] = 0.5
    shares[np.bincount(met["follower"], minlength=len(shares)) == 0] = 1.0
    return shares


def settle(problem: Problem) -> None:
    """Balance the present modes. Their smallest counted interval never falls, and ends close to the bound."""
    balance(problem)
    if not problem.counts.any():
        return
    intervals_s = np.where(problem.counts, problem.intervals_s, np.inf)
    grid = Grid(problem, problem.counts)
    tightest = int(intervals_s.argmin())
    # Moving one cut at a time can get stuck where two would have to move together.
    if grid.may_exceed(intervals_s[tightest] + _SHORT_OF_BOUND_S, tightest):
        best = grid.best()
        if best.interval_s > intervals_s[tightest]:
            problem.set_modes(best.modes)
            balance(problem)


def balance(problem: Problem) -> None:
    meetings = problem.counted
    modes = problem.modes
    count = len(problem.modes)
    tolerance_s = problem.job.conditions.planning.tolerance_s
    pairs = meetings.all[["leader", "follower"]].tolist()
    others = [
        sorted({other for index in row if index != NONE for other in pairs[index]} - {cut})
        for cut, row in enumerate(meetings.of_cut.tolist())
    ]
    # An entry is stale once its cut's imbalance has changed.
    imbalances_s = [0.0] * count
    queue = list[tuple[float, int]]()

    def weigh(cut: int) -> None:
        ahead_s, behind_s = smallest_intervals(meetings, cut)
        imbalances_s[cut] = abs(ahead_s - behind_s) if max(ahead_s, behind_s) < np.inf else 0.0
        if imbalances_s[cut] > tolerance_s:
            heapq.heappush(queue, (-imbalances_s[cut], cut))

    for cut in range(count):
        weigh(cut)
    draws = np.random.default_rng(0)
    rounds = 0
    while queue and rounds < _MOST_ROUNDS * count:
        key, cut = heapq.heappop(queue)
        if -key != imbalances_s[cut]:
            continue
        before_s = min(smallest_intervals(meetings, cut))
        place = (problem.regions[cut], cut, problem.crests_s[cut])
        after_s = best_mode(problem.courses, meetings, *place, modes[cut], draws.random(2 * POINTS), _NO_PATH)
        if after_s > before_s + _IMPROVED_S:
            for other in others[cut]:
                weigh(other)
        imbalances_s[cut] = 0.0
        rounds = rounds + 1
    if not problem.counts.all():
        problem.set_modes(modes)
