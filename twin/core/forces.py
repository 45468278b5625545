"""The one force law. Resistances and grades are in N/kN, which is the same as per mille.

dv/dt = g' (i - w0 - w_plan - w_air - w_brake) / 1000
"""

import math

from twin.core.compiled import Floats, inlined, inner
from twin.inputs.train import YAWS_DEG

RATED_AXLE_LOAD_T = 23.0  # a retarder's energy height is rated on a 92 t wagon with four axles


def curve_loss_coefficient(is_switch: bool, turn_deg: float, length_m: float) -> float:
    """An element's k: its resistance from points and curves is k v²."""
    return (0.56 * is_switch + 0.23 * turn_deg) / length_m


@inlined
def reduced_gravity(mass_t: float, axles: float) -> float:
    """g', which is less than g because the wheels have to be spun up too."""
    return 9.81 * mass_t / (mass_t + 0.42 * axles)


@inner
def split_wind(wind_mps: float, angle_deg: float) -> tuple[float, float]:
    """The head wind and the cross wind."""
    return wind_mps * math.cos(math.radians(angle_deg)), wind_mps * math.sin(math.radians(angle_deg))


@inner
def drag_area_m2(by_yaw_m2: Floats, headwind_mps: float, crosswind_mps: float) -> float:
    """The sum of Cx S over a cut's wagons, at the yaw of the air that meets it."""
    yaw_deg = math.degrees(math.atan2(abs(crosswind_mps), abs(headwind_mps)))
    n = 0
    while n < len(YAWS_DEG) - 2 and yaw_deg > YAWS_DEG[n + 1]:
        n += 1
    part = (yaw_deg - YAWS_DEG[n]) / (YAWS_DEG[n + 1] - YAWS_DEG[n])
    area_m2: float = by_yaw_m2[n] + part * (by_yaw_m2[n + 1] - by_yaw_m2[n])
    return area_m2


@inlined
def air_factor(area_m2: float, temperature_c: float, mass_t: float) -> float:
    """Air resistance per squared air speed."""
    return 17.8 * area_m2 / ((273.0 + temperature_c) * mass_t)


@inlined
def air_resistance(factor: float, headwind_mps: float, crosswind_mps: float) -> float:
    """w_air. `headwind_mps` includes the cut's own speed; a tail wind that outruns the cut pushes it."""
    if headwind_mps == 0.0:
        return 0.0
    return math.copysign(factor * (headwind_mps * headwind_mps + crosswind_mps * crosswind_mps), headwind_mps)


@inlined
def net_grade(speed_mps: float, grade: float, friction: float, k: float, w_air: float) -> float:
    """The sum in brackets. `friction` is w0 + w_brake.

    Resistances oppose motion and never cause it, so only the grade can start a cut that is at rest.
    """
    if speed_mps > 0.0:
        return grade - friction - k * speed_mps * speed_mps - w_air
    if speed_mps < 0.0:
        return grade + friction + k * speed_mps * speed_mps - w_air
    return max(grade - friction - max(w_air, 0.0), 0.0) + min(grade + friction - min(w_air, 0.0), 0.0)
