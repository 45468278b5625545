"""This module builds the site: the yard as arrays for compiled code.

The site holds only fixed facts, so a controller may know it too.

Each element is split into *segments* wherever something notices an axle: at a switch's points, at the end of its
track circuit, at a wheel sensor, at a capping retarder's ends, and at a catch track. An axle's move to another segment
is then the only event that the twin has to look for.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.core.by_address import by_address
from twin.core.compiled import Floats, Ints, Record, Records, inlined, inner, record
from twin.core.forces import RATED_AXLE_LOAD_T, curve_loss_coefficient
from twin.inputs.layout import MAX_POSITIONS, Layout, PlacedElement, Route, Skate
from twin.inputs.protection import MAX_IN_YARD
from twin.inputs.yard import MAX_STAGES, Element

NONE = -1  # The index that stands for no cut, no device or no leg.
FAR_M = 1e7  # The approach and each track are extended this far, so that every axle is always on a segment.

# A stretch of track along which nothing changes. A field that names a device is NONE if there is none.
#   start_m, end_m: its place.
#   grade: its grade in per mille, positive where it falls.
#   k: its curve loss coefficient (see `twin.core.forces`).
#   fall_m: how far its start lies below the crest.
#   curve_loss: the integral of k along the track, from the crest to its start.
#   skate_grip, skate_per_t: a skate retarder's force on an axle in t·N/kN, and its force for each tonne on that axle.
#   retarder, circuit: the retarder and the track circuit that it lies in.
#   points: the switch whose points lie at its start.
#   entry, exit: the position whose entry lies at its start, and the one whose exit does.
#   control_point: the control point that lies at its start.
#   capping: the capping retarder that it lies in.
#   trigger: the catch track whose speed trap or spring points lie at its start.
SEGMENT = record(
    floats="start_m end_m grade k fall_m curve_loss skate_grip skate_per_t",
    ints="retarder circuit points entry exit control_point capping trigger",
)
# The way from the crest to the end of one track.
#   track: the track's number.
#   sorting_m, park_end_m, end_m: where the sorting track begins, where its free length begins, and where it ends.
#   segments: the number of segments in its row of `Site.paths`.
#   positions, position_count: its positions by rank, padded with NONE, and how many there are.
ROUTE = record(
    floats="end_m sorting_m park_end_m",
    ints="track segments position_count",
    positions=(np.int64, MAX_POSITIONS),
)
# One retarder.
#   start_m, end_m: its place.
#   position: the position that it belongs to.
#   grip: its full force on one axle, in t·N/kN. By the definition of its rating, this is 1000 · energy height ·
#     `RATED_AXLE_LOAD_T` / length. It does not depend on the axle's load, unless `weight_responsive` is set.
#   force_sigma: the sigma of that force from passage to passage, as a share of it.
#   stages: its highest stage.
#   shares, min_axle_load_t: by stage from 0, the share of the full force, and the lightest axle that may be braked.
#   apply_s, release_s: the times of a ramp up and of a ramp down.
#   max_entry_mps: its entry speed limit.
#   air_m3: the air that one application uses.
#   apply_dead_s, release_dead_s: the time from a command until its ramp starts. The data sheet gives 0.
#   fill_curve, exhaust_curve: the shapes of those ramps (see `twin.core.ramps`). The data sheet gives 0.
RETARDER = record(
    floats="start_m end_m grip apply_s release_s max_entry_mps force_sigma air_m3 "
    "apply_dead_s release_dead_s fill_curve exhaust_curve",
    ints="position stages",
    flags="weight_responsive",
    shares=(np.float64, MAX_STAGES + 1),
    min_axle_load_t=(np.float64, MAX_STAGES + 1),
)
# One position.
#   start_m, end_m: its place.
#   first_retarder, end_retarder: its slice of `Site.retarders`.
#   max_entry_mps: the lowest entry speed limit among those retarders.
#   stages: the highest stage among them.
#   radar_scale: the factor on its radar's readings. The data sheet gives 1.
POSITION = record(floats="start_m end_m max_entry_mps radar_scale", ints="first_retarder end_retarder stages")
# One switch.
#   start_m, circuit_end_m: where its track circuit begins and ends.
#   points_m: where an axle takes one leg or the other.
#   leg_routes: for each leg, one of the routes that take it. A misrouted cut follows that route.
SWITCH = record(floats="start_m points_m circuit_end_m", leg_routes=(np.int64, 2))
# One retarder of a speed cap.
#   start_m, end_m: its place.
#   resistance: its full force, in N/kN of the axle's load.
#   set_mps, force_sigma, changeover_s: as its cap gives them.
#   cap, cap_end_m, rank: its cap, where that ends, and how many caps lie before that one.
#   first_route, end_route: the slice of the routes that pass it.
#   spare: it is out of service until another is found faulty.
CAPPING_RETARDER = record(
    floats="start_m end_m resistance set_mps force_sigma changeover_s cap_end_m",
    ints="cap rank first_route end_route",
    flags="spare",
)
# One catch track.
#   points_m: the place of its points.
#   direction: 1 if it takes cuts that roll forwards, and -1 if it takes those that roll back.
#   above_mps: the speed above which its trap acts, or 0 if it has none.
#   sand_from_m, length_m: how far from the points its sand drag begins, and its buffer stop stands.
#   resistance, grade: as in the yard file.
#   first_route, end_route: the slice of the routes that pass it.
CATCH_TRACK = record(
    floats="points_m above_mps sand_from_m length_m resistance grade", ints="direction first_route end_route"
)
# What all devices of a kind have in common.
#   shunt_s, clear_s: how long a track circuit takes to show occupied, and to show clear.
#   throw_s: how long a switch takes to throw.
#   radar_range_m: how far before its position a radar sees a cut.
#   radar_noise_mps, radar_delay_s: the sigma of a reading, and its age.
#   radar_min_mps: the speed below which a radar has no reading.
#   switch_max_mps: the switches' speed limit, which is infinite if they have none.
#   capping, capping_count, catch_tracks: the capping retarders, how many there are, and the catch tracks.
EQUIPMENT = record(
    floats="shunt_s clear_s throw_s radar_range_m radar_noise_mps radar_delay_s radar_min_mps switch_max_mps",
    ints="capping_count",
    capping=(CAPPING_RETARDER, MAX_IN_YARD),
    catch_tracks=(CATCH_TRACK, MAX_IN_YARD),
)


@by_address
class Site(NamedTuple):
    """A yard as arrays. Its routes and devices have the same indices as in the `Layout`.

    Track circuits are numbered too: first those of the retarders, and then those of the switches.
    """

    equipment: Records  # One record.
    segments: Records
    routes: Records
    retarders: Records
    positions: Records
    switches: Records
    paths: Ints  # [route, n]: the index of the route's n-th segment.
    legs: Ints  # [route, switch]: the leg that the route takes, or NONE.
    ranks: Ints  # [route, position]: the position's rank on the route, or NONE.
    forks_m: Floats  # [route, route]: the clearance point where they part. It is infinite for the same route.


def site_of(layout: Layout) -> Site:
    """Return the layout's site. It is built only once, since a shift has many jobs in one yard."""
    if layout.site is None:
        layout.site = build_site(layout)
    site: Site = layout.site
    return site


