"""This module finds the lowest valid gravity-aimed profile for a neck.

The search is our own. It minimises the hump's height over the stretches' grades by sequential least squares
programming (SLSQP), which is a local method, on the fast model in `twin.design.gravity.model`. Each result is
checked with the twin's `roll`, and the search is repeated with an allowance for the model's error. The bounds on
the grades are assumed.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from twin.core.compiled import Floats
from twin.design.gravity.figures import (
    MIN_INTERVAL_S,
    Figures,
    hardest_route,
    measure,
    park_start_m,
)
from twin.design.gravity.model import NeckModel
from twin.design.gravity.neck import RISING, park_only, regraded, stretch_starts_m
from twin.design.gravity.park import FEWEST, HIGHEST_M, Park, rated, size_park
from twin.design.gravity.protection import protected
from twin.design.rules import MAX_GRADE_STEP, check_speed
from twin.inputs.layout import Layout, lay_out

# The range of the first stretch's grade. Every published profile has the steepest.
FAST_GRADES = (25.0, 50.0)
STEEPEST_RISE = 25.0
_DECIMALS = 2  # A grade is written with this many decimal places.
_STEP = MAX_GRADE_STEP - 10.0**-_DECIMALS  # This is a little less, so that rounded grades keep the rule.
_NUDGE = 0.01  # The step of the finite differences, in per mille.
_SCALE = 10.0  # The solver works in per cent, in which its first steps are of the right size.
_SPARE_M = 0.002  # The margin on the poor runner's energy height.
_SPARE_S = 0.003  # The margin on the interval.
_ROUNDS = 5


@dataclass(frozen=True)
class Profile:
    """The result of a search. If `figures.valid` is false, no valid profile was found, and this is the nearest."""

    lengths_m: tuple[float, ...]  # The stretches' lengths on the hardest route.
    grades: tuple[float, ...]
    park: Park
    layout: Layout
    figures: Figures  # From the twin's `roll`, and not from the search's model. The runners are uncapped.


def _minimise(
    cost: Floats, start: Floats, bounds: Bounds, steps: Floats, slack: Callable[[Floats], Floats]
) -> Floats:
    """Return the point within `bounds` that minimises `cost @ point`, searching from `start`.

    `slack` takes a batch of points, and returns for each the values that must not be negative. `steps @ point`
    gives the differences between neighbouring grades, which must keep the grade rule.
    """

    @lru_cache(1)
    def batch(point: tuple[float, ...]) -> Floats:
        return slack(
            np.array(point) * _SCALE + np.vstack([np.zeros(len(point)), _NUDGE * np.eye(len(point))])
        )

    rules = {
        "type": "ineq",
        "fun": lambda x: batch(tuple(x))[0],
        "jac": lambda x: (batch(tuple(x))[1:] - batch(tuple(x))[0]).T * _SCALE / _NUDGE,
    }
    solution = minimize(  # type: ignore[call-overload]
        lambda x: float(cost @ x * _SCALE),
        start / _SCALE,
        jac=lambda _: cost * _SCALE,
        method="SLSQP",
        bounds=Bounds(bounds.lb / _SCALE, bounds.ub / _SCALE),
        constraints=[rules, LinearConstraint(steps * _SCALE, -_STEP, _STEP)],
        options={"maxiter": 60, "ftol": 1e-5},
    )
    return np.asarray(solution.x * _SCALE)


def _bounds(neck: Layout, starts_m: Sequence[float]) -> Bounds:
    """Return the bounds on each stretch's grade. The upper ones keep the grade rule, and form the highest profile."""
    order = np.arange(len(starts_m))
    high = np.where(order < len(order) - RISING, 200.0, 0.0)
    high[0] = FAST_GRADES[1]
    for route in neck.routes:  # A short route may reach its park position while it is still on the descent.
        park = next(placed for placed in route.elements if placed.element.retarder)
        if (stretch := bisect_left(starts_m, park.start_m) - 1) >= 0:
            high[stretch] = min(high[stretch], park.element.grade + _STEP)
    high = (high + _STEP * abs(order[:, None] - order)).min(axis=1)
    return Bounds(np.minimum([FAST_GRADES[0], *[-STEEPEST_RISE] * (len(order) - 1)], high), high)


