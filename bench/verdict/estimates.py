"""This module estimates a mean, a sigma or a share, with confidence bounds.

An estimate meets a limit when its bounds lie within the limit, and breaks the limit when they lie wholly beyond it.
In between, the sample is too small to tell.

Real braking errors have heavy tails, and the usual chi-squared bounds of a sigma are then too narrow. So the degrees
of freedom are reduced to match the variance of the sample variance:
2 / freedom = 2 / (n - 1) + (kurtosis - 3) / n.

A small sample rarely shows its tails, so the kurtosis is taken to be at least 3 + 0.55 ln n. That floor is our own.
It was fitted so that the upper bound keeps its confidence for Student's distribution with 5 degrees of freedom, from
n = 3 to 1500.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy import special

Verdict = Literal["pass", "fail", "inconclusive"]
_LARGEST_SAMPLE = 100_000
_NORMAL_KURTOSIS = 3.0
_KURTOSIS_GROWTH = 0.55


@dataclass(frozen=True)
class Spread:
    """The number, the mean, the sigma and the worst of some braking errors."""

    n: int
    mean_mps: float | None
    sigma_mps: float | None
    worst_mps: float | None  # The measured error of the passage that is furthest beyond its allowance.
    worst_allowance_mps: float = 0.0


def spread(errors_mps: Sequence[float]) -> Spread:
    """Summarise braking errors. A figure is None if there are too few errors to give it."""
    return Spread(
        n=len(errors_mps),
        mean_mps=statistics.fmean(errors_mps) if errors_mps else None,
        sigma_mps=statistics.stdev(errors_mps) if len(errors_mps) > 1 else None,
        worst_mps=max(errors_mps, key=abs, default=None),
    )


def student_half_width(sigma: float, n: int, confidence: float) -> float:
    """Return the distance from the mean of `n` observations to its one-sided bound at `confidence`, by Student's t."""
    return float(special.stdtrit(n - 1, confidence)) * sigma / math.sqrt(n)


@dataclass(frozen=True)
class Estimate:
    """The mean or the sigma of at least two observations, with one-sided bounds at `confidence`."""

    of_sigma: bool
    n: int
    mean: float
    sigma: float
    confidence: float
    kurtosis: float = _NORMAL_KURTOSIS

    @classmethod
    def of(cls, values: Sequence[float], of_sigma: bool, confidence: float) -> Self:
        """Estimate the sigma of `values` if `of_sigma` is true, and otherwise their mean."""
        mean = float(np.mean(values))
        squares = (np.asarray(values, float) - mean) ** 2
        variance = float(squares.mean())
        kurtosis = float(((squares / variance) ** 2).mean()) if variance else _NORMAL_KURTOSIS
        sigma = math.sqrt(variance * len(values) / (len(values) - 1))
        return cls(of_sigma, len(values), mean, sigma, confidence, kurtosis)

    @property
    def value(self) -> float:
        return self.sigma if self.of_sigma else self.mean

    def bounds(self) -> tuple[float, float]:
        """Return the lower and the upper bound: by Student's t for a mean, and by chi-squared for a sigma."""
        if self.of_sigma:
            excess = max(self.kurtosis - _NORMAL_KURTOSIS, _KURTOSIS_GROWTH * math.log(self.n))
            freedom = 2 / (2 / (self.n - 1) + excess / self.n)
            low, high = (
                math.sqrt(freedom / special.chdtri(freedom, p))
                for p in (1 - self.confidence, self.confidence)
            )
            return self.sigma * low, self.sigma * high
        half = student_half_width(self.sigma, self.n, self.confidence)
        return self.mean - half, self.mean + half

    def against(self, limit: float, either_sign: bool) -> Verdict:
        """Return the verdict against an upper limit, or with `either_sign`, against plus and minus the limit."""
        low, high = self.bounds()
        floor = -limit if either_sign else -math.inf
        if floor <= low and high <= limit:
            return "pass"
        return "fail" if low > limit or high < floor else "inconclusive"

    def more_needed(self, limit: float, either_sign: bool) -> int | None:
        """Return how many more observations like these would decide, or None if the value is too near the limit."""
        return _more_needed(self.n, lambda n: replace(self, n=n).against(limit, either_sign))


@dataclass(frozen=True)
class Share:
    """The share of `n` trials that succeeded, with exact one-sided binomial bounds (Clopper and Pearson)."""

    n: int
    value: float
    confidence: float

    def bounds(self) -> tuple[float, float]:
        """Return the lower and the upper bound of the true share."""
        hits = self.value * self.n
        misses = self.n - hits
        low = special.betaincinv(hits, misses + 1, 1 - self.confidence) if self.value > 0 else 0.0
        high = special.betaincinv(hits + 1, misses, self.confidence) if self.value < 1 else 1.0
        return float(low), float(high)

    def against(self, least: float) -> Verdict:
        """Return the verdict against `least`, the smallest share that is acceptable."""
        low, high = self.bounds()
        if low >= least:
            return "pass"
        return "fail" if high < least else "inconclusive"

    def more_needed(self, least: float) -> int | None:
        """Return how many more trials like these would decide, or None if the share is too near `least`."""
        return _more_needed(self.n, lambda n: replace(self, n=n).against(least))


def _more_needed(had: int, verdict_with: Callable[[int], Verdict]) -> int | None:
    sizes = range(had, _LARGEST_SAMPLE)
    more = bisect_left(sizes, True, key=lambda n: verdict_with(n) != "inconclusive")
    return more if more < len(sizes) else None
