"""This module compares the older planning method, which counts intervals at switches only, with the newer one.

The newer method counts the intervals at retarders too. The comparisons and the published figures are those of
Dorosh (2016). That work's train and yard are not published, so our figures compare with it only in kind.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from twin.core.job import Job
from twin.core.runners import VERY_GOOD, VERY_POOR
from twin.errors import InputError
from twin.inputs.layout import Layout
from twin.planning.plan import solve
from twin.planning.problem import Problem
from twin.planning.region import middle_range
from twin.planning.risk import pair_risks

METHODS = ("switches", "retarders")
SHORT_S = 3.5  # The published comparison counts the intervals under this.
_SAMPLES = 256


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


def compare_trains(jobs: Sequence[Job], sigma_mps: float) -> dict[str, Figures]:
    """Plan each job by both methods at its own constant humping speed, and return the figures by method.

    `sigma_mps` is the sigma of the braking error.
    """
    return {
        method: _figures((solve(_by_method(job, method)) for job in jobs), sigma_mps) for method in METHODS
    }


def three_cut_groups(job: Job) -> list[Group]:
    """Plan the published group of three runners in the job's yard and conditions.

    The good runner goes to the first track. There is a group for each way in which its neighbours can part from it
    at the last three switches, provided that they share a position with it.
    """
    layout = job.layout
    turns = layout.routes[0].turns
    shared = [n for n in range(1, len(turns) + 1) if shared_positions(layout, n)]
    return [_group(job, (ahead, behind)) for ahead, behind in product(shared[-3:], repeat=2)]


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


def _by_method(job: Job, method: str, **changes: bool) -> Job:
    """Return the job with the published settings: a constant speed, and modes chosen for the intervals alone."""
    return job.with_planning(method=method, floor_s=None, reach_aim=False, **changes)


def _figures(problems: Iterable[Problem], sigma_mps: float) -> Figures:
    ranges_s: tuple[list[tuple[float, float]], ...] = ([], [])
    all_s = list[float]()
    short = list[bool]()
    under = list[bool]()
    risks = list[float]()
    for problem in problems:
        intervals = problem.intervals.all
        intervals_s = problem.intervals_s
        neighbours = intervals["follower"] == intervals["leader"] + 1
        retarders = neighbours & ~problem.at_switch
        for ranges, kind in zip(ranges_s, (retarders, neighbours & problem.at_switch), strict=True):
            if kind.any():
                ranges.append((intervals_s[kind].min(), intervals_s[kind].max()))
        all_s.extend(intervals_s[neighbours])
        short.extend((intervals_s < intervals["minimum_s"])[retarders])
        under.extend(intervals_s[retarders] < SHORT_S)
        risks.extend(r.probability for r in pair_risks(problem, sigma_mps, SHORT_S, _SAMPLES) if r.neighbours)
    retarder_s, switch_s = (
        tuple(np.median(ranges, axis=0).tolist()) if ranges else None for ranges in ranges_s
    )
    return Figures(retarder_s, switch_s, _mean(all_s), _mean(short), _mean(under), _mean(risks))


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _group(job: Job, parting: tuple[int, int]) -> Group:
    layout = job.layout
    tracks = (parting_track(layout, parting[0]), layout.routes[0].track, parting_track(layout, parting[1]))
    cuts = (VERY_POOR.cut(tracks[0], 1), VERY_GOOD.cut(tracks[1], 2), VERY_POOR.cut(tracks[2], 3))
    solved = {method: solve(_by_method(replace(job, cuts=cuts), method, known_w0=True)) for method in METHODS}
    retarder_s = {method: float(p.intervals_s[~p.at_switch].min()) for method, p in solved.items()}
    switch_s = {method: float(p.intervals_s[p.at_switch].min()) for method, p in solved.items()}
    gain = _ratio(retarder_s["retarders"], retarder_s["switches"])
    return Group(parting, retarder_s, switch_s, gain, *_sensitivities(solved["switches"]))


def _sensitivities(problem: Problem) -> tuple[float, float | None, float | None]:
    """Return the last retarder interval behind the good runner, and its gains from 1 m/s more in U' and in U''.

    The runner starts from its planned mode, lowered as far as is needed to leave room for that 1 m/s.
    """
    region = problem.regions[1]
    rows = problem.interval_indices(1)
    intervals = problem.intervals.all[rows]
    column = np.flatnonzero((intervals["leader"] == 1) & ~problem.at_switch[rows])[-1]
    upper_mps = max(min(problem.modes[1, 0], region["upper_high_mps"] - 1), region["upper_low_mps"])
    low_mps, high_mps = middle_range(region, upper_mps)
    middle_mps = max(min(problem.modes[1, 1], high_mps - 1), low_mps)
    modes = np.array([(0, 0), (1, 0), (0, 1)]) + np.array([upper_mps, middle_mps])
    base_s, upper_s, middle_s = (intervals["enter_s"][column] - problem.times_s(1, modes)[:, column]).tolist()
    return base_s, _ratio(upper_s, base_s), _ratio(middle_s, base_s)


def _ratio(after_s: float, before_s: float) -> float | None:
    return after_s / before_s if min(after_s, before_s) > 0 else None
