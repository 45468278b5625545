"""The exact max-min, when each cut has a finite list of modes and each interval ties two cuts.

To learn whether all intervals can exceed a value, strike out each mode that no remaining mode of a cut it meets
can go with, until none is left to strike. If only neighbours meet, that is dynamic programming along the train,
and decides the matter. Other meetings close loops, so the cuts are then fixed one by one, going back at a dead
end. Bisection on the value finds the best.
"""

from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Ints, allocating, inner

FOUND, IMPOSSIBLE, UNDECIDED = range(3)
_DEAD_ENDS = tuple(50 * 2**n for n in range(9))  # allowed in each attempt
_BISECTED_S = 1e-3


class Tables(NamedTuple):
    leave_s: Floats  # [meeting, the leader's mode]; the meetings of a pair are together
    enter_s: Floats  # [meeting, the follower's mode]
    pairs: Ints  # [pair]: leader, follower, first meeting, end meeting
    firsts: Ints  # by cut: where its pairs begin in `of_cuts`
    of_cuts: Ints


def build_tables(cuts: int, leaders: Ints, followers: Ints, leave_s: Floats, enter_s: Floats) -> Tables:
    keys = leaders * cuts + followers
    order = keys.argsort(kind="stable")
    unique, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    pairs = np.column_stack((unique // cuts, unique % cuts, firsts, firsts + counts)).astype(np.int64)
    ends = pairs[:, :2].ravel()
    starts = np.append(0, np.bincount(ends, minlength=cuts).cumsum())
    return Tables(leave_s[order], enter_s[order], pairs, starts, ends.argsort(kind="stable") // 2)


def exceed(tables: Tables, value_s: float) -> tuple[int, Ints]:
    """Whether every interval can exceed a value, and if so with which modes. Those listed first are preferred."""
    count = len(tables.firsts) - 1
    chosen = np.zeros(count, np.int64)
    dead_ends = np.zeros(count, np.int64)
    for allowed in _DEAD_ENDS:
        # Beginning where the trouble was saves going back over cuts that have nothing to do with it.
        outcome = _search(tables, value_s, (-dead_ends).argsort(kind="stable"), allowed, chosen, dead_ends)
        if outcome != UNDECIDED:
            break
    return outcome, chosen


def max_min(tables: Tables) -> tuple[float, Ints, bool]:
    """The best smallest interval, its modes, and whether the search proved that there is no better."""
    best = np.zeros(len(tables.firsts) - 1, np.int64)
    low_s = _smallest_s(tables, best)
    high_s = float((tables.enter_s.max(axis=1) - tables.leave_s.min(axis=1)).min())
    value_s = high_s - _BISECTED_S  # one pair by itself often decides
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


class _Work(NamedTuple):
    struck: Ints  # [cut, mode]: the depth of the search at which it was struck out, or 0
    pending: Ints  # a stack of the cuts that have lost modes
    is_pending: Ints
    left: Ints  # the modes that one cut has left


@inner
def _fits(tables: Tables, pair: int, leading: int, following: int, value_s: float) -> bool:
    meeting = tables.pairs[pair, 2]
    end = tables.pairs[pair, 3]
    while meeting < end and tables.enter_s[meeting, following] - tables.leave_s[meeting, leading] > value_s:
        meeting += 1
    return bool(meeting == end)


@inner
def _strike(tables: Tables, work: _Work, value_s: float, depth: int, pending: int) -> bool:
    """Follow up the pending cuts. False if some cut is left with no mode."""
    possible = True
    modes = work.struck.shape[1]
    while pending > 0:
        pending -= 1
        cut = work.pending[pending]
        count = 0
        work.is_pending[cut] = 0
        for mode in range(modes):
            if work.struck[cut, mode] == 0:
                work.left[count] = mode
                count += 1
        possible = possible and count > 0
        for entry in range(tables.firsts[cut], tables.firsts[cut + 1] if possible else 0):
            pair = tables.of_cuts[entry]
            leads = tables.pairs[pair, 0] == cut
            other = tables.pairs[pair, 1 if leads else 0]
            for mode in range(modes):
                if work.struck[other, mode] != 0:
                    continue
                for n in range(count):
                    # Modes are listed from fast to slow, and a leader is best fast.
                    own = work.left[n if leads else count - 1 - n]
                    if _fits(tables, pair, own if leads else mode, mode if leads else own, value_s):
                        break
                else:
                    work.struck[other, mode] = depth
                    if not work.is_pending[other]:
                        work.pending[pending] = other
                        work.is_pending[other] = 1
                        pending += 1
    return possible


@allocating
def _search(tables: Tables, value_s: float, order: Ints, allowed: int, chosen: Ints, dead_ends: Ints) -> int:
    count = len(order)
    modes = tables.leave_s.shape[1]
    struck = np.zeros((count, modes), np.int64)
    work = _Work(struck, np.empty(count, np.int64), np.empty(count, np.int64), np.empty(modes, np.int64))
    for cut in range(count):
        work.pending[cut] = cut
        work.is_pending[cut] = 1
        chosen[cut] = -1
    step = 0 if _strike(tables, work, value_s, 1, count) else -1
    while 0 <= step < count and allowed > 0:
        cut = order[step]
        depth = step + 2
        if chosen[cut] >= 0:  # take back what followed from the last choice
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
            step = step - 1
            continue
        for mode in range(modes):
            if mode != chosen[cut] and struck[cut, mode] == 0:
                struck[cut, mode] = depth
        work.pending[0] = cut
        work.is_pending[cut] = 1
        step += _strike(tables, work, value_s, depth, 1)
    return FOUND if step == count else IMPOSSIBLE if step < 0 else UNDECIDED
