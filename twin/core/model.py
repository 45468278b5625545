"""The twin's data: a constant `Model` and a mutable `State`, both named tuples of arrays."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.core.bodies import Bodies
from twin.core.compiled import Floats, Ints, Records, inner, record
from twin.core.events import EVENT, FILL, TRACE, append
from twin.core.job import Job, find_position, find_retarder
from twin.core.shunting import plan_shunts
from twin.core.site import NONE, Site
from twin.inputs.faults import build_faults
from twin.inputs.layout import MAX_POSITIONS
from twin.inputs.locomotive import MAX_AXLES, MAX_NOTCHES, MAX_SPEEDS
from twin.inputs.traction import speed_change_mps2

SETTINGS = record(
    floats="step_s humping_mps temperature_c wind_mps wind_deg gust_sigma veer_sigma_deg gust_time_s "
    "radar_noise_mps fill_sigma_m aim_mps min_exit_mps gaining_mps2 slowing_mps2",
    ints="seed step_ms cycle_steps counters_from",
    # The train's speed never changes; it has a locomotive; a controller sets its speed; the tracks never fill.
    flags="steady driven commanded drawn_off",
)
KNOT = record(floats="at_m speed_mps")
STOP = record(floats="at_m distance_m out_s back_s", ints="cut")
ENGINE = record(
    floats="mass_t w0 drag_m2 brake_kn band_mps transition_m starting_resistance",
    ints="axles speeds top_notch shunting_notch",
    offsets_m=(np.float64, MAX_AXLES),  # behind the last wagon's coupler
    loads_t=(np.float64, MAX_AXLES),
    speeds_mps=(np.float64, MAX_SPEEDS),
    efforts_kn=(np.float64, (MAX_NOTCHES + 1, MAX_SPEEDS)),
)
TRACK = record(floats="standing_m", flags="empty")  # the place of the nearest coupler, or of the far end
SPELL = record(floats="from_s to_s", ints="retarder stage while_in")

WORLD = record(
    floats="gust veer wind_mps wind_deg headwind_mps crosswind_mps moved_s train_gone_s link_delay_s "
    "train_m train_mps train_mps2 phase_ends_m notched_s shunted_s",
    # With `unwatched` nothing is latched or measured any more, and the cuts only roll out.
    # Cuts from `live` up to `placed` are simulated. `leading` heads the train, and only it can leave.
    ints="step live placed leading phase notch next_stop",
    flags="over blocked orders_stale link_down link_idle untraced unwatched",
)
MOTION = record(
    # The sums hold while s_m stays from low_m to high_m: until some axle changes segment.
    floats="s_m speed_mps low_m high_m grade_sum k_sum drag_m2 drag_headwind_mps drag_crosswind_mps "
    "cleared_m stopped_m look_s grease",
    # Coupled cuts form a chain from `head` through each `follower`. The head keeps the flags of all.
    ints="route head follower gripped_axles next_mark open_passes split_at",
    flags="pushed anchored aimed drawn_off",
)
PASS = record(
    # spent is the squared speed that this position took, and spare what more it could have taken.
    floats="target_mps planned_entry_mps w0 entry_s entry_mps exit_s exit_mps spent spare highest_mps air_m3",
    ints="position top_stage applications",
    flags="open done stalled overlapped manual disturbed squeezed",
)
# grease, weakness and slowness are shares, and 0 in a healthy yard.
RAMP = record(
    floats="from_share to_share start_s end_s weakness slowness", ints="stage", flags="manual stuck"
)
CIRCUIT = record(floats="changed_s", ints="axles last_cut", flags="shunted shown shunt_lost stuck")
BLADES = record(floats="thrown_s moving_until_s slowness", ints="leg next_cut", flags="jammed")
POST = record(floats="in_s out_s radar_mps", ints="axles_in axles_out", cuts=(np.int64, 2))
COUNTER = record(floats="last_s", ints="axles")
LIVE_FAULT = record(floats="begun_s kept miscounted", flags="begun armed acting forcing")


class Model(NamedTuple):
    site: Site
    settings: Records  # one record
    bodies: Records
    offsets_m: Floats
    loads_t: Floats
    tracks: Records
    spells: Records
    faults: Records
    marks_m: Floats  # places at which to report each cut's time and speed
    pace: Records  # the speed to hold, by how far the train has been pushed
    stops: Records
    engine: Records  # one record


class State(NamedTuple):
    world: Records  # one record
    cuts: Records
    axles: Ints  # each axle's segment, counted along its route
    speeds_mps: Floats  # [cut, step modulo the length]: the recent past, for the radars' delay
    passes: Records  # [cut, rank on its route]
    ramps: Records  # by retarder
    circuits: Records
    blades: Records  # by switch
    posts: Records  # by position: its sensors, and the two cuts that it has orders for
    counters: Records  # by control point
    faults: Records
    latched: Floats  # the stages, the legs and the humping speed
    events: Records
    traces: Records
    fill: Records  # one record


def build_model(job: Job, bodies: Bodies, marks_m: Sequence[float] = (), alone: bool = False) -> Model:
    conditions, yard = job.conditions, job.layout.yard
    weather, randomness = conditions.weather, conditions.randomness
    random = randomness.enabled and not alone
    settings = np.zeros(1, SETTINGS)
    for name, value in {
        "step_s": conditions.step_ms / 1000,
        "step_ms": conditions.step_ms,
        "cycle_steps": conditions.cycle_ms // conditions.step_ms,
        "seed": conditions.seed,
        "counters_from": conditions.counters_from,
        "humping_mps": conditions.humping_speed_mps,
        "temperature_c": weather.temperature_c,
        "wind_mps": weather.wind_speed_mps,
        "wind_deg": weather.wind_angle_deg,
        "gust_sigma": randomness.gust_sigma * random,
        "veer_sigma_deg": randomness.wind_angle_sigma_deg * random,
        "gust_time_s": randomness.gust_time_s,
        "radar_noise_mps": yard.radars.noise_mps * random,
        "fill_sigma_m": yard.gauges.free_length_sigma_m * random,
        "steady": True,
        "drawn_off": conditions.tracks.drawn_off,
        "aim_mps": conditions.planning.aim_mps,
        "min_exit_mps": conditions.planning.min_exit_mps,
    }.items():
        settings[name] = value
    tracks = np.zeros(len(job.layout.routes), TRACK)
    for index, route in enumerate(job.layout.routes):
        free_m = None if alone else job.free_m(route)
        tracks[index] = (route.end_m, True) if free_m is None else (route.park_end_m + free_m, False)
    spells = np.array(
        [
            (
                s.from_s,
                s.to_s,
                find_retarder(job.layout, s.retarder, s.stage),
                s.stage,
                NONE if s.while_in is None else find_position(job.layout, s.while_in),
            )
            for s in conditions.manual
        ],
        SPELL,
    )
    faults = build_faults(job.layout, job.cuts, () if alone else conditions.faults)
    settings[["gaining_mps2", "slowing_mps2"]] = speed_change_mps2(job.layout, job.cuts, conditions)
    settings["driven"] = conditions.locomotive is not None and not alone
    pace = np.array([(0.0, conditions.humping_speed_mps)], KNOT)
    indices = {cut.number: index for index, cut in enumerate(job.cuts)}
    stops = np.array(
        [
            (-bodies.cuts["start_m"][indices[s.cut]], s.distance_m, s.out_s, s.back_s, indices[s.cut])
            for s in (() if alone else plan_shunts(job))
        ],
        STOP,
    )
    marks = np.array(marks_m, np.float64)
    return Model(job.site, settings, *bodies, tracks, spells, faults, marks, pace, stops, _engine(job))


def with_pace(model: Model, pace: Sequence[tuple[float, float]], commanded: bool) -> Model:
    settings, knots = model.settings.copy(), np.array([tuple(knot) for knot in pace], KNOT)
    settings["humping_mps"], settings["commanded"] = knots["speed_mps"][0], commanded
    settings["steady"] = not (
        commanded or settings["driven"][0] or len(model.stops) or np.ptp(knots["speed_mps"])
    )
    return model._replace(settings=settings, pace=knots)


def _engine(job: Job) -> Records:
    engine, given, driver = np.zeros(1, ENGINE), job.conditions.locomotive, job.conditions.driver
    if given is None:
        return engine
    row, speeds, top = engine[0], len(given.speeds_kmh), min(driver.highest_notch, len(given.notches))
    row["mass_t"], row["drag_m2"], row["brake_kn"] = given.mass_t, given.drag_m2, given.brake_kn
    row["w0"] = given.resistance + job.conditions.weather.snow_resistance
    row["band_mps"], row["transition_m"] = driver.band_kmh / 3.6, driver.transition_m
    row["starting_resistance"], row["axles"], row["speeds"] = driver.starting_resistance, given.axles, speeds
    row["top_notch"], row["shunting_notch"] = top, min(job.conditions.shunting.notch, top)
    row["offsets_m"][: given.axles] = (np.arange(given.axles) + 0.5) * given.length_m / given.axles
    row["loads_t"][: given.axles] = given.mass_t / given.axles
    row["speeds_mps"][:speeds] = np.divide(given.speeds_kmh, 3.6)
    row["efforts_kn"][1 : len(given.notches) + 1, :speeds] = [notch.effort_kn for notch in given.notches]
    return engine


def new_state(model: Model, control_points: int, log_size: int) -> State:
    """The train at its start, every retarder released, and every switch lying left."""
    site, bodies, count = model.site, model.bodies, len(model.bodies)
    settings = model.settings[0]
    world = np.zeros(1, WORLD)
    world["train_gone_s"], world["orders_stale"] = np.inf, True
    speed_mps = 0.0 if settings["driven"] else settings["humping_mps"]
    if len(model.stops):
        speed_mps = min(speed_mps, math.sqrt(2 * settings["slowing_mps2"] * max(model.stops["at_m"][0], 0.0)))
    world["train_mps"] = speed_mps
    cuts = np.zeros(count, MOTION)
    cuts["s_m"], cuts["route"], cuts["head"] = bodies["start_m"], bodies["route"], np.arange(count)
    cuts["speed_mps"], cuts["pushed"], cuts["aimed"] = speed_mps, True, bodies["shunted"]
    cuts["follower"] = cuts["split_at"] = NONE
    cuts["cleared_m"] = cuts["stopped_m"] = cuts["drag_headwind_mps"] = -np.inf
    passes = np.zeros((count, MAX_POSITIONS), PASS)
    passes["position"] = site.routes["positions"][bodies["route"]]
    circuits = np.zeros(len(site.retarders) + len(site.switches), CIRCUIT)
    circuits["last_cut"] = NONE
    posts, counters = np.zeros(len(site.positions), POST), np.zeros(control_points, COUNTER)
    posts["axles_in"] = posts["axles_out"] = counters["axles"] = settings["counters_from"]
    history = math.ceil(site.equipment["radar_delay_s"][0] / settings["step_s"]) + 2
    return State(
        world=world,
        cuts=cuts,
        axles=np.zeros(len(model.offsets_m), np.int64),
        speeds_mps=np.full((count, 2 ** math.ceil(math.log2(history))), speed_mps),
        passes=passes,
        ramps=np.zeros(len(site.retarders), RAMP),
        circuits=circuits,
        blades=np.zeros(len(site.switches), BLADES),
        posts=posts,
        counters=counters,
        faults=np.zeros(len(model.faults), LIVE_FAULT),
        latched=np.zeros(len(circuits) + 1),
        events=np.empty(log_size, EVENT),
        traces=np.empty(log_size, TRACE),
        fill=np.zeros(1, FILL),
    )


@inner
def report(state: State, kind: int, time_s: float, cut: int, device: int, other: int, value: float) -> None:
    """Log an event that concerns a cut, with the cut's place and speed."""
    event = append(state.events, state.fill, kind, time_s, device, value)
    event.cut, event.other = cut, other
    event.s_m, event.speed_mps = state.cuts[cut].s_m, state.cuts[cut].speed_mps
