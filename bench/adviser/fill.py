"""This module works out the free length that a cut will find on its track. The method is our own.

A track's gauge also sees the cuts that are still rolling. So the adviser goes by the gauge's last steady reading,
less the length of the cuts that were sent to the track since.
"""

from collections import deque

import numpy as np

from twin.core.compiled import Floats
from twin.core.job import EMPTY_TRACK_SHARE

_WINDOW = 12  # A reading is steady if the means of two successive windows of this many seconds agree.
_STEADY_SIGMAS = 2.5
_EMPTY_WITHIN_M = 15.0


class TrackFill:
    """The expected free length of every track, by route.

    `lengths_m` has the free length of each track when it is empty, and `sigma_m` is the gauge's error.
    """

    def __init__(self, lengths_m: Floats, sigma_m: float) -> None:
        self._lengths_m = lengths_m
        self._tolerance_m = 1.0 + _STEADY_SIGMAS * sigma_m * (2 / _WINDOW) ** 0.5
        self._readings: deque[Floats] = deque(maxlen=2 * _WINDOW)
        self._steady_m = lengths_m.copy()  # The last steady reading.
        self._coming_m = np.zeros(len(lengths_m))  # The length of the cuts sent since.
        # When the last of those cuts leaves the park position.
        self._due_s = np.full(len(lengths_m), -np.inf)

    def read(self, time_s: float, free_m: Floats) -> None:
        """Take in one reading of every gauge. Call this once a second."""
        self._readings.append(free_m)
        readings = np.array(self._readings)
        recent_m = readings[-_WINDOW:].mean(0)
        steady = time_s > self._due_s + 2 * _WINDOW
        if len(readings) == 2 * _WINDOW:
            steady &= np.abs(recent_m - readings[:_WINDOW].mean(0)) < self._tolerance_m
        self._steady_m[steady] = readings.mean(0)[steady]
        self._coming_m[steady] = 0.0

    def send(self, route: int, length_m: float, due_s: float) -> None:
        """Note that a cut of this length is on its way to a track, and will leave the park position at `due_s`."""
        self._coming_m[route] += length_m
        self._due_s[route] = max(self._due_s[route], due_s)

    def expected(self, route: int, ahead_m: float = 0.0) -> tuple[float, bool]:
        """Return the free length that the next cut will find, and whether the track will be empty.

        `ahead_m` is the length of any cuts ahead of it for which `send` has not been called yet.
        """
        coming_m = self._coming_m[route] + ahead_m
        empty = self._steady_m[route] > self._lengths_m[route] - _EMPTY_WITHIN_M
        # The first cut on an empty track stops short of the end, and those behind it are aimed no further.
        share = EMPTY_TRACK_SHARE if empty and coming_m else 1.0
        return max(float(self._steady_m[route] * share - coming_m), 0.0), bool(empty and not coming_m)
