"""This module lets a built-in controller choose its own exit speeds, from what a real hump's controller is told.

The rules are our own, and are of the simple kind that installed controllers use. They look at one cut at a time:

- At a park position, the cut is aimed at the wagons on its track, from its weight class and the track's gauge.
- At the position before, it is to reach the park position no faster than that position can brake it.
- At any earlier position, it is to reach the next one at the speed of the *pace wagon*, which is an empty wagon that
  rolls badly and is not braked. Good runners then take about as long as bad ones, and so keep their distance.

The chosen values are written into the controller's copy of its orders, where the bench would have put the plan's.
"""

import math
from typing import NamedTuple

import numpy as np

from bench.controllers.memory import (
    CHOICE,
    CHOICE_RULES,
    MEAN_WIND,
    TRACK_FILL,
    Chooser,
    ControllerKind,
    ControllerUnderTest,
)
from bench.controllers.tracking import route_to
from twin.core.caps import capped_on_the_way
from twin.core.compiled import Floats, Record, inlined, inner
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity, split_wind
from twin.core.job import EMPTY_TRACK_SHARE
from twin.core.signals import SPEED_STEP_MPS, rounded
from twin.core.site import NONE, Site, gauge_zero_m, load_response, mean_ground, permitted_stage
from twin.inputs.conditions import Conditions
from twin.inputs.layout import MAX_POSITIONS, Layout
from twin.inputs.train import RESISTANCES, usual_drag_m2
from twin.inputs.weight_classes import CLASS_LOADS_T


class Rules(NamedTuple):
    """The settings of the rules."""

    pace_w0: float = 2.4  # The pace wagon's basic resistance, in N/kN.
    capacity_share: float = 0.6  # The share of a position's force that the position before it counts on.
    declares: bool = True  # The chosen speeds are declared to the bench.
    extra_mps: tuple[float, ...] = (0.0, 0.0, 0.0)  # What is added to each choice, by the position's rank.


RULES = Rules()

_MEAN_W0 = tuple(resistance.mean for resistance in RESISTANCES.values())
_PACE_WAGON_T = 24.0
_USUAL_MPS = 3.0  # The angle at which the air meets a cut is worked out for this speed.
_WAGON_M = 14.0
_OVERHANGS_M = 2.9
_POINTS = 8  # A cut's weight is taken to rest on this many points.
_STRIDE_M = 8.0
_CRAWL_MPS = 0.3
_SPARE_MPS = 0.5  # How far below a position's speed limit a cut is to arrive.
_SLOWEST_MPS = 1.8  # No cut is to leave or to reach a position more slowly, except to leave the park.
_STEADY_SIGMAS = 4.0  # A gauge has changed if it has moved by this many sigmas.
_CREEP_MPS = 0.4  # A gauge that changes more slowly than this shows a wagon at rest.
_SLOWING_MPS2 = 0.003  # Even a good runner loses its speed on its track at this rate.
_WIND_READINGS = 120  # The wind is read once a second, and averaged over about this many readings.

Cut = tuple[float, float, float, float]  # A cut's mass, axles, w0 and drag area.
Air = tuple[float, float, float]  # The temperature, the head wind and the cross wind.


def new_chooser(layout: Layout, conditions: Conditions | None) -> Chooser:
    """Return a fresh chooser, which is switched off if there are no conditions."""
    rules = np.zeros(1, CHOICE_RULES)
    if conditions is not None:
        rules["chooses"] = True
        # A fourth position gets what the third does.
        extra_mps = (*RULES.extra_mps, RULES.extra_mps[-1])[:MAX_POSITIONS]
        for name, value in RULES._replace(extra_mps=extra_mps)._asdict().items():
            rules[name] = value
        rules["first_drag_m2"], rules["further_drag_m2"] = usual_drag_m2()
        rules["aim_mps"] = conditions.planning.aim_mps
        rules["least_exit_mps"] = conditions.planning.min_exit_mps
        rules["snow_resistance"] = conditions.weather.snow_resistance
        rules["gauge_sigma_m"] = layout.yard.gauges.free_length_sigma_m
    return Chooser(
        rules,
        np.zeros((len(layout.positions), 2), CHOICE),
        np.zeros(len(layout.routes), TRACK_FILL),
        np.zeros(1, MEAN_WIND),
        np.zeros(2 * _POINTS),
    )


