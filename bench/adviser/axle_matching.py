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
_MISSED_AXLE_COST = 9.0
_MISSED_CUT_COST = 14.0
_STRAY_STAMP_COST = 11.0
_MOST_MISFIT_COST = 30.0
_LOG_SPEED_SIGMA = 0.2  # The sigma of the speed's logarithm, from one gap between axles to the next.
_LOG_GUESS_SIGMA = 0.45  # The same against the forecast speed, for a cut's first gap.
_EARLIEST_SIGMAS = 2.2
_CUTS_AHEAD = 3  # A stamp may belong to any of this many cuts that are still to come.

# Given a cut, this returns the time at which its first axle is due at the sensor, the sigma of that time, and its
# forecast speed. The time is infinite for a cut that no nearby sensor has detected.
Expectation = Callable[[int], tuple[float, float, float]]


class Hypothesis(NamedTuple):
    """One hypothesis about a sensor's stamps: the latest axle that it accepts, linked to the axles before."""

    cost: float
    order: int  # The cut's index among those that pass this sensor.
    axle: int
    time_s: float
    speed_mps: float  # Over the last gap between axles, or NaN after a first axle.
    previous: "Hypothesis | None"


class Sensor:
    """One wheel sensor at the place `s_m`, with its hypotheses.

    `cuts` are the cuts that should pass it, in order. `offsets_m` has, for every cut of the train, each axle's
    distance behind the first.
    """

    def __init__(self, s_m: float, cuts: Sequence[int], offsets_m: Sequence[Sequence[float]]) -> None:
        self.s_m = s_m
        self._cuts = cuts
        self._offsets_m = offsets_m
        self._orders = {cut: order for order, cut in enumerate(cuts)}
        self._hypotheses = [Hypothesis(0.0, -1, 0, -math.inf, math.nan, None)]

    @property
    def cut(self) -> int | None:
        """The cut whose axle was counted last, or None before the first."""
        return None if self._hypotheses[0].order < 0 else self._cuts[self._hypotheses[0].order]

    def has_passed(self, cut: int, now_s: float) -> bool:
        """Return whether the cut's last axle or a later cut has been counted, or its remaining axles are overdue."""
        best = self._hypotheses[0]
        order = self._orders[cut]
        if best.order != order:
            return best.order > order
        left_m = self._offsets_m[cut][-1] - self._offsets_m[cut][best.axle]
        return left_m == 0 or now_s > best.time_s + 2 * left_m / max(best.speed_mps, 0.1) + 2.0

    def detections(self, cut: int) -> list[tuple[float, float]]:
        """Return the place of the cut's first axle, and the time, for each of its axles that was stamped here."""
        order = self._orders[cut]
        hypothesis = self._hypotheses[0]
        detections = []
        while hypothesis.order >= order and hypothesis.previous is not None:
            if hypothesis.order == order and not math.isnan(hypothesis.time_s):
                detections.append((self.s_m + self._offsets_m[cut][hypothesis.axle], hypothesis.time_s))
            hypothesis = hypothesis.previous
        return detections[::-1]

    def add_axle(self, time_s: float, expect: Expectation) -> None:
        """Take in one counted axle. A time of NaN means that the next axle had already overwritten its stamp."""
        best: dict[tuple[int, int, int], Hypothesis] = {}
        for hypothesis in self._hypotheses:
            # A hypothesis that rejects this stamp ends on an older one, so it does not compete with those that
            # accept it.
            best[hypothesis.order, hypothesis.axle, id(hypothesis)] = hypothesis._replace(
                cost=hypothesis.cost + _STRAY_STAMP_COST
            )
            for later in self._extend(hypothesis, time_s, expect):
                key = (later.order, later.axle, 0)
                best[key] = min(later, best.get(key, later), key=lambda candidate: candidate.cost)
        ranked = sorted(best.values(), key=lambda hypothesis: hypothesis.cost)
        self._hypotheses = [
            candidate for candidate in ranked[:_KEPT] if candidate.cost < ranked[0].cost + _WORTH_KEEPING
        ]

    def _extend(self, hypothesis: Hypothesis, time_s: float, expect: Expectation) -> list[Hypothesis]:
        """Return each way in which a hypothesis can accept a stamp, as an axle of its cut or of a later cut."""
        extended = []
        axles_left = 0
        if hypothesis.order >= 0:
            cut = self._cuts[hypothesis.order]
            offsets_m = self._offsets_m[cut]
            axles_left = len(offsets_m) - 1 - hypothesis.axle
            for axle in range(hypothesis.axle + 1, hypothesis.axle + 1 + min(axles_left, 3)):
                speed_mps = (offsets_m[axle] - offsets_m[hypothesis.axle]) / max(
                    time_s - hypothesis.time_s, 1e-3
                )
                if math.isnan(time_s) or math.isnan(hypothesis.time_s):
                    misfit = 0.0
                    speed_mps = math.nan
                elif math.isnan(hypothesis.speed_mps):
                    misfit = math.log(speed_mps / expect(cut)[2]) / _LOG_GUESS_SIGMA
                else:
                    misfit = math.log(speed_mps / hypothesis.speed_mps) / _LOG_SPEED_SIGMA
                cost = min(misfit**2, _MOST_MISFIT_COST) + _MISSED_AXLE_COST * (axle - hypothesis.axle - 1)
                extended.append(
                    Hypothesis(hypothesis.cost + cost, hypothesis.order, axle, time_s, speed_mps, hypothesis)
                )
        missed_cost = min(_MISSED_AXLE_COST * axles_left, _MISSED_AXLE_COST + _MISSED_CUT_COST)
        for skipped, order in enumerate(
            range(hypothesis.order + 1, min(hypothesis.order + 1 + _CUTS_AHEAD, len(self._cuts)))
        ):
            due_s, sigma_s, _ = expect(self._cuts[order])
            if time_s < due_s - _EARLIEST_SIGMAS * sigma_s or due_s == math.inf:
                continue  # The cut cannot be here yet.
            timing_cost = (
                0.0 if math.isnan(time_s) else min(((time_s - due_s) / sigma_s) ** 2, _MOST_MISFIT_COST)
            )
            # With no time to go by, as on the crest, only the count tells one cut from the next.
            skipping_cost = (
                _MOST_MISFIT_COST * skipped
                if sigma_s == math.inf
                else _MISSED_CUT_COST * min(skipped, 1) + skipped
            )
            for axle in (0, 1):
                cost = missed_cost + skipping_cost + timing_cost + _MISSED_AXLE_COST * axle
                extended.append(Hypothesis(hypothesis.cost + cost, order, axle, time_s, math.nan, hypothesis))
        return extended
