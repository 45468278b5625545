"""This module works out in which cycles a condition is true, and by what margin.

Truth has three values. A condition is `UNKNOWN` where it depends on a signal that is not known, or on a time before or
after the samples. So a deadline that the end of a run cuts short is neither met nor missed.

A margin is positive where the condition is true and negative where it is false, or else 0. It is usually a time: how
much sooner or later something could have happened without changing the truth (after Donzé and Maler, 2010). For a
condition that consists only of inequalities in one unit, it is how far the values are from their limits.

Every operator takes time in proportion to the number of cycles, however long its window is.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.verdict.temporal.binding import number_of, unit_of
from bench.verdict.temporal.syntax import (
    RELATIONS,
    Changes,
    Comparison,
    IsOn,
    Joined,
    Not,
    Part,
    Rises,
    Throughout,
    Until,
    Within,
    parts_of,
)
from twin.core.compiled import Floats, Ints
from twin.core.signals import Signal

FALSE, UNKNOWN, TRUE = -1, 0, 1
Truths = NDArray[np.int8]
_DIGITS = 9  # Sums and times are rounded to these, so that a value exactly on its limit is taken as such.


class Outcome(NamedTuple):
    """A condition's truth and its margin in each cycle. The margin means nothing where the truth is unknown."""

    truth: Truths
    margin: Floats


def margin_unit(demand: Part, signals: Mapping[str, Signal]) -> str | None:
    """Return the unit of a demand that consists only of inequalities in one unit, or None if its margin is a time."""
    leaves = [part for part in parts_of(demand) if not isinstance(part, Not | Joined)]
    inequalities = [
        part for part in leaves if isinstance(part, Comparison) and part.relation not in ("==", "!=")
    ]
    units = {unit_of(part, signals) for part in inequalities}
    return units.pop() if len(inequalities) == len(leaves) and len(units) == 1 else None


def _cycles_to(found: NDArray[np.bool_]) -> Ints:
    """Return, for each cycle, how many cycles later `found` is next true. Past the last cycle it always is."""
    cycles = np.arange(len(found))
    return np.minimum.accumulate(np.where(found, cycles, len(found))[::-1])[::-1] - cycles


def _decided(true: NDArray[np.bool_], false: NDArray[np.bool_]) -> Truths:
    return true.astype(np.int8) - false.astype(np.int8)


