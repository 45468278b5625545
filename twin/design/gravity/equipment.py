"""The equipment that a hump needs."""

from dataclasses import dataclass

from twin.design.gravity.figures import Figures
from twin.inputs.layout import Layout

MAX_SWITCH_MPS = 11.0  # above it, the neck needs speed-capping retarders or 1/9 switches


@dataclass(frozen=True)
class Equipment:
    descent_retarders: int
    park_retarders: int
    rated_m: float  # the energy heights of all retarders together
    radars: int
    desks: int
    capping_retarders: int | None = None  # or else 1/9 switches; None where the top speed is not known
    catch_tracks: bool = False


def equipment(layout: Layout, figures: Figures | None = None) -> Equipment:
    """What a yard has, with a desk for each level. With `figures`, what a gravity-aimed hump needs besides."""
    parks = {route.positions[-1] for route in layout.routes if route.positions}
    in_park = sum(retarder.position in parks for retarder in layout.retarders)
    top_mps = max(figures.winter.worst_top_mps, figures.summer.worst_top_mps) if figures else None
    return Equipment(
        descent_retarders=len(layout.retarders) - in_park,
        park_retarders=in_park,
        rated_m=round(sum(retarder.type.energy_height_m for retarder in layout.retarders), 2),
        radars=len(layout.positions),
        desks=max(len(route.positions) for route in layout.routes),
        capping_retarders=None if top_mps is None else 2 * (top_mps > MAX_SWITCH_MPS),  # one is a spare
        catch_tracks=figures is not None,
    )
