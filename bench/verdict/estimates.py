"""The statistics of a verdict.

An estimate meets a limit when its confidence bounds lie within it, and breaks it when they lie wholly
beyond. In between, the sample is too small to tell.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from scipy import special

Verdict = Literal["pass", "fail", "inconclusive"]
_LARGEST_SAMPLE = 100_000


@dataclass(frozen=True)
class Spread:
    n: int
    mean_mps: float | None
    sigma_mps: float | None
    worst_mps: float | None


def spread(errors_mps: Sequence[float]) -> Spread:
    return Spread(
        n=len(errors_mps),
        mean_mps=statistics.fmean(errors_mps) if errors_mps else None,
        sigma_mps=statistics.stdev(errors_mps) if len(errors_mps) > 1 else None,
        worst_mps=max(errors_mps, key=abs, default=None),
    )


@dataclass(frozen=True)
class Estimate:
    """The mean or the sigma of at least two observations, with one-sided bounds at `confidence`."""

    of_sigma: bool
    n: int
    mean: float
    sigma: float
    confidence: float

    @property
    def value(self) -> float:
        return self.sigma if self.of_sigma else self.mean

    @property
    def bounds(self) -> tuple[float, float]:
        freedom = self.n - 1
        if self.of_sigma:
            low, high = (
                math.sqrt(freedom / special.chdtri(freedom, p))
                for p in (1 - self.confidence, self.confidence)
            )
            return self.sigma * low, self.sigma * high
        half = float(special.stdtrit(freedom, self.confidence)) * self.sigma / math.sqrt(self.n)
        return self.mean - half, self.mean + half

    def against(self, limit: float, either_sign: bool) -> Verdict:
        (low, high), floor = self.bounds, -limit if either_sign else -math.inf
        if floor <= low and high <= limit:
            return "pass"
        return "fail" if low > limit or high < floor else "inconclusive"

    def more_needed(self, limit: float, either_sign: bool) -> int | None:
        """How many more observations like these would decide; None if the value is all but on the limit."""
        sizes = range(self.n, _LARGEST_SAMPLE)
        more = bisect_left(
            sizes, True, key=lambda n: replace(self, n=n).against(limit, either_sign) != "inconclusive"
        )
        return more if more < len(sizes) else None
