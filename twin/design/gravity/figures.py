"""What the twin's `roll` says of a gravity-aimed hump: its figures, and the rules of validity."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from twin.core.forces import RATED_AXLE_LOAD_T, curve_loss_coefficient, reduced_gravity
from twin.core.runners import POOR, SUMMER, VERY_GOOD, WINTER, Runner, design_job, design_point_m
from twin.design.rules import MAX_GRADE_STEP, Rule, arrival, fall_m
from twin.inputs.conditions import Weather
from twin.inputs.layout import Layout, Route
from twin.inputs.train import WAGON_KINDS, axle_places_m
from twin.simulation.roll import Mark, Roll, roll

MIN_INTERVAL_S = 1.0
GONDOLA = WAGON_KINDS["gondola"]  # every design runner is one
OFFSETS_M = [place_m - axle_places_m(GONDOLA)[0] for place_m in axle_places_m(GONDOLA)]
_NEARLY = 0.98


class Interval(NamedTuple):
    """From the poor runner leaving a switch's circuit to the very good one entering it."""

    switch: str
    track: int  # the poor runner's
    interval_s: float | None  # None if either of them stops first


@dataclass(frozen=True)
class Season:
    """The very good runner's figures on the hardest route, and the worst of any route."""

    top_mps: float
    park_entry_mps: float
    braking_m: float  # the energy height that stops it in the park position
    last_interval_s: float | None
    rise_share: float  # of the top speed, lost by the park position
    worst_top_mps: float
    worst_park_entry_mps: float
    worst_braking_m: float


@dataclass(frozen=True)
class Figures:
    hardest_track: int
    height_m: float  # from the crest down to its design point
    winter: Season
    summer: Season
    rules: tuple[Rule, ...]

    @property
    def valid(self) -> bool:
        return all(rule.holds for rule in self.rules)


def gravity_mps2(runner: Runner) -> float:
    """g'. Only compiled code may call the compiled function, so this calls its source."""
    return float(inspect.unwrap(reduced_gravity)(runner.mass_t, GONDOLA.axles))


def hardest_route(layout: Layout) -> Route:
    """The one with the most resistance from switches and curves, and of several the longest."""

    def hardness(route: Route) -> tuple[float, float]:
        before = [p.element for p in route.elements if p.start_m < design_point_m(route)]
        plan = sum(curve_loss_coefficient(e.switch is not None, e.turn_deg, 1.0) for e in before)
        return round(plan, 6), round(route.park_end_m, 6)

    return max(layout.routes, key=hardness)


def park_start_m(layout: Layout, route: Route) -> float:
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


def intervals(layout: Layout, weather: Weather, speed_mps: float) -> list[Interval]:
    """One for every switch of every route, in order. Nothing is braked."""
    enter_m = [switch.start_m for switch in layout.switches]
    leave_m = [start_m + layout.yard.switches.circuit_m + OFFSETS_M[-1] for start_m in enter_m]
    if not enter_m:
        return []
    slow = map(_marks, _roll_all(layout, POOR, weather, speed_mps, leave_m))
    fast = map(_marks, _roll_all(layout, VERY_GOOD, weather, speed_mps, enter_m))
    found = []
    for route, ahead, behind in zip(layout.routes, slow, fast, strict=True):
        for switch, _ in route.turns:
            left = ahead.get(leave_m[switch])
            entered = behind.get(enter_m[switch])
            interval_s = GONDOLA.length_m / speed_mps + entered.t_s - left.t_s if left and entered else None
            found.append(Interval(layout.switches[switch].name, route.track, interval_s))
    return found


def _braked(layout: Layout, heights_m: Sequence[float]) -> Layout:
    """The yard with each route's park position rated to take this much from the very good runner."""
    retarders = list(layout.retarders)
    lighter = VERY_GOOD.mass_t / (GONDOLA.axles * RATED_AXLE_LOAD_T)
    for route, height_m in zip(layout.routes, heights_m, strict=True):
        own = layout.positions[route.positions[-1]].retarders
        rating = {"energy_height_m": height_m * lighter / len(own), "stage_shares": (1.0,)}
        for n in own:
            kind = retarders[n].type.model_copy(update=rating | {"stage_min_axle_load_t": (0.0,)})
            retarders[n] = retarders[n]._replace(type=kind)
    return replace(layout, retarders=retarders)


