"""Prepare the plots of a yard's page, which `yard-plots.js` draws.

A yard file does not say which way a curve turns, so the plan of the tracks is only a diagram.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.core.runners import SUMMER, VERY_GOOD, design_point_m
from twin.design.control_points import point_number
from twin.design.rules import Review, fall_m
from twin.design.trials import Trials
from twin.errors import InputError
from twin.inputs.conditions import Conditions
from twin.inputs.layout import ControlPoint, Layout, Route

_BEYOND_M = 25.0  # The plots end this far past the farthest design point.
_CURVE_POINTS = 200


def _drawn_m(layout: Layout) -> float:
    return max(map(design_point_m, layout.routes)) + _BEYOND_M


def plan_drawing(layout: Layout, proposed: Sequence[tuple[ControlPoint, Sequence[int]]]) -> dict[str, Any]:
    """Return the diagram of the tracks and their devices, with the `proposed` control points added.

    x is in metres from the crest, and y is in lanes, with one lane for each track. Raises `InputError` if a
    proposed point is on a track that the yard does not have.
    """
    lines = {route.track: _line(layout, route) for route in layout.routes}

    def mark(name: str, track: int, s_m: float, to_m: float | None = None) -> dict[str, Any]:
        if track not in lines:
            raise InputError(f"control point {name!r}: the yard has no track {track}")
        places_m = [s_m] if to_m is None else [s_m, to_m]
        return {"name": name, "x": places_m, "y": np.interp(places_m, *lines[track]).tolist()}

    def control_point(point: ControlPoint, track: int, by_rule: bool) -> dict[str, Any]:
        number = point_number(point.name)
        label = point.name if number is None else f"CP{number}"
        return mark(point.name, track, point.s_m) | {"label": label, "by_rule": by_rule}

    switches = {}
    retarders = {}
    points = {}
    positions = {}
    caps = {}
    catch_tracks = {}
    for route in layout.routes:
        for cap in (layout.caps[index] for index in route.caps):
            caps[cap.name] = mark(cap.name, route.track, cap.at_m, cap.end_m)
        for catch in (layout.catch_tracks[index] for index in route.catch_tracks):
            catch_tracks[catch.name] = mark(catch.name, route.track, catch.at_m) | {"faces": catch.faces}
        for element, start_m, end_m in route.elements:
            if name := element.switch:
                switches[name] = mark(name, route.track, start_m)
            if name := element.retarder:
                retarders[name] = mark(name, route.track, start_m, end_m)
        for point in (layout.control_points[index] for index in route.control_points):
            points[point.name] = control_point(point, route.track, by_rule=False)
        for position in (layout.positions[index] for index in route.positions[:-1]):
            positions[position.name] = mark(
                position.name, route.track, (position.start_m + position.end_m) / 2
            )
    added = [control_point(point, track, by_rule=True) for point, tracks in proposed for track in tracks]
    return {
        "end_m": _drawn_m(layout),
        "lines": [{"track": track, "x": x, "y": y} for track, (x, y) in lines.items()],
        "switches": list(switches.values()),
        "retarders": list(retarders.values()),
        "caps": list(caps.values()),
        "catch_tracks": list(catch_tracks.values()),
        "positions": list(positions.values()),
        "control_points": list({repr(point): point for point in (*points.values(), *added)}.values()),
        "design_points": [mark(f"track {r.track}", r.track, design_point_m(r)) for r in layout.routes],
    }


def _line(layout: Layout, route: Route) -> tuple[list[float], list[float]]:
    """Return the x and the y of a route's line in the diagram.

    A section lies midway between the tracks that it serves, and the line moves there within the length of a switch.
    """

    def lane(depth: int) -> float:
        served = [n for n, other in enumerate(layout.routes) if other.turns[:depth] == route.turns[:depth]]
        return (served[0] + served[-1]) / 2

    x = [0.0]
    y = [lane(0)]
    for depth, (switch, _) in enumerate(route.turns):
        x += [layout.switches[switch].start_m, layout.switches[switch].end_m]
        y += [lane(depth), lane(depth + 1)]
    return [*x, route.end_m], [*y, y[-1]]


def track_drawings(layout: Layout, review: Review, base: Conditions | None) -> list[dict[str, Any]]:
    """Return each track's profile and retarders, and the speeds of the design runners along it.

    The slow runner rolls unbraked in winter. The very good runner rolls in summer, once unbraked and once braked.
    """
    slow = Trials(layout, review.runner, review.winter, review.speed_mps, base)
    fast = Trials(layout, VERY_GOOD, SUMMER, review.speed_mps, base)
    drawings = []
    for index, route in enumerate(layout.routes):
        end_m = min(_drawn_m(layout), route.end_m)
        retarders = fast.retarders(index)
        # The points are closer together near the crest, where speeds change fastest.
        at_m = (end_m * np.linspace(0, 1, _CURVE_POINTS + 1)[1:] ** 1.5).tolist()
        free = "capped" if route.caps else "unbraked"
        runs = [
            (f"{review.runner.name}, winter, {free}", slow.roll(index, at_m)),
            (f"very good, summer, {free}", fast.roll(index, at_m)),
        ]
        if retarders and (share := fast.stopping_share(index)) is not None:
            share = min(share, 1.0)
            rolled = fast.roll(index, at_m, dict.fromkeys(retarders, share))
            runs.append((f"very good, summer, {100 * share:.0f} % of the braking", rolled))
        curves = []
        for name, rolled in runs:
            points = [(0.0, review.speed_mps), *((mark.s_m, mark.speed_mps) for mark in rolled.marks)]
            x, y = np.round(points + ([] if rolled.stop_m is None else [(rolled.stop_m, 0.0)]), 2).T.tolist()
            curves.append({"name": name, "x": x, "y": y})
        drawings.append(
            {
                "track": route.track,
                "design_m": design_point_m(route),
                "slopes": _slopes(route, end_m),
                "curves": curves,
                "caps": [
                    {"name": cap.name, "x": [cap.at_m, cap.end_m]}
                    for cap in (layout.caps[n] for n in route.caps)
                ],
                "switch_limits": [
                    {"name": switch.name, "x": [switch.start_m, switch.end_m], "limit_mps": limit_mps}
                    for switch in (layout.switches[n] for n, _ in route.turns)
                    if (limit_mps := layout.yard.switches.max_speed_mps)
                ],
                "retarders": [
                    {"name": r.name, "x": [r.start_m, r.end_m], "limit_mps": r.type.max_entry_speed_mps}
                    for r in (layout.retarders[retarder] for retarder in retarders)
                ],
            }
        )
    return drawings


def _slopes(route: Route, end_m: float) -> list[dict[str, Any]]:
    """Return the route's profile up to `end_m`. Neighbouring elements of the same grade are joined."""
    slopes: list[dict[str, Any]] = []
    for element, start_m, to_m in route.elements:
        if start_m >= end_m:
            break
        if slopes and slopes[-1]["grade"] == element.grade:
            start_m = slopes.pop()["x"][0]
        places_m = [start_m, min(to_m, end_m)]
        slopes.append({"grade": element.grade, "x": places_m, "y": [-fall_m(route, s_m) for s_m in places_m]})
    return slopes
