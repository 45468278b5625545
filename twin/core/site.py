"""The yard as arrays for compiled code. These are fixed facts, so a controller may know them too.

Elements are split into segments wherever something notices an axle: the end of a switch's circuit, its
points, a wheel sensor. An axle changing segment is then the only event that the twin has to look for.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Ints, Record, Records, inlined, inner, record
from twin.core.forces import RATED_AXLE_LOAD_T, curve_loss_coefficient
from twin.inputs.layout import MAX_POSITIONS, Layout, Placed, Route
from twin.inputs.yard import MAX_STAGES, Element

NONE = -1
FAR_M = 1e7  # the approach and each track go on this far, so that no axle is ever off the map

SEGMENT = record(
    # fall_m and plan are the integrals of grade and k from the crest to the segment's start.
    floats="start_m end_m grade k fall_m curve_loss",
    # The last four lie at the segment's start.
    ints="retarder circuit points entry exit control_point",
)
ROUTE = record(
    floats="end_m sorting_m park_end_m",
    ints="track segments position_count",
    positions=(np.int64, MAX_POSITIONS),
)
RETARDER = record(
    # grip is the top stage's force on one axle, in t·N/kN.
    floats="start_m end_m grip apply_s release_s max_entry_mps force_sigma air_m3",
    ints="position stages",
    shares=(np.float64, MAX_STAGES + 1),
    min_axle_load_t=(np.float64, MAX_STAGES + 1),
)
POSITION = record(floats="start_m end_m max_entry_mps", ints="first_retarder end_retarder stages")
SWITCH = record(floats="start_m points_m circuit_end_m", detour=(np.int64, 2))  # a route down each leg
EQUIPMENT = record(floats="shunt_s clear_s throw_s radar_range_m radar_noise_mps radar_delay_s radar_min_mps")


class Site(NamedTuple):
    equipment: Records  # one record
    segments: Records
    routes: Records
    retarders: Records
    positions: Records
    switches: Records  # a switch's circuit is numbered after those of the retarders
    paths: Ints  # [route, n]: its n-th segment
    legs: Ints  # [route, switch]: the leg that it takes, or NONE
    ranks: Ints  # [route, position]: the position's place among those of the route, or NONE
    forks_m: Floats  # [route, route]: the clearance point where they part


def site_of(layout: Layout) -> Site:
    """Built once, since a shift has many jobs in one yard."""
    if layout.site is None:
        layout.site = build_site(layout)
    site: Site = layout.site
    return site


def build_site(layout: Layout) -> Site:
    segments, paths = _segments(layout)
    count = len(layout.routes)
    routes = np.zeros(count, ROUTE)
    legs = np.full((count, len(layout.switches)), NONE)
    ranks = np.full((count, len(layout.positions)), NONE)
    switches = np.zeros(len(layout.switches), SWITCH)
    switches["start_m"] = [switch.start_m for switch in layout.switches]
    switches["points_m"] = switches["start_m"] + layout.yard.switches.points_m
    switches["circuit_end_m"] = switches["start_m"] + layout.yard.switches.circuit_m
    padded_paths = np.zeros((count, max(map(len, paths))), np.int64)
    for index, (route, path) in enumerate(zip(layout.routes, paths, strict=True)):
        positions = [*route.positions, *[NONE] * MAX_POSITIONS][:MAX_POSITIONS]
        lengths = (route.end_m, route.sorting_m, route.park_end_m)
        routes[index] = (positions, *lengths, route.track, len(path), len(route.positions))
        padded_paths[index, : len(path)] = path
        ranks[index, list(route.positions)] = range(len(route.positions))
        for switch, leg in route.turns:
            legs[index, switch] = leg
            switches["detour"][switch, leg] = index
    forks_m = np.full((count, count), np.inf)
    for switch, placed in enumerate(layout.switches):
        left = legs[:, switch] == 0
        right = legs[:, switch] == 1
        forks_m[np.ix_(left, right)] = forks_m[np.ix_(right, left)] = placed.end_m
    return Site(
        _equipment(layout), segments, routes, *_brakes(layout), switches, padded_paths, legs, ranks, forks_m
    )


def _equipment(layout: Layout) -> Records:
    circuits = layout.yard.circuits
    radars = layout.yard.radars
    radar = (radars.range_m, radars.noise_mps, radars.delay_s, radars.min_speed_mps)
    return np.array([(circuits.shunt_s, circuits.clear_s, layout.yard.switches.throw_s, *radar)], EQUIPMENT)


def _brakes(layout: Layout) -> tuple[Records, Records]:
    retarders = np.zeros(len(layout.retarders), RETARDER)
    for row, placed in zip(retarders, layout.retarders, strict=True):
        kind = placed.type
        stages = len(placed.type.stage_shares)
        row["start_m"] = placed.start_m
        row["end_m"] = placed.end_m
        row["position"] = placed.position
        row["grip"] = 1000 * kind.energy_height_m * RATED_AXLE_LOAD_T / (placed.end_m - placed.start_m)
        row["stages"] = stages
        row["max_entry_mps"] = kind.max_entry_speed_mps
        row["shares"][1 : stages + 1] = kind.stage_shares
        row["min_axle_load_t"][1 : stages + 1] = kind.stage_min_axle_load_t
        for name in ("apply_s", "release_s", "force_sigma", "air_m3"):
            row[name] = getattr(kind, name)
    positions = np.zeros(len(layout.positions), POSITION)
    for index, (_, own, start_m, end_m) in enumerate(layout.positions):
        limit_mps = retarders["max_entry_mps"][own].min()
        stages = retarders["stages"][own].max()
        positions[index] = (start_m, end_m, limit_mps, own.start, own.stop, stages)
    return retarders, positions


def _whole_way(layout: Layout, route: Route) -> list[Placed]:
    """The route's elements with the approach before them, and a long run-out at each end."""
    slopes = layout.yard.approach
    edges_m = [-sum(slope.length_m for slope in slopes[n:]) for n in range(len(slopes) + 1)]
    approach = [
        Placed(Element(**slope.model_dump()), *ends)
        for slope, ends in zip(slopes, pairwise(edges_m), strict=True)
    ]
    before = Placed(Element(length_m=1, grade=slopes[0].grade), -FAR_M, edges_m[0])
    after = Placed(Element(length_m=1, grade=0), route.end_m, FAR_M)
    return [before, *approach, *route.elements, after]


