"""The train as arrays: what is expected of each cut, and what a seed makes true of it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Records, record
from twin.core.job import Job
from twin.errors import InputError
from twin.inputs.layout import MAX_POSITIONS
from twin.inputs.train import YAWS_DEG, Wagon, axle_places_m, category, shape_of

BODY = record(
    # start_m is the first axle's place when the run starts, and nose_m the overhang ahead of that axle.
    floats="mass_t length_m wheelbase_m nose_m lightest_t start_m w0 w0_sigma plan_factor w0_error "
    "fill_error_m aim_error_mps",
    ints="number route first_axle end_axle",
    flags="shunted",  # it may not be humped
    drag_m2=(np.float64, len(YAWS_DEG)),
    drag_behind_m2=(np.float64, len(YAWS_DEG)),  # once it is coupled behind another cut
    grip_z=(np.float64, MAX_POSITIONS),  # each pass's retarder force, in standard deviations
)


class Stream(IntEnum):
    """Each random thing has its own stream, so that nothing else can shift its draws."""

    W0 = 1
    PLAN = 2
    GRIP = 3
    GAUGES = 4
    GUST = 5
    VEER = 6
    RADAR = 7
    FILL = 8
    FAULT = 9
    NO_HUMP = 10
    OPERATOR = 11
    EXIT = 12


class Bodies(NamedTuple):
    cuts: Records
    offsets_m: Floats  # of every axle, behind the first axle of its cut
    loads_t: Floats


def expected_bodies(job: Job, listed_w0: bool) -> Bodies:
    """The train with nothing random: category means, or with `listed_w0` the list's values if it has them."""
    if not job.cuts:
        raise InputError("the train has no cuts")
    conditions = job.conditions
    kinds, resistances, tracks = conditions.kinds, conditions.resistances, job.layout.tracks
    cuts = np.zeros(len(job.cuts), BODY)
    offsets_m: list[float] = []
    loads_t: list[float] = []
    ahead_m = 0.0
    for body, cut in zip(cuts, job.cuts, strict=True):
        places_m: list[float] = []
        length_m = w0 = variance = 0.0
        body["first_axle"] = len(loads_t)
        for wagon in cut.wagons:
            shape, usual = shape_of(wagon, kinds), resistances[category(wagon.mass_t)]
            behind_m2 = np.multiply(shape.drag_behind or shape.drag, shape.area_m2)
            body["drag_m2"] += behind_m2 if places_m else np.multiply(shape.drag, shape.area_m2)
            body["drag_behind_m2"] += behind_m2
            places_m += [length_m + place_m for place_m in axle_places_m(shape)]
            loads_t += [wagon.mass_t / shape.axles] * shape.axles
            length_m += shape.length_m
            mean, sigma = (wagon.w0, 0.0) if listed_w0 and wagon.w0 is not None else (usual.mean, usual.sigma)
            w0 += mean * wagon.mass_t
            variance += (sigma * wagon.mass_t) ** 2
        offsets_m += [place_m - places_m[0] for place_m in places_m]
        body["end_axle"], body["lightest_t"] = len(loads_t), min(loads_t[body["first_axle"] :])
        body["number"], body["route"], body["mass_t"] = cut.number, tracks[cut.track], cut.mass_t
        body["length_m"], body["wheelbase_m"], body["nose_m"] = length_m, offsets_m[-1], places_m[0]
        body["w0"] = w0 / cut.mass_t + conditions.weather.snow_resistance
        body["w0_sigma"] = variance**0.5 / cut.mass_t
        body["start_m"] = -conditions.first_axle_m - ahead_m - places_m[0] + cuts["nose_m"][0]
        body["shunted"] = cut.no_hump
        ahead_m += length_m
    cuts["plan_factor"] = 1.0
    return Bodies(cuts, np.array(offsets_m), np.array(loads_t))


def true_bodies(job: Job) -> Bodies:
    """The train as it really rolls with this job's seed."""
    bodies, conditions = expected_bodies(job, listed_w0=True), job.conditions
    if not conditions.randomness.enabled:
        return bodies
    cuts, count, resistances = bodies.cuts, len(job.cuts), conditions.resistances

    def draws(stream: Stream, *key: int) -> np.random.Generator:
        return np.random.default_rng([conditions.seed, stream, *key])

    def w0(wagon: Wagon, *key: int) -> float:
        usual = resistances[category(wagon.mass_t)]
        if wagon.w0 is not None or usual.sigma == 0:
            return usual.mean if wagon.w0 is None else wagon.w0
        return draws(Stream.W0, *key).gamma((usual.mean / usual.sigma) ** 2, usual.sigma**2 / usual.mean)

    cuts["w0"] = conditions.weather.snow_resistance + np.array(
        [
            sum(w0(wagon, index, n) * wagon.mass_t for n, wagon in enumerate(cut.wagons)) / cut.mass_t
            for index, cut in enumerate(job.cuts)
        ]
    )
    spread = conditions.randomness.plan_resistance_sigma
    cuts["plan_factor"] = np.maximum(1 + spread * draws(Stream.PLAN).standard_normal(count), 0.0)
    cuts["grip_z"] = draws(Stream.GRIP).standard_normal((count, MAX_POSITIONS))
    errors, gauges = draws(Stream.GAUGES).standard_normal((count, 2)), job.layout.yard.gauges
    cuts["w0_error"] = gauges.w0_sigma * errors[:, 0]
    cuts["fill_error_m"] = gauges.free_length_sigma_m * errors[:, 1]
    return bodies