@inner
def _spread_over(space: Floats, wheelbase_m: float) -> None:
    """Fill the first half of the working space with evenly spaced points, and the second with their equal loads."""
    for point in range(_POINTS):
        space[point] = wheelbase_m * point / (_POINTS - 1)
        space[_POINTS + point] = 1.0


@inner
def _rolled_mps(
    site: Site, route: int, space: Floats, cut: Cut, air: Air, from_m: float, to_m: float, speed_mps: float
) -> float:
    """Return the speed at `to_m` of a cut that rolls free, and has `speed_mps` at `from_m`. Either may come first."""
    mass_t, axles, w0, drag_m2 = cut
    factor = air_factor(drag_m2, air[0], mass_t)
    strides = math.ceil(abs(to_m - from_m) / _STRIDE_M)
    fall_m, curve_loss = mean_ground(site, route, from_m, space[:_POINTS], space[_POINTS:])
    for stride in range(1, strides + 1):
        stride_m = (to_m - from_m) / strides
        next_fall_m, next_loss = mean_ground(
            site, route, from_m + stride * stride_m, space[:_POINTS], space[_POINTS:]
        )
        w_air = air_resistance(factor, speed_mps + air[1], air[2])
        net = net_grade(
            speed_mps,
            1000 * (next_fall_m - fall_m) / stride_m,
            w0,
            (next_loss - curve_loss) / stride_m,
            w_air,
        )
        gravity = reduced_gravity(mass_t, axles)
        squared = speed_mps**2 + 2 * gravity * net / 1000 * stride_m
        # On a way back, the caps take nothing, so the result is the least speed that will do.
        way_m = (from_m + (stride - 1) * stride_m, from_m + stride * stride_m)
        squared -= capped_on_the_way(site, route, way_m, space[:_POINTS], space[_POINTS:], gravity, squared)
        speed_mps = math.sqrt(max(squared, _CRAWL_MPS**2))
        fall_m = next_fall_m
        curve_loss = next_loss
    return speed_mps


@inner
def _capacity(site: Site, position: int, order: Record) -> float:
    """Return the squared speed that the position can take from the cut at its permitted stage."""
    taken = 0.0
    for index in range(site.positions[position].first_retarder, site.positions[position].end_retarder):
        retarder = site.retarders[index]
        force = retarder.grip * retarder.shares[permitted_stage(retarder, order.axle_load_t)]
        force *= load_response(retarder, order.mass_t / order.axles)
        taken += force * order.axles * (retarder.end_m - retarder.start_m)
    squared: float = 2 * reduced_gravity(order.mass_t, order.axles) * taken / (1000 * order.mass_t)
    return squared


@inlined
def _steady_within_m(rules: Record) -> float:
    return max(_STEADY_SIGMAS * rules.gauge_sigma_m, 2.0)


@inner
def _free_m(site: Site, tested: ControllerUnderTest, route: int) -> float:
    """Return the free length that a track will have once the cuts that were aimed at it have stopped."""
    fill = tested.chooser.fills[route]
    before_track_m = site.routes[route].park_end_m - gauge_zero_m(site, route)
    read_m: float = max(tested.image.inputs.tracks[route].free_length - before_track_m, 0.0)
    # The nearest wagon cannot have been faster than this, or the gauge would have changed.
    fastest_mps = _steady_within_m(tested.chooser.rules[0]) / max(
        tested.memory.clock[0].now_s - fill.steady_s, 0.1
    )
    if fastest_mps < _CREEP_MPS or not fill.aimed:
        return read_m
    left_m: float = max(min(fill.left_m, read_m + fastest_mps**2 / (2 * _SLOWING_MPS2)), 0.0)
    return left_m