def build_site(layout: Layout) -> Site:
    """Build a new site, which shares no array with any other."""
    segments, paths = _segments(layout)
    count = len(layout.routes)
    routes = np.zeros(count, ROUTE)
    legs = np.full((count, len(layout.switches)), NONE)
    ranks = np.full((count, len(layout.positions)), NONE)
    switches = np.zeros(len(layout.switches), SWITCH)
    switches["start_m"] = [switch.start_m for switch in layout.switches]
    switches["points_m"] = switches["start_m"] + [switch.points_m for switch in layout.switches]
    switches["circuit_end_m"] = switches["start_m"] + [switch.circuit_m for switch in layout.switches]
    padded_paths = np.zeros((count, max(map(len, paths))), np.int64)
    for index, (route, path) in enumerate(zip(layout.routes, paths, strict=True)):
        positions = [*route.positions, *[NONE] * MAX_POSITIONS][:MAX_POSITIONS]
        lengths = (route.end_m, route.sorting_m, route.park_end_m)
        routes[index] = (positions, *lengths, route.track, len(path), len(route.positions))
        padded_paths[index, : len(path)] = path
        ranks[index, list(route.positions)] = range(len(route.positions))
        for switch, leg in route.turns:
            legs[index, switch] = leg
            switches["leg_routes"][switch, leg] = index
    forks_m = np.full((count, count), np.inf)
    for switch, (_, _, clearance_m, *_) in enumerate(layout.switches):
        left = legs[:, switch] == 0
        right = legs[:, switch] == 1
        forks_m[np.ix_(left, right)] = forks_m[np.ix_(right, left)] = clearance_m
    return Site(
        _equipment(layout),
        segments,
        routes,
        *_retarders_and_positions(layout),
        switches,
        padded_paths,
        legs,
        ranks,
        forks_m,
    )


