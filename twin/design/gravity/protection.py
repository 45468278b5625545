"""This module fits a gravity-aimed hump with its speed caps and catch tracks.

The published study gives the switches' speed limit, and asks for small retarders of which one is a spare. The places
and all the sizes are assumed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, groupby, product
from typing import Any, NamedTuple

from twin.design.gravity.figures import measure, park_start_m
from twin.design.rules import Rule, switch_speed
from twin.design.switch_speeds import fast_job, switch_speeds, without_protection
from twin.errors import InputError
from twin.inputs.conditions import Planning
from twin.inputs.layout import CATCH_ROOM_M, Layout, Route, lay_out
from twin.inputs.protection import CatchTrack, SpeedCap
from twin.simulation.roll import roll

MAX_SWITCH_MPS = 11.0  # Above this published speed, the neck needs speed caps or flatter 1/9 switches.
SMALL_M = 0.95  # A capping retarder's energy height. The study has none of 1 m or more on the descent.
_RETARDER_M = 6.0
_MOST_WORKING = 4
_BELOW_LIMIT_MPS = (0.4, 0.6, 0.8)  # The set speeds to try. A cut still gains a little after its cap.
_SETBACKS_M = (
    0.0,
    15.0,
    30.0,
)  # The further up a cap lies, the more of a long cut it has braked by the switch.
_SPARE_MPS = 0.15  # This allows for gusts, and for curves that resist less than usual after the cap.
_SIZES = (1, 2, 3, 5)  # The numbers of wagons in the cuts that a cap must hold.
_SPRING_POINTS_M = 2.0  # These lie so far before the end of their plain track,
_FACING_POINTS_M = 10.0  # and these so far.
_TRAP_M = 10.0
_FASTEST_SHARE = 1.25  # The points must be thrown in time for a cut at this share of the limit.


class _Run(NamedTuple):
    """A run of plain track within one section."""

    section: str  # Where that section starts, as its key `from` says.
    start_m: float
    end_m: float


@dataclass(frozen=True)
class Capped:
    """What the speed caps change. The speeds are the very good runner's highest over any switch, in summer."""

    uncapped_mps: float
    capped_mps: float
    rules: tuple[Rule, ...]  # The profile's rules and the switches' speed limit, with the caps working.


def _plain_runs(layout: Layout, route: Route) -> list[_Run]:
    """Return the runs of plain track on a route, from the crest to its park position."""
    runs = []
    section = "crest"
    legs = iter(route.turns)
    neck = (placed for placed in route.elements if placed.start_m < park_start_m(layout, route))
    for switch, elements in groupby(neck, lambda placed: placed.element.switch):
        run = list(elements)
        if switch is None:
            runs.append(_Run(section, run[0].start_m, run[-1].end_m))
        else:
            section = f"{switch}.{('left', 'right')[next(legs)[1]]}"
    return runs


def _names(layout: Layout, prefix: str) -> Iterator[str]:
    """Yield names that no device of the yard has, and none begins with."""
    taken = [*layout.circuits, *(p.name for p in layout.positions), *(p.name for p in layout.control_points)]
    while any(name.startswith(prefix) for name in taken):
        prefix += prefix[0]
    return (f"{prefix}{number}" for number in count(1))


def _with(layout: Layout, key: str, added: Sequence[tuple[str, Any]]) -> Layout:
    """Return the layout with more items under a key of its sections. Each item comes with its section's start."""
    sections = tuple(
        section.model_copy(
            update={key: (*getattr(section, key), *(item for start, item in added if start == section.start))}
        )
        for section in layout.yard.sections
    )
    return lay_out(layout.yard.model_copy(update={"sections": sections}))


def _with_spring_points(layout: Layout) -> Layout:
    """Give each route that rises a catch track for cuts that roll back, in the last plain track before the rise."""
    places = {}
    for route in layout.routes:
        neck = (placed for placed in route.elements if placed.start_m < park_start_m(layout, route))
        foot_m = next((placed.start_m for placed in neck if placed.element.grade < 0), 0.0)
        for run in reversed(_plain_runs(layout, route)):
            if (at_m := round(min(run.end_m, foot_m) - _SPRING_POINTS_M, 2)) >= run.start_m + CATCH_ROOM_M:
                places[run.section] = at_m
                break
    # The track falls away from its points, so that a slow cut draws clear of the line before it meets the sand.
    added = [
        (start, CatchTrack(name=name, at_m=at_m, takes="rolling_back", length_m=100, drag_m=30, grade=10))
        for (start, at_m), name in zip(places.items(), _names(layout, "CR"), strict=False)
    ]
    return _with(layout, "catch_tracks", added)