@inner
def _park_exit_mps(site: Site, chooser: Chooser, route: int, cut: Cut, air: Air, free_m: float) -> float:
    rules = chooser.rules[0]
    geometry = site.routes[route]
    exit_m = geometry.park_end_m + chooser.offsets_m[_POINTS - 1]
    # A track with no wagon shows its whole length, and the cut must then stop well before its end.
    empty = free_m > geometry.end_m - geometry.park_end_m - _steady_within_m(rules)
    aim_m = max(geometry.park_end_m + free_m * (EMPTY_TRACK_SHARE if empty else 1.0), exit_m)
    arrival_mps = _CRAWL_MPS if empty else rules.aim_mps
    needed_mps = _rolled_mps(site, route, chooser.offsets_m, cut, air, aim_m, exit_m, arrival_mps)
    limit_mps = site.positions[geometry.positions[geometry.position_count - 1]].max_entry_mps
    exit_mps: float = max(min(needed_mps, limit_mps - _SPARE_MPS), rules.least_exit_mps)
    return exit_mps


@inner
def _drag_m2(rules: Record, length_m: float, air: Air) -> float:
    """Return the drag area of a cut of usual wagons."""
    further_m2 = drag_area_m2(rules.further_drag_m2, _USUAL_MPS + air[1], air[2])
    return drag_area_m2(rules.first_drag_m2, _USUAL_MPS + air[1], air[2]) + further_m2 * max(
        length_m / _WAGON_M - 1, 0.0
    )


@inner
def _pace_mps(site: Site, tested: ControllerUnderTest, route: int, air: Air, at_m: float) -> float:
    """Return the pace wagon's speed at this place."""
    rules = tested.chooser.rules[0]
    space = tested.chooser.offsets_m
    wagon = (_PACE_WAGON_T, 4.0, rules.pace_w0 + rules.snow_resistance, _drag_m2(rules, _WAGON_M, air))
    _spread_over(space, _WAGON_M - _OVERHANGS_M)
    humping_mps = max(tested.image.inputs.hump[0].speed, 1.0)
    return _rolled_mps(site, route, space, wagon, air, _WAGON_M / 2, at_m, humping_mps)


@inner
def _speeds_before(
    site: Site, tested: ControllerUnderTest, order: Record, rank: int, cut: Cut, air: Air, exit_mps: float
) -> tuple[float, float]:
    """Return the speeds at which a cut is to reach the position of this rank, and to leave the position before.

    `exit_mps` is its target at this rank. A long cut's first axles are past this position by the time that its last
    have left the one before, so only the braking of the other axles is counted on.
    """
    route = route_to(site, order.track)
    space = tested.chooser.offsets_m
    wheelbase_m = space[_POINTS - 1]
    position = site.routes[route].positions[rank]
    here = site.positions[position]
    before = site.positions[site.routes[route].positions[rank - 1]]
    left_m = before.end_m + wheelbase_m
    reached_m = max(here.start_m, left_m)
    unbraked_mps = _rolled_mps(site, route, space, cut, air, here.end_m + wheelbase_m, reached_m, exit_mps)
    share = tested.chooser.rules[0].capacity_share * min(
        (here.end_m - before.end_m) / max(wheelbase_m, 1.0), 1.0
    )
    reached_mps = math.sqrt(unbraked_mps**2 + share * _capacity(site, position, order))
    if rank < site.routes[route].position_count - 1:
        reached_mps = min(reached_mps, max(_pace_mps(site, tested, route, air, here.start_m), unbraked_mps))
        _spread_over(space, wheelbase_m)
    reached_mps = max(min(reached_mps, here.max_entry_mps - _SPARE_MPS), _SLOWEST_MPS)
    return reached_mps, max(
        _rolled_mps(site, route, space, cut, air, reached_m, left_m, reached_mps), _SLOWEST_MPS
    )


