"""Wind: the mean, with gusts and veering that each wander about it with one time constant."""

import math

from twin.core.compiled import Floats, Record, Records, compiled, inlined, inner
from twin.core.forces import split_wind
from twin.core.noise import Stream, normal
from twin.core.plant import Plant
from twin.core.state import State

PERIOD_MS = 200


@inlined
def _wander(settings: Record, before: float, stream: int, moment: int) -> float:
    """The gust or the veer in this period, in standard deviations."""
    kept = math.exp(-PERIOD_MS / 1000 / settings.gust_time_s) if moment > 0 else 0.0
    return kept * before + math.sqrt(1.0 - kept * kept) * normal(settings.seed, stream, 0, moment)


@inlined
def _wind(settings: Record, gust: float, veer: float) -> tuple[float, float]:
    """Its speed and its angle."""
    speed_mps = settings.wind_mps * max(1.0 + settings.gust_sigma * gust, 0.0)
    return speed_mps, settings.wind_deg + settings.veer_sigma_deg * veer


@inner
def update_wind(plant: Plant, state: State, moment: int) -> None:
    """Set the wind for the period with this number."""
    settings = plant.settings[0]
    world = state.world[0]
    world.gust = _wander(settings, world.gust, Stream.GUST.value, moment)
    world.veer = _wander(settings, world.veer, Stream.VEER.value, moment)
    world.wind_mps, world.wind_deg = _wind(settings, world.gust, world.veer)
    world.headwind_mps, world.crosswind_mps = split_wind(world.wind_mps, world.wind_deg)


@compiled
def fill_wind_history(settings: Records, winds_mps: Floats) -> None:
    """Write the head wind and the cross wind of each period of a run, as the twin has them."""
    gust = veer = 0.0
    for moment in range(len(winds_mps)):
        gust = _wander(settings[0], gust, Stream.GUST.value, moment)
        veer = _wander(settings[0], veer, Stream.VEER.value, moment)
        speed_mps, angle_deg = _wind(settings[0], gust, veer)
        winds_mps[moment, 0], winds_mps[moment, 1] = split_wind(speed_mps, angle_deg)
