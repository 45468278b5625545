"""This module rolls the design runners on a gravity-aimed hump with the twin's `roll`, and checks the hump's rules.

By the published study (see `twin.design.gravity`), a profile is valid if these rules hold in winter, with no
braking:

- The poor runner reaches the design point of every track.
- The poor runner leaves each switch 1 s before the very good runner behind it enters.
- Neighbouring grades on the descent differ by at most 25 per mille.
"""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from twin.core.forces import RATED_AXLE_LOAD_T, curve_loss_coefficient, reduced_gravity
from twin.core.runners import POOR, SUMMER, VERY_GOOD, WINTER, Runner, design_job, design_point_m
from twin.design.rules import MAX_GRADE_STEP, Rule, arrival, fall_m
from twin.design.switch_speeds import without_protection
from twin.inputs.conditions import Weather
from twin.inputs.layout import Layout, Route
from twin.inputs.train import WAGON_KINDS, axle_places_m
from twin.simulation.roll import Mark, Roll, roll

MIN_INTERVAL_S = 1.0
GONDOLA = WAGON_KINDS["gondola"]  # Every design runner is a gondola.
OFFSETS_M = [place_m - axle_places_m(GONDOLA)[0] for place_m in axle_places_m(GONDOLA)]
# The very good runner's mass over that of the wagon for which a retarder is rated.
RATED_MASS_SHARE = VERY_GOOD.mass_t / (GONDOLA.axles * RATED_AXLE_LOAD_T)
_NEARLY = 0.98  # Taking this share of a runner's energy almost stops it.


class SwitchInterval(NamedTuple):
    """The time from the poor runner leaving a switch's circuit to the very good runner entering it."""

    switch: str
    track: int  # The poor runner's track.
    interval_s: float | None  # None if either runner stops first.


@dataclass(frozen=True)
class Season:
    """The very good runner's figures in one season: first on the hardest route, and then the worst of any route."""

    top_mps: float
    park_entry_mps: (
        float  # As the wagon's centre enters, since the source seems to take the wagon as a point.
    )
    braking_m: float  # The energy height that stops it in the park position.
    last_interval_s: float | None  # Behind the poor runner, at the last switch.
    rise_share: float  # The share of the top speed that is lost before the park position.
    worst_top_mps: float
    worst_park_entry_mps: float  # As the first axle enters, which is when the retarder's limit applies.
    worst_braking_m: float


@dataclass(frozen=True)
class Figures:
    """A gravity-aimed hump's figures at one humping speed, with its checked rules."""

    hardest_track: int
    height_m: float  # From the crest down to the hardest track's design point.
    winter: Season
    summer: Season
    rules: tuple[Rule, ...]

    @property
    def valid(self) -> bool:
        """Whether every rule holds."""
        return all(rule.holds for rule in self.rules)


def gravity_mps2(runner: Runner) -> float:
    """Return the runner's reduced gravity g'."""
    # Only compiled code may call the compiled function, so call its Python source.
    return float(inspect.unwrap(reduced_gravity)(runner.mass_t, GONDOLA.axles))


def hardest_route(layout: Layout) -> Route:
    """Return the route with the most curve loss before its design point. Of several, return the longest."""

    def hardness(route: Route) -> tuple[float, float]:
        before = [p.element for p in route.elements if p.start_m < design_point_m(route)]
        curve_loss = sum(curve_loss_coefficient(e.switch is not None, e.turn_deg, 1.0) for e in before)
        return round(curve_loss, 6), round(route.park_end_m, 6)

    return max(layout.routes, key=hardness)


def park_start_m(layout: Layout, route: Route) -> float:
    """Return the place at which a route's park position begins."""
    return layout.positions[route.positions[-1]].start_m


def _roll_all(
    layout: Layout,
    runner: Runner,
    weather: Weather,
    speed_mps: float,
    at_m: Sequence[float],
    hold: Mapping[str, int] | None = None,
) -> list[Roll]:
    cuts = [runner.cut(route.track, number) for number, route in enumerate(layout.routes, 1)]
    return roll(design_job(layout, cuts, weather, speed_mps), at_m, hold)


def _marks(rolled: Roll) -> dict[float, Mark]:
    return {mark.s_m: mark for mark in rolled.marks}


def switch_intervals(layout: Layout, weather: Weather, speed_mps: float) -> list[SwitchInterval]:
    """Return the interval at every switch of every route, in order. Nothing is braked."""
    enter_m = [switch.start_m for switch in layout.switches]
    leave_m = [start_m + layout.yard.switches.circuit_m + OFFSETS_M[-1] for start_m in enter_m]
    if not enter_m:
        return []
    slow = map(_marks, _roll_all(layout, POOR, weather, speed_mps, leave_m))
    fast = map(_marks, _roll_all(layout, VERY_GOOD, weather, speed_mps, enter_m))
    result = []
    for route, ahead, behind in zip(layout.routes, slow, fast, strict=True):
        for switch, _ in route.turns:
            left = ahead.get(leave_m[switch])
            entered = behind.get(enter_m[switch])
            interval_s = GONDOLA.length_m / speed_mps + entered.t_s - left.t_s if left and entered else None
            result.append(SwitchInterval(layout.switches[switch].name, route.track, interval_s))
    return result


def _braked(layout: Layout, heights_m: Sequence[float]) -> Layout:
    """Return the layout with each route's park position rated to take this energy height from the very good runner."""
    retarders = list(layout.retarders)
    for route, height_m in zip(layout.routes, heights_m, strict=True):
        park_retarders = layout.positions[route.positions[-1]].retarders
        rating = {
            "energy_height_m": height_m * RATED_MASS_SHARE / len(park_retarders),
            "stage_shares": (1.0,),
        }
        for n in park_retarders:
            kind = retarders[n].type.model_copy(update=rating | {"stage_min_axle_load_t": (0.0,)})
            retarders[n] = retarders[n]._replace(type=kind)
    return replace(layout, retarders=retarders)


