"""How the braking errors changed between two runs of the same wagons."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Literal

from bench.verdict.criteria import Criteria
from bench.verdict.estimates import Estimate
from twin.inputs.layout import LEVELS

Trend = Literal["worse", "better", "no clear change", "too few"]


@dataclass(frozen=True)
class Pair:
    case: str  # empty for a single run
    cut: int
    position: str
    level: str
    baseline_mps: float  # the signed errors
    candidate_mps: float
    change_mps: float  # of the absolute error, so more is worse


@dataclass(frozen=True)
class Change:
    scope: str
    n: int
    baseline_mps: float  # the mean absolute errors
    candidate_mps: float
    change_mps: float
    low_mps: float | None  # one-sided bounds of the change
    high_mps: float | None
    finding: Trend


def measure_changes(pairs: Sequence[Pair], criteria: Criteria, tolerance_mps: float) -> list[Change]:
    """Paired t tests, pooled and then by level. They share the risk of a false alarm equally (Bonferroni)."""
    levels = {level: own for level in LEVELS if (own := [pair for pair in pairs if pair.level == level])}
    scopes = ({"all": list(pairs)} if pairs else {}) | (levels if len(levels) > 1 else {})
    tests = sum(len(own) >= criteria.min_passes for own in scopes.values())
    changes = []
    for scope, own in scopes.items():
        differences = [pair.change_mps for pair in own]
        means = (fmean(abs(p.baseline_mps) for p in own), fmean(abs(p.candidate_mps) for p in own))
        n = len(own)
        mean_mps = fmean(differences)
        if n < criteria.min_passes:
            changes.append(Change(scope, n, *means, mean_mps, None, None, "too few"))
            continue
        low, high = Estimate(
            False, n, mean_mps, stdev(differences), 1 - (1 - criteria.confidence) / tests
        ).bounds()
        worse = low > 0 and mean_mps > tolerance_mps
        better = high < 0 and mean_mps < -tolerance_mps
        finding: Trend = "worse" if worse else "better" if better else "no clear change"
        changes.append(Change(scope, n, *means, mean_mps, low, high, finding))
    return changes
