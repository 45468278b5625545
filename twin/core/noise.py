"""This module gives the random numbers that the twin needs while it runs, such as gusts and sensor noise.

Each number is a hash of the seed and of what the number is for. There is no generator whose state advances, so a
change of controller cannot shift any draw.
"""

import math
from enum import IntEnum

import numpy as np

from twin.core.compiled import inner


class Stream(IntEnum):
    """What a random number is for. Each purpose has its own stream, so that no other can shift its draws."""

    W0 = 1  # Each wagon's basic resistance.
    CURVE_LOSS = 2  # Each cut's curve loss.
    GRIP = 3  # The retarders' force in each passage.
    GAUGES = 4  # The errors of the measurements by which each cut is aimed.
    GUST = 5  # The wind's speed.
    VEER = 6  # The wind's direction.
    RADAR = 7  # The noise of each radar.
    FREE_LENGTH = 8  # The noise of each track's gauge.
    FAULT = 9  # Radar spikes, link jitter and lost exchanges.
    NO_HUMP = 10  # Which wagons may not be humped.
    OPERATOR = 11  # The errors of the simulated operators.
    EXIT = 12  # The braking errors that a study injects.


@inner
def _mix(word: np.uint64) -> np.uint64:
    """Scramble 64 bits with the finaliser of the SplitMix64 generator."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner
def normal(seed: int, stream: int, device: int, moment: int) -> float:
    """Return a standard normal draw, by the Box-Muller transform. The same arguments always give the same draw.

    `stream` is the value of a `Stream`. `device` tells the users of one stream apart, and `moment` the draws of one
    user, as the number of the step does.
    """
    word = _mix(np.uint64(seed) + np.uint64(0x9E3779B97F4A7C15))
    word = _mix(_mix(word + np.uint64((stream << 32) + device)) + np.uint64(moment))
    radius = (float(word >> np.uint64(32)) + 0.5) / 2.0**32
    turn = float(word & np.uint64(0xFFFFFFFF)) / 2.0**32
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)
