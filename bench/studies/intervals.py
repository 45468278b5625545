"""Estimates from independent blocks. Trains within a block share their tracks, and are not independent."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """With its 95 % interval. A single block gives none, and neither do blocks that all agree."""

    value: float
    low: float | None
    high: float | None


def block_values(amounts: Sequence[float], wholes: Sequence[float]) -> list[float]:
    """A value per block, whose mean is the ratio of the sums and whose scatter gives that ratio's error.

    They can be added, scaled, and subtracted from point to point. Empty if there is nothing to divide by.
    """
    if not sum(wholes):
        return []
    ratio, usual = sum(amounts) / sum(wholes), sum(wholes) / len(wholes)
    return [ratio + (amount - ratio * whole) / usual for amount, whole in zip(amounts, wholes, strict=True)]


def estimate(by_block: ArrayLike, least: float = -np.inf) -> Estimate:
    """Student's interval, cut off at the `least` that the figure can be."""
    values = np.asarray(by_block, float)
    mean, count = float(values.mean()), len(values)
    if np.ptp(values) <= 1e-12 * abs(mean):
        return Estimate(max(mean, least), None, None)
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count))
    return Estimate(max(mean, least), max(mean - half, least), max(mean + half, least))
