"""This module defines the plant: the hump and the train as they truly are in one run.

Only the twin and the verdict read the plant. The plan and the controllers know only the model (`twin.core.model`),
and import-linter holds them to that. `twin.simulation.building` builds a job's plant.
"""

import math
from typing import NamedTuple

import numpy as np

from twin.core.by_address import by_address
from twin.core.compiled import Floats, Records, extended, inner, record
from twin.core.model import SETTINGS
from twin.core.site import Site
from twin.inputs.locomotive import MAX_AXLES, MAX_NOTCHES, MAX_SPEEDS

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
#   ideal: the plant has none of the effects of `twin.inputs.plant`.
#   pulses_at_1_mps: what a radar counts in the Doppler period of 1 m/s, or 0 if it does not count.
#   air_recovery_s: the air supply's `recovery_s`.
# The other floats are the plant's keys of the same names.
PLANT_SETTINGS = extended(
    SETTINGS,
    floats="step_s humping_mps gust_sigma veer_sigma_deg gust_time_s radar_noise_mps free_length_sigma_m "
    "pulses_at_1_mps air_recovery_s sag_per_m3 dead_jitter speed_fade resistance_m slosh_period_s slosh_damping "
    "slack_m count_sigma wander_mps wander_m offset_m beyond_exit_m fades_per_km fade_m spikes_per_km "
    "spike_sigma_mps jumps_per_km jump_m",
    ints="seed step_ms cycle_steps counters_from",
    flags="steady commanded drawn_off ideal",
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


@by_address
class Plant(NamedTuple):
    """The true values of one run. They do not change while it goes on."""

    site: Site  # See `twin.core.true_site`.
    settings: Records  # One record.
    bodies: Records  # By cut. See `twin.core.true_train`.
    offsets_m: Floats  # By axle: its distance behind the first axle of its cut.
    loads_t: Floats  # By axle.
    frictions: Floats  # [axle, the position's rank]: the factor on the retarders' force.
    tracks: Records  # By route.
    stops: Records  # The train's stops for shunting, in order.
    manual_periods: Records  # The periods during which an operator holds a retarder.
    faults: Records  # See `twin.field.fault_table`.
    marks_m: Floats  # The places at which to report each cut's time and speed.
    pace: Records  # The speed to hold, by how far the train has been pushed.
    engine: Records  # One record.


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