def _equipment(layout: Layout) -> Records:
    circuits = layout.yard.circuits
    radars = layout.yard.radars
    radar = (radars.range_m, radars.noise_mps, radars.delay_s, radars.min_speed_mps)
    switches = layout.yard.switches
    limit_mps = switches.max_speed_mps or np.inf
    capping = _capping_retarders(layout)
    tables = (np.zeros(MAX_IN_YARD, CAPPING_RETARDER), np.zeros(MAX_IN_YARD, CATCH_TRACK))
    tables[0][: len(capping)] = capping
    tables[1][: len(layout.catch_tracks)] = _catch_tracks(layout)
    common = (circuits.shunt_s, circuits.clear_s, switches.throw_s, *radar, limit_mps)
    return np.array([(*tables, *common, len(capping))], EQUIPMENT)


def _capping_retarders(layout: Layout) -> Records:
    rows = []
    for index, cap in enumerate(layout.caps):
        routes = [n for n, route in enumerate(layout.routes) if index in route.caps]
        law = (1000 * cap.energy_height_m / cap.length_m, cap.speed_mps, cap.force_sigma, cap.changeover_s)
        where = (cap.end_m, index, layout.routes[routes[0]].caps.index(index), routes[0], routes[-1] + 1)
        rows += [(*ends_m, *law, *where, n >= cap.working) for n, ends_m in enumerate(pairwise(cap.edges_m))]
    return np.array(rows, CAPPING_RETARDER)


def _catch_tracks(layout: Layout) -> Records:
    rows = []
    for index, catch in enumerate(layout.catch_tracks):
        routes = [n for n, route in enumerate(layout.routes) if index in route.catch_tracks]
        track = (catch.length_m - catch.drag_m, catch.length_m, catch.resistance, catch.grade)
        direction = 1 if catch.faces else -1
        rows.append((catch.at_m, catch.above_mps or 0.0, *track, direction, routes[0], routes[-1] + 1))
    return np.array(rows, CATCH_TRACK)


def _retarders_and_positions(layout: Layout) -> tuple[Records, Records]:
    retarders = np.zeros(len(layout.retarders), RETARDER)
    for row, retarder in zip(retarders, layout.retarders, strict=True):
        kind = retarder.type
        stages = len(retarder.type.stage_shares)
        row["start_m"] = retarder.start_m
        row["end_m"] = retarder.end_m
        row["position"] = retarder.position
        row["grip"] = 1000 * kind.energy_height_m * RATED_AXLE_LOAD_T / (retarder.end_m - retarder.start_m)
        row["stages"] = stages
        row["max_entry_mps"] = kind.max_entry_speed_mps
        row["shares"][1 : stages + 1] = kind.stage_shares
        row["min_axle_load_t"][1 : stages + 1] = kind.stage_min_axle_load_t
        for name in ("apply_s", "release_s", "force_sigma", "air_m3", "weight_responsive"):
            row[name] = getattr(kind, name)
    positions = np.zeros(len(layout.positions), POSITION)
    for index, (_, members, start_m, end_m) in enumerate(layout.positions):
        limit_mps = retarders["max_entry_mps"][members].min()
        stages = retarders["stages"][members].max()
        positions[index] = (start_m, end_m, limit_mps, 1.0, members.start, members.stop, stages)
    return retarders, positions


