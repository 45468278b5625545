"""This module compares the older planning method, which counts intervals at switches only, with the newer one.

The newer method counts the intervals at retarders too. The comparisons and the published figures are those of
Dorosh (2016). That work's train and yard are not published, so our figures compare with it only in kind.

A cut reaches the first switch and the first retarder before it has been braked, so its mode cannot change its interval
there. Such an interval is often the smallest, and then hides what a method does for the others. So each comparison is
also made with the *changeable* intervals alone.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from twin.core.job import Job
from twin.core.runners import VERY_GOOD, VERY_POOR
from twin.errors import InputError
from twin.inputs.layout import Layout
from twin.planning.balance import balance
from twin.planning.intervals import index_intervals
from twin.planning.plan import solve_once
from twin.planning.problem import Problem
from twin.planning.region import middle_range
from twin.planning.risk import pair_risks

METHODS = ("switches", "retarders")
SHORT_S = 3.5  # The published comparison counts the intervals under this.
_SAMPLES = 256
_UPPER_STEP_MPS = 0.25


@dataclass(frozen=True)
class Figures:
    """One method's figures, from the intervals between neighbouring cuts.

    A range gives the medians, over the trains, of each train's smallest and largest interval.
    """

    retarder_range_s: tuple[float, float] | None
    switch_range_s: tuple[float, float] | None
    mean_s: float | None
    short_retarder_share: float | None  # The share of retarder intervals planned under their minimum.
    retarder_share_under: float | None  # The share of retarder intervals planned under SHORT_S.
    # The probability that, with errors, a pair has an interval under SHORT_S.
    probability_under: float | None


PUBLISHED = {
    "switches": Figures((-2.28, 15.55), (6.40, 9.58), 7.22, None, None, 0.035),
    "retarders": Figures((3.29, 16.48), (5.12, 15.73), 7.85, None, None, 0.001),
}
PUBLISHED_RANGES = {
    "short_retarder_share": (0.06, 0.08),  # By the older method.
    "gain": (2.0, 4.0),
    "upper_gain": (2.5, 3.0),
    "middle_gain": (1.05, 1.10),
}


@dataclass(frozen=True)
class Group:
    """The figures for a group of a very poor, a very good and a very poor runner.

    A gain is a ratio of two intervals, and is None unless both are positive.
    """

    # The switches at which the first and the second pair part, counted from the crest.
    parting: tuple[int, int]
    retarder_s: dict[str, float]  # The smallest retarder interval, by method.
    switch_s: dict[str, float]
    gain: float | None  # The newer method's smallest retarder interval over the older method's.
    # The interval behind the good runner at the last shared position. The next two gains are relative to it.
    behind_s: float
    upper_gain: float | None  # With 1 m/s more in U'.
    middle_gain: float | None  # With 1 m/s more in U''.
    # As `retarder_s` and `gain`, if only the intervals that the good runner's mode can change are counted.
    changeable_s: dict[str, float]
    changeable_gain: float | None


@dataclass(frozen=True)
class Sensitivity:
    """The interval behind the good runner at the last shared position, for one mode, and its gains as in `Group`."""

    upper_mps: float
    middle_mps: float
    behind_s: float
    upper_gain: float | None
    middle_gain: float | None


def compare_trains(jobs: Sequence[Job], sigma_mps: float, changeable: bool = False) -> dict[str, Figures]:
    """Plan each job by both methods at its own constant humping speed, and return the figures by method.

    `sigma_mps` is the sigma of the braking error. With `changeable`, each cut is balanced between the intervals that
    its mode can change, and the figures are of those that both cuts' modes can change.
    """
    return {
        method: _figures((_solve(job, method, changeable) for job in jobs), sigma_mps, changeable)
        for method in METHODS
    }


def three_cut_groups(job: Job) -> list[Group]:
    """Plan the published group of three runners in the job's yard and conditions.

    The good runner goes to the first track. There is a group for each way in which its neighbours can part from it
    at the last three switches, provided that they share a position with it.
    """
    return [_group(job, (ahead, behind)) for ahead, behind in product(_partings(job.layout), repeat=2)]


def sensitivities(job: Job) -> list[Sensitivity]:
    """Return the good runner's gains over its admissible region, as far as that leaves room for 1 m/s more.

    Each U' has two entries, for the lowest and the highest such U''. The three cuts part at the last switch. The list
    is empty if the yard has no such group, or if the region is too small.
    """
    if not (partings := _partings(job.layout)):
        return []
    problem = _solve(_three_cuts(job, (partings[-1], partings[-1])), "retarders", changeable=True)
    region = problem.regions[1]
    found = []
    for upper_mps in np.arange(
        region["upper_low_mps"], region["upper_high_mps"] - 1, _UPPER_STEP_MPS
    ).tolist():
        low_mps = middle_range(region, upper_mps + 1)[0]
        high_mps = middle_range(region, upper_mps)[1] - 1
        if low_mps <= high_mps:
            found += [_sensitivity(problem, upper_mps, middle_mps) for middle_mps in (low_mps, high_mps)]
    return found


def _partings(layout: Layout) -> list[int]:
    """Return the last three switches at which a route can part from the first track's after a shared position."""
    return [n for n in range(1, len(layout.routes[0].turns) + 1) if shared_positions(layout, n)][-3:]


def parting_track(layout: Layout, switch: int) -> int:
    """Return a track whose route parts from the first track's at this switch, counted from 1 at the crest.

    Raises `InputError` if the first track's route has no such switch.
    """
    turns = layout.routes[0].turns
    for route in layout.routes:
        if route.turns[: switch - 1] == turns[: switch - 1] and route.turns[:switch] != turns[:switch]:
            return route.track
    raise InputError(f"the way to track {layout.routes[0].track} has no switch {switch}")


