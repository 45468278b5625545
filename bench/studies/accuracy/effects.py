"""Work out the effects of sigma and of the grade, as paired differences.

A block has the same trains and draws at every sigma and grade. Most of its scatter therefore cancels in a difference,
whose interval is much narrower than those of the two points.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from bench.studies.accuracy.norms import INDICATORS
from bench.studies.experiment.points import Point
from bench.studies.intervals import Estimate, estimate, with_ends

Factor = Literal["sigma_mps", "grade"]
FACTORS: tuple[Factor, ...] = ("sigma_mps", "grade")
_UNKNOWN = (None, None, None)


def rise_columns(point: Point, points: Sequence[Point], factor: Factor, key: str) -> dict[str, float | None]:
    """Return a point's difference in the indicator `key` from the point that has the lowest value of `factor`.

    The columns are `rise_KEY` for sigma and `grade_rise_KEY` for the grade. They are empty at that lowest value.
    """
    base = _base_of(point, points, factor)
    rise = _mean_rise([(point, base)], key) if point is not base else None
    return with_ends(f"rise_{key}" if factor == "sigma_mps" else f"grade_rise_{key}", *rise or _UNKNOWN)


def effects(points: Sequence[Point], factor: Factor) -> list[dict[str, Any]]:
    """Return a row for each value of `factor` but the lowest, with each indicator's rise from that lowest value.

    A rise is averaged over the other factors within each block, and so keeps one independent value for each block.
    `base_KEY` is the mean from which the indicator rises.
    """
    lowest, *levels = sorted({getattr(point, factor) for point in points})
    rows = []
    for level in levels:
        pairs = [(p, _base_of(p, points, factor)) for p in points if getattr(p, factor) == level]
        row = {f"from_{factor}": lowest, factor: level}
        for key in INDICATORS:
            rise = _mean_rise(pairs, key)
            row[f"base_{key}"] = rise and float(np.mean([base.by_block[key] for _, base in pairs]))
            row |= with_ends(f"rise_{key}", *rise or _UNKNOWN)
        rows.append(row)
    return rows


def _base_of(point: Point, points: Sequence[Point], factor: Factor) -> Point:
    other = "grade" if factor == "sigma_mps" else "sigma_mps"
    alike = (p for p in points if p.mix == point.mix and getattr(p, other) == getattr(point, other))
    return min(alike, key=lambda p: getattr(p, factor))


def _mean_rise(pairs: Sequence[tuple[Point, Point]], key: str) -> Estimate | None:
    """Return the mean of each pair's first point minus its second, or None if a point has nothing to measure."""
    if not all(point.by_block[key] for pair in pairs for point in pair):
        return None
    return estimate(np.mean([np.subtract(a.by_block[key], b.by_block[key]) for a, b in pairs], axis=0))
