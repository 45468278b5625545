"""Means of independent blocks or trains, with their 95 % intervals by Student's t."""

from collections.abc import Iterable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from bench.verdict.estimates import student_half_width

Figures = dict[str, float | None]  # one train's; None where there was nothing to measure


class Estimate(NamedTuple):
    """With its 95 % interval. A single block gives none, and neither do blocks that all agree."""

    value: float
    low: float | None
    high: float | None


class Mean(TypedDict):
    """Over trains, with its 95 % interval if there are two or more."""

    value: float | None
    low: float | None
    high: float | None
    trains: int


def margin(values: Sequence[float]) -> float | None:
    """Half the interval of their mean."""
    count = len(values)
    return student_half_width(stdev(values), count, 0.975) if count > 1 else None


def block_values(amounts: Sequence[float], wholes: Sequence[float]) -> list[float]:
    """A value per block, whose mean is the ratio of the sums and whose scatter gives that ratio's error.

    The trains of a block share their tracks, so only whole blocks are independent.
    The values can be added, scaled, and subtracted from point to point. With nothing to divide by there are none.
    """
    if not sum(wholes):
        return []
    ratio = sum(amounts) / sum(wholes)
    usual = sum(wholes) / len(wholes)
    return [ratio + (amount - ratio * whole) / usual for amount, whole in zip(amounts, wholes, strict=True)]


def estimate(by_block: ArrayLike, least: float = -np.inf) -> Estimate:
    """Student's interval, cut off at the `least` that the figure can be."""
    values = np.asarray(by_block, float)
    mean = float(values.mean())
    half = margin(values.tolist())
    if half is None or np.ptp(values) <= 1e-12 * abs(mean):
        return Estimate(max(mean, least), None, None)
    return Estimate(max(mean, least), max(mean - half, least), max(mean + half, least))


def over_trains(values: Iterable[float | None]) -> Mean:
    known = [value for value in values if value is not None]
    if (half := margin(known)) is None:
        return Mean(value=fmean(known) if known else None, low=None, high=None, trains=len(known))
    mean = fmean(known)
    return Mean(value=mean, low=mean - half, high=mean + half, trains=len(known))


def paired(ours: Iterable[Figures], theirs: Iterable[Figures], key: str) -> Mean:
    """Ours less theirs, train by train."""
    pairs = ((a[key], b[key]) for a, b in zip(ours, theirs, strict=True))
    return over_trains(a - b for a, b in pairs if a is not None and b is not None)


def mean_text(mean: Mean, form: str = ".2f") -> str:
    if mean["value"] is None:
        return "-"
    half = "" if mean["high"] is None else f" ± {mean['high'] - mean['value']:{form.lstrip('+')}}"
    return f"{mean['value']:{form}}{half}"


def with_ends(key: str, value: float | None, low: float | None, high: float | None) -> Figures:
    """Three columns of a table, each of which ends in the key's unit."""
    return {key: value, f"low_{key}": low, f"high_{key}": high}