def _segments(layout: Layout) -> tuple[Records, list[list[int]]]:
    groups = (layout.retarders, layout.switches)
    number = {device[0]: index for group in groups for index, device in enumerate(group)}
    switch_type = layout.yard.switches
    rows: dict[tuple[object, ...], tuple[float, ...]] = {}
    keys: list[list[tuple[object, ...]]] = []
    for route in layout.routes:
        entries = {layout.positions[p].start_m: p for p in route.positions}
        exits = {layout.positions[p].end_m: p for p in route.positions}
        sensors = {layout.control_points[p].s_m: p for p in route.points}
        turns = 0
        fall_m = 0.0
        curve_loss = 0.0
        keys.append([])
        for element, start_m, end_m in _whole_way(layout, route):
            retarder, switch = (
                NONE if name is None else number[name] for name in (element.retarder, element.switch)
            )
            k = curve_loss_coefficient(switch != NONE, element.turn_deg, element.length_m)
            circuit_end_m = start_m + switch_type.circuit_m
            points_m = min(start_m + switch_type.points_m, end_m - 1e-6)
            edges_m = {start_m, end_m} | ({points_m, circuit_end_m} if switch != NONE else set())
            edges_m |= {s_m for s_m in sensors if start_m < s_m < end_m}
            for from_m, to_m in pairwise(sorted(edges_m)):
                in_circuit = switch != NONE and from_m < circuit_end_m
                key = (from_m, route.turns[:turns])
                keys[-1].append(key)
                rows[key] = (
                    *(from_m, to_m, element.grade, k, fall_m, curve_loss, retarder),
                    len(layout.retarders) + switch if in_circuit else retarder,
                    switch if from_m == points_m else NONE,
                    *(entries.get(from_m, NONE), exits.get(from_m, NONE), sensors.get(from_m, NONE)),
                )
                fall_m += element.grade / 1000 * (to_m - from_m)
                curve_loss += k * (to_m - from_m)
            turns += switch != NONE
    segments = np.array(list(rows.values()), SEGMENT)
    crest = segments[segments["start_m"] == 0][0]
    for name in ("fall_m", "curve_loss"):
        segments[name] -= crest[name]
    index = {key: n for n, key in enumerate(rows)}
    return segments, [[index[key] for key in path] for path in keys]


@inner
def find_segment(site: Site, route: int, s_m: float) -> int:
    """Which of the route's segments, counted along it, holds this place."""
    low = 0
    high = site.routes[route].segments - 1
    while low < high:
        middle = (low + high + 1) // 2
        if site.segments[site.paths[route, middle]].start_m <= s_m:
            low = middle
        else:
            high = middle - 1
    return low


@inner
def mean_ground(
    site: Site, route: int, s_m: float, offsets_m: Floats, loads_t: Floats
) -> tuple[float, float]:
    """How far a cut's centre of mass lies below the crest, and the like mean of the integral of k."""
    fall = curve_loss = mass_t = 0.0
    along = find_segment(site, route, s_m)
    for axle in range(len(offsets_m)):
        place_m = s_m - offsets_m[axle]
        while along > 0 and site.segments[site.paths[route, along]].start_m > place_m:
            along -= 1
        segment = site.segments[site.paths[route, along]]
        fall += loads_t[axle] * (segment.fall_m + segment.grade / 1000 * (place_m - segment.start_m))
        curve_loss += loads_t[axle] * (segment.curve_loss + segment.k * (place_m - segment.start_m))
        mass_t += loads_t[axle]
    return fall / mass_t, curve_loss / mass_t


@inner
def permitted_stage(retarder: Records, axle_load_t: float) -> int:
    """The highest stage that cannot squeeze out an axle of this load."""
    stage: int = retarder.stages
    while stage > 0 and retarder.min_axle_load_t[stage] > axle_load_t + 1e-9:
        stage -= 1
    return stage


@inlined
def axle_metres(retarder: Record, s_m: float, offsets_m: Floats) -> float:
    """How far the cut's axles have yet to roll in the retarder, in total."""
    total_m = 0.0
    length_m = retarder.end_m - retarder.start_m
    for offset_m in offsets_m:
        total_m += min(max(retarder.end_m - s_m + offset_m, 0.0), length_m)
    return total_m
