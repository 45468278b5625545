"""A yard's page: the design rules, the plan, the profile and the design runners' speeds."""

from collections.abc import Sequence
from pathlib import Path

from adapters.store import placing
from adapters.store.folder import write_whole
from dashboards.page import render_page
from dashboards.yard.drawing import plan_drawing, track_drawings
from twin.design.rules import Review
from twin.inputs.conditions import Conditions
from twin.inputs.layout import ControlPoint, Layout

Proposed = tuple[ControlPoint, Sequence[int]]  # a point, and the tracks whose routes pass it


def render_yard(
    layout: Layout,
    review: Review,
    base: Conditions | None = None,
    control_points: Sequence[Proposed] = (),
    warnings: Sequence[str] = (),
) -> str:
    """`control_points` are drawn besides the yard's own, and `warnings` are of their places.

    `base` is what the review was given.
    """
    data = {
        "plan": plan_drawing(layout, control_points),
        "tracks": track_drawings(layout, review, base),
        "hardest": review.figures.hardest_track,
    }
    return render_page("yard/yard.html", layout=layout, review=review, warnings=warnings, data=data)


def check_replaceable(path: Path) -> None:
    """Raise `InputError` if something other than a yard's page is there."""
    placing.check_replaceable(path, "Yard design")


def write_page(path: Path, page: str) -> None:
    write_whole(path, page)
