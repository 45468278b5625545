"""Park aiming: the exit speed from which a cut rolls up to the wagons on its track, and no faster."""

import math

from twin.core.compiled import compiled, inner
from twin.core.forces import air_factor, air_resistance, drag_area_m2, net_grade, reduced_gravity, split_wind
from twin.core.job import EMPTY_TRACK_SHARE
from twin.core.model import Model, TrainOnSite
from twin.core.site import mean_ground

_STRIDE_M = 4.0
_CRAWL_MPS = 0.3  # on the way, a cut must keep moving over any rise


@inner
def mean_drag_m2(model: TrainOnSite, cut: int, speed_mps: float) -> float:
    """The cut's drag area in the mean wind."""
    headwind_mps, crosswind_mps = split_wind(model.settings[0].wind_mps, model.settings[0].wind_deg)
    return drag_area_m2(model.bodies[cut].drag_m2, speed_mps + headwind_mps, crosswind_mps)


@inner
def mean_air_resistance(model: TrainOnSite, cut: int, speed_mps: float) -> float:
    """w_air in the mean wind."""
    settings = model.settings[0]
    headwind_mps, crosswind_mps = split_wind(settings.wind_mps, settings.wind_deg)
    factor = air_factor(mean_drag_m2(model, cut, speed_mps), settings.temperature_c, model.bodies[cut].mass_t)
    return air_resistance(factor, speed_mps + headwind_mps, crosswind_mps)


@compiled
def coast(
    model: TrainOnSite, cut: int, route: int, w0: float, from_m: float, to_m: float, speed_mps: float
) -> float:
    """The speed at `to_m` of a cut that rolls free in the mean wind, or 0 if it stops.

    With `to_m` behind `from_m`, it is the speed needed there to arrive at `speed_mps`.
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
        square = speed_mps**2 + 2 * gravity * net / 1000 * stride_m
        if square <= 0.0 and stride_m > 0.0:
            return 0.0
        speed_mps = math.sqrt(square if stride_m > 0.0 else max(square, _CRAWL_MPS**2))
    return speed_mps


@compiled
def aim_place_m(model: Model, cut: int, route: int, free_m: float, empty: bool) -> float:
    """Where the cut's first axle is to come to rest."""
    reach_m = free_m * EMPTY_TRACK_SHARE if empty else free_m
    place_m: float = model.site.routes[route].park_end_m + reach_m - model.bodies[cut].nose_m
    return place_m


@compiled
def park_exit_mps(model: Model, cut: int, route: int, w0: float, free_m: float, empty: bool) -> float:
    """The target at the park position, for this resistance and this free length."""
    settings = model.settings[0]
    exit_m = model.site.routes[route].park_end_m + model.bodies[cut].wheelbase_m
    aim_m = max(aim_place_m(model, cut, route, free_m, empty), exit_m)
    needed_mps = coast(model, cut, route, w0, aim_m, exit_m, _CRAWL_MPS if empty else settings.aim_mps)
    way = model.site.routes[route]
    limit_mps = math.inf
    if way.position_count > 0:
        limit_mps = model.site.positions[way.positions[way.position_count - 1]].max_entry_mps
    target_mps: float = max(min(needed_mps, limit_mps), settings.min_exit_mps)
    return target_mps
