"""This module finds the mode that makes one cut's smallest interval longest, while the other cuts keep theirs.

It uses Box's complex method, as Dorosh (2016) does. The complex is a small set of modes in the cut's region. Each
move reflects the worst mode through the centroid of the others by a factor of 1.3, and then halves its distance to
the centroid for as long as it is no better. The search ends when both the modes and their intervals have drawn
close together.
"""

import math

import numpy as np

from twin.core.compiled import Floats, Record, allocating, compiled, inner
from twin.core.site import NONE
from twin.planning.course import Courses, at, ride_from_crest
from twin.planning.meetings import Meetings
from twin.planning.region import mode_at, second_range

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
    courses: Courses, meetings: Meetings, cut: int, crest_s: float, targets_mps: tuple[float, float, float]
) -> tuple[float, float]:
    """Predict the cut's roll with these targets, and write its times into its intervals.

    `crest_s` is the time at which the cut is on the crest. Returns its smallest intervals ahead and behind.
    """
    to_m = 0.0
    for index in meetings.of_cut[cut]:
        if index != NONE:
            meeting = meetings.all[index]
            to_m = max(to_m, meeting.leave_m if meeting.leader == cut else meeting.enter_m)
    ride_from_crest(courses, cut, targets_mps, to_m)
    for index in meetings.of_cut[cut]:
        if index != NONE:
            meeting = meetings.all[index]
            if meeting.leader == cut:
                meeting.leave_s = crest_s + at(courses.times_s, meeting.leave_m)
            else:
                meeting.enter_s = crest_s + at(courses.times_s, meeting.enter_m)
    return smallest_intervals(meetings, cut)


@compiled
def smallest_intervals(meetings: Meetings, cut: int) -> tuple[float, float]:
    """Return the cut's smallest intervals ahead and behind, in seconds. A side with none gives infinity."""
    ahead_s = behind_s = math.inf
    for index in meetings.of_cut[cut]:
        if index != NONE:
            meeting = meetings.all[index]
            if meeting.leader == cut:
                behind_s = min(behind_s, meeting.enter_s - meeting.leave_s)
            else:
                ahead_s = min(ahead_s, meeting.enter_s - meeting.leave_s)
    return ahead_s, behind_s


@inner
def _into_region(region: Record, first_mps: float, second_mps: float) -> tuple[float, float]:
    first_mps = min(max(first_mps, region.first_low_mps), region.first_high_mps)
    low_mps, high_mps = second_range(region, first_mps)
    return first_mps, min(max(second_mps, low_mps), high_mps)


@allocating
def best_mode(
    courses: Courses,
    meetings: Meetings,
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
    firsts = np.empty(POINTS)
    seconds = np.empty(POINTS)
    values = np.empty(POINTS)
    for n in range(POINTS):
        firsts[n] = mode[0]
        seconds[n] = mode[1]
        if n > 0:
            firsts[n], seconds[n] = mode_at(region, draws[2 * n], draws[2 * n + 1])
        values[n] = min(try_mode(courses, meetings, cut, crest_s, (firsts[n], seconds[n], region.park_mps)))
        _note(path, n, firsts[n], seconds[n], values[n])
    for move in range(_MOST_MOVES):
        worst, best = _extremes(values)
        if _variance(values) < _VARIANCE_S2 and _variance(firsts) + _variance(seconds) < _SPREAD_MPS**2:
            break
        centre = (
            (_sum(firsts) - firsts[worst]) / (POINTS - 1),
            (_sum(seconds) - seconds[worst]) / (POINTS - 1),
        )
        first = centre[0] + _REFLECTION * (centre[0] - firsts[worst])
        second = centre[1] + _REFLECTION * (centre[1] - seconds[worst])
        for _ in range(_MOST_HALVINGS):
            first, second = _into_region(region, first, second)
            value = min(try_mode(courses, meetings, cut, crest_s, (first, second, region.park_mps)))
            if value > values[worst]:
                break
            first = (first + centre[0]) / 2
            second = (second + centre[1]) / 2
        else:  # Even the centroid is no better, so the complex is on a plateau or a bent ridge.
            if values[best] - values[worst] < math.sqrt(_VARIANCE_S2):
                break
            first = firsts[best]
            second = seconds[best]
            value = values[best]
        firsts[worst] = first
        seconds[worst] = second
        values[worst] = value
        _note(path, POINTS + move, first, second, value)
    best = _extremes(values)[1]
    mode[0] = firsts[best]
    mode[1] = seconds[best]
    return min(try_mode(courses, meetings, cut, crest_s, (mode[0], mode[1], region.park_mps)))


@inner
def _note(path: Floats, row: int, first_mps: float, second_mps: float, interval_s: float) -> None:
    if row < len(path):
        path[row, 0] = first_mps
        path[row, 1] = second_mps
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
