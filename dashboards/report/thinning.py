"""Drop the points of a curve that make no visible difference to its plot."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def thin(places: Floats, values: Floats, tolerance: float) -> NDArray[np.intp]:
    """Return the indices of the points to keep, so that a line through them misses no value by over `tolerance`.

    Each round adds the worst point of every stretch that still misses, as in the Douglas-Peucker algorithm. The
    places may turn back, because a cut can roll back.
    """
    if len(places) < 3:
        return np.arange(len(places))
    steps = np.diff(places, prepend=places[0])
    along = np.cumsum(np.abs(steps) + 1e-9)  # This rises strictly, even while a cut stands still.
    kept = np.zeros(len(places), dtype=bool)
    kept[[0, -1]] = True
    moving = np.flatnonzero(steps)
    # Keep the points at which the places turn back.
    kept[moving[:-1][np.diff(np.sign(steps[moving])) != 0]] = True
    while True:
        knots = np.flatnonzero(kept)
        misses = np.abs(values - np.interp(along, along[knots], values[knots]))
        worst = np.maximum.reduceat(misses, knots)[np.cumsum(kept) - 1]
        added = (misses > tolerance) & (misses == worst)
        if not added.any():
            return knots
        kept |= added