def _braking_m(layout: Layout, weather: Weather, speed_mps: float) -> list[float]:
    """On each route, what stops the very good runner as its last axle leaves the park position.

    That is more than it has there unbraked, because a braked cut meets less air. So it is rolled again,
    braked almost to a stop.
    """
    exits_m = [route.park_end_m + OFFSETS_M[-1] for route in layout.routes]
    parks = [layout.positions[route.positions[-1]] for route in layout.routes]

    def left_m(yard: Layout, stage: int) -> list[float]:
        hold = {layout.retarders[n].name: stage for park in parks for n in park.retarders}
        rolls = map(_marks, _roll_all(yard, VERY_GOOD, weather, speed_mps, exits_m, hold))
        speeds_mps = (at[s_m].speed_mps if s_m in at else 0.0 for at, s_m in zip(rolls, exits_m, strict=True))
        return [mps**2 / (2 * gravity_mps2(VERY_GOOD)) for mps in speeds_mps]

    taken_m = [_NEARLY * height_m for height_m in left_m(layout, 0)]
    return [sum(parts) for parts in zip(taken_m, left_m(_braked(layout, taken_m), 1), strict=True)]


def _season(layout: Layout, weather: Weather, speed_mps: float, between: Sequence[Interval]) -> Season:
    hardest = hardest_route(layout)
    entries_m = [park_start_m(layout, route) for route in layout.routes]
    rolls = _roll_all(
        layout, VERY_GOOD, weather, speed_mps, [*map(float, range(int(max(entries_m)))), *entries_m]
    )
    rows = []
    for entry_m, rolled, braking_m in zip(
        entries_m, rolls, _braking_m(layout, weather, speed_mps), strict=True
    ):
        speeds_mps = {mark.s_m: mark.speed_mps for mark in rolled.marks if mark.s_m <= entry_m}
        rows.append((max(speeds_mps.values()), speeds_mps.get(entry_m, 0.0), braking_m))
    top_mps, entry_mps, braking_m = rows[layout.tracks[hardest.track]]
    own_s = [this.interval_s for this in between if this.track == hardest.track]
    worst = (max(column) for column in zip(*rows, strict=True))
    return Season(
        top_mps, entry_mps, braking_m, own_s[-1] if own_s else None, 1 - entry_mps / top_mps, *worst
    )


def _arrival_rule(layout: Layout, speed_mps: float) -> Rule:
    rolls = _roll_all(layout, POOR, WINTER, speed_mps, [max(route.end_m for route in layout.routes)])
    past_m, track = min(
        ((route.end_m if rolled.stop_m is None else rolled.stop_m) - design_point_m(route), route.track)
        for route, rolled in zip(layout.routes, rolls, strict=True)
    )
    return arrival(POOR, past_m, track)


def _interval_rule(between: Sequence[Interval]) -> Rule:
    text = "The poor runner is clear of each switch before the very good one enters it, in winter"
    if not between:
        return Rule(
            "switch_interval", text, None, "at least", MIN_INTERVAL_S, "s", "there is no switch", True
        )
    switch, track, interval_s = min(
        between, key=lambda i: -math.inf if i.interval_s is None else i.interval_s
    )
    holds = interval_s is not None and interval_s >= MIN_INTERVAL_S
    where = f"switch {switch}, to track {track}" + "; a runner stops before it" * (interval_s is None)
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


def measure(layout: Layout, speed_mps: float) -> Figures:
    """Roll the design runners down every route. Each route needs a park position."""
    hardest = hardest_route(layout)
    in_winter, in_summer = (intervals(layout, weather, speed_mps) for weather in (WINTER, SUMMER))
    return Figures(
        hardest.track,
        fall_m(hardest, design_point_m(hardest)),
        _season(layout, WINTER, speed_mps, in_winter),
        _season(layout, SUMMER, speed_mps, in_summer),
        (_arrival_rule(layout, speed_mps), _interval_rule(in_winter), _step_rule(layout)),
    )
