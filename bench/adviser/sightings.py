"""This module decides which axle of which cut a wheel sensor has counted.

Counting alone would stay wrong after one missed axle or one misrouted cut. So each sensor keeps a few hypotheses
about its history, in which axles or whole cuts were missed, or a stamp belonged to no expected cut. It believes the
one that best fits the cuts' axle spacings and their times at the earlier sensors.

This is a beam search over hypotheses, and its costs are our own. A cost is a sum of squared misfits, in standard
deviations, and of a fixed penalty for each thing that the hypothesis takes to have gone wrong.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

_KEPT = 8  # The most hypotheses that a sensor keeps.
_WORTH_KEEPING = 25.0  # A hypothesis is dropped if it costs this much more than the best.
_MISSED_AXLE = 9.0
_MISSED_CUT = 14.0
_STRANGER = 11.0
_WORST = 30.0
_LOG_SPEED_SIGMA = 0.2  # The sigma of the speed's logarithm, from one gap between axles to the next.
_LOG_GUESS_SIGMA = 0.45  # The same against the forecast speed, for a cut's first gap.
_EARLIEST_SIGMAS = 2.2
_LOOKS_AHEAD = 3  # A stamp may belong to any of this many cuts that are still to come.

# Given a cut, this returns the time at which its first axle is due at the sensor, the sigma of that time, and its
# forecast speed. The time is infinite for a cut that no nearby sensor has detected.
Expectation = Callable[[int], tuple[float, float, float]]


class Reading(NamedTuple):
    """One hypothesis about a sensor's stamps: the latest axle that it accepts, linked to the axles before."""

    cost: float
    turn: int  # The cut's index among those that pass this sensor.
    axle: int
    time_s: float
    speed_mps: float  # Over the last gap between axles, or NaN after a first axle.
    before: "Hypothesis | None"


class Sensor:
    """One wheel sensor at the place `s_m`, with its hypotheses.

    `cuts` are the cuts that should pass it, in order. `offsets_m` has, for every cut of the train, each axle's
    distance behind the first.
    """

    def __init__(self, s_m: float, cuts: Sequence[int], offsets_m: Sequence[Sequence[float]]) -> None:
        """`cuts` are those that should pass, in order, and `offsets_m` the axles of every cut of the train."""
        self.s_m = s_m
        self._cuts = cuts
        self._offsets_m = offsets_m
        self._turns = {cut: turn for turn, cut in enumerate(cuts)}
        self._readings = [Reading(0.0, -1, 0, -math.inf, math.nan, None)]

    @property
    def cut(self) -> int | None:
        """The cut whose axle was counted last, or None before the first."""
        return None if self._readings[0].turn < 0 else self._cuts[self._readings[0].turn]

    def has_passed(self, cut: int, now_s: float) -> bool:
        """Return whether the cut's last axle or a later cut has been counted, or its remaining axles are overdue."""
        best = self._readings[0]
        turn = self._turns[cut]
        if best.turn != turn:
            return best.turn > turn
        left_m = self._offsets_m[cut][-1] - self._offsets_m[cut][best.axle]
        return left_m == 0 or now_s > best.time_s + 2 * left_m / max(best.speed_mps, 0.1) + 2.0

    def sightings(self, cut: int) -> list[tuple[float, float]]:
        """Return the place of the cut's first axle, and the time, for each of its axles that was stamped here."""
        turn = self._turns[cut]
        reading = self._readings[0]
        found = []
        while reading.turn >= turn and reading.before is not None:
            if reading.turn == turn and not math.isnan(reading.time_s):
                found.append((self.s_m + self._offsets_m[cut][reading.axle], reading.time_s))
            reading = reading.before
        return found[::-1]

    def see(self, time_s: float, expect: Expectation) -> None:
        """Take in one counted axle. A time of NaN means that the next axle had already overwritten its stamp."""
        best: dict[tuple[int, int, int], Reading] = {}
        for reading in self._readings:
            # A hypothesis that rejects this stamp ends on an older one, so it does not compete with those that
            # accept it.
            best[reading.turn, reading.axle, id(reading)] = reading._replace(cost=reading.cost + _STRANGER)
            for later in self._onward(reading, time_s, expect):
                key = (later.turn, later.axle, 0)
                best[key] = min(later, best.get(key, later), key=lambda one: one.cost)
        ranked = sorted(best.values(), key=lambda reading: reading.cost)
        self._readings = [one for one in ranked[:_KEPT] if one.cost < ranked[0].cost + _WORTH_KEEPING]

    def _onward(self, reading: Reading, time_s: float, expect: Expectation) -> list[Reading]:
        """Return each way in which a hypothesis can accept a new stamp: as a later axle of its cut, or of a later cut."""
        found = []
        left = 0
        if reading.turn >= 0:
            cut = self._cuts[reading.turn]
            offsets_m = self._offsets_m[cut]
            left = len(offsets_m) - 1 - reading.axle
            for axle in range(reading.axle + 1, reading.axle + 1 + min(left, 3)):
                speed_mps = (offsets_m[axle] - offsets_m[reading.axle]) / max(time_s - reading.time_s, 1e-3)
                if math.isnan(time_s) or math.isnan(reading.time_s):
                    misfit = 0.0
                    speed_mps = math.nan
                elif math.isnan(reading.speed_mps):
                    misfit = math.log(speed_mps / expect(cut)[2]) / _LOG_GUESS_SIGMA
                else:
                    misfit = math.log(speed_mps / reading.speed_mps) / _LOG_SPEED_SIGMA
                cost = min(misfit**2, _WORST) + _MISSED_AXLE * (axle - reading.axle - 1)
                found.append(Reading(reading.cost + cost, reading.turn, axle, time_s, speed_mps, reading))
        missed = min(_MISSED_AXLE * left, _MISSED_AXLE + _MISSED_CUT)
        for skipped, turn in enumerate(
            range(reading.turn + 1, min(reading.turn + 1 + _LOOKS_AHEAD, len(self._cuts)))
        ):
            due_s, sigma_s, _ = expect(self._cuts[turn])
            if time_s < due_s - _EARLIEST_SIGMAS * sigma_s or due_s == math.inf:
                continue  # The cut cannot be here yet.
            early = 0.0 if math.isnan(time_s) else min(((time_s - due_s) / sigma_s) ** 2, _WORST)
            # With no time to go by, as on the crest, only the count tells one cut from the next.
            strayed = _WORST * skipped if sigma_s == math.inf else _MISSED_CUT * min(skipped, 1) + skipped
            for axle in (0, 1):
                cost = missed + strayed + early + _MISSED_AXLE * axle
                found.append(Reading(reading.cost + cost, turn, axle, time_s, math.nan, reading))
        return found
