"""This module works out the figures for a drawing of one cut's admissible region, between its planned neighbours.

The bounds are those of Dorosh (2016), and are numbered as in `twin.planning.region.Bound`.
"""

from dataclasses import dataclass

import numpy as np

from twin.core.compiled import Floats
from twin.planning.box import LONGEST_PATH, POINTS, best_mode
from twin.planning.intervals import Intervals
from twin.planning.problem import Problem
from twin.planning.region import Bound, middle_range

_POINTS = 61
_NO_INTERVAL_S = 1e6  # This stands for the interval on a side that has none.
_MARGIN_MPS = 0.4
_NEAR_MPS = 2.0  # The view is widened by up to this much to take in a straight bound.


@dataclass(frozen=True)
class Chart:
    """The figures for a drawing of one cut's region.

    A line is an array with rows of U' and U''. A surface is indexed [U'', U'] over the two axes.
    """

    uppers_mps: Floats  # The axis of U'.
    middles_mps: Floats  # The axis of U''.
    # Bounds 1, 5 and 6 are values of U', and bounds 3, 4 and 12 are values of U''. Bound 5 may be infinite.
    straight_mps: dict[Bound, float]
    curves: dict[Bound, Floats]  # The lines of bounds 2 and 7.
    outline: Floats  # The line around the modes that keep bounds 1 to 7 and 12.
    # For each of bounds 8 to 11 that the cut has: a surface of the interval minus its minimum.
    spare_s: dict[Bound, Floats]
    smallest_s: Floats | None  # A surface of the smallest counted interval.
    # U', U'' and the interval of each point that joined Box's complex. The first POINTS rows began it.
    path: Floats


def tightest_cut(problem: Problem) -> int:
    """Return the cut that is squeezed most from both sides, by intervals that its own mode can change."""
    intervals = problem.intervals.all
    intervals_s = problem.intervals_s
    count = len(problem.modes)
    sides_s = np.full((2, count), _NO_INTERVAL_S)
    fixed_s = np.full(count, np.inf)
    for side_s, cuts, steerable in zip(
        sides_s, (intervals["leader"], intervals["follower"]), problem.steerable, strict=True
    ):
        np.minimum.at(side_s, cuts[steerable], intervals_s[steerable])
        np.minimum.at(fixed_s, cuts[~steerable], intervals_s[~steerable])
    squeezes_s = sides_s.max(axis=0) + np.where(fixed_s < sides_s.min(axis=0), _NO_INTERVAL_S, 0.0)
    return int(np.where(problem.model.bodies["shunted"], np.inf, squeezes_s).argmin())


def chart(problem: Problem, cut: int) -> Chart:
    """Return the figures for a drawing of one cut's region. The problem's modes and intervals stay as they are."""
    region = problem.regions[cut]
    park = problem.parks[cut]
    reached_mps = region["uppers_mps"]
    straight_mps = {
        Bound.UPPER_UNBRAKED: float(reached_mps[-1]),
        Bound.COUPLING_SPEED: park.coupling_mps,
        Bound.PARK_CAPACITY: park.capacity_mps,
        Bound.ENTRY_SPEED: float(region["entry_limit_mps"]),
        Bound.UPPER_CAPACITY: float(region["slowest_mps"]),
        Bound.REACH: park.reach_mps,
    }
    curves = {
        Bound.MIDDLE_UNBRAKED: np.column_stack((reached_mps, region["unbraked_mps"])),
        Bound.MIDDLE_CAPACITY: np.column_stack((reached_mps, region["in_full_mps"])),
    }
    edge_mps = np.linspace(region["upper_low_mps"], region["upper_high_mps"], _POINTS)
    low_mps, high_mps = np.transpose([middle_range(region, upper_mps) for upper_mps in edge_mps])
    outline = np.column_stack((np.append(edge_mps, edge_mps[::-1]), np.append(low_mps, high_mps[::-1])))
    uppers_mps = _axis(reached_mps, [straight_mps[Bound.UPPER_CAPACITY]])
    middles_mps = _axis(
        np.append(region["in_full_mps"], region["unbraked_mps"]),
        [park.coupling_mps, park.capacity_mps, park.reach_mps],
    )
    modes = np.column_stack([axis.ravel() for axis in np.meshgrid(uppers_mps, middles_mps)])
    rows = problem.interval_indices(cut)
    times_s = problem.times_s(cut, modes).reshape(_POINTS, _POINTS, -1)
    intervals = problem.intervals.all[rows]
    at_switch = problem.at_switch[rows]
    is_counted = np.isin(rows, problem.counted_intervals.of_cut[cut])
    leads = intervals["leader"] == cut
    intervals_s = np.where(leads, intervals["enter_s"] - times_s, times_s - intervals["leave_s"])
    kinds = {
        Bound.SWITCH_AHEAD: at_switch & ~leads,
        Bound.SWITCH_BEHIND: at_switch & leads,
        Bound.RETARDER_AHEAD: ~at_switch & ~leads,
        Bound.RETARDER_BEHIND: ~at_switch & leads,
    }
    spare_s = {
        bound: (intervals_s - intervals["minimum_s"])[..., selected].min(axis=2)
        for bound, selected in kinds.items()
        if selected.any()
    }
    smallest_s = intervals_s[..., is_counted].min(axis=2) if is_counted.any() else None
    path = _box_path(problem, cut) if is_counted.any() else np.empty((0, 3))
    return Chart(uppers_mps, middles_mps, straight_mps, curves, outline, spare_s, smallest_s, path)


def _axis(shown_mps: Floats, wanted_mps: list[float]) -> Floats:
    """Return an axis that covers `shown_mps`, and those of `wanted_mps` that lie near."""
    low_mps = shown_mps.min()
    high_mps = shown_mps.max()
    ends_mps = [low_mps, high_mps, *(u for u in wanted_mps if low_mps - _NEAR_MPS < u < high_mps + _NEAR_MPS)]
    return np.linspace(max(min(ends_mps) - _MARGIN_MPS, 0.0), max(ends_mps) + _MARGIN_MPS, _POINTS)


def _box_path(problem: Problem, cut: int) -> Floats:
    """Repeat the planner's search from random points, and return its path. Copies keep the plan unchanged."""
    draws = np.random.default_rng(0).random(2 * POINTS)
    path = np.full((LONGEST_PATH, 3), np.nan)
    intervals = Intervals(problem.intervals.all.copy(), problem.counted_intervals.of_cut)
    mode = problem.modes_at(cut, draws[None, :2])[0]
    best_mode(
        problem.predictor, intervals, problem.regions[cut], cut, problem.crests_s[cut], mode, draws, path
    )
    return np.asarray(path[~np.isnan(path[:, 0])])
