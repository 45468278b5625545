"""The train as arrays, with what the cut list leads one to expect of each cut."""

from typing import NamedTuple

import numpy as np

from twin.core.compiled import Floats, Records, record
from twin.core.job import Job
from twin.errors import InputError
from twin.inputs.train import YAWS_DEG, axle_places_m, category, shape_of

BODY = record(
    # start_m is the first axle's place when the run starts, and nose_m the overhang ahead of that axle.
    floats="mass_t length_m wheelbase_m nose_m lightest_t start_m w0 w0_sigma",
    ints="number route first_axle end_axle",
    flags="shunted",  # It may not be humped.
    drag_m2=(np.float64, len(YAWS_DEG)),
    drag_behind_m2=(np.float64, len(YAWS_DEG)),  # This applies once it is coupled behind another cut.
)


class Bodies(NamedTuple):
    cuts: Records
    offsets_m: Floats  # of every axle, behind the first axle of its cut
    loads_t: Floats


def expected_bodies(job: Job, listed_w0: bool) -> Bodies:
    """The train with nothing random: category means, or with `listed_w0` the list's values if it has them."""
    if not job.cuts:
        raise InputError("the train has no cuts")
    conditions = job.conditions
    kinds = conditions.kinds
    resistances = conditions.resistances
    tracks = job.layout.tracks
    cuts = np.zeros(len(job.cuts), BODY)
    offsets_m: list[float] = []
    loads_t: list[float] = []
    ahead_m = 0.0
    for body, cut in zip(cuts, job.cuts, strict=True):
        places_m: list[float] = []
        length_m = w0 = variance = 0.0
        body["first_axle"] = len(loads_t)
        for wagon in cut.wagons:
            shape = shape_of(wagon, kinds)
            usual = resistances[category(wagon.mass_t)]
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
        body["number"] = cut.number
        body["route"] = tracks[cut.track]
        body["mass_t"] = cut.mass_t
        body["length_m"] = length_m
        body["wheelbase_m"] = offsets_m[-1]
        body["nose_m"] = places_m[0]
        body["w0"] = w0 / cut.mass_t + conditions.weather.snow_resistance
        body["w0_sigma"] = variance**0.5 / cut.mass_t
        body["start_m"] = -conditions.first_axle_m - ahead_m - places_m[0] + cuts["nose_m"][0]
        body["shunted"] = cut.no_hump
        ahead_m += length_m
    return Bodies(cuts, np.array(offsets_m), np.array(loads_t))
