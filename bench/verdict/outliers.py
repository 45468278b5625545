"""Whether an error beyond `max_error_mps` may be chance. This applies only with `outlier_limit_mps`.

Real errors have heavy tails, so among a thousand passages of a controller that is well within its limits, a few
are far off. Such an error is chance only if the controller's own scatter explains both its size and how many
there are, taking the tails to be those of Student's distribution with 5 degrees of freedom. A precise
controller therefore has no such allowance, and none has it beyond `outlier_limit_mps`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from bench.verdict.criteria import Criteria
from bench.verdict.evidence import Evidence, Observation

Finding = Literal["chance", "suspect"] | None  # None: they are the controller's

_DEGREES = 5
_SIGMA_IN_SCALES = math.sqrt(_DEGREES / (_DEGREES - 2))
# The scatter is taken from quantiles of the deviations, each with a margin, and the smaller result counts. So
# neither a few outliers, nor many among otherwise precise passages, can make room for themselves.
_MARGINS = {0.5: 1.6, 0.9: 1.15}
_FEWEST = 10
_FEWEST_AT_A_LEVEL = 30
_SIZE_RISK = 0.002  # that chance gives so large an error anywhere in the test
_COUNT_RISK = 0.0002  # that it gives so many in one case
_RARE = 0.25  # where fewer than this are expected, even one needs a second try
_RARE_SIZE = 0.1  # and so does one of a size that is expected less often than this at its level


class _Student(NamedTuple):
    centre_mps: float
    scale_mps: float

    def beyond(self, size_mps: float) -> float:
        if self.scale_mps == 0:
            return 0.0
        return sum(
            float(special.stdtr(_DEGREES, (side * self.centre_mps - size_mps) / self.scale_mps))
            for side in (-1, 1)
        )


def _fit(errors_mps: Sequence[float], criteria: Criteria) -> _Student:
    """A controller beyond the limits gets no more than one on them."""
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
    def __init__(
        self, usual: Sequence[Observation], every: Sequence[Observation], criteria: Criteria
    ) -> None:
        """`usual` are the judged errors that show the scatter, and `every` all those of the test."""
        self._criteria = criteria
        self._passages = sum(seen.counted for seen in every)
        telling = [seen for seen in usual if seen.telling]
        pooled = _fit([seen.value for seen in telling], criteria)
        self._by_level = {}
        for level in {seen.level for seen in every}:
            own = [seen.value for seen in telling if seen.level == level]
            self._by_level[level] = _fit(own, criteria) if len(own) >= _FEWEST_AT_A_LEVEL else pooled

    def weigh(self, errors: Sequence[Observation]) -> Finding:
        """What to make of the outliers among these judged errors."""
        limit_mps = self._criteria.max_error_mps
        gross_mps = self._criteria.outlier_limit_mps
        outliers = [seen for seen in errors if abs(seen.value) > limit_mps]
        if gross_mps is None or not outliers:
            return None
        for seen in outliers:
            as_large = self._passages * self._by_level[seen.level].beyond(abs(seen.value))
            if abs(seen.value) > gross_mps or as_large < _SIZE_RISK:
                return None
        passages = Counter(seen.level for seen in errors if seen.counted)

        def expected(size_mps: float) -> float:
            return sum(count * self._by_level[level].beyond(size_mps) for level, count in passages.items())

        # Chance must explain how many lie beyond the limit, and how many beyond each larger size.
        sizes_mps = sorted((abs(seen.value) for seen in outliers), reverse=True)
        counts = [(len(outliers), limit_mps), *enumerate(sizes_mps[1:], 2)]
        if any(special.pdtrc(count - 1, expected(size_mps)) < _COUNT_RISK for count, size_mps in counts):
            return None
        rarest = min(passages[s.level] * self._by_level[s.level].beyond(abs(s.value)) for s in outliers)
        return "suspect" if expected(limit_mps) < _RARE or rarest < _RARE_SIZE else "chance"


def with_outliers_marked(evidence: Evidence, finding: Finding, criteria: Criteria) -> Evidence:
    if finding is None:
        return evidence
    marked = [
        seen._replace(outlier=finding)
        if seen.measure == "error" and abs(seen.value) > criteria.max_error_mps
        else seen
        for seen in evidence.ours
    ]
    return Evidence(marked, evidence.reference)