@inner
def _choose(site: Site, tested: ControllerUnderTest, position: int, order: Record, choice: Record) -> None:
    """Work out the choice for a new order. It goes back along the route, from the cut's track to this position."""
    chooser = tested.chooser
    rules = chooser.rules[0]
    choice.cut = order.cut
    choice.target_mps = choice.entry_mps = choice.w0 = choice.drag_m2 = 0.0
    route = route_to(site, order.track)
    if route == NONE or order.axles == 0.0 or order.mass_t == 0.0 or site.ranks[route, position] == NONE:
        return
    weight_class = 0
    for load_t in CLASS_LOADS_T:
        weight_class += order.mass_t / order.axles > load_t
    choice.w0 = _MEAN_W0[weight_class] + rules.snow_resistance
    air = (tested.image.inputs.weather[0].temperature, chooser.wind[0].head_mps, chooser.wind[0].cross_mps)
    choice.drag_m2 = _drag_m2(rules, order.length_m, air)
    cut = (order.mass_t, order.axles, choice.w0, choice.drag_m2)
    wheelbase_m = max(order.length_m - _OVERHANGS_M, 0.0)
    rank = site.ranks[route, position]
    park_rank = site.routes[route].position_count - 1
    free_m = _free_m(site, tested, route)
    space = chooser.offsets_m
    _spread_over(space, wheelbase_m)
    exit_mps = _park_exit_mps(site, chooser, route, cut, air, free_m)
    for later_rank in range(park_rank, rank, -1):
        exit_mps = _speeds_before(site, tested, order, later_rank, cut, air, exit_mps)[1]
    choice.target_mps = rounded(max(exit_mps + rules.extra_mps[rank], _CRAWL_MPS), SPEED_STEP_MPS)
    # The entry speed serves until the radar has a reading.
    if rank > 0:
        choice.entry_mps = _speeds_before(site, tested, order, rank, cut, air, exit_mps)[0]
    else:
        entry_m = site.positions[position].start_m
        humping_mps = max(tested.image.inputs.hump[0].speed, _CRAWL_MPS)
        choice.entry_mps = _rolled_mps(
            site, route, space, cut, air, min(wheelbase_m / 2, entry_m), entry_m, humping_mps
        )
    if rank == park_rank:
        fill = chooser.fills[route]
        fill.left_m = free_m - order.length_m
        fill.aimed = True
        fill.steady_s = tested.memory.clock[0].now_s


@inner
def _average_wind(tested: ControllerUnderTest) -> None:
    """Take a reading into the mean wind. A cut rolls for minutes, so the gust of the moment says little."""
    wind = tested.chooser.wind[0]
    now_s = tested.memory.clock[0].now_s
    if wind.readings == 0 or now_s >= wind.read_s + 1.0:
        weather = tested.image.inputs.weather[0]
        head_mps, cross_mps = split_wind(weather.wind_speed, weather.wind_angle)
        wind.readings = min(wind.readings + 1, _WIND_READINGS)
        wind.head_mps += (head_mps - wind.head_mps) / wind.readings
        wind.cross_mps += (cross_mps - wind.cross_mps) / wind.readings
        wind.read_s = now_s


@inner
def _is_leaving_park(site: Site, tested: ControllerUnderTest, route: int) -> bool:
    geometry = site.routes[route]
    if geometry.position_count == 0:
        return False
    park = site.positions[geometry.positions[geometry.position_count - 1]]
    return bool(tested.image.inputs.retarders[park.end_retarder - 1].occupied)


@inner
def choose_targets(site: Site, tested: ControllerUnderTest) -> None:
    """Fill the controller's orders in with its own choices, and declare the target of each ordered cut."""
    chooser = tested.chooser
    inputs = tested.image.inputs
    _average_wind(tested)
    for route in range(len(chooser.fills)):
        fill = chooser.fills[route]
        moved = abs(inputs.tracks[route].free_length - fill.steady_m) > _steady_within_m(chooser.rules[0])
        # The gauge shows 0 for as long as a cut is coming out of the park position.
        if moved or _is_leaving_park(site, tested, route):
            fill.steady_m = inputs.tracks[route].free_length
            fill.steady_s = tested.memory.clock[0].now_s
    for position in range(len(site.positions)):
        if tested.memory.position_kinds[position] == ControllerKind.OUTSIDE.value:
            continue
        for slot in range(2):
            order = inputs.orders[position, slot]
            # A cut keeps its choice when it moves up from next to ordered.
            side = 0 if chooser.choices[position, 0].cut == order.cut else 1
            if chooser.choices[position, side].cut != order.cut:
                side = int(chooser.choices[position, 0].cut == inputs.orders[position, 1 - slot].cut)
                _choose(site, tested, position, order, chooser.choices[position, side])
            choice = chooser.choices[position, side]
            order.target_mps = choice.target_mps
            order.entry_mps = choice.entry_mps
            order.w0 = choice.w0
            order.drag_m2 = choice.drag_m2
        if chooser.rules[0].declares:
            tested.image.commands.declarations[position].declared_speed = inputs.orders[
                position, 0
            ].target_mps