class Monitor:
    """Evaluates conditions over signals that have one sample in each cycle. A sample that is not known is NaN."""

    def __init__(self, samples: Mapping[str, Floats], signals: Mapping[str, Signal], cycle_s: float) -> None:
        self._samples = samples
        self._signals = signals
        self._cycle_s = cycle_s
        self._left = np.arange(len(next(iter(samples.values()))), 0, -1)  # The cycles up to the end.

    def evaluate(self, part: Part, by_value: bool = False) -> Outcome:
        """Return the outcome of a condition. With `by_value`, an inequality's margin is in its own unit."""
        match part:
            case Comparison():
                return self._compare(part, by_value)
            case IsOn(name):
                return self._untimed(self._where_known(self._samples[name] != 0, self._samples[name]))
            case Changes(name):
                steps = np.diff(self._samples[name], prepend=np.nan)
                return self._untimed(self._where_known(steps != 0, steps))
            case Not(operand):
                truth, margin = self.evaluate(operand, by_value)
                return Outcome(-truth, -margin)
            case Rises(operand):
                truth = self.evaluate(operand).truth
                return self._untimed(np.minimum(truth, -np.append(np.int8(UNKNOWN), truth[:-1])))
            case Joined(word, operands):
                outcomes = [self.evaluate(operand, by_value) for operand in operands]
                join = np.minimum if word == "and" else np.maximum
                margins = [np.where(truth == UNKNOWN, 0.0, margin) for truth, margin in outcomes]
                return Outcome(join.reduce([truth for truth, _ in outcomes]), join.reduce(margins))
            case Until(operand, end, to_s):
                return self._until(self.evaluate(operand).truth, self.evaluate(end).truth, to_s)
            case Throughout() | Within():
                order = slice(None, None, -1 if part.past else 1)
                truth = self.evaluate(part.operand).truth[order]
                if isinstance(part, Throughout):
                    truth, margin = self._throughout(truth, part.from_s, part.to_s)
                else:
                    truth, margin = self._within(truth, part.to_s)
                return Outcome(truth[order], margin[order])

    def _seconds(self, cycles: Ints) -> Floats:
        return np.round(cycles * self._cycle_s, _DIGITS)

    @staticmethod
    def _where_known(true: NDArray[np.bool_], values: Floats) -> Truths:
        known = ~np.isnan(values)
        return _decided(known & true, known & ~true)

    def _compare(self, part: Comparison, by_value: bool) -> Outcome:
        unit = unit_of(part, self._signals)
        total = np.zeros(len(self._left))
        for term in part.terms:
            total += term.sign * (
                number_of(term, unit) if term.signal is None else self._samples[term.signal]
            )
        total = np.round(total, _DIGITS)
        truth = self._where_known(RELATIONS[part.relation](total, 0.0), total)
        return Outcome(truth, np.copysign(total, truth)) if by_value else self._untimed(truth)

    def _untimed(self, truth: Truths) -> Outcome:
        """Return the outcome whose margin is the time to the nearest cycle with the opposite truth."""
        margin = np.zeros(len(truth))
        for value in (TRUE, FALSE):
            opposite = truth == -value
            ahead = _cycles_to(opposite)
            behind = _cycles_to(opposite[::-1])[::-1]
            # An end of the samples is no change.
            ahead[ahead == self._left] = behind[behind == self._left[::-1]] = len(truth)
            margin = np.where(truth == value, value * self._seconds(np.minimum(ahead, behind)), margin)
        return Outcome(truth, margin)

    def _throughout(self, truth: Truths, from_s: float, to_s: float) -> Outcome:
        skipped = min(int(np.ceil(round(from_s / self._cycle_s, _DIGITS))), len(truth))
        later = np.append(truth[skipped:], np.full(skipped, UNKNOWN, np.int8))
        to_false = _cycles_to(later == FALSE)
        surely_s = self._seconds(skipped + _cycles_to(later != TRUE))
        at_most_s = self._seconds(skipped + to_false)
        # A window that falls between two cycles has the first cycle after its start.
        to_s = max(to_s, round(skipped * self._cycle_s + 1e-6, _DIGITS))
        false = (at_most_s < to_s) & (to_false < self._left)
        return Outcome(_decided(surely_s >= to_s, false), np.where(false, at_most_s, surely_s) - to_s)

    def _within(self, truth: Truths, to_s: float) -> Outcome:
        to_true = _cycles_to(truth == TRUE)
        at_most_s = self._seconds(to_true)
        surely_s = self._seconds(_cycles_to(truth != FALSE))
        true = (at_most_s <= to_s) & (to_true < self._left)
        return Outcome(_decided(true, surely_s > to_s), to_s - np.where(true, at_most_s, surely_s))

    def _until(self, held: Truths, end: Truths, to_s: float) -> Outcome:
        in_time = self._within(end, to_s)
        held_surely = _cycles_to(held != TRUE)
        held_at_most = _cycles_to(held == FALSE)
        to_end_at_least = _cycles_to(end != FALSE)
        to_end_at_most = _cycles_to(end == TRUE)
        true = (in_time.truth == TRUE) & (to_end_at_most <= held_surely)
        false = (in_time.truth == FALSE) | (held_at_most < to_end_at_least)
        spare = np.where(true, held_surely - to_end_at_most, held_at_most - to_end_at_least)
        return Outcome(_decided(true, false), np.minimum(self._seconds(spare), in_time.margin))
