"""This module solves the equation of motion with SciPy, from the yard's file and the published tables alone."""

import math

import numpy as np
from scipy.integrate import solve_ivp

YAWS = (0, 10, 20, 30, 50, 70, 90)
# Length, bogie base, area, Cx in front, and Cx behind another wagon where that differs.
KINDS = {
    "gondola": (13.92, 8.65, 8.5, "1.36 1.68 1.83 1.76 1.11 .43 .1", ".5 .69 .92 .88 .8 .43 .1"),
    "covered": (14.73, 10.0, 9.7, "1.12 1.46 1.64 1.58 .92 .29 .1", ".22 .38 .56 .67 .85 .29 .1"),
    "flat": (14.62, 9.72, 4.1, "1.51 2.02 2.3 2.23 1.3 .4 .1"),
    "tank": (12.02, 7.8, 9.8, ".59 .82 .96 .96 .59 .19 .05"),
    "hopper": (14.72, 10.5, 9.9, ".92 1.18 1.38 1.46 1.21 .68 .25"),
}


def _elements(yard, track):
    section = next(section for section in yard.sections if section.track == track)
    elements = list(section.elements)
    while section.start != "crest":
        switch = section.start.split(".")[0]
        section = next(other for other in yard.sections if other.elements[-1].switch == switch)
        elements[:0] = section.elements
    return elements


def _ground(yard, track, hold):
    """Return where each element starts, and its grade, its k, and its braking force on one axle."""
    starts, rows = [-math.inf], [(yard.approach[0].grade, 0, 0)]
    s_m = -sum(slope.length_m for slope in yard.approach)
    for element in (*yard.approach, *_elements(yard, track)):
        k = (0.56 * bool(getattr(element, "switch", None)) + 0.23 * element.turn_deg) / element.length_m
        force, stage = 0, hold.get(getattr(element, "retarder", None))
        if stage:
            kind = yard.retarder_types[element.type]
            force = 1000 * kind.stage_shares[stage - 1] * kind.energy_height_m * 23 / element.length_m
        starts.append(s_m)
        rows.append((element.grade, k, force))
        s_m += element.length_m
    return np.array(starts), np.array(rows)


def _axles(wagons):
    """Return each axle's distance behind the first, each axle's load, and the cut's Cx S by yaw."""
    places, loads, areas, front_m = [], [], np.zeros(7), 0.0
    for wagon in wagons:
        usual_m, base_m, area, *drags = KINDS[wagon.kind]
        length_m, count = wagon.length_m or usual_m, wagon.axles or 4
        bogie = (usual_m - base_m - 1.85) / 2 + 1.85 * np.arange(count // 2)
        areas += area * np.array(drags[-1 if places else 0].split(), float)
        places += [*(front_m + bogie), *(front_m + length_m - bogie[::-1])]
        loads += [wagon.mass_t / count] * count
        front_m += length_m
    return np.array(places) - places[0], np.array(loads), areas


def solve(job, cut, at_m, hold):
    """Return where the cut leaves the train, its time and speed at the marks that it reaches, and where it stops."""
    weather = job.conditions.weather
    starts, ground = _ground(job.layout.yard, cut.track, hold)
    offsets, loads, areas = _axles(cut.wagons)
    mass = loads.sum()
    gravity = 9.81 / (1 + 0.42 * len(loads) / mass)
    w0 = sum(wagon.w0 * wagon.mass_t for wagon in cut.wagons) / mass + weather.snow_resistance
    angle = math.radians(weather.wind_angle_deg)
    head, cross = weather.wind_speed_mps * math.cos(angle), weather.wind_speed_mps * math.sin(angle)

    def bracket(v, steady, k):
        u = v + head
        area = np.interp(math.degrees(math.atan2(abs(cross), abs(u))), YAWS, areas)
        # The sign is softened, or the solver would stall where the cut keeps pace with the wind.
        sign = max(-1, min(1, u / 1e-3))
        return (
            steady
            - k * v * v
            - sign * 17.8 * area * (u * u + cross**2) / ((273 + weather.temperature_c) * mass)
        )

    def slope(t, y, steady, k, end_m):
        return y[1], gravity * bracket(y[1], steady, k) / 1000

    def arrives(t, y, steady, k, end_m):
        return y[0] - end_m

    def stops(t, y, *_):
        return y[1]

    arrives.terminal = stops.terminal = True
    edges = np.unique(np.append((starts[1:, None] + offsets).round(9), at_m))
    s, t, v, detach_m, marks = 0.0, 0.0, job.conditions.humping_speed_mps, None, []
    for end_m in edges[(edges > 0) & (edges <= max(at_m))]:
        grade, k, force = ground[np.searchsorted(starts, (s + end_m) / 2 - offsets) - 1].T
        terms = (loads @ grade / mass - w0 - force.sum() / mass, loads @ k / mass)
        if detach_m is None and bracket(v, *terms) > 0:
            detach_m = s
        if detach_m is None:
            t += (end_m - s) / v
        else:
            options = {"rtol": 1e-7, "atol": 1e-9, "first_step": min((end_m - s) / v * 1.2, 1), "max_step": 5}
            got = solve_ivp(
                slope, (t, t + 1e5), (s, v), events=(arrives, stops), args=(*terms, end_m), **options
            )
            if len(got.t_events[1]) and got.y[0, -1] < end_m:
                return detach_m, marks, got.y[0, -1]
            if len(got.t_events[1]):  # One step of the solver went over the edge and turned back.
                options["max_step"] = 0.01
                got = solve_ivp(slope, (t, t + 1e5), (s, v), events=arrives, args=(*terms, end_m), **options)
            t, v = got.t[-1], got.y[1, -1]
        s = end_m
        if s in at_m:
            marks.append((t, v))
    return detach_m, marks, None
