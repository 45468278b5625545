"""Render a yard's page, for `humpbench yard show`.

The page shows whether the design rules hold, a diagram of the tracks, and each track's profile with the speeds of
the design runners. `conclusion` chooses the rules that the banner names, and `drawing` prepares the plots.
"""

from collections.abc import Sequence
from pathlib import Path

from adapters.store import pages
from dashboards.page import render_page
from dashboards.yard.conclusion import banner
from dashboards.yard.drawing import plan_drawing, track_drawings
from twin.design.rules import Review
from twin.inputs.conditions import Conditions
from twin.inputs.layout import ControlPoint, Layout

Proposed = tuple[ControlPoint, Sequence[int]]  # A control point, and the tracks on whose routes it lies.


def render_yard(
    layout: Layout,
    review: Review,
    base: Conditions | None = None,
    control_points: Sequence[Proposed] = (),
    warnings: Sequence[str] = (),
) -> str:
    """Return a yard's design as one self-contained HTML page.

    `base` must be the conditions with which `review` was made. `control_points` are drawn in addition to the yard's
    own, and `warnings` say where they could not be placed by the rules.
    """
    data = {
        "plan": plan_drawing(layout, control_points),
        "tracks": track_drawings(layout, review, base),
        "hardest": review.figures.hardest_track,
    }
    return render_page(
        "yard/yard.html", layout=layout, review=review, banner=banner(review), warnings=warnings, data=data
    )


def check_replaceable(path: Path) -> None:
    """Raise `InputError` if `path` holds something other than a yard's page."""
    pages.check_replaceable(path, "Yard design")