def _extended_elements(layout: Layout, route: Route) -> list[PlacedElement]:
    """Return the route's elements, with the approach before them and an extension to `FAR_M` at each end."""
    slopes = layout.yard.approach
    edges_m = [-sum(slope.length_m for slope in slopes[n:]) for n in range(len(slopes) + 1)]
    approach = [
        PlacedElement(Element(**slope.model_dump()), *ends)
        for slope, ends in zip(slopes, pairwise(edges_m), strict=True)
    ]
    before = PlacedElement(Element(length_m=1, grade=slopes[0].grade), -FAR_M, edges_m[0])
    after = PlacedElement(Element(length_m=1, grade=0), route.end_m, FAR_M)
    return [before, *approach, *route.elements, after]


def _skate_forces(skate: Skate) -> tuple[float, float]:
    """Return a skate retarder's force on any axle, and its force for each tonne. One of the two is 0."""
    per_t = 1000 * skate.type.energy_height_m * skate.type.stage_shares[-1] / (skate.end_m - skate.start_m)
    return (0.0, per_t) if skate.type.weight_responsive else (per_t * RATED_AXLE_LOAD_T, 0.0)


def _capping_at(retarders: list[tuple[int, float, float]], s_m: float) -> int:
    """Return the capping retarder at this place, given the index, the start and the end of each on a route."""
    return next((index for index, start_m, end_m in retarders if start_m < s_m < end_m), NONE)


def _segments(layout: Layout) -> tuple[Records, list[list[int]]]:
    """Return all the yard's segments, and for each route the indices of its segments in order.

    A segment is known by its start and by the turns that lead to it, so routes share segments until they part.
    """
    groups = (layout.retarders, layout.switches)
    device_indices = {device[0]: index for group in groups for index, device in enumerate(group)}
    skates = {skate.name: _skate_forces(skate) for skate in layout.skates}
    capping_indices = {name: index for index, name in enumerate(layout.capping_retarders)}
    rows: dict[tuple[object, ...], tuple[float, ...]] = {}
    keys: list[list[tuple[object, ...]]] = []
    for route in layout.routes:
        entries = {layout.positions[p].start_m: p for p in route.positions}
        exits = {layout.positions[p].end_m: p for p in route.positions}
        sensors = {layout.control_points[p].s_m: p for p in route.control_points}
        capping = [
            (capping_indices[name], *ends_m)
            for cap in (layout.caps[index] for index in route.caps)
            for name, ends_m in zip(cap.retarders, pairwise(cap.edges_m), strict=True)
        ]
        triggers = {layout.catch_tracks[c].trigger_m: c for c in route.catch_tracks}
        inner_edges_m = {*sensors, *triggers, *(layout.catch_tracks[c].at_m for c in route.catch_tracks)}
        inner_edges_m.update(edge_m for _, *ends_m in capping for edge_m in ends_m)
        turns = 0
        fall_m = 0.0
        curve_loss = 0.0
        keys.append([])
        for element, start_m, end_m in _extended_elements(layout, route):
            retarder, switch = (
                device_indices.get(name or "", NONE) for name in (element.retarder, element.switch)
            )
            switch_type = layout.yard.switches if switch == NONE else layout.switches[switch]
            k = curve_loss_coefficient(switch != NONE, element.turn_deg, element.length_m)
            circuit_end_m = start_m + switch_type.circuit_m
            points_m = min(start_m + switch_type.points_m, end_m - 1e-6)
            edges_m = {start_m, end_m} | ({points_m, circuit_end_m} if switch != NONE else set())
            edges_m |= {s_m for s_m in inner_edges_m if start_m < s_m < end_m}
            for from_m, to_m in pairwise(sorted(edges_m)):
                in_circuit = switch != NONE and from_m < circuit_end_m
                key = (from_m, route.turns[:turns])
                keys[-1].append(key)
                rows[key] = (
                    *(from_m, to_m, element.grade, k, fall_m, curve_loss),
                    *(*skates.get(element.retarder or "", (0.0, 0.0)), retarder),
                    len(layout.retarders) + switch if in_circuit else retarder,
                    switch if from_m == points_m else NONE,
                    *(entries.get(from_m, NONE), exits.get(from_m, NONE), sensors.get(from_m, NONE)),
                    _capping_at(capping, (from_m + to_m) / 2) if capping else NONE,
                    triggers.get(from_m, NONE),
                )
                fall_m += element.grade / 1000 * (to_m - from_m)
                curve_loss += k * (to_m - from_m)
            if switch != NONE:
                turns += 1
    segments = np.array(list(rows.values()), SEGMENT)
    crest = segments[segments["start_m"] == 0][0]
    for name in ("fall_m", "curve_loss"):
        segments[name] -= crest[name]
    index = {key: n for n, key in enumerate(rows)}
    return segments, [[index[key] for key in path] for path in keys]


