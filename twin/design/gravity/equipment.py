"""This module counts the equipment that a hump needs, so that a gravity-aimed hump can be set beside a usual one."""

from dataclasses import dataclass

from twin.design.gravity.figures import Figures
from twin.design.gravity.protection import MAX_SWITCH_MPS
from twin.inputs.layout import Layout


@dataclass(frozen=True)
class Equipment:
    """The numbers of a hump's retarders, radars and operators' desks, and of what protects its neck."""

    descent_retarders: int
    park_retarders: int
    rated_m: float  # The sum of all the retarders' energy heights.
    radars: int
    desks: int
    # What the published study asks for: so many capping retarders, or None if the top speed is not known, and room
    # for catch tracks.
    capping_retarders: int | None = None
    catch_tracks: bool = False
    # What the yard has.
    speed_caps: int = 0
    retarders_in_a_cap: int = 0  # In the largest, with its spares.
    catch_tracks_too_fast: int = 0
    catch_tracks_rolling_back: int = 0


def equipment(layout: Layout, figures: Figures | None = None) -> Equipment:
    """Count a yard's equipment, assuming one operator's desk for each level of positions.

    With the `figures` of a gravity-aimed hump, add what the published study asks for to protect it.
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
        speed_caps=len(layout.caps),
        retarders_in_a_cap=max((len(cap.retarders) for cap in layout.caps), default=0),
        catch_tracks_too_fast=sum(catch.faces for catch in layout.catch_tracks),
        catch_tracks_rolling_back=sum(not catch.faces for catch in layout.catch_tracks),
    )
