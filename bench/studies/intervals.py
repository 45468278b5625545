"""Give the mean of independent blocks or trains, with its 95 % confidence interval by Student's t."""

from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from bench.verdict.estimates import student_half_width

Figures = dict[str, float | None]  # One train's figures by key. None means that there was nothing to measure.


class Estimate(NamedTuple):
    """A mean with its 95 % interval. `low` and `high` are None if there is no interval."""

    value: float
    low: float | None
    high: float | None


class Mean(TypedDict):
    """An `Estimate` over trains, as `result.json` holds it. With no trains, the value is None too."""

    value: float | None
    low: float | None
    high: float | None
    trains: int


def margin(values: Sequence[float]) -> float | None:
    """Return half the width of the 95 % interval of the values' mean, or None for fewer than two values."""
    count = len(values)
    return student_half_width(stdev(values), count, 0.975) if count > 1 else None


def block_values(amounts: Sequence[float], wholes: Sequence[float]) -> list[float]:
    """Return a value for each block, from which the ratio sum(amounts) / sum(wholes) and its error follow.

    The values' mean is the ratio, and their scatter gives its standard error (the linearised ratio estimator).
    There is one value per block, and not per train, because the trains of a block share their tracks. The values
    can be added, scaled, and subtracted from those of another point. The list is empty if the wholes sum to 0.
    """
    if not sum(wholes):
        return []
    ratio = sum(amounts) / sum(wholes)
    mean_whole = sum(wholes) / len(wholes)
    return [
        ratio + (amount - ratio * whole) / mean_whole for amount, whole in zip(amounts, wholes, strict=True)
    ]


def estimate(by_block: ArrayLike, least: float = -np.inf) -> Estimate:
    """Return the mean of the blocks' values with its interval, none of it below `least`.

    There is no interval if there is only one block, or if all the blocks agree.
    """
    values = np.asarray(by_block, float)
    mean = float(values.mean())
    if np.ptp(values) <= 1e-12 * abs(mean):
        return Estimate(max(mean, least), None, None)
    return _with_interval(mean, values.tolist(), least)


def over_trains(values: Iterable[float | None]) -> Mean:
    """Return the mean of one value per train, skipping any None. It has an interval from two trains on."""
    known = [value for value in values if value is not None]
    value, low, high = _with_interval(fmean(known), known) if known else (None, None, None)
    return Mean(value=value, low=low, high=high, trains=len(known))


def _with_interval(mean: float, values: Sequence[float], least: float = -np.inf) -> Estimate:
    """Put the interval that the scatter of `values` gives around `mean`, and cut all three off at `least`."""
    if (half := margin(values)) is None:
        return Estimate(max(mean, least), None, None)
    return Estimate(max(mean, least), max(mean - half, least), max(mean + half, least))


def paired(first: Iterable[Figures], second: Iterable[Figures], key: str) -> Mean:
    """Return the mean difference in the figure `key`, `first` minus `second`, taken train by train."""
    pairs = ((a[key], b[key]) for a, b in zip(first, second, strict=True))
    return over_trains(a - b for a, b in pairs if a is not None and b is not None)


def mean_text(mean: Mean, form: str = ".2f") -> str:
    """Write a mean as "1.23 ± 0.04" in the format `form`, or as "-" if it has no value."""
    if mean["value"] is None:
        return "-"
    half = "" if mean["high"] is None else f" ± {mean['high'] - mean['value']:{form.lstrip('+')}}"
    return f"{mean['value']:{form}}{half}"


def with_ends(key: str, value: float | None, low: float | None, high: float | None) -> Figures:
    """Return a value and the ends of its interval as three columns. Each column's name ends in the key's unit."""
    return {key: value, f"low_{key}": low, f"high_{key}": high}
