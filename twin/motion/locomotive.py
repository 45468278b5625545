"""This module simulates the locomotive and its driver.

The model follows the Ukrainian State Academy of Railway Transport (2012). The whole train obeys the force law of
`twin.core.forces`, axle by axle, with the locomotive's mass, resistance and tractive effort added. The rule by which
the driver picks a notch, and the three times below, are our own.
"""

import math

from twin.core.compiled import Floats, inner
from twin.core.events import Phase
from twin.core.forces import air_factor, air_resistance, drag_area_m2
from twin.core.plant import Plant
from twin.core.site import Site, find_segment
from twin.core.state import State
from twin.field.retarders import braking_force
from twin.inputs.locomotive import BRAKING

_NOTCH_KEPT_S = 2.0  # The driver keeps a notch for this long, unless the speed is about to leave the band.
_FORESIGHT_S = 0.4  # The driver looks this far ahead to see whether the speed is about to leave the band.
_SETTLING_S = 3.0  # A new notch is chosen so as to remove the error in the speed within this time.


@inner
def _grade_force(
    site: Site, route: int, s_m: float, offsets_m: Floats, loads_t: Floats, speed_squared: float
) -> float:
    """Return the force of the grade on a vehicle or a cut, less its curve loss, in t·N/kN."""
    total = 0.0
    along = find_segment(site, route, s_m)
    for axle in range(len(offsets_m)):
        while along > 0 and site.segments[site.paths[route, along]].start_m > s_m - offsets_m[axle]:
            along -= 1
        segment = site.segments[site.paths[route, along]]
        total += loads_t[axle] * (segment.grade - segment.k * speed_squared)
    return total


@inner
def _resistance_and_mass(plant: Plant, state: State, time_s: float) -> tuple[float, float]:
    """Return the force that resists the train, in kN, and the train's mass with that of its turning wheels, in t."""
    world = state.world[0]
    engine = plant.engine[0]
    last = plant.bodies[-1]
    speed_squared = world.train_mps**2
    headwind_mps = world.train_mps + world.headwind_mps
    engine_m = last.start_m + world.train_m + last.nose_m - last.length_m
    offsets_m = engine.offsets_m[: engine.axles]
    loads_t = engine.loads_t[: engine.axles]
    net_force = (
        _grade_force(plant.site, last.route, engine_m, offsets_m, loads_t, speed_squared)
        - engine.w0 * engine.mass_t
    )
    mass_t = engine.mass_t
    axles = engine.axles
    area_m2 = engine.drag_m2
    for cut in range(world.leading, len(plant.bodies)):
        body = plant.bodies[cut]
        motion = state.cuts[cut]
        if not state.cuts[motion.head].pushed:
            continue
        s_m = motion.s_m if cut < world.end_active else body.start_m + world.train_m
        offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
        loads_t = plant.loads_t[body.first_axle : body.end_axle]
        net_force += (
            _grade_force(plant.site, motion.route, s_m, offsets_m, loads_t, speed_squared)
            - body.w0 * body.mass_t
        )
        if motion.gripped_axles > 0:
            net_force -= braking_force(plant, state, cut, time_s)
        by_yaw_m2 = body.drag_m2 if cut == world.leading else body.drag_behind_m2
        area_m2 += drag_area_m2(by_yaw_m2, headwind_mps, world.crosswind_mps)
        mass_t = mass_t + body.mass_t
        axles = axles + len(offsets_m)
    factor = air_factor(area_m2, plant.settings[0].temperature_c, 1.0)
    net_force -= air_resistance(factor, headwind_mps, world.crosswind_mps)
    if world.train_mps == 0.0:
        net_force -= engine.starting_resistance * mass_t
    return -9.81 * net_force / 1000, mass_t + 0.42 * axles


@inner
def _effort_kn(plant: Plant, notch: int, speed_mps: float) -> float:
    """Return the tractive effort, interpolated linearly in speed. Above the table it keeps its last value."""
    engine = plant.engine[0]
    n = 0
    while n < engine.speeds - 2 and speed_mps > engine.speeds_mps[n + 1]:
        n += 1
    part = min((speed_mps - engine.speeds_mps[n]) / (engine.speeds_mps[n + 1] - engine.speeds_mps[n]), 1.0)
    low_kn = engine.efforts_kn[notch, n]
    high_kn = engine.efforts_kn[notch, n + 1]
    effort_kn: float = low_kn + part * (high_kn - low_kn)
    return effort_kn


@inner
def drive(plant: Plant, state: State, wanted_mps: float, wanted_mps2: float, time_s: float) -> float:
    """Choose the driver's notch, and return the train's acceleration in m/s².

    The driver wants the speed `wanted_mps`, and that speed is itself changing at the rate `wanted_mps2`.
    """
    world = state.world[0]
    engine = plant.engine[0]
    resistance_kn, mass_t = _resistance_and_mass(plant, state, time_s)
    error_mps = world.train_mps - wanted_mps
    needed_kn = resistance_kn + mass_t * (wanted_mps2 - error_mps / _SETTLING_S)
    brake_kn = min(max(-needed_kn, 0.0), engine.brake_kn)
    drift_mps2 = (
        _effort_kn(plant, max(world.notch, 0), world.train_mps) - resistance_kn
    ) / mass_t - wanted_mps2
    may_change = time_s - world.notch_changed_s >= _NOTCH_KEPT_S
    urgent = abs(error_mps + drift_mps2 * _FORESIGHT_S) > 0.8 * engine.band_mps or world.train_mps == 0.0
    drifting = abs(error_mps + drift_mps2 * _NOTCH_KEPT_S) > engine.band_mps / 2
    notch = world.notch
    if wanted_mps == 0.0 and wanted_mps2 <= 0.0:
        notch = BRAKING
        brake_kn = engine.brake_kn
    elif world.phase == Phase.START.value and error_mps + drift_mps2 * _FORESIGHT_S < 0.0:
        notch = engine.top_notch
    elif urgent or (may_change and (drifting or notch == BRAKING)):
        notch = 0
        best_miss_kn = math.inf
        for candidate in range(engine.top_notch + 1):
            effort_kn = _effort_kn(plant, candidate, world.train_mps)
            # An urgent change must not pick a notch that lets the error grow, even if that notch is the nearest.
            if (
                urgent
                and error_mps < 0.0
                and effort_kn < resistance_kn + mass_t * wanted_mps2
                and candidate < engine.top_notch
            ):
                continue
            if (
                urgent
                and error_mps > 0.0
                and effort_kn > resistance_kn + mass_t * wanted_mps2
                and candidate > 0
            ):
                break
            if abs(effort_kn - needed_kn) < best_miss_kn:
                notch = candidate
                best_miss_kn = abs(effort_kn - needed_kn)
        if notch == 0 and brake_kn > 0.0:
            notch = BRAKING
    if notch != world.notch:
        world.notch = notch
        world.notch_changed_s = time_s
    force_kn = -brake_kn if notch == BRAKING else _effort_kn(plant, notch, world.train_mps)
    acceleration: float = (force_kn - resistance_kn) / mass_t
    return acceleration
