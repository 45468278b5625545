"""This module simulates the liquid in a part-filled tank wagon, which surges forwards under braking and swings back.

The liquid's first mode is a mass on a damped spring, as in Abramson (1966). The centre of mass of the whole cut still
follows the force law, so the wagon slows while the liquid gains on it, and gains while the liquid falls back. Only
the retarders excite the liquid, and only while the cut rolls free and alone.
"""

import math

from twin.core.compiled import Record, inner
from twin.core.forces import reduced_gravity
from twin.core.plant import Plant
from twin.core.site import NONE
from twin.core.state import State
from twin.field.retarders import braking_force


@inner
def swing(
    settings: Record, body: Record, shift_m: float, surge_mps: float, braking_mps2: float, time_s: float
) -> tuple[float, float]:
    """Return the liquid's shift and surge after `time_s` of steady braking. The solution is exact for any time.

    The shift is how far the liquid is ahead of its place of rest, and the surge is its speed relative to the wagon.
    """
    frequency = 2 * math.pi / settings.slosh_period_s
    decay = settings.slosh_damping * frequency
    damped = math.sqrt(frequency**2 - decay**2)
    balance_m = braking_mps2 / ((1.0 - body.slosh_share) * frequency**2)
    away_m = shift_m - balance_m
    cosine = math.exp(-decay * time_s) * math.cos(damped * time_s)
    sine = math.exp(-decay * time_s) * math.sin(damped * time_s) / damped
    return (
        balance_m + away_m * cosine + (surge_mps + decay * away_m) * sine,
        surge_mps * cosine - (frequency**2 * away_m + decay * surge_mps) * sine,
    )


@inner
def slosh(plant: Plant, state: State, cut: int, time_s: float) -> None:
    """Move the cut's liquid through the step whose middle is `time_s`, and note how that accelerates the wagon."""
    body = plant.bodies[cut]
    motion = state.cuts[cut]
    if motion.pushed or motion.follower != NONE or motion.speed_mps <= 0.0:
        motion.shift_m = motion.surge_mps = motion.slosh_mps2 = 0.0
        return
    settings = plant.settings[0]
    force = braking_force(plant, state, cut, time_s) if motion.gripped_axles > 0 else 0.0
    gravity = reduced_gravity(body.mass_t, float(body.end_axle - body.first_axle))
    before_mps = motion.surge_mps
    motion.shift_m, motion.surge_mps = swing(
        settings, body, motion.shift_m, before_mps, gravity * force / (1000 * body.mass_t), settings.step_s
    )
    motion.slosh_mps2 = -body.slosh_share * (motion.surge_mps - before_mps) / settings.step_s
