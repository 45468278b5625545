"""This module measures how the braking errors changed between two runs of the same wagons."""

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
    """The errors of the same cut at the same position, in the baseline and in the candidate."""

    case: str  # This is empty for a single run.
    cut: int
    position: str
    level: str
    baseline_mps: float  # This and the next are signed errors.
    candidate_mps: float
    change_mps: float  # The change of the absolute error, so more is worse.


@dataclass(frozen=True)
class Change:
    """The change of the mean absolute error over `n` pairs, at one level or at all levels."""

    scope: str
    n: int
    baseline_mps: float  # This and the next are mean absolute errors.
    candidate_mps: float
    change_mps: float
    low_mps: float | None  # This and the next are the one-sided bounds of the change.
    high_mps: float | None
    finding: Trend


def measure_changes(pairs: Sequence[Pair], criteria: Criteria, tolerance_mps: float) -> list[Change]:
    """Return the change over all the pairs, and then the change at each level if there are several.

    Each is a paired t test, and the tests share the risk of a false alarm equally (Bonferroni). A change is "worse"
    or "better" only if it is significant and also larger than `tolerance_mps`.
    """
    levels = {
        level: in_scope for level in LEVELS if (in_scope := [pair for pair in pairs if pair.level == level])
    }
    scopes = ({"all": list(pairs)} if pairs else {}) | (levels if len(levels) > 1 else {})
    tests = sum(len(in_scope) >= criteria.min_passes for in_scope in scopes.values())
    changes = []
    for scope, in_scope in scopes.items():
        differences = [pair.change_mps for pair in in_scope]
        means = (fmean(abs(p.baseline_mps) for p in in_scope), fmean(abs(p.candidate_mps) for p in in_scope))
        n = len(in_scope)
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
