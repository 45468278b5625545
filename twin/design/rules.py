"""This module checks the design rules on every track of a yard.

- `arrival`: the slow runner, unbraked in winter, reaches the design point.
- `stopping`: the permitted braking stops the very good runner in summer.
- `entry_speed`: the very good runner can be kept within every retarder's entry speed limit in summer.
- `switch_speed`, if the switches have a speed limit: the very good runner keeps it in summer.
- `switch_interval` and `retarder_interval`: in a group of a slow, a very good and a slow runner in winter, with
  optimised modes, every switch and retarder has time to clear and to move.

The arrival rule and the group of three follow Dorosh (2016). The runners and the design point are customary, and
were not checked against a norm.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from twin.core.runners import (
    HUMPING_MPS,
    POOR,
    SUMMER,
    VERY_GOOD,
    VERY_POOR,
    WINTER,
    HardestCase,
    Runner,
    design_point_m,
)
from twin.design.switch_speeds import switch_speeds
from twin.design.trials import Trials
from twin.errors import InputError
from twin.inputs.conditions import Conditions, Weather
from twin.inputs.layout import Layout, Route
from twin.planning.plan import Interval, plan

MIN_SPEED_MPS = 0.2
MAX_SPEED_MPS = 5.0
MAX_GRADE_STEP = 25.0  # The most that neighbouring grades on the descent may differ, in per mille.


@dataclass(frozen=True)
class Rule:
    """One design rule, checked at the worst place in the yard."""

    id: str
    text: str
    value: float | None  # The worst in the yard, or None if there is nothing to measure.
    bound: str  # "at least" or "at most"
    limit: float | None
    unit: str
    where: str
    holds: bool


@dataclass(frozen=True)
class Figures:
    """A yard's main figures. The height and the length run from the crest to the hardest track's design point."""

    hardest_track: int
    height_m: float
    length_m: float
    first_grade: float
    descent_retarders: int  # All retarders but those of the park positions.


@dataclass(frozen=True)
class Review:
    """The result of checking a yard at one humping speed. `runner` is the slow runner."""

    runner: Runner
    speed_mps: float
    figures: Figures
    rules: tuple[Rule, ...]
    winter: Weather = WINTER  # The weather in which the slow runner rolls.

    @property
    def case(self) -> HardestCase:
        """The slow runner with its weather."""
        return HardestCase(self.runner, self.winter)

    @property
    def holds(self) -> bool:
        """Whether every rule holds."""
        return all(rule.holds for rule in self.rules)


def design_runner(layout: Layout) -> Runner:
    """Return the slow runner for which a yard is designed.

    That is the poor runner for a gravity-aimed hump, which has only park positions, and otherwise the very poor
    one.
    """
    return POOR if max(len(route.positions) for route in layout.routes) == 1 else VERY_POOR


def check_speed(speed_mps: float) -> None:
    """Raise `InputError` if a humping speed is outside the range for which a hump can be designed."""
    if not MIN_SPEED_MPS <= speed_mps <= MAX_SPEED_MPS:
        raise InputError(
            f"the humping speed is from {MIN_SPEED_MPS:g} to {MAX_SPEED_MPS:g} m/s, not {speed_mps:g}"
        )


def review(
    layout: Layout,
    speed_mps: float = HUMPING_MPS,
    runner: Runner | None = None,
    base: Conditions | None = None,
    winter: Weather = WINTER,
) -> Review:
    """Check every rule. Raises `InputError` if the humping speed is out of range.

    `runner` is the slow runner, by default the one that `design_runner` gives. `base` is a scenario's conditions,
    from which the wagon kinds and the planning settings are taken. `winter` is the slow runner's weather.
    """
    check_speed(speed_mps)
    runner = runner or design_runner(layout)
    slow = Trials(layout, runner, winter, speed_mps, base)
    fast = Trials(layout, VERY_GOOD, SUMMER, speed_mps, base)
    overruns_m = [slow.overrun_m(route) for route in range(len(layout.routes))]
    figures = measure(layout, overruns_m)
    arrives = arrival(runner, min(overruns_m), figures.hardest_track)
    rules = (arrives, stopping(fast), entry_speeds(fast), *_interval_rules(slow, runner, overruns_m))
    return Review(runner, speed_mps, figures, (*rules, *switch_speed(layout, speed_mps, fast)), winter)


def measure(layout: Layout, overruns_m: Sequence[float]) -> Figures:
    """Return a yard's figures, given how far past the design point the slow runner gets on each route."""
    route = layout.routes[overruns_m.index(min(overruns_m))]
    descent = {position for way in layout.routes for position in way.positions[:-1]}
    return Figures(
        hardest_track=route.track,
        height_m=fall_m(route, design_point_m(route)),
        length_m=design_point_m(route),
        first_grade=route.elements[0].element.grade,
        descent_retarders=sum(len(layout.positions[position].retarders) for position in descent),
    )


def fall_m(route: Route, s_m: float) -> float:
    """Return how far below the crest a place on a route lies."""
    return sum(p.element.grade * max(min(p.end_m, s_m) - p.start_m, 0.0) for p in route.elements) / 1000


def arrival(runner: Runner, past_m: float, track: int) -> Rule:
    """Return the arrival rule for a runner that gets `past_m` beyond the design point of its hardest track."""
    text = f"The {runner.name} runner rolls past the design point in winter"
    return Rule("arrival", text, past_m, "at least", 0.0, "m", f"track {track}", past_m >= 0)


