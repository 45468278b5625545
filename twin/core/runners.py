"""This module defines the standard cases for which a hump is designed: the runners, the weather and the design point.

The runners' values and the place of the design point are customary, and were not checked against a norm. The two
kinds of weather are those of a Ukrainian study of gravity-aimed braking, whose author we do not know.
"""

from collections.abc import Sequence
from typing import NamedTuple

from twin.core.job import Job
from twin.inputs.conditions import Conditions, Planning, Randomness, Tracks, Weather
from twin.inputs.layout import Layout, Route
from twin.inputs.train import Cut, Wagon

DESIGN_POINT_M = 50.0  # Past the end of the park position.
HUMPING_MPS = 1.4  # The humping speed of a design, unless another is given.

WINTER = Weather(temperature_c=-10, wind_speed_mps=5, wind_angle_deg=30)
SUMMER = Weather(temperature_c=30, wind_speed_mps=5, wind_angle_deg=170)


class Runner(NamedTuple):
    """A single gondola with a stated mass and basic resistance."""

    name: str
    mass_t: float
    w0: float  # In N/kN.

    def cut(self, track: int, number: int = 1) -> Cut:
        """Return the runner as a cut with this number, bound for this track."""
        wagon = Wagon(id=f"{self.name} {number}", kind="gondola", mass_t=self.mass_t, w0=self.w0)
        return Cut(number=number, track=track, wagons=(wagon,))


VERY_POOR = Runner("very poor", 22, 4.5)
POOR = Runner("poor", 25, 4.0)
VERY_GOOD = Runner("very good", 85, 0.5)


class HardestCase(NamedTuple):
    """The slow runner and the weather that set a hump's height."""

    runner: Runner = VERY_POOR
    winter: Weather = WINTER

    def __str__(self) -> str:
        winter = self.winter
        wind = (
            f"{winter.wind_speed_mps:g} m/s of wind at {winter.wind_angle_deg:g}°"
            if winter.wind_speed_mps
            else "no wind"
        )
        return f"the {self.runner.name} runner at {winter.temperature_c:g} °C, with {wind}"


USUAL_CASE = HardestCase()


def design_point_m(route: Route) -> float:
    """Return the place that the worst runner must reach on this route. On a very short track it is the track's end."""
    return min(route.park_end_m + DESIGN_POINT_M, route.end_m)


def design_job(
    layout: Layout,
    cuts: Sequence[Cut],
    weather: Weather,
    speed_mps: float = HUMPING_MPS,
    base: Conditions | None = None,
) -> Job:
    """Return a job in which nothing is random, and whose plan knows each runner's w0.

    `speed_mps` is the humping speed. Only the wagon kinds and the planning settings are taken from `base`.
    """
    planning = base.planning if base else Planning()
    conditions = Conditions(
        humping_speed_mps=speed_mps,
        weather=weather,
        randomness=Randomness(enabled=False),
        tracks=Tracks(),
        planning=planning.model_copy(update={"known_w0": True, "floor_s": None, "method": "retarders"}),
        wagon_kinds=base.wagon_kinds if base else {},
    )
    return Job(layout, tuple(cuts), conditions)
