"""This module sizes the park position of a gravity-aimed hump, which does all of the braking.

The published study asks for at least two retarders, each of 1 m of energy height or more. All other sizes are
assumed.
"""

import math
from typing import NamedTuple

from twin.design.gravity.figures import RATED_MASS_SHARE, Figures
from twin.inputs.conditions import Planning
from twin.inputs.yard import Element, RetarderType, Yard

TYPE = "full-size"
RETARDER_M = 12.5
FEWEST = 2
LOWEST_M, HIGHEST_M = 1.0, 2.5  # The range of a retarder's energy height.
_ENTRY_MARGIN = 1.1  # This allows for gusts, for long cuts, and for curves that resist less than usual.


class Park(NamedTuple):
    """The size of a park position."""

    retarders: int
    energy_height_m: float  # Of each retarder.
    max_entry_mps: float

    @property
    def type(self) -> RetarderType:
        """The type of its retarders, as a yard file declares it."""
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
    """Rate this many retarders to stop the very good runner on any track, with the planner's usual reserve."""
    seasons = (figures.winter, figures.summer)
    needed_m = (
        max(season.worst_braking_m for season in seasons) * RATED_MASS_SHARE / Planning().capacity_share
    )
    entry_mps = max(season.worst_park_entry_mps for season in seasons) * _ENTRY_MARGIN
    each_m = max(math.ceil(10 * needed_m / retarders) / 10, LOWEST_M)
    return Park(retarders, each_m, math.ceil(2 * entry_mps) / 2)


def park_elements(position: str, retarders: int, grade: float, turn_deg: float = 0.0) -> list[Element]:
    """Return the elements of a park position with this many retarders, which share the turn evenly."""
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
    """Return the yard with this park position's retarder type as its only one."""
    return yard.model_copy(update={"retarder_types": {TYPE: park.type}})
