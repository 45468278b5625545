"""Say whether sigma or the grade matters more to each indicator, and how sure that is.

As in Zhuravel (2013), a factor's weight is its correlation ratio η. The *lead* is the η of sigma less that of the
grade. Its confidence interval is our own addition, by the jackknife: the lead is worked out again without each block.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.studies.accuracy.norms import INDICATORS
from bench.studies.accuracy.surfaces import Floats
from bench.studies.changes import direction
from bench.studies.experiment.points import Point
from bench.studies.intervals import margin, with_ends

_LEADERS = {1: "sigma", -1: "grade", 0: None}


def ranking(points: Sequence[Point]) -> list[dict[str, Any]]:
    """Return a row for each indicator that varies, over all the points. There are none unless both factors vary.

    A row's `leader` is "sigma" or "grade", or None if the interval of the lead includes zero.
    """
    factors = np.array([(point.sigma_mps, point.grade) for point in points]).T
    if any(len(set(levels)) < 2 for levels in factors):
        return []
    rows = []
    for key in INDICATORS:
        if not all(point.by_block[key] for point in points):
            continue
        table = np.array([point.by_block[key] for point in points])
        of_sigma, of_grade = _ratios(factors, table)
        if not (of_sigma or of_grade):
            continue
        lead = of_sigma - of_grade
        half = _jackknife_margin(factors, table)
        low, high = (None, None) if half is None else (max(lead - half, -1.0), min(lead + half, 1.0))
        rows.append(
            {
                "indicator": key,
                "eta_sigma": of_sigma,
                "eta_grade": of_grade,
                **with_ends("lead", lead, low, high),
                "leader": _LEADERS[direction(low, high)],
            }
        )
    return rows


def _ratios(factors: Floats, table: Floats) -> list[float]:
    """Return each factor's correlation ratio. `table` has a row for each point and a column for each block."""
    means = table.mean(axis=1)
    if means.std() <= 1e-10 * np.abs(means).max():  # What is left is only rounding error.
        return [0.0] * len(factors)
    return [
        float(np.std([means[levels == level].mean() for level in levels]) / means.std()) for levels in factors
    ]


def _jackknife_margin(factors: Floats, table: Floats) -> float | None:
    """Return half the 95 % interval of the lead, or None if there is only one block."""
    blocks = table.shape[1]
    if blocks < 2:
        return None
    without_each = (_ratios(factors, np.delete(table, block, axis=1)) for block in range(blocks))
    return margin([(blocks - 1) * (of_sigma - of_grade) for of_sigma, of_grade in without_each])
