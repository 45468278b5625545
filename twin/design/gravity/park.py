"""The park position of a gravity-aimed hump, which does all of the braking."""

import math
from typing import NamedTuple

from twin.core.forces import RATED_AXLE_LOAD_T
from twin.core.runners import VERY_GOOD
from twin.design.gravity.figures import Figures
from twin.inputs.conditions import Planning
from twin.inputs.yard import Element, RetarderType, Yard

TYPE = "full-size"
RETARDER_M = 12.5
FEWEST = 2
LOWEST_M, HIGHEST_M = 1.0, 2.5  # a retarder's energy height; the second is assumed
_ENTRY_MARGIN = 1.1  # for gusts, for long cuts, and for curves that resist less than usual


class Park(NamedTuple):
    retarders: int
    energy_height_m: float  # of each
    max_entry_mps: float

    @property
    def type(self) -> RetarderType:
        return RetarderType(
            energy_height_m=self.energy_height_m,
            stage_shares=(0.25, 0.5, 0.75, 1.0),
            stage_min_axle_load_t=(0, 7, 11, 15),
            apply_s=0.8,
            release_s=0.7,
            max_entry_speed_mps=self.max_entry_mps,
            air_m3=1.1,
        )


UNSIZED = Park(FEWEST, LOWEST_M, 8.0)


def size_park(figures: Figures, retarders: int) -> Park:
    """Rate this many retarders to stop the fast runner on any track, and keep the planner's usual reserve."""
    seasons = (figures.winter, figures.summer)
    lighter = VERY_GOOD.mass_t / (4 * RATED_AXLE_LOAD_T)  # than the wagon that a rating is for
    needed_m = max(season.worst_braking_m for season in seasons) * lighter / Planning().capacity_share
    entry_mps = max(season.worst_park_entry_mps for season in seasons) * _ENTRY_MARGIN
    each_m = max(math.ceil(10 * needed_m / retarders) / 10, LOWEST_M)
    return Park(retarders, each_m, math.ceil(2 * entry_mps) / 2)


def park_elements(position: str, retarders: int, grade: float, turn_deg: float = 0.0) -> list[Element]:
    return [
        Element(
            length_m=RETARDER_M,
            grade=grade,
            turn_deg=round(turn_deg / retarders, 4),
            retarder=f"{position[:63]}{chr(ord('a') + n)}",
            type=TYPE,
            position=position,
        )
        for n in range(retarders)
    ]


def rated(yard: Yard, park: Park) -> Yard:
    return yard.model_copy(update={"retarder_types": {TYPE: park.type}})
