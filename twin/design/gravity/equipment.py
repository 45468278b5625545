"""This module counts the equipment that a hump needs, so that a gravity-aimed hump can be set beside a usual one."""

from dataclasses import dataclass

from twin.design.gravity.figures import Figures
from twin.inputs.layout import Layout

MAX_SWITCH_MPS = 11.0  # Above this published speed, the neck needs speed-capping retarders or 1/9 switches.


@dataclass(frozen=True)
class Equipment:
    """The numbers of a hump's retarders, radars and operators' desks, and what its neck must leave room for."""

    descent_retarders: int
    park_retarders: int
    rated_m: float  # The sum of all the retarders' energy heights.
    radars: int
    desks: int
    # Flatter 1/9 switches can replace them. None if the top speed is not known.
    capping_retarders: int | None = None
    catch_tracks: bool = False


def equipment(layout: Layout, figures: Figures | None = None) -> Equipment:
    """Count a yard's equipment, assuming one operator's desk for each level of positions.

    With the `figures` of a gravity-aimed hump, add the catch tracks and any speed-capping retarders that it needs.
    """
    parks = {route.positions[-1] for route in layout.routes if route.positions}
    in_park = sum(retarder.position in parks for retarder in layout.retarders)
    capping = None
    if figures:
        top_mps = max(figures.winter.worst_top_mps, figures.summer.worst_top_mps)
        capping = 2 if top_mps > MAX_SWITCH_MPS else 0  # One of the two is a spare.
    return Equipment(
        descent_retarders=len(layout.retarders) - in_park,
        park_retarders=in_park,
        rated_m=round(sum(retarder.type.energy_height_m for retarder in layout.retarders), 2),
        radars=len(layout.positions),
        desks=max(len(route.positions) for route in layout.routes),
        capping_retarders=capping,
        catch_tracks=figures is not None,
    )
