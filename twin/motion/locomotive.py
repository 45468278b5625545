"""The locomotive and its driver: the force law for the whole train, axle by axle, with traction added."""

import math

from twin.core.compiled import Floats, inner
from twin.core.events import Phase
from twin.core.forces import air_factor, air_resistance, drag_area_m2
from twin.core.plant import Plant
from twin.core.site import Site, find_segment
from twin.core.state import State
from twin.field.retarders import brake_sum
from twin.inputs.locomotive import BRAKING

_HELD_S = 2.0  # a driver leaves a notch alone this long, unless the speed is about to leave the band
_AT_ONCE_S = 0.4
_SETTLING_S = 3.0  # a new notch is chosen to make good the error in this time


@inner
def _ground(site: Site, route: int, s_m: float, offsets_m: Floats, loads_t: Floats, square: float) -> float:
    """The sum over a vehicle's axles of load times grade, less the resistance of curves."""
    total = 0.0
    along = find_segment(site, route, s_m)
    for axle in range(len(offsets_m)):
        while along > 0 and site.segments[site.paths[route, along]].start_m > s_m - offsets_m[axle]:
            along -= 1
        segment = site.segments[site.paths[route, along]]
        total += loads_t[axle] * (segment.grade - segment.k * square)
    return total


@inner
def _load(plant: Plant, state: State, time_s: float) -> tuple[float, float]:
    """What resists the train, in kN, and its mass with that of the turning wheels, in t."""
    world = state.world[0]
    engine = plant.engine[0]
    last = plant.bodies[-1]
    square = world.train_mps**2
    headwind_mps = world.train_mps + world.headwind_mps
    engine_m = last.start_m + world.train_m + last.nose_m - last.length_m
    offsets_m = engine.offsets_m[: engine.axles]
    loads_t = engine.loads_t[: engine.axles]
    net = _ground(plant.site, last.route, engine_m, offsets_m, loads_t, square) - engine.w0 * engine.mass_t
    mass_t = engine.mass_t
    axles = engine.axles
    area_m2 = engine.drag_m2
    for cut in range(world.leading, len(plant.bodies)):
        body = plant.bodies[cut]
        motion = state.cuts[cut]
        if not state.cuts[motion.head].pushed:
            continue
        s_m = motion.s_m if cut < world.placed else body.start_m + world.train_m
        offsets_m = plant.offsets_m[body.first_axle : body.end_axle]
        loads_t = plant.loads_t[body.first_axle : body.end_axle]
        net += _ground(plant.site, motion.route, s_m, offsets_m, loads_t, square) - body.w0 * body.mass_t
        if motion.gripped_axles > 0:
            net -= brake_sum(plant, state, cut, time_s)
        by_yaw_m2 = body.drag_m2 if cut == world.leading else body.drag_behind_m2
        area_m2 += drag_area_m2(by_yaw_m2, headwind_mps, world.crosswind_mps)
        mass_t = mass_t + body.mass_t
        axles = axles + len(offsets_m)
    factor = air_factor(area_m2, plant.settings[0].temperature_c, 1.0)
    net -= air_resistance(factor, headwind_mps, world.crosswind_mps)
    if world.train_mps == 0.0:
        net -= engine.starting_resistance * mass_t
    return -9.81 * net / 1000, mass_t + 0.42 * axles


@inner
def _effort_kn(plant: Plant, notch: int, speed_mps: float) -> float:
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
    """Choose the notch for a speed that is to change at this rate, and return the train's acceleration."""
    world = state.world[0]
    engine = plant.engine[0]
    load_kn, mass_t = _load(plant, state, time_s)
    error_mps = world.train_mps - wanted_mps
    needed_kn = load_kn + mass_t * (wanted_mps2 - error_mps / _SETTLING_S)
    brake_kn = min(max(-needed_kn, 0.0), engine.brake_kn)
    drift_mps2 = (_effort_kn(plant, max(world.notch, 0), world.train_mps) - load_kn) / mass_t - wanted_mps2
    settled = time_s - world.notched_s >= _HELD_S
    urgent = abs(error_mps + drift_mps2 * _AT_ONCE_S) > 0.8 * engine.band_mps or world.train_mps == 0.0
    astray = abs(error_mps + drift_mps2 * _HELD_S) > engine.band_mps / 2
    notch = world.notch
    if wanted_mps == 0.0 and wanted_mps2 <= 0.0:
        notch = BRAKING
        brake_kn = engine.brake_kn
    elif world.phase == Phase.START.value and error_mps + drift_mps2 * _AT_ONCE_S < 0.0:
        notch = engine.top_notch
    elif urgent or (settled and (astray or notch == BRAKING)):
        notch = 0
        least_kn = math.inf
        for other in range(engine.top_notch + 1):
            effort_kn = _effort_kn(plant, other, world.train_mps)
            # When it is urgent, the nearest notch is no use if it lets the error grow.
            if (
                urgent
                and error_mps < 0.0
                and effort_kn < load_kn + mass_t * wanted_mps2
                and other < engine.top_notch
            ):
                continue
            if urgent and error_mps > 0.0 and effort_kn > load_kn + mass_t * wanted_mps2 and other > 0:
                break
            if abs(effort_kn - needed_kn) < least_kn:
                notch = other
                least_kn = abs(effort_kn - needed_kn)
        if notch == 0 and brake_kn > 0.0:
            notch = BRAKING
    if notch != world.notch:
        world.notch = notch
        world.notched_s = time_s
    force_kn = -brake_kn if notch == BRAKING else _effort_kn(plant, notch, world.train_mps)
    acceleration: float = (force_kn - load_kn) / mass_t
    return acceleration
