"""This module gives the random numbers that the twin needs while it runs, such as gusts and sensor noise.

Each number is a hash of the seed and of what the number is for. There is no generator whose state advances, so a
change of controller cannot shift any draw.
"""

import math
from enum import IntEnum

import numpy as np

from twin.core.compiled import Floats, Ints, compiled, inlined, inner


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
    # The rest are drawn only on a plant that is not ideal. The first five last, and have the plant's own seed.
    RETARDER_FORCE = 13
    APPLY_DEAD_TIME = 14
    RELEASE_DEAD_TIME = 15
    RADAR_SCALE = 16
    TRACK = 17  # The errors of the grades.
    DEAD_JITTER = 18
    WHEEL = 19  # Each axle's own friction.
    AXLE_FRICTION = 20  # The friction of each axle at each position.
    WET = 21
    GREASY = 22
    RADAR_COUNT = 23
    RADAR_WANDER = 24
    RADAR_FADE = 25
    RADAR_SPIKE = 26
    SPIKE_SIZE = 27
    RADAR_JUMP = 28
    RESISTANCE = 29  # The changes of w0 along the route.
    PART_FILLED = 30
    SLACK = 31
    WEIGHING = 32
    WRONG_LOAD = 33
    EMPTY_GRIP = 34  # The erratic force on light wheels.


@inner
def _mix(word: np.uint64) -> np.uint64:
    """Scramble 64 bits with the finaliser of the SplitMix64 generator."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def _hash(seed: int, stream: int, device: int, moment: int) -> np.uint64:
    word = _mix(np.uint64(seed) + np.uint64(0x9E3779B97F4A7C15))
    return _mix(_mix(word + np.uint64((stream << 32) + device)) + np.uint64(moment))


@inner
def uniform(seed: int, stream: int, device: int, moment: int) -> float:
    """Return a draw that lies evenly between 0 and 1. The arguments are those of `normal`."""
    return (float(_hash(seed, stream, device, moment) >> np.uint64(32)) + 0.5) / 2.0**32


@inner
def normal(seed: int, stream: int, device: int, moment: int) -> float:
    """Return a standard normal draw, by the Box-Muller transform. The same arguments always give the same draw.

    `stream` is the value of a `Stream`. `device` tells the users of one stream apart, and `moment` the draws of one
    user, as the number of the step does.
    """
    word = _hash(seed, stream, device, moment)
    radius = (float(word >> np.uint64(32)) + 0.5) / 2.0**32
    turn = float(word & np.uint64(0xFFFFFFFF)) / 2.0**32
    return math.sqrt(-2.0 * math.log(radius)) * math.cos(2.0 * math.pi * turn)


@compiled
def _fill_draws(seed: int, stream: int, keys: Ints, moment: int, even: bool, draws: Floats) -> None:
    for n in range(len(keys)):
        draws[n] = uniform(seed, stream, keys[n], moment) if even else normal(seed, stream, keys[n], moment)


def keyed_normals(seed: int, stream: Stream, keys: Ints, moment: int = 0) -> Floats:
    """Return the draw of `normal` for each key. No key's draw depends on which other keys there are."""
    draws = np.empty(len(keys))
    _fill_draws(seed, stream.value, np.array(keys), moment, False, draws)
    return draws


def keyed_uniforms(seed: int, stream: Stream, keys: Ints) -> Floats:
    """Return the draw of `uniform` for each key."""
    draws = np.empty(len(keys))
    _fill_draws(seed, stream.value, np.array(keys), 0, True, draws)
    return draws


@inlined
def mean_one_factor(sigma: float, draw: float) -> float:
    """Turn a standard normal draw into a log-normal factor, which has the mean 1 and this sigma."""
    variance = math.log1p(sigma * sigma)
    return math.exp(math.sqrt(variance) * draw - variance / 2)


def mean_one_factors(sigma: float | Floats, draws: Floats) -> Floats:
    """Do what `mean_one_factor` does for an array of draws, outside compiled code."""
    variance = np.log1p(np.square(sigma))
    return np.exp(np.sqrt(variance) * draws - variance / 2)
