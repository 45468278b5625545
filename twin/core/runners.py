"""What a hump is designed for: four single gondolas, two kinds of weather, and the point to be reached."""

from collections.abc import Sequence
from typing import NamedTuple

from twin.core.job import Job
from twin.inputs.conditions import Conditions, Planning, Randomness, Tracks, Weather
from twin.inputs.layout import Layout, Route
from twin.inputs.train import Cut, Wagon

DESIGN_POINT_M = 50.0  # past the park position
HUMPING_MPS = 1.4

WINTER = Weather(temperature_c=-10, wind_speed_mps=5, wind_angle_deg=30)
SUMMER = Weather(temperature_c=30, wind_speed_mps=5, wind_angle_deg=170)


class Runner(NamedTuple):
    name: str
    mass_t: float
    w0: float

    def cut(self, track: int, number: int = 1) -> Cut:
        wagon = Wagon(id=f"{self.name} {number}", kind="gondola", mass_t=self.mass_t, w0=self.w0)
        return Cut(number=number, track=track, wagons=(wagon,))


VERY_POOR = Runner("very poor", 22, 4.5)
POOR = Runner("poor", 25, 4.0)
VERY_GOOD = Runner("very good", 85, 0.5)


def design_point_m(route: Route) -> float:
    """From the crest. On a track that is shorter than that, it is the track's end."""
    return min(route.park_end_m + DESIGN_POINT_M, route.end_m)


def design_job(
    layout: Layout,
    cuts: Sequence[Cut],
    weather: Weather,
    speed_mps: float = HUMPING_MPS,
    base: Conditions | None = None,
) -> Job:
    """Nothing is random, and plans know each runner's w0. `base` gives wagon kinds and planning settings."""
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