def _lowest_grades(model: NeckModel, bounds: Bounds, spare_m: float, needed_s: float) -> Floats:
    """Return the model's lowest profile that leaves `spare_m` of energy height and `needed_s` of interval.

    The search starts from the highest profile, and first lengthens the smallest interval if that is too short. If
    the rules still cannot be met, it returns the profile that it has reached.
    """
    start = np.array(bounds.ub)
    steps = np.diff(np.eye(len(bounds.ub)), axis=0)

    def slack(grades: Floats, interval_s: Floats | float = needed_s) -> Floats:
        reach_m, intervals_s = model.margins(grades)
        return np.hstack([reach_m - min(spare_m, model.speed_mps**2 / 40), intervals_s - interval_s])

    if model.margins(start[None]).reach_m.min() < 0:
        return start
    if slack(start[None]).min() < 0:
        start = _minimise(
            np.array([*np.zeros(len(start)), -1.0]),
            np.array([*start, 0.0]),
            Bounds([*bounds.lb, -1e3], [*bounds.ub, 1e3]),
            np.pad(steps, ((0, 0), (0, 1))),
            lambda points: slack(points[:, :-1], points[:, -1:]),
        )[:-1]
        if slack(start[None]).min() < -_SPARE_M / 2:
            return start
    return _minimise(model.height_per_grade_m, start, bounds, steps, slack)


def _search(neck: Layout, speed_mps: float, retarders: int) -> Profile:
    """Return the lowest valid profile for a neck from `park_only`, or else the nearest to a valid one."""
    starts_m = stretch_starts_m(neck)
    lengths_m = tuple(np.diff([*starts_m, park_start_m(neck, hardest_route(neck))]).round(2).tolist())
    flat, *units = (regraded(neck, starts_m, row.tolist()) for row in np.eye(len(starts_m) + 1)[:, 1:])
    model = NeckModel(flat, units, speed_mps)
    bounds = _bounds(neck, starts_m)

    def rolled(grades: Floats) -> Profile:
        written = (grades.round(_DECIMALS) + 0.0).tolist()
        layout = regraded(neck, starts_m, written)
        figures = measure(layout, speed_mps)
        park = size_park(figures, retarders)
        return Profile(lengths_m, tuple(written), park, lay_out(rated(layout.yard, park)), figures)

    tried: list[Profile] = []
    spare_m = _SPARE_M
    needed_s = MIN_INTERVAL_S
    # Each attempt allows for how far the model was from `roll` in the one before.
    for attempt in range(_ROUNDS):
        tried.append(rolled(_lowest_grades(model, bounds, spare_m, needed_s)))
        reach, interval, _ = tried[-1].figures.rules
        if tried[-1].figures.valid and (attempt or (interval.value or np.inf) > MIN_INTERVAL_S + 1):
            break
        if attempt and tried[-1].grades == tried[-2].grades:
            break
        if not reach.holds:
            spare_m *= 3
        if interval.value is not None:
            modelled_s = model.margins(np.array([tried[-1].grades])).interval_s.min()
            needed_s = MIN_INTERVAL_S + modelled_s - interval.value + _SPARE_S * 3**attempt
    if not any(profile.figures.valid for profile in tried):
        tried.append(rolled(bounds.ub))
    if valid := [profile for profile in tried if profile.figures.valid]:
        return min(valid, key=lambda profile: profile.figures.height_m)
    return max(tried, key=_nearness)


def _nearness(profile: Profile) -> tuple[float, float]:
    """Return a key that ranks invalid profiles: first by the runner's arrival, and then by the interval."""
    reach, interval, _ = profile.figures.rules
    return min(reach.value or 0.0, 0.0), -np.inf if interval.value is None else interval.value


def find_profile(layout: Layout, speed_mps: float) -> Profile:
    """Find the lowest valid profile for a yard's neck at this humping speed, size its park position, and protect it.

    A longer park position moves the design point, so each number of retarders has its own search. Raises
    `InputError` if the speed is out of range, or if the neck or a track is too short.
    """
    check_speed(speed_mps)
    for retarders in count(FEWEST):
        profile = _search(park_only(layout, retarders), speed_mps, retarders)
        if profile.park.energy_height_m <= HIGHEST_M or not profile.figures.valid:
            break
    return replace(profile, layout=protected(profile.layout, speed_mps)) if profile.figures.valid else profile
