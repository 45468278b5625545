"""This module builds a job's plant, and the state in which a run starts."""

import math
from collections import namedtuple
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from twin.core.aiming import WINDOW_POINTS
from twin.core.bodies import Bodies
from twin.core.by_address import by_address
from twin.core.compiled import Records
from twin.core.events import EVENT, LOG_COUNTS, TRACE
from twin.core.job import Job, check_plant, find_position, find_retarder
from twin.core.model import SETTINGS, Model, build_model
from twin.core.plant import (
    ENGINE,
    MANUAL_PERIOD,
    PACE_POINT,
    PLANT_SETTINGS,
    Plant,
)
from twin.core.site import NONE
from twin.core.state import FAULT_STATE, MOTION, PASSAGE, WORLD, State
from twin.core.true_site import true_site
from twin.core.true_train import true_bodies, true_frictions
from twin.field.fault_table import build_faults
from twin.field.registry import KINDS
from twin.field.signal_table import device_count, new_commands
from twin.inputs.layout import MAX_POSITIONS, Layout
from twin.inputs.plant import PlantSpec

_RANDOM_EFFECTS = {
    "dead_jitter",
    "count_sigma",
    "wander_mps",
    "fades_per_km",
    "spikes_per_km",
    "jumps_per_km",
}
_KINDS_WITH_STATE = [kind for kind in KINDS if kind.state is not None]
StateArrays = namedtuple("StateArrays", [*State.__annotations__, *(kind.name for kind in _KINDS_WITH_STATE)])  # type: ignore[misc]
by_address(StateArrays)


def build_plant(job: Job, model: Model | None = None, marks_m: Sequence[float] = ()) -> Plant:
    """Build the plant that this job's seed gives.

    Passing the job's `model` saves building one. The twin logs each cut's time and speed at the places `marks_m`,
    which must be in rising order. Raises `InputError` for a fault that could never take effect, or if a period of
    manual control or the plant names something that the yard does not have.
    """
    model = build_model(job, listed_w0=True) if model is None else model
    return _assemble(
        job, model, true_bodies(job, Bodies(model.bodies, model.offsets_m, model.loads_t)), marks_m
    )


def build_bare_plant(job: Job, marks_m: Sequence[float] = ()) -> Plant:
    """Build a plant in which to roll one cut at a time from the crest.

    It has no faults and no locomotive, and its tracks are empty. Nothing is drawn for a cut, but whatever lasts on the
    job's plant is there, such as a settled track.
    """
    conditions = job.conditions
    changes = {
        "randomness": conditions.randomness.model_copy(update={"enabled": False}),
        "tracks": conditions.tracks.model_copy(update={"free_m": "empty", "free_m_by_track": {}}),
        "faults": (),
    }
    job = replace(job, conditions=conditions.model_copy(update=changes))
    model = build_model(job, listed_w0=True)
    model.settings["driven"] = False
    bodies = true_bodies(job)
    bodies.cuts["start_m"] = 0.0
    return _assemble(job, model._replace(stops=model.stops[:0]), bodies, marks_m)


def _assemble(job: Job, model: Model, bodies: Bodies, marks_m: Sequence[float]) -> Plant:
    check_plant(job.layout, job.conditions.plant)
    return Plant(
        true_site(job),
        _settings(job, model),
        *bodies,
        frictions=true_frictions(job, bodies),
        tracks=model.tracks.copy(),
        stops=model.stops,
        manual_periods=_manual_periods(job),
        faults=build_faults(job.layout, job.cuts, job.conditions.faults),
        marks_m=np.array(marks_m, np.float64),
        pace=np.array([(0.0, job.conditions.humping_speed_mps)], PACE_POINT),
        engine=_engine(job),
    )


def _settings(job: Job, model: Model) -> Records:
    conditions = job.conditions
    settings = np.zeros(1, PLANT_SETTINGS)
    settings[list(SETTINGS.names or ())] = model.settings
    settings["step_s"] = conditions.step_ms / 1000
    settings["step_ms"] = conditions.step_ms
    settings["cycle_steps"] = conditions.cycle_ms // conditions.step_ms
    settings["seed"] = conditions.seed
    settings["counters_from"] = conditions.counters_from
    settings["humping_mps"] = conditions.humping_speed_mps
    settings["steady"] = True
    settings["drawn_off"] = conditions.tracks.drawn_off
    settings["gust_time_s"] = conditions.randomness.gust_time_s
    if conditions.randomness.enabled:
        settings["gust_sigma"] = conditions.randomness.gust_sigma
        settings["veer_sigma_deg"] = conditions.randomness.wind_angle_sigma_deg
        settings["radar_noise_mps"] = job.layout.yard.radars.noise_mps
        settings["free_length_sigma_m"] = job.layout.yard.gauges.free_length_sigma_m
    _add_effects(settings, conditions.plant, conditions.randomness.enabled)
    return settings


def _add_effects(settings: Records, plant: PlantSpec, random: bool) -> None:
    """Copy the plant's keys that the twin needs while it runs. Without `random`, those that scale a draw stay 0."""
    given = {
        key: value
        for table in (plant.retarders, plant.air, plant.radars, plant.wagons)
        for key, value in table
    }
    for key in given.keys() & set(settings.dtype.names) - (set() if random else _RANDOM_EFFECTS):
        settings[key] = given[key]
    settings["ideal"] = plant.is_ideal
    settings["air_recovery_s"] = plant.air.recovery_s
    settings["pulses_at_1_mps"] = plant.radars.counter_hz / (3.6 * plant.radars.doppler_hz_per_kmh)