def shared_positions(layout: Layout, switch: int) -> int:
    """Return how many positions the first track's route shares with a route that parts from it at this switch."""
    other = layout.routes[layout.tracks[parting_track(layout, switch)]]
    return len(set(layout.routes[0].positions) & set(other.positions))


def _solve(job: Job, method: str, changeable: bool = False) -> Problem:
    """Plan with the published settings: a constant speed, and modes chosen for the intervals alone."""
    problem = solve_once(job.with_planning(method=method, floor_s=None, reach_aim=False))
    if changeable:
        counted = problem.is_counted & problem.steerable
        problem.counted_intervals = index_intervals(problem.intervals.all, len(job.cuts), counted)
        balance(problem)
    return problem


def _figures(problems: Iterable[Problem], sigma_mps: float, changeable: bool) -> Figures:
    ranges_s: tuple[list[tuple[float, float]], ...] = ([], [])
    all_s = list[float]()
    short = list[bool]()
    under = list[bool]()
    risks = list[float]()
    for problem in problems:
        intervals = problem.intervals.all
        intervals_s = problem.intervals_s
        neighbours = intervals["follower"] == intervals["leader"] + 1
        if changeable:
            neighbours &= problem.steerable.all(axis=0)
        retarders = neighbours & ~problem.at_switch
        for ranges, kind in zip(ranges_s, (retarders, neighbours & problem.at_switch), strict=True):
            if kind.any():
                ranges.append((intervals_s[kind].min(), intervals_s[kind].max()))
        all_s.extend(intervals_s[neighbours])
        short.extend((intervals_s < intervals["minimum_s"])[retarders])
        under.extend(intervals_s[retarders] < SHORT_S)
        risks.extend(r.probability for r in pair_risks(problem, sigma_mps, SHORT_S, _SAMPLES, neighbours))
    retarder_s, switch_s = (
        tuple(np.median(ranges, axis=0).tolist()) if ranges else None for ranges in ranges_s
    )
    return Figures(retarder_s, switch_s, _mean(all_s), _mean(short), _mean(under), _mean(risks))


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _three_cuts(job: Job, parting: tuple[int, int]) -> Job:
    layout = job.layout
    tracks = (parting_track(layout, parting[0]), layout.routes[0].track, parting_track(layout, parting[1]))
    cuts = (VERY_POOR.cut(tracks[0], 1), VERY_GOOD.cut(tracks[1], 2), VERY_POOR.cut(tracks[2], 3))
    return replace(job, cuts=cuts).with_planning(known_w0=True)


def _group(job: Job, parting: tuple[int, int]) -> Group:
    job = _three_cuts(job, parting)
    solved = {method: _solve(job, method) for method in METHODS}
    retarder_s = {method: float(p.intervals_s[~p.at_switch].min()) for method, p in solved.items()}
    switch_s = {method: float(p.intervals_s[p.at_switch].min()) for method, p in solved.items()}
    changeable_s = {method: _changeable_s(_solve(job, method, changeable=True)) for method in METHODS}
    planned = _planned_sensitivity(solved["switches"])
    return Group(
        parting=parting,
        retarder_s=retarder_s,
        switch_s=switch_s,
        gain=_ratio(retarder_s["retarders"], retarder_s["switches"]),
        behind_s=planned.behind_s,
        upper_gain=planned.upper_gain,
        middle_gain=planned.middle_gain,
        changeable_s=changeable_s,
        changeable_gain=_ratio(changeable_s["retarders"], changeable_s["switches"]),
    )


def _changeable_s(problem: Problem) -> float:
    """Return the smallest retarder interval that the good runner's mode can change."""
    intervals = problem.intervals.all
    own = np.array([intervals["leader"], intervals["follower"]]) == 1
    at_retarders = own & ~problem.at_switch
    changeable = (at_retarders & problem.steerable).any(axis=0)
    # If a route has only a park position, no interval is changeable, and all of them count.
    return float(problem.intervals_s[changeable if changeable.any() else at_retarders.any(axis=0)].min())


def _planned_sensitivity(problem: Problem) -> Sensitivity:
    """Return the good runner's gains from its planned mode, lowered as far as is needed to leave room for 1 m/s."""
    region = problem.regions[1]
    upper_mps = max(min(problem.modes[1, 0], region["upper_high_mps"] - 1), region["upper_low_mps"])
    low_mps, high_mps = middle_range(region, upper_mps)
    return _sensitivity(problem, upper_mps, max(min(problem.modes[1, 1], high_mps - 1), low_mps))


def _sensitivity(problem: Problem, upper_mps: float, middle_mps: float) -> Sensitivity:
    rows = problem.interval_indices(1)
    intervals = problem.intervals.all[rows]
    column = np.flatnonzero((intervals["leader"] == 1) & ~problem.at_switch[rows])[-1]
    modes = np.array([(0, 0), (1, 0), (0, 1)]) + np.array([upper_mps, middle_mps])
    base_s, upper_s, middle_s = (intervals["enter_s"][column] - problem.times_s(1, modes)[:, column]).tolist()
    return Sensitivity(upper_mps, middle_mps, base_s, _ratio(upper_s, base_s), _ratio(middle_s, base_s))


def _ratio(after_s: float, before_s: float) -> float | None:
    return after_s / before_s if min(after_s, before_s) > 0 else None
