"""This module finds the exact max-min of the intervals, when each cut has a finite list of modes.

Each interval ties two cuts, so the question whether all intervals can exceed a value is a binary constraint
problem. It is solved by arc consistency with backtracking. The search strikes out each mode that fits no remaining
mode of a cut with which it shares an interval, until nothing is left to strike. If only neighbours share intervals,
that is dynamic programming along the train, and it decides the question. Intervals between other cuts close loops,
so the search then fixes the cuts one by one, and goes back at a dead end. Bisection on the value finds the best.
"""

from typing import NamedTuple

import numpy as np

from twin.core.by_address import by_address
from twin.core.compiled import Floats, Ints, compiled, inner

FOUND, IMPOSSIBLE, UNDECIDED = range(3)
_DEAD_ENDS = tuple(50 * 2**n for n in range(9))  # The dead ends that each attempt is allowed.
_BISECTED_S = 1e-3


@by_address
class Tables(NamedTuple):
    """The times at both ends of every interval for every mode, grouped by pair of cuts."""

    leave_s: Floats  # [interval, the leader's mode]. The intervals of one pair are adjacent.
    enter_s: Floats  # [interval, the follower's mode]
    pairs: Ints  # By pair: its leader, its follower, its first interval, and one past its last.
    cut_starts: Ints  # By cut: where its pairs begin in `cut_pairs`.
    cut_pairs: Ints  # The pairs of all the cuts, end to end.