def _with_caps(
    layout: Layout, before_m: dict[int, float], setback_m: float, limit_mps: float, **cap: Any
) -> Layout | None:
    """Return the layout with a cap and a catch track before a place on each of some routes, or None for no room.

    `before_m` has those places by route, and `cap` has the caps' settings.
    """
    trap_m = max(_TRAP_M, round(_FASTEST_SHARE * limit_mps * layout.yard.switches.throw_s, 1))
    room_m = (cap["working"] + 1) * _RETARDER_M + setback_m + 1.0 + trap_m + _FACING_POINTS_M
    runs = []
    for route, place_m in before_m.items():
        plain = _plain_runs(layout, layout.routes[route])
        roomy = [run for run in plain if run.start_m + room_m <= run.end_m <= place_m + 1e-6]
        if not roomy:
            return None
        runs.append(roomy[-1])
    caps = []
    catch_tracks = []
    names = zip(_names(layout, "K"), _names(layout, "CF"), strict=True)
    for (start, _, end_m), (cap_name, name) in zip(dict.fromkeys(runs), names, strict=False):
        caps.append(
            (start, SpeedCap(name=cap_name, at_m=round(end_m - room_m, 2), length_m=_RETARDER_M, **cap))
        )
        track = {"above_mps": limit_mps, "trap_m": trap_m, "length_m": 150, "drag_m": 120}
        at_m = round(end_m - _FACING_POINTS_M, 2)
        catch_tracks.append((start, CatchTrack(name=name, at_m=at_m, takes="too_fast", **track)))
    try:
        return _with(_with(layout, "speed_caps", caps), "catch_tracks", catch_tracks)
    except InputError:  # The spring points of the rise are in the way.
        return None


def _holds(layout: Layout, speed_mps: float, limit_mps: float) -> bool:
    """Return whether the caps hold cuts of very good runners in summer, at the speed traps and at the switches.

    They must do so with the planner's usual reserve, and with the spare in place of the first retarder, because the
    spare lies lower and so brakes later. When all is sound, they must leave `_SPARE_MPS` at the switches.
    """

    def at_worst(cap: SpeedCap) -> SpeedCap:
        relied_m = Planning().capacity_share * cap.energy_height_m
        return cap.model_copy(update={"at_m": cap.edges_m[1], "spares": 0, "energy_height_m": relied_m})

    sections = tuple(
        section.model_copy(update={"speed_caps": tuple(map(at_worst, section.speed_caps))})
        for section in layout.yard.sections
    )
    worst = lay_out(layout.yard.model_copy(update={"sections": sections}))
    beyond_m = [max(catch.at_m for catch in worst.catch_tracks)]
    jobs = (fast_job(worst, speed_mps, wagons) for wagons in _SIZES)
    if any(rolled.caught for job in jobs for rolled in roll(job, beyond_m)):
        return False
    limits_mps = ((worst, limit_mps), (layout, limit_mps - _SPARE_MPS))
    return all(max(switch_speeds(yard, speed_mps, _SIZES)).speed_mps <= mps for yard, mps in limits_mps)


def _capped(layout: Layout, speed_mps: float, limit_mps: float) -> Layout | None:
    """Return the layout with the fewest capping retarders that keep the limit and the rules, or None if none do."""
    before_m: dict[int, float] = {}
    for passing in switch_speeds(layout, speed_mps):
        if passing.speed_mps > limit_mps:
            before_m.setdefault(passing.route, layout.switches[passing.switch].start_m)
    if not before_m:
        return layout
    for working, below_mps, setback_m in product(range(1, _MOST_WORKING + 1), _BELOW_LIMIT_MPS, _SETBACKS_M):
        cap = {"working": working, "speed_mps": round(max(limit_mps - below_mps, 1.0), 2)}
        fitted = _with_caps(layout, before_m, setback_m, limit_mps, energy_height_m=SMALL_M, **cap)
        if fitted and _holds(fitted, speed_mps, limit_mps) and measure(fitted, speed_mps, capped=True).valid:
            return fitted
    return None


def protected(layout: Layout, speed_mps: float) -> Layout:
    """Return a valid gravity-aimed hump with the catch tracks and speed caps that it needs, in place of any it has.

    Its switches keep their speed limit, or else get the published one. If no cap can hold that limit, the yard gets
    no caps, and its rule `switch_speed` is broken: it needs flatter switches.
    """
    yard = without_protection(layout).yard
    limit_mps = yard.switches.max_speed_mps or MAX_SWITCH_MPS
    switches = yard.switches.model_copy(update={"max_speed_mps": limit_mps})
    layout = _with_spring_points(lay_out(yard.model_copy(update={"switches": switches})))
    return _capped(layout, speed_mps, limit_mps) or layout


def measure_capped(layout: Layout, speed_mps: float) -> Capped:
    """Roll the design runners on a yard from `protected`, with its speed caps and without them."""
    uncapped_mps, capped_mps = (
        max((passing.speed_mps for passing in switch_speeds(yard, speed_mps)), default=0.0)
        for yard in (without_protection(layout), layout)
    )
    rules = (*measure(layout, speed_mps, capped=True).rules, *switch_speed(layout, speed_mps))
    return Capped(uncapped_mps, capped_mps, rules)