def _manual_periods(job: Job) -> Records:
    periods = []
    for period in job.conditions.manual:
        retarder = find_retarder(job.layout, period.retarder, period.stage)
        while_in = NONE if period.while_in is None else find_position(job.layout, period.while_in)
        periods.append((period.from_s, period.to_s, retarder, period.stage, while_in))
    return np.array(periods, MANUAL_PERIOD)


def _engine(job: Job) -> Records:
    engine = np.zeros(1, ENGINE)
    locomotive = job.conditions.locomotive
    driver = job.conditions.driver
    if locomotive is None:
        return engine
    row = engine[0]
    speeds = len(locomotive.speeds_kmh)
    top_notch = min(driver.highest_notch, len(locomotive.notches))
    row["mass_t"] = locomotive.mass_t
    row["drag_m2"] = locomotive.drag_m2
    row["brake_kn"] = locomotive.brake_kn
    row["w0"] = locomotive.resistance + job.conditions.weather.snow_resistance
    row["band_mps"] = driver.band_kmh / 3.6
    row["transition_m"] = driver.transition_m
    row["starting_resistance"] = driver.starting_resistance
    row["axles"] = locomotive.axles
    row["speeds"] = speeds
    row["top_notch"] = top_notch
    row["shunting_notch"] = min(job.conditions.shunting.notch, top_notch)
    row["offsets_m"][: locomotive.axles] = (
        (np.arange(locomotive.axles) + 0.5) * locomotive.length_m / locomotive.axles
    )
    row["loads_t"][: locomotive.axles] = locomotive.mass_t / locomotive.axles
    row["speeds_mps"][:speeds] = np.divide(locomotive.speeds_kmh, 3.6)
    row["efforts_kn"][1 : len(locomotive.notches) + 1, :speeds] = [
        notch.effort_kn for notch in locomotive.notches
    ]
    return engine


def with_pace(plant: Plant, pace: Sequence[tuple[float, float]], commanded: bool) -> Plant:
    """Return the plant with a plan's pace, as pairs of metres pushed and m/s.

    With `commanded`, the pace is only shown to a controller, which sets the humping speed.
    """
    pace_points = np.array([tuple(point) for point in pace], PACE_POINT)
    settings = plant.settings.copy()
    settings["humping_mps"] = pace_points["speed_mps"][0]
    settings["commanded"] = commanded
    settings["steady"] = not (
        commanded or settings["driven"][0] or len(plant.stops) or np.ptp(pace_points["speed_mps"])
    )
    return plant._replace(settings=settings, pace=pace_points)


def new_state(plant: Plant, layout: Layout, log_size: int) -> State:
    """Return the state at time 0: the train at its start, every retarder released, and every switch lying left.

    The logs have room for `log_size` events, and as many trace samples.
    """
    settings = plant.settings[0]
    count = len(plant.bodies)
    speed_mps = 0.0 if settings["driven"] else settings["humping_mps"]
    if len(plant.stops):
        speed_mps = min(speed_mps, math.sqrt(2 * settings["slowing_mps2"] * max(plant.stops["at_m"][0], 0.0)))
    world = np.zeros(1, WORLD)
    world["train_gone_s"] = np.inf
    world["orders_stale"] = world["in_contact"] = True
    world["train_mps"] = speed_mps
    world["capping"]["serves_from_s"][plant.site.equipment["capping"]["spare"]] = np.inf
    passages = np.zeros((count, MAX_POSITIONS), PASSAGE)
    passages["position"] = plant.site.routes["positions"][plant.bodies["route"]]
    radar_steps = math.ceil(plant.site.equipment["radar_delay_s"][0] / settings["step_s"]) + 2
    members = {
        "world": world,
        "cuts": _cuts_on_the_train(plant.bodies, speed_mps),
        "axles": np.zeros(len(plant.offsets_m), np.int64),
        "speeds_mps": np.full((count, 2 ** math.ceil(math.log2(radar_steps))), speed_mps),
        "passages": passages,
        "aim_windows": np.zeros((count, 3, WINDOW_POINTS)),
        "faults": np.zeros(len(plant.faults), FAULT_STATE),
        "latched": new_commands(layout),
        "events": np.empty(log_size, EVENT),
        "traces": np.empty(log_size, TRACE),
        "log_counts": np.zeros(1, LOG_COUNTS),
    }
    for kind in _KINDS_WITH_STATE:
        members[kind.name] = np.zeros(device_count(layout, kind), kind.state)
        if kind.set_up is not None:
            kind.set_up(plant, members[kind.name])
    return cast(State, StateArrays(**members))


def _cuts_on_the_train(bodies: Records, speed_mps: float) -> Records:
    cuts = np.zeros(len(bodies), MOTION)
    cuts["s_m"] = bodies["start_m"]
    cuts["route"] = bodies["route"]
    cuts["earlier_on_route"] = NONE
    cuts["head"] = cuts["latest_on_route"] = np.arange(len(bodies))
    cuts["speed_mps"] = speed_mps
    cuts["pushed"] = True
    cuts["w0_factor"] = 1.0
    cuts["aimed"] = bodies["shunted"]
    cuts["follower"] = cuts["moved_switch"] = cuts["catch_track"] = cuts["capped_by"] = NONE
    cuts["leaves_line_m"] = np.inf
    cuts["cleared_m"] = cuts["stopped_m"] = cuts["drag_headwind_mps"] = -np.inf
    return cuts