def build_tables(cuts: int, leaders: Ints, followers: Ints, leave_s: Floats, enter_s: Floats) -> Tables:
    """Return the tables for this number of cuts. Each of the four arrays has one row for each interval."""
    keys = leaders * cuts + followers
    order = keys.argsort(kind="stable")
    unique, first_rows, counts = np.unique(keys[order], return_index=True, return_counts=True)
    pairs = np.column_stack((unique // cuts, unique % cuts, first_rows, first_rows + counts)).astype(np.int64)
    ends = pairs[:, :2].ravel()
    starts = np.append(0, np.bincount(ends, minlength=cuts).cumsum())
    return Tables(leave_s[order], enter_s[order], pairs, starts, ends.argsort(kind="stable") // 2)


def exceed(tables: Tables, value_s: float) -> tuple[int, Ints]:
    """Search for modes with which every interval exceeds `value_s`, preferring the modes that are listed first.

    Returns `FOUND`, `IMPOSSIBLE` or `UNDECIDED`, and the index of each cut's mode, which is valid only with
    `FOUND`.
    """
    count = len(tables.cut_starts) - 1
    chosen = np.zeros(count, np.int64)
    dead_ends = np.zeros(count, np.int64)
    modes = tables.leave_s.shape[1]
    for allowed in _DEAD_ENDS:
        work = _Work(*(np.zeros(shape, np.int64) for shape in ((count, modes), count, count, modes)))
        # The cuts with most dead ends come first, which saves going back over cuts that do not cause them.
        outcome = _search(
            tables, work, value_s, (-dead_ends).argsort(kind="stable"), allowed, chosen, dead_ends
        )
        if outcome != UNDECIDED:
            break
    return outcome, chosen


def max_min(tables: Tables) -> tuple[float, Ints, bool]:
    """Return the longest smallest interval, the index of each cut's mode, and whether it is proven the best."""
    best = np.zeros(len(tables.cut_starts) - 1, np.int64)
    low_s = _smallest_s(tables, best)
    high_s = float((tables.enter_s.max(axis=1) - tables.leave_s.min(axis=1)).min())
    value_s = high_s - _BISECTED_S  # The tightest pair alone often decides, so its limit is tried first.
    while True:
        value_s = max(value_s, low_s)
        outcome, chosen = exceed(tables, value_s)
        if outcome == FOUND:
            best = chosen
            low_s = _smallest_s(tables, chosen)
        elif value_s == low_s:
            return low_s, best, outcome == IMPOSSIBLE
        else:
            high_s = value_s
        value_s = (low_s + high_s) / 2 if high_s - low_s > _BISECTED_S else low_s


def _smallest_s(tables: Tables, chosen: Ints) -> float:
    leaders, followers = np.repeat(tables.pairs[:, :2], tables.pairs[:, 3] - tables.pairs[:, 2], axis=0).T
    rows = np.arange(len(leaders))
    return float((tables.enter_s[rows, chosen[followers]] - tables.leave_s[rows, chosen[leaders]]).min())


@by_address
class _Work(NamedTuple):
    """The search's working arrays."""

    struck: Ints  # [cut, mode]: the depth of the search at which the mode was struck out, or 0.
    pending: Ints  # A stack of the cuts that have lost modes.
    is_pending: Ints
    remaining: Ints  # The modes that remain to the cut in hand.


@inner
def _fits(tables: Tables, pair: int, leading: int, following: int, value_s: float) -> bool:
    """Return whether all of a pair's intervals exceed `value_s`, with these modes of its leader and follower."""
    interval = tables.pairs[pair, 2]
    end = tables.pairs[pair, 3]
    while (
        interval < end and tables.enter_s[interval, following] - tables.leave_s[interval, leading] > value_s
    ):
        interval += 1
    return bool(interval == end)


@inner
def _strike(tables: Tables, work: _Work, value_s: float, depth: int, pending: int) -> bool:
    """Strike out the modes that the pending cuts rule out, and return whether every cut still has a mode.

    `pending` is the height of the stack `work.pending`.
    """
    possible = True
    modes = work.struck.shape[1]
    while pending > 0:
        pending -= 1
        cut = work.pending[pending]
        count = 0
        work.is_pending[cut] = 0
        for mode in range(modes):
            if work.struck[cut, mode] == 0:
                work.remaining[count] = mode
                count += 1
        possible = possible and count > 0
        for entry in range(tables.cut_starts[cut], tables.cut_starts[cut + 1] if possible else 0):
            pair = tables.cut_pairs[entry]
            leads = tables.pairs[pair, 0] == cut
            other = tables.pairs[pair, 1 if leads else 0]
            for mode in range(modes):
                if work.struck[other, mode] != 0:
                    continue
                for n in range(count):
                    # Modes are listed from fast to slow, and a leader is best fast.
                    cut_mode = work.remaining[n if leads else count - 1 - n]
                    if _fits(tables, pair, cut_mode if leads else mode, mode if leads else cut_mode, value_s):
                        break
                else:
                    work.struck[other, mode] = depth
                    if not work.is_pending[other]:
                        work.pending[pending] = other
                        work.is_pending[other] = 1
                        pending += 1
    return possible


@compiled
def _search(
    tables: Tables, work: _Work, value_s: float, order: Ints, allowed: int, chosen: Ints, dead_ends: Ints
) -> int:
    """Fix the cuts in this order, and give up after `allowed` dead ends.

    Writes each cut's mode into `chosen`, adds its dead ends to `dead_ends`, and returns the outcome as `exceed`
    does.
    """
    count = len(order)
    modes = tables.leave_s.shape[1]
    struck = work.struck
    for cut in range(count):
        work.pending[cut] = cut
        work.is_pending[cut] = 1
        chosen[cut] = -1
    step = 0 if _strike(tables, work, value_s, 1, count) else -1
    while 0 <= step < count and allowed > 0:
        cut = order[step]
        depth = step + 2
        if chosen[cut] >= 0:  # Take back all that followed from the last choice.
            allowed -= 1
            dead_ends[cut] += 1
            for other in range(count):
                for mode in range(modes):
                    if struck[other, mode] >= depth:
                        struck[other, mode] = 0
        chosen[cut] += 1
        while chosen[cut] < modes and struck[cut, chosen[cut]] != 0:
            chosen[cut] += 1
        if chosen[cut] == modes:
            chosen[cut] = -1
            step -= 1
            continue
        for mode in range(modes):
            if mode != chosen[cut] and struck[cut, mode] == 0:
                struck[cut, mode] = depth
        work.pending[0] = cut
        work.is_pending[cut] = 1
        if _strike(tables, work, value_s, depth, 1):
            step += 1
    return FOUND if step == count else IMPOSSIBLE if step < 0 else UNDECIDED
