"""This module decides whether an error beyond `max_error_mps` may be chance. It applies only with `outlier_limit_mps`.

Real errors have heavy tails. Among a thousand passages of a controller that is well within its limits, a few are far
off. Such outliers count as chance only if the controller's own scatter explains both their size and their number. The
errors are assumed to follow Student's distribution with 5 degrees of freedom, and the number of outliers Poisson's. A
precise controller therefore has no outlier excused, and no controller has one excused beyond `outlier_limit_mps`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from bench.verdict.criteria import Criteria
from bench.verdict.evidence import Evidence, Observation

OutlierKind = Literal["chance", "suspect"] | None  # None means that no outlier is excused.

_DEGREES = 5
_SIGMA_IN_SCALES = math.sqrt(_DEGREES / (_DEGREES - 2))
# The scale is estimated from two quantiles of the deviations, each times its margin, and the smaller result counts.
# So neither a few outliers, nor many among otherwise precise passages, can widen the scatter enough to excuse
# themselves.
_MARGINS = {0.5: 1.6, 0.9: 1.15}
_FEWEST = 10
_FEWEST_AT_A_LEVEL = 30
_SIZE_RISK = 0.002  # An error is not chance if so large a one is less likely than this anywhere in the test.
_COUNT_RISK = 0.0002  # Outliers are not chance if so many are less likely than this in one case.
_RARE = 0.25  # Where fewer outliers than this are expected, even one is suspect.
_RARE_SIZE = 0.1  # An outlier is also suspect if its size is expected less often than this at its level.


class _Student(NamedTuple):
    """Student's distribution, shifted and scaled to describe braking errors."""

    centre_mps: float
    scale_mps: float

    def beyond(self, size_mps: float) -> float:
        """Return the probability that an error of either sign is larger than `size_mps`."""
        if self.scale_mps == 0:
            return 0.0
        return sum(
            float(special.stdtr(_DEGREES, (side * self.centre_mps - size_mps) / self.scale_mps))
            for side in (-1, 1)
        )


def _fit(errors_mps: Sequence[float], criteria: Criteria) -> _Student:
    """Fit the distribution to errors. Its mean and its sigma are capped at their limits in the criteria."""
    if len(errors_mps) < _FEWEST:
        return _Student(0.0, 0.0)
    centre_mps = float(np.median(errors_mps))
    deviations_mps = np.abs(np.subtract(errors_mps, centre_mps))
    scale_mps = min(
        margin * float(np.quantile(deviations_mps, part) / special.stdtrit(_DEGREES, (1 + part) / 2))
        for part, margin in _MARGINS.items()
    )
    return _Student(
        min(abs(centre_mps), criteria.mean_error_mps), min(scale_mps, criteria.sigma_mps / _SIGMA_IN_SCALES)
    )


class Scatter:
    """The scatter of a controller's braking errors at each level, which says what outliers to expect."""

    def __init__(
        self, usual: Sequence[Observation], every: Sequence[Observation], criteria: Criteria
    ) -> None:
        """Fit the scatter to the judged errors in `usual`. `every` holds all the judged errors of the test."""
        self._criteria = criteria
        self._passages = sum(observation.counted for observation in every)
        demanding = [observation for observation in usual if observation.demanding]
        pooled = _fit([observation.value for observation in demanding], criteria)
        self._by_level = {}
        for level in {observation.level for observation in every}:
            at_level = [observation.value for observation in demanding if observation.level == level]
            self._by_level[level] = (
                _fit(at_level, criteria) if len(at_level) >= _FEWEST_AT_A_LEVEL else pooled
            )

    def classify_outliers(self, errors: Sequence[Observation]) -> OutlierKind:
        """Classify the outliers among these judged errors, all together.

        Return "chance" if the scatter explains them, and "suspect" if it can explain them but they were unlikely
        among so few passages. Return None if there are none, or if they are held against the controller.
        """
        limit_mps = self._criteria.max_error_mps
        outlier_limit_mps = self._criteria.outlier_limit_mps
        outliers = [observation for observation in errors if abs(observation.value) > limit_mps]
        if outlier_limit_mps is None or not outliers:
            return None
        for observation in outliers:
            as_large = self._passages * self._by_level[observation.level].beyond(abs(observation.value))
            if abs(observation.value) > outlier_limit_mps or as_large < _SIZE_RISK:
                return None
        passages = Counter(observation.level for observation in errors if observation.counted)

        def expected(size_mps: float) -> float:
            return sum(count * self._by_level[level].beyond(size_mps) for level, count in passages.items())

        # Chance must explain how many lie beyond the limit, and how many beyond each larger size.
        sizes_mps = sorted((abs(observation.value) for observation in outliers), reverse=True)
        counts = [(len(outliers), limit_mps), *enumerate(sizes_mps[1:], 2)]
        if any(special.pdtrc(count - 1, expected(size_mps)) < _COUNT_RISK for count, size_mps in counts):
            return None
        rarest = min(passages[s.level] * self._by_level[s.level].beyond(abs(s.value)) for s in outliers)
        return "suspect" if expected(limit_mps) < _RARE or rarest < _RARE_SIZE else "chance"


def with_outliers_marked(evidence: Evidence, kind: OutlierKind, criteria: Criteria) -> Evidence:
    """Return the evidence with each error beyond `max_error_mps` marked as an outlier of this kind."""
    if kind is None:
        return evidence
    marked = [
        observation._replace(outlier=kind)
        if observation.measure == "error" and abs(observation.value) > criteria.max_error_mps
        else observation
        for observation in evidence.of_controller
    ]
    return Evidence(marked, evidence.of_reference)
