"""A yard's page: the design rules, the plan, the profile and the design runners' speeds."""

import os
from collections.abc import Sequence
from pathlib import Path

from adapters.store.folder import write_whole
from dashboards.page import render_page
from dashboards.yard.drawing import plan_drawing, track_drawings
from twin.conditions import Conditions
from twin.design.rules import Review
from twin.errors import InputError
from twin.layout import ControlPoint, Layout

_MARK = 'data-page="humpbench-yard"'
_MARK_WITHIN_BYTES = 2**16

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
    if not os.path.lexists(path):
        return
    try:
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                start = file.read(_MARK_WITHIN_BYTES)
            if start.startswith(b"<!DOCTYPE html>") and _MARK.encode() in start:
                return
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    raise InputError(f"{path}: it already exists, and is not a yard's page; name another file with --out")


def write_page(path: Path, page: str) -> None:
    check_replaceable(path)
    write_whole(path, page)
