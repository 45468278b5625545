"""This module varies the wind about its mean. A change in its speed is a *gust*, and one in its direction a *veer*.

We assume that each is a first-order autoregressive process (a sampled Ornstein-Uhlenbeck process). The two are
independent, and have the same time constant.
"""

import math

from twin.core.compiled import Floats, Record, Records, compiled, inlined, inner
from twin.core.forces import split_wind
from twin.core.noise import Stream, normal
from twin.core.plant import Plant
from twin.core.state import State

PERIOD_MS = 200  # The wind stays the same for this long.


@inlined
def _next_deviation(settings: Record, before: float, stream: int, moment: int) -> float:
    """Return the gust or the veer of period number `moment`, in sigmas, given its value in the period before."""
    correlation = math.exp(-PERIOD_MS / 1000 / settings.gust_time_s) if moment > 0 else 0.0
    return correlation * before + math.sqrt(1.0 - correlation * correlation) * normal(
        settings.seed, stream, 0, moment
    )


@inlined
def _wind(settings: Record, gust: float, veer: float) -> tuple[float, float]:
    """Return the wind's speed in m/s and its angle in degrees, for this gust and veer."""
    speed_mps = settings.wind_mps * max(1.0 + settings.gust_sigma * gust, 0.0)
    return speed_mps, settings.wind_deg + settings.veer_sigma_deg * veer


@inner
def update_wind(plant: Plant, state: State, moment: int) -> None:
    """Set the wind for period number `moment`. The periods must be taken in order, from 0."""
    settings = plant.settings[0]
    world = state.world[0]
    world.gust = _next_deviation(settings, world.gust, Stream.GUST.value, moment)
    world.veer = _next_deviation(settings, world.veer, Stream.VEER.value, moment)
    world.wind_mps, world.wind_deg = _wind(settings, world.gust, world.veer)
    world.headwind_mps, world.crosswind_mps = split_wind(world.wind_mps, world.wind_deg)


@compiled
def fill_wind_history(settings: Records, winds_mps: Floats) -> None:
    """Fill each row of `winds_mps` with one period's head wind and cross wind, exactly as a run has them.

    `settings` are the plant's.
    """
    gust = veer = 0.0
    for moment in range(len(winds_mps)):
        gust = _next_deviation(settings[0], gust, Stream.GUST.value, moment)
        veer = _next_deviation(settings[0], veer, Stream.VEER.value, moment)
        speed_mps, angle_deg = _wind(settings[0], gust, veer)
        winds_mps[moment, 0], winds_mps[moment, 1] = split_wind(speed_mps, angle_deg)
