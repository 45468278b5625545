"""Where each track's wagons will stand when a cut arrives, from a gauge that also sees those still rolling."""

from collections import deque

import numpy as np

from twin.core.compiled import Floats

_WINDOW = 12  # readings, one a second
_STEADY_SIGMAS = 2.5
_EMPTY_WITHIN_M = 15.0


class Fills:
    def __init__(self, lengths_m: Floats, sigma_m: float) -> None:
        self._lengths_m = lengths_m
        self._moved_m = 1.0 + _STEADY_SIGMAS * sigma_m * (2 / _WINDOW) ** 0.5
        self._readings: deque[Floats] = deque(maxlen=2 * _WINDOW)
        self._settled_m = lengths_m.copy()  # the last steady reading
        self._coming_m = np.zeros(len(lengths_m))  # the cuts sent since
        self._due_s = np.full(len(lengths_m), -np.inf)  # when the last of them is well past the park position

    def read(self, time_s: float, free_m: Floats) -> None:
        self._readings.append(free_m)
        readings = np.array(self._readings)
        recent_m = readings[-_WINDOW:].mean(0)
        steady = time_s > self._due_s + 2 * _WINDOW
        if len(readings) == 2 * _WINDOW:
            steady &= np.abs(recent_m - readings[:_WINDOW].mean(0)) < self._moved_m
        self._settled_m[steady] = readings.mean(0)[steady]
        self._coming_m[steady] = 0.0

    def send(self, route: int, length_m: float, due_s: float) -> None:
        self._coming_m[route] += length_m
        self._due_s[route] = max(self._due_s[route], due_s)

    def expected(self, route: int, before_m: float = 0.0) -> tuple[float, bool]:
        """The free length, and whether the track is empty. `before_m` is of cuts ahead that are yet to be sent."""
        coming_m = self._coming_m[route] + before_m
        empty = self._settled_m[route] > self._lengths_m[route] - _EMPTY_WITHIN_M
        # The first cut on an empty track stops short of the end, and those behind it are aimed no further.
        return max(
            float(self._settled_m[route] * (0.9 if empty and coming_m else 1.0) - coming_m), 0.0
        ), bool(empty and not coming_m)
