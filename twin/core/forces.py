"""This module holds the force law by which every cut rolls, in the twin, in the plan and in the controllers.

The law is Newton's second law, for a unit of the cut's weight:

    dv/dt = g' (i - w0 - w_curve - w_air - w_brake) / 1000

Here g' is the reduced gravity, i the grade, w0 the basic resistance, w_curve the curve loss, w_air the air
resistance, and w_brake the resistance of the retarders. The terms in brackets are in N/kN, which is the same as per
mille, and their sum is the *net grade*. The coefficients in w_curve and w_air are customary values, which are
assumed and were not checked against a norm.
"""

import math

from twin.core.compiled import Floats, inlined, inner
from twin.inputs.train import YAWS_DEG

RATED_AXLE_LOAD_T = 23.0  # A retarder's energy height is rated on a 92 t wagon with four axles.


def curve_loss_coefficient(is_switch: bool, turn_deg: float, length_m: float) -> float:
    """Return an element's coefficient k, in N/kN per (m/s)². The curve loss on the element is k v².

    k = (0.56 for a switch + 0.23 for each degree of turn) / length. Both numbers are assumed.
    """
    return ((0.56 if is_switch else 0.0) + 0.23 * turn_deg) / length_m


@inlined
def reduced_gravity(mass_t: float, axles: float) -> float:
    """Return g' in m/s². It is less than g, because gravity also has to spin the wheels up.

    g' = 9.81 / (1 + 0.42 axles / mass), so the turning of each axle counts as 0.42 t of extra mass.
    """
    return 9.81 * mass_t / (mass_t + 0.42 * axles)


@inner
def split_wind(wind_mps: float, angle_deg: float) -> tuple[float, float]:
    """Return the head wind and the cross wind, in m/s. An angle of 0 is a pure head wind."""
    return wind_mps * math.cos(math.radians(angle_deg)), wind_mps * math.sin(math.radians(angle_deg))


@inner
def drag_area_m2(by_yaw_m2: Floats, headwind_mps: float, crosswind_mps: float) -> float:
    """Return the sum of Cx S over a cut's wagons, at the yaw of the air that meets the cut.

    `by_yaw_m2` holds that sum at each of `YAWS_DEG`, and is interpolated linearly. `headwind_mps` includes the cut's
    own speed.
    """
    yaw_deg = math.degrees(math.atan2(abs(crosswind_mps), abs(headwind_mps)))
    n = 0
    while n < len(YAWS_DEG) - 2 and yaw_deg > YAWS_DEG[n + 1]:
        n += 1
    part = (yaw_deg - YAWS_DEG[n]) / (YAWS_DEG[n + 1] - YAWS_DEG[n])
    area_m2: float = by_yaw_m2[n] + part * (by_yaw_m2[n + 1] - by_yaw_m2[n])
    return area_m2


@inlined
def air_factor(area_m2: float, temperature_c: float, mass_t: float) -> float:
    """Return the air resistance for a unit of squared air speed, in N/kN per (m/s)².

    The factor is 17.8 Cx S / ((273 + °C) mass), where `area_m2` is Cx S. The number 17.8 is assumed.
    """
    return 17.8 * area_m2 / ((273.0 + temperature_c) * mass_t)


@inlined
def air_resistance(factor: float, headwind_mps: float, crosswind_mps: float) -> float:
    """Return w_air in N/kN, which is the `air_factor` times the squared speed of the air past the cut.

    `headwind_mps` includes the cut's own speed. The result is negative if a tail wind outruns the cut and pushes it.
    """
    if headwind_mps == 0.0:
        return 0.0
    return math.copysign(factor * (headwind_mps * headwind_mps + crosswind_mps * crosswind_mps), headwind_mps)


@inlined
def net_grade(speed_mps: float, grade: float, friction: float, k: float, w_air: float) -> float:
    """Return the net grade in N/kN. `friction` is w0 + w_brake, and `k` is the curve loss coefficient.

    Resistances oppose motion and never cause it, so only the grade can start a cut that is at rest.
    """
    if speed_mps > 0.0:
        return grade - friction - k * speed_mps * speed_mps - w_air
    if speed_mps < 0.0:
        return grade + friction + k * speed_mps * speed_mps - w_air
    return max(grade - friction - max(w_air, 0.0), 0.0) + min(grade + friction - min(w_air, 0.0), 0.0)
