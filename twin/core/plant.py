"""The plant: the hump and the train as they truly are in one run.

Only the twin and the verdict read the plant. The plan and the controllers know only the model
(`twin.core.model`), and import-linter holds them to that. `twin.simulation.building` builds a job's plant.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.core.bodies import BODY, Bodies, expected_bodies
from twin.core.compiled import Floats, Records, extended, inner, record
from twin.core.job import Job
from twin.core.model import SETTINGS
from twin.core.noise import Stream
from twin.core.site import Site
from twin.inputs.layout import MAX_POSITIONS
from twin.inputs.locomotive import MAX_AXLES, MAX_NOTCHES, MAX_SPEEDS
from twin.inputs.train import Wagon, category

PLANT_SETTINGS = extended(
    SETTINGS,
    floats="step_s humping_mps gust_sigma veer_sigma_deg gust_time_s radar_noise_mps fill_sigma_m",
    ints="seed step_ms cycle_steps counters_from",
    # steady: the train's speed never changes. commanded: a controller sets it. drawn_off: the tracks never fill.
    flags="steady commanded drawn_off",
)
TRUE_BODY = extended(
    BODY,
    # The errors are those of the gauges by which the cut is aimed, and one that a study may add to its target.
    floats="curve_loss_factor w0_error fill_error_m aim_error_mps",
    grip_z=(np.float64, MAX_POSITIONS),  # The retarders' force in each passage, in standard deviations.
)
KNOT = record(floats="at_m speed_mps")
# An operator holds a retarder at a stage, at all times or only while a cut is also in the position `while_in`.
MANUAL_SPELL = record(floats="from_s to_s", ints="retarder stage while_in")
ENGINE = record(
    floats="mass_t w0 drag_m2 brake_kn band_mps transition_m starting_resistance",
    ints="axles speeds top_notch shunting_notch",
    offsets_m=(np.float64, MAX_AXLES),  # behind the last wagon's coupler
    loads_t=(np.float64, MAX_AXLES),
    speeds_mps=(np.float64, MAX_SPEEDS),
    efforts_kn=(np.float64, (MAX_NOTCHES + 1, MAX_SPEEDS)),
)


class Plant(NamedTuple):
    """The true values of one run. They do not change while it goes on."""

    site: Site
    settings: Records  # One record.
    bodies: Records  # By cut.
    offsets_m: Floats  # By axle: its distance behind the first axle of its cut.
    loads_t: Floats  # By axle.
    tracks: Records  # By route.
    stops: Records
    spells: Records
    faults: Records
    marks_m: Floats  # The places at which to report each cut's time and speed.
    pace: Records  # The speed to hold, by how far the train has been pushed.
    engine: Records  # One record.


def exactly_as_expected(expected: Bodies) -> Bodies:
    """Return true bodies that differ in nothing from the expected ones."""
    cuts = np.zeros(len(expected.cuts), TRUE_BODY)
    cuts[list(BODY.names or ())] = expected.cuts
    cuts["curve_loss_factor"] = 1.0
    return expected._replace(cuts=cuts)


def true_bodies(job: Job) -> Bodies:
    """Return the train as it really rolls with this job's seed."""
    conditions = job.conditions
    bodies = exactly_as_expected(expected_bodies(job, listed_w0=True))
    if not conditions.randomness.enabled:
        return bodies
    cuts = bodies.cuts
    count = len(job.cuts)
    resistances = conditions.resistances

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
    cuts["curve_loss_factor"] = np.maximum(1 + spread * draws(Stream.CURVE_LOSS).standard_normal(count), 0.0)
    cuts["grip_z"] = draws(Stream.GRIP).standard_normal((count, MAX_POSITIONS))
    errors = draws(Stream.GAUGES).standard_normal((count, 2))
    gauges = job.layout.yard.gauges
    cuts["w0_error"] = gauges.w0_sigma * errors[:, 0]
    cuts["fill_error_m"] = gauges.free_length_sigma_m * errors[:, 1]
    return bodies


@inner
def planned_mps(plant: Plant, pushed_m: float) -> float:
    """Return the speed that the pace asks for once the train has been pushed this far."""
    knots = plant.pace
    low = 0
    high = len(plant.pace) - 1
    pushed_m = min(max(pushed_m, knots[low].at_m), knots[high].at_m)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle].at_m <= pushed_m else (low, middle)
    part = (pushed_m - knots[low].at_m) / max(knots[high].at_m - knots[low].at_m, 1e-9)
    return math.sqrt(
        knots[low].speed_mps ** 2 + part * (knots[high].speed_mps ** 2 - knots[low].speed_mps ** 2)
    )
