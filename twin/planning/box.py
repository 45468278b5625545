"""This module finds the mode that makes one cut's smallest interval longest, while the other cuts keep theirs.

It uses Box's complex method, as Dorosh (2016) does. The complex is a small set of modes in the cut's region. Each
move reflects the worst mode through the centroid of the others by a factor of 1.3, and then halves its distance to
the centroid for as long as it is no better. The search ends when both the modes and their intervals have drawn
close together.
"""

import math

import numpy as np

from twin.core.compiled import Floats, Record, compiled, inner
from twin.core.site import NONE
from twin.planning.intervals import Intervals
from twin.planning.prediction import Predictor, predict_from_crest, value_at
from twin.planning.region import middle_range, mode_at

POINTS = 6  # The size of the complex.
_REFLECTION = 1.3
# The search ends when the intervals' variance and the modes' spread are both under these.
_VARIANCE_S2 = 1e-5
_SPREAD_MPS = 0.02
_MOST_MOVES = 150
_MOST_HALVINGS = 10
LONGEST_PATH = POINTS + _MOST_MOVES


@compiled
def try_mode(
    predictor: Predictor,
    intervals: Intervals,
    cut: int,
    crest_s: float,
    targets_mps: tuple[float, float, float],
) -> tuple[float, float]:
    """Predict the cut's roll with these targets, and write its times into its intervals.

    `crest_s` is the time at which the cut is on the crest. Returns its smallest intervals ahead and behind.
    """
    to_m = 0.0
    for index in intervals.of_cut[cut]:
        if index != NONE:
            interval = intervals.all[index]
            to_m = max(to_m, interval.leave_m if interval.leader == cut else interval.enter_m)
    predict_from_crest(predictor, cut, targets_mps, to_m)
    for index in intervals.of_cut[cut]:
        if index != NONE:
            interval = intervals.all[index]
            if interval.leader == cut:
                interval.leave_s = crest_s + value_at(predictor.times_s, interval.leave_m)
            else:
                interval.enter_s = crest_s + value_at(predictor.times_s, interval.enter_m)
    return smallest_intervals(intervals, cut)


@compiled
def smallest_intervals(intervals: Intervals, cut: int) -> tuple[float, float]:
    """Return the cut's smallest intervals ahead and behind, in seconds. A side with none gives infinity."""
    ahead_s = behind_s = math.inf
    for index in intervals.of_cut[cut]:
        if index != NONE:
            interval = intervals.all[index]
            if interval.leader == cut:
                behind_s = min(behind_s, interval.enter_s - interval.leave_s)
            else:
                ahead_s = min(ahead_s, interval.enter_s - interval.leave_s)
    return ahead_s, behind_s


@inner
def _clamp_to_region(region: Record, upper_mps: float, middle_mps: float) -> tuple[float, float]:
    upper_mps = min(max(upper_mps, region.upper_low_mps), region.upper_high_mps)
    low_mps, high_mps = middle_range(region, upper_mps)
    return upper_mps, min(max(middle_mps, low_mps), high_mps)


def best_mode(
    predictor: Predictor,
    intervals: Intervals,
    region: Record,
    cut: int,
    crest_s: float,
    mode: Floats,
    draws: Floats,
    path: Floats,
) -> float:
    """Improve `mode` in place, write its times into the intervals, and return the cut's smallest interval.

    A point that is reflected out of the region is put on the edge, as Box does for explicit bounds. The best mode
    of a tightly placed cut usually lies on the edge, and halving alone would only creep towards it.

    Args:
        region: The cut's admissible region.
        crest_s: The time at which the cut is on the crest.
        mode: The present U' and U''. They are the first point of the complex.
        draws: `2 * POINTS` uniform random numbers. Each pair but the first places one more point in the region.
        path: An empty array, or one of `LONGEST_PATH` rows. Each point that joins the complex is written to a row,
            as U', U'' and its interval.
    """
    return _move_complex(predictor, intervals, region, cut, crest_s, mode, draws, path, np.empty((3, POINTS)))


@compiled
def _move_complex(
    predictor: Predictor,
    intervals: Intervals,
    region: Record,
    cut: int,
    crest_s: float,
    mode: Floats,
    draws: Floats,
    path: Floats,
    points: Floats,
) -> float:
    """Do the work of `best_mode`. `points` is working space for the complex."""
    uppers = points[0]
    middles = points[1]
    smallest_s = points[2]
    for n in range(POINTS):
        uppers[n] = mode[0]
        middles[n] = mode[1]
        if n > 0:
            uppers[n], middles[n] = mode_at(region, draws[2 * n], draws[2 * n + 1])
        smallest_s[n] = min(
            try_mode(predictor, intervals, cut, crest_s, (uppers[n], middles[n], region.park_mps))
        )
        _add_to_path(path, n, uppers[n], middles[n], smallest_s[n])
    for move in range(_MOST_MOVES):
        worst, best = _extremes(smallest_s)
        if _variance(smallest_s) < _VARIANCE_S2 and _variance(uppers) + _variance(middles) < _SPREAD_MPS**2:
            break
        centroid = (
            (_sum(uppers) - uppers[worst]) / (POINTS - 1),
            (_sum(middles) - middles[worst]) / (POINTS - 1),
        )
        upper = centroid[0] + _REFLECTION * (centroid[0] - uppers[worst])
        middle = centroid[1] + _REFLECTION * (centroid[1] - middles[worst])
        for _ in range(_MOST_HALVINGS):
            upper, middle = _clamp_to_region(region, upper, middle)
            trial_s = min(try_mode(predictor, intervals, cut, crest_s, (upper, middle, region.park_mps)))
            if trial_s > smallest_s[worst]:
                break
            upper = (upper + centroid[0]) / 2
            middle = (middle + centroid[1]) / 2
        else:  # Even the centroid is no better, so the complex is on a plateau or a bent ridge.
            if smallest_s[best] - smallest_s[worst] < math.sqrt(_VARIANCE_S2):
                break
            upper = uppers[best]
            middle = middles[best]
            trial_s = smallest_s[best]
        uppers[worst] = upper
        middles[worst] = middle
        smallest_s[worst] = trial_s
        _add_to_path(path, POINTS + move, upper, middle, trial_s)
    best = _extremes(smallest_s)[1]
    mode[0] = uppers[best]
    mode[1] = middles[best]
    return min(try_mode(predictor, intervals, cut, crest_s, (mode[0], mode[1], region.park_mps)))


@inner
def _add_to_path(path: Floats, row: int, upper_mps: float, middle_mps: float, interval_s: float) -> None:
    if row < len(path):
        path[row, 0] = upper_mps
        path[row, 1] = middle_mps
        path[row, 2] = interval_s


@inner
def _extremes(values: Floats) -> tuple[int, int]:
    """Return the indices of the lowest and the highest value."""
    low = high = 0
    for n in range(1, len(values)):
        low = n if values[n] < values[low] else low
        high = n if values[n] > values[high] else high
    return low, high


@inner
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@inner
def _variance(values: Floats) -> float:
    mean = _sum(values) / len(values)
    total = 0.0
    for value in values:
        total += (value - mean) ** 2
    return total / len(values)