def stopping(fast: Trials) -> Rule:
    """Check that the permitted braking can stop the fast runner on every route."""
    shares = {way.track: fast.stopping_share(route) for route, way in enumerate(fast.layout.routes)}
    track, share = max(shares.items(), key=lambda item: math.inf if item[1] is None else item[1])
    text = "The very good runner can be stopped in summer: share of the permitted braking needed"
    if share is None:
        return Rule(
            "stopping", text, None, "at most", 100.0, "%", f"track {track}: nothing can stop it", False
        )
    return Rule("stopping", text, 100 * share, "at most", 100.0, "%", f"track {track}", share <= 1)


def entry_speeds(fast: Trials) -> Rule:
    """Check that the fast runner can be kept within every retarder's entry speed limit."""
    text = "The very good runner can be kept within every retarder's entry speed in summer"
    entries = [(fast.layout.retarders[n], speed_mps) for n, speed_mps in fast.least_entries_mps().items()]
    if not entries:
        return Rule("entry_speed", text, None, "at most", None, "m/s", "the yard has no retarder", True)
    retarder, speed_mps = max(entries, key=lambda entry: entry[1] - entry[0].type.max_entry_speed_mps)
    limit_mps = retarder.type.max_entry_speed_mps
    return Rule(
        "entry_speed", text, speed_mps, "at most", limit_mps, "m/s", retarder.name, speed_mps <= limit_mps
    )


def switch_speed(layout: Layout, speed_mps: float, fast: Trials | None = None) -> Iterator[Rule]:
    """Check that the very good runner keeps the switches' speed limit. Yield nothing if they have none.

    The speed caps work. With `fast`, the positions brake too, as hard as they may.
    """
    limit_mps = layout.yard.switches.max_speed_mps
    if limit_mps is None or not layout.switches:
        return
    speeds = switch_speeds(layout, speed_mps)
    if fast is not None:
        speeds = [s._replace(speed_mps=min(s.speed_mps, fast.least_at_switch_mps(*s[1:]))) for s in speeds]
    worst = max(speeds)
    text = "The very good runner can be kept within the switches' speed limit in summer"
    where = f"switch {layout.switches[worst.switch].name}"
    yield Rule("switch_speed", text, worst[0], "at most", limit_mps, "m/s", where, worst[0] <= limit_mps)


def _interval_rules(slow: Trials, runner: Runner, overruns_m: Sequence[float]) -> Iterator[Rule]:
    """Plan every group of three runners, and yield the rules for the intervals at switches and at retarders."""
    planned: list[tuple[Interval, list[int]]] = []
    for group in _groups(slow.layout, overruns_m):
        tracks = [route.track for route in group]
        cuts = tuple(map(Runner.cut, (runner, VERY_GOOD, runner), tracks, (1, 2, 3)))
        job = replace(slow.job, cuts=cuts)
        # Reuse the cached site, because building it would take longer than the plan.
        vars(job)["site"] = slow.job.site
        planned += [(interval, tracks) for interval in plan(job).intervals]
    for kind, place in (("switch", "parting switch"), ("retarder", "shared retarder")):
        name = f"{kind}_interval"
        text = f"The interval at each {place}, for {runner.name}, very good, {runner.name} in winter"
        of_kind = [pair for pair in planned if pair[0].kind == kind]
        if not of_kind:
            yield Rule(name, text, None, "at least", None, "s", f"the yard has no {place}", True)
            continue
        worst, tracks = min(of_kind, key=lambda pair: pair[0].interval_s - pair[0].minimum_s)
        where = f"{worst.device}, before cut {worst.follower} of tracks {', '.join(map(str, tracks))}"
        holds = worst.interval_s >= worst.minimum_s
        yield Rule(name, text, worst.interval_s, "at least", worst.minimum_s, "s", where, holds)


def _groups(layout: Layout, overruns_m: Sequence[float]) -> Iterator[tuple[Route, Route, Route]]:
    """Yield the routes for each group of three cuts that has to be planned.

    The middle cut goes to every track, and parts from each neighbour at every switch on its way. A neighbour takes
    the hardest track behind the other leg. Of groups that mirror each other, only one is yielded.
    """
    hardest: dict[tuple[int, int], Route] = {}
    shapes: dict[tuple[object, ...], int] = {}
    shape_of: dict[int, int] = {}
    for _, route in sorted(zip(overruns_m, layout.routes, strict=True), key=lambda pair: pair[0]):
        for turn in route.turns:
            hardest.setdefault(turn, route)
        elements = (placed.element for placed in route.elements)
        shape = tuple((e.length_m, e.grade, e.turn_deg, e.type, e.switch is None) for e in elements)
        ends_m = tuple(layout.positions[position].end_m for position in route.positions)
        shape_of[route.track] = shapes.setdefault((shape, ends_m), len(shapes))
    seen = set()
    for route in layout.routes:
        others = [hardest[switch, 1 - leg] for switch, leg in route.turns] or [route]
        for (ahead, leader), (behind, follower) in product(enumerate(others), repeat=2):
            key = (ahead, behind, *(shape_of[way.track] for way in (leader, route, follower)))
            if key not in seen:
                seen.add(key)
                yield leader, route, follower
