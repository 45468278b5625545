"""This module defines the plant: the hump and the train as they truly are in one run.

Only the twin and the verdict read the plant. The plan and the controllers know only the model (`twin.core.model`),
and import-linter holds them to that. `twin.simulation.building` builds a job's plant.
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

# The model's settings, and those that only the twin needs. With randomness off, the sigmas and the noise are 0.
#   step_s, step_ms: the length of a step.
#   cycle_steps: the number of steps in a cycle.
#   humping_mps: the first speed of the pace.
#   gust_sigma: the sigma of the wind's speed, as a share of its mean.
#   veer_sigma_deg: the sigma of the wind's direction.
#   gust_time_s: the time constant of both.
#   radar_noise_mps, free_length_sigma_m: the sigmas of a radar's reading, and of a track gauge's.
#   seed: the seed of all the noise.
#   counters_from: what the wheel sensors show at the start.
#   steady: the train's speed never changes.
#   commanded: a controller sets the train's speed.
#   drawn_off: each cut is taken away after its park position, so the tracks never fill.
PLANT_SETTINGS = extended(
    SETTINGS,
    floats="step_s humping_mps gust_sigma veer_sigma_deg gust_time_s radar_noise_mps free_length_sigma_m",
    ints="seed step_ms cycle_steps counters_from",
    flags="steady commanded drawn_off",
)
# A cut's body with its true w0, and with the other random draws for that cut.
#   curve_loss_factor: its true curve loss over the nominal one.
#   w0_error, free_length_error_m: the errors of the measured w0 and the measured free length, by which it is aimed.
#   aim_error_mps: an error that a study may add to its park target.
#   grip_z: by rank, how far the retarders' force in that passage is from its mean, in sigmas.
TRUE_BODY = extended(
    BODY,
    floats="curve_loss_factor w0_error free_length_error_m aim_error_mps",
    grip_z=(np.float64, MAX_POSITIONS),
)
# One point of the pace.
#   at_m: how far the train has been pushed.
#   speed_mps: the speed that it is to have there.
PACE_POINT = record(floats="at_m speed_mps")
# A period during which an operator holds a retarder at a stage.
#   from_s, to_s: its start and its end.
#   retarder, stage: what the operator holds, and where.
#   while_in: NONE, or a position. The operator then acts only while a cut is in both it and the retarder's own.
MANUAL_PERIOD = record(floats="from_s to_s", ints="retarder stage while_in")
# The locomotive and its driver. Every field is 0 if the train has no locomotive.
#   mass_t: its mass.
#   w0: its own resistance with snow, in N/kN.
#   drag_m2: its drag area, Cx S.
#   brake_kn: the brake's greatest force.
#   band_mps: the driver keeps within this much of the wanted speed.
#   transition_m: the distance before the crest over which the train slows to the humping speed.
#   starting_resistance: the extra resistance of a train at rest, in N/kN.
#   axles, speeds: how many entries are in use in the arrays by axle, and in those by speed.
#   top_notch: the highest notch that the driver may use.
#   shunting_notch: the notch at which fuel is counted while it shunts.
#   offsets_m, loads_t: by axle, the distance behind the last wagon's coupler, and the load.
#   speeds_mps, efforts_kn: the table of tractive effort, as [notch, speed]. Notch 0 is idle.
ENGINE = record(
    floats="mass_t w0 drag_m2 brake_kn band_mps transition_m starting_resistance",
    ints="axles speeds top_notch shunting_notch",
    offsets_m=(np.float64, MAX_AXLES),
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
    stops: Records  # The train's stops for shunting, in order.
    manual_periods: Records  # The periods during which an operator holds a retarder.
    faults: Records  # See `twin.field.fault_table`.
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
    """Return the train as it really rolls with this job's seed.

    Each wagon's w0 is drawn from its category's gamma distribution, unless the cut list gives it. The curve loss,
    the grip and the gauges' errors are drawn from normal distributions, which is our assumption.
    """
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
        resistance = resistances[category(wagon.mass_t)]
        if wagon.w0 is not None or resistance.sigma == 0:
            return resistance.mean if wagon.w0 is None else wagon.w0
        return draws(Stream.W0, *key).gamma(
            (resistance.mean / resistance.sigma) ** 2, resistance.sigma**2 / resistance.mean
        )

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
    cuts["free_length_error_m"] = gauges.free_length_sigma_m * errors[:, 1]
    return bodies


@inner
def planned_mps(plant: Plant, pushed_m: float) -> float:
    """Return the speed that the pace asks for once the train has been pushed this far.

    Between two points of the pace the acceleration is constant, so the squared speed is interpolated linearly.
    """
    pace = plant.pace
    low = 0
    high = len(plant.pace) - 1
    pushed_m = min(max(pushed_m, pace[low].at_m), pace[high].at_m)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if pace[middle].at_m <= pushed_m else (low, middle)
    part = (pushed_m - pace[low].at_m) / max(pace[high].at_m - pace[low].at_m, 1e-9)
    return math.sqrt(pace[low].speed_mps ** 2 + part * (pace[high].speed_mps ** 2 - pace[low].speed_mps ** 2))
