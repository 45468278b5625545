"""Random numbers that vary in time. Each is a pure function of its key, so no controller can shift them."""

import math
from enum import IntEnum

import numpy as np

from twin.core.compiled import inner


class Stream(IntEnum):
    """Each random thing has its own stream, so that nothing else can shift its draws."""

    W0 = 1
    CURVE_LOSS = 2
    GRIP = 3
    GAUGES = 4
    GUST = 5
    VEER = 6
    RADAR = 7
    FILL = 8
    FAULT = 9
    NO_HUMP = 10
    OPERATOR = 11
    EXIT = 12


@inner
def _mix(word: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner
def normal(seed: int, stream: int, device: int, moment: int) -> float:
    """A standard normal draw."""
    word = _mix(np.uint64(seed) + np.uint64(0x9E3779B97F4A7C15))
    word = _mix(_mix(word + np.uint64((stream << 32) + device)) + np.uint64(moment))
    radius = (float(word >> np.uint64(32)) + 0.5) / 2.0**32
    turn = float(word & np.uint64(0xFFFFFFFF)) / 2.0**32
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)