@inlined
def has_caps(site: Site) -> bool:
    """Return whether the yard has a speed cap."""
    return bool(site.equipment[0].capping_count > 0)


@inlined
def capping_retarder(site: Site, index: int) -> Record:
    """Return the capping retarder with this index."""
    return site.equipment[0].capping[index]


@inlined
def catch_track_at(site: Site, index: int) -> Record:
    """Return the catch track with this index."""
    return site.equipment[0].catch_tracks[index]


@inner
def gauge_zero_m(site: Site, route: int) -> float:
    """Return the place from which a track's gauge measures: the end of its route's last position, if it has one."""
    geometry = site.routes[route]
    if geometry.position_count == 0:
        place_m: float = geometry.park_end_m
    else:
        place_m = site.positions[geometry.positions[geometry.position_count - 1]].end_m
    return place_m


@inner
def find_segment(site: Site, route: int, s_m: float) -> int:
    """Return the segment that holds this place, counted along the route. It is found by binary search."""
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
    """Return the means of `fall_m` and of `curve_loss` over a cut's axles, weighted by their loads.

    The cut's first axle is at `s_m`. The first mean is how far its centre of mass lies below the crest. The change
    in each mean between two places gives the mean grade and the mean k between them.
    """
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
def permitted_stage(retarder: Record, axle_load_t: float) -> int:
    """Return the retarder's highest stage that cannot squeeze out an axle of this load."""
    stage: int = retarder.stages
    while stage > 0 and retarder.min_axle_load_t[stage] > axle_load_t + 1e-9:
        stage -= 1
    return stage


@inlined
def load_response(retarder: Record, axle_load_t: float) -> float:
    """Return the factor on the retarder's grip for an axle of this load, which is 1 unless it is weight-responsive."""
    return axle_load_t / RATED_AXLE_LOAD_T if retarder.weight_responsive else 1.0


@inlined
def metres_left(retarder: Record, s_m: float, offset_m: float) -> float:
    """Return how far one axle has yet to roll in the retarder. It is `offset_m` behind a first axle at `s_m`."""
    left_m: float = min(max(retarder.end_m - s_m + offset_m, 0.0), retarder.end_m - retarder.start_m)
    return left_m


@inlined
def axle_metres_left(retarder: Record, s_m: float, offsets_m: Floats) -> float:
    """Return how far a cut's axles have yet to roll in the retarder, in total, when its first axle is at `s_m`."""
    total_m = 0.0
    for offset_m in offsets_m:
        total_m += metres_left(retarder, s_m, offset_m)
    return total_m