def _braking_m(layout: Layout, weather: Weather, speed_mps: float) -> list[float]:
    """Return the energy height, by route, that stops the very good runner as its last axle leaves the park position.

    That is more than the unbraked runner has there, because a braked cut meets less air resistance. So the runner
    is rolled a second time, braked almost to a stop, and what it has left is added.
    """
    exits_m = [route.park_end_m + OFFSETS_M[-1] for route in layout.routes]
    parks = [layout.positions[route.positions[-1]] for route in layout.routes]

    def left_m(yard: Layout, stage: int) -> list[float]:
        hold = {layout.retarders[n].name: stage for park in parks for n in park.retarders}
        rolls = map(_marks, _roll_all(yard, VERY_GOOD, weather, speed_mps, exits_m, hold))
        speeds_mps = (
            marks[s_m].speed_mps if s_m in marks else 0.0 for marks, s_m in zip(rolls, exits_m, strict=True)
        )
        return [mps**2 / (2 * gravity_mps2(VERY_GOOD)) for mps in speeds_mps]

    taken_m = [_NEARLY * height_m for height_m in left_m(layout, 0)]
    return [sum(parts) for parts in zip(taken_m, left_m(_braked(layout, taken_m), 1), strict=True)]


def _season(
    layout: Layout, weather: Weather, speed_mps: float, intervals: Sequence[SwitchInterval]
) -> Season:
    hardest = hardest_route(layout)
    entries_m = [park_start_m(layout, route) for route in layout.routes]
    centre_m = OFFSETS_M[-1] / 2
    marks_m = [*map(float, range(int(max(entries_m)))), *entries_m, *(s_m + centre_m for s_m in entries_m)]
    rolls = _roll_all(layout, VERY_GOOD, weather, speed_mps, marks_m)
    rows = []
    for entry_m, rolled, braking_m in zip(
        entries_m, rolls, _braking_m(layout, weather, speed_mps), strict=True
    ):
        speeds_mps = {mark.s_m: mark.speed_mps for mark in rolled.marks if mark.s_m <= entry_m}
        rows.append((max(speeds_mps.values()), speeds_mps.get(entry_m, 0.0), braking_m))
    index = layout.tracks[hardest.track]
    top_mps, _, braking_m = rows[index]
    entered = _marks(rolls[index]).get(entries_m[index] + centre_m)
    entry_mps = entered.speed_mps if entered else 0.0
    hardest_s = [interval.interval_s for interval in intervals if interval.track == hardest.track]
    worst = (max(column) for column in zip(*rows, strict=True))
    return Season(
        top_mps, entry_mps, braking_m, hardest_s[-1] if hardest_s else None, 1 - entry_mps / top_mps, *worst
    )


def _arrival_rule(layout: Layout, speed_mps: float) -> Rule:
    rolls = _roll_all(layout, POOR, WINTER, speed_mps, [max(route.end_m for route in layout.routes)])
    past_m, track = min(
        ((route.end_m if rolled.stop_m is None else rolled.stop_m) - design_point_m(route), route.track)
        for route, rolled in zip(layout.routes, rolls, strict=True)
    )
    return arrival(POOR, past_m, track)


def _interval_rule(intervals: Sequence[SwitchInterval]) -> Rule:
    text = "The poor runner is clear of each switch before the very good one enters it, in winter"
    if not intervals:
        return Rule(
            "switch_interval", text, None, "at least", MIN_INTERVAL_S, "s", "there is no switch", True
        )
    switch, track, interval_s = min(
        intervals, key=lambda i: -math.inf if i.interval_s is None else i.interval_s
    )
    holds = interval_s is not None and interval_s >= MIN_INTERVAL_S
    where = f"switch {switch}, to track {track}"
    if interval_s is None:
        where += "; a runner stops before it"
    return Rule("switch_interval", text, interval_s, "at least", MIN_INTERVAL_S, "s", where, holds)


def _step_rule(layout: Layout) -> Rule:
    steps = [
        (round(abs(first.element.grade - second.element.grade), 6), -second.start_m)
        for route in layout.routes
        for first, second in pairwise(route.elements)
        if first.element.grade > 0 and second.start_m <= park_start_m(layout, route)
    ]
    step, back_m = max(steps, default=(0.0, 0.0))
    where = f"{abs(back_m):.1f} m from the crest"
    text = "Neighbouring grades on the descent differ little"
    return Rule(
        "grade_step", text, step, "at most", MAX_GRADE_STEP, "per mille", where, step <= MAX_GRADE_STEP
    )


def measure(layout: Layout, speed_mps: float, capped: bool = False) -> Figures:
    """Roll the design runners down every route, and return the hump's figures. Each route needs a park position.

    The published figures and rules are for runners that nothing brakes, so the speed caps work only with `capped`.
    """
    layout = without_protection(layout, keep_caps=capped)
    hardest = hardest_route(layout)
    in_winter, in_summer = (switch_intervals(layout, weather, speed_mps) for weather in (WINTER, SUMMER))
    return Figures(
        hardest.track,
        fall_m(hardest, design_point_m(hardest)),
        _season(layout, WINTER, speed_mps, in_winter),
        _season(layout, SUMMER, speed_mps, in_summer),
        (_arrival_rule(layout, speed_mps), _interval_rule(in_winter), _step_rule(layout)),
    )
