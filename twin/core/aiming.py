"""This module aims cuts: it finds the park exit speed from which a cut just rolls up to the wagons on its track.

The rule follows Dorosh (2016). The aim on an empty track and the numerical method are our own.
"""

import math

from twin.core.compiled import Floats, compiled, inner
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity, split_wind
from twin.core.job import EMPTY_TRACK_SHARE
from twin.core.model import Model, TrainOnSite
from twin.core.site import mean_ground

AIM_AHEAD_M = 60.0  # A cut is aimed this far before its park position.
WINDOW_POINTS = 5  # The values of w0 at which a plan gives the limits of a cut's aim.
_STRIDE_M = 4.0  # The longest step of the integration along the track.
_CRAWL_MPS = 0.3  # An aimed cut must keep at least this speed over any rise on its way.


@inner
def mean_drag_m2(model: TrainOnSite, cut: int, speed_mps: float) -> float:
    """Return the cut's drag area, the sum of Cx S, at this speed in the mean wind."""
    headwind_mps, crosswind_mps = split_wind(model.settings[0].wind_mps, model.settings[0].wind_deg)
    return drag_area_m2(model.bodies[cut].drag_m2, speed_mps + headwind_mps, crosswind_mps)


@inner
def mean_air_resistance(model: TrainOnSite, cut: int, speed_mps: float) -> float:
    """Return the cut's air resistance in N/kN, at this speed in the mean wind."""
    settings = model.settings[0]
    headwind_mps, crosswind_mps = split_wind(settings.wind_mps, settings.wind_deg)
    factor = air_factor(mean_drag_m2(model, cut, speed_mps), settings.temperature_c, model.bodies[cut].mass_t)
    return air_resistance(factor, speed_mps + headwind_mps, crosswind_mps)


@compiled
def coast(
    model: TrainOnSite, cut: int, route: int, w0: float, from_m: float, to_m: float, speed_mps: float
) -> float:
    """Return the speed at `to_m` of a cut that rolls free in the mean wind, or 0 if it stops before that.

    The cut has `speed_mps` at `from_m`, and the basic resistance `w0`. If `to_m` lies before `from_m`, the result is
    the speed that the cut needs at `to_m` in order to have `speed_mps` at `from_m`.

    The force law is integrated for the squared speed along the track, by Euler's method.
    """
    body = model.bodies[cut]
    offsets_m = model.offsets_m[body.first_axle : body.end_axle]
    loads_t = model.loads_t[body.first_axle : body.end_axle]
    gravity = reduced_gravity(body.mass_t, float(len(loads_t)))
    strides = math.ceil(abs(to_m - from_m) / _STRIDE_M)
    fall_m, curve_loss = mean_ground(model.site, route, from_m, offsets_m, loads_t)
    for stride in range(1, strides + 1):
        stride_m = (to_m - from_m) / strides
        next_fall_m, next_curve_loss = mean_ground(
            model.site, route, from_m + stride * stride_m, offsets_m, loads_t
        )
        grade = 1000 * (next_fall_m - fall_m) / stride_m
        k = (next_curve_loss - curve_loss) / stride_m
        fall_m = next_fall_m
        curve_loss = next_curve_loss
        net = net_grade(max(speed_mps, 1e-9), grade, w0, k, mean_air_resistance(model, cut, speed_mps))
        speed_squared = speed_mps**2 + 2 * gravity * net / 1000 * stride_m
        if speed_squared <= 0.0 and stride_m > 0.0:
            return 0.0
        speed_mps = math.sqrt(speed_squared if stride_m > 0.0 else max(speed_squared, _CRAWL_MPS**2))
    return speed_mps


@compiled
def aim_place_m(model: Model, cut: int, route: int, free_m: float, empty: bool) -> float:
    """Return the place at which the cut's first axle is to come to rest.

    `free_m` is the track's free length. If the track is `empty`, the cut is aimed short of its end.
    """
    reach_m = free_m * EMPTY_TRACK_SHARE if empty else free_m
    place_m: float = model.site.routes[route].park_end_m + reach_m - model.bodies[cut].nose_m
    return place_m


@inner
def within_window(window: Floats, w0: float, target_mps: float) -> float:
    """Return the nearest speed to the target that the plan's window allows for this w0. See `twin.planning.ladders`."""
    if window[2, 0] == 0.0:
        return target_mps
    step = (window[0, -1] - window[0, 0]) / (WINDOW_POINTS - 1)
    place = min(max((w0 - window[0, 0]) / step, 0.0), WINDOW_POINTS - 1.0)
    n = min(int(place), WINDOW_POINTS - 2)
    low_mps: float = window[1, n] + (place - n) * (window[1, n + 1] - window[1, n])
    high_mps: float = window[2, n] + (place - n) * (window[2, n + 1] - window[2, n])
    return min(max(target_mps, low_mps), high_mps)


@compiled
def park_exit_mps(model: Model, cut: int, route: int, w0: float, free_m: float, empty: bool) -> float:
    """Return the cut's target at the park position, given its `w0` and its track's free length.

    The cut is to meet the standing wagons at the planned coupling speed, or to reach its place on an `empty` track
    at a crawl. The target is capped at the position's entry speed limit, but is never below `min_exit_mps`.
    """
    settings = model.settings[0]
    exit_m = model.site.routes[route].park_end_m + model.bodies[cut].wheelbase_m
    aim_m = max(aim_place_m(model, cut, route, free_m, empty), exit_m)
    needed_mps = coast(model, cut, route, w0, aim_m, exit_m, _CRAWL_MPS if empty else settings.aim_mps)
    route_record = model.site.routes[route]
    limit_mps = math.inf
    if route_record.position_count > 0:
        limit_mps = model.site.positions[
            route_record.positions[route_record.position_count - 1]
        ].max_entry_mps
    target_mps: float = max(min(needed_mps, limit_mps), settings.min_exit_mps)
    return target_mps
