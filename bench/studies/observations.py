"""Test a station's own observations against the samples of an accuracy study, for `study check`.

The test is Wilcoxon's rank-sum test, by which Zhuravel (2013) checked the model against real humps.
"""

import math
from pathlib import Path
from statistics import median
from typing import Any, Literal

from pydantic import Field

from adapters.files.observations import read_observations
from bench.studies.accuracy.norms import only_level, read_study_file
from twin.errors import InputError
from twin.inputs.plant import IDEAL_NAME
from twin.inputs.spec import Name, Spec

SAMPLES_NAME = "samples.json"
SIGNIFICANCE = 0.05
CAVEAT = (
    "Not rejecting is no proof that the twin is right: few observations reject nothing, and the test sees a shift, "
    "not a different spread. It takes the values as independent, which those of one train are not quite."
)


class Sample(Spec):
    """The simulated values at one point of the study."""

    sigma_mps: float
    grade: float
    heavy_share: float
    one_wagon_share: float
    coupling_mps: tuple[float, ...]
    gap_m: tuple[float, ...]  # One value for each gap.
    gap_m_per_wagon: tuple[float, ...]  # One value for each train.


class Samples(Spec):
    """The contents of `samples.json`."""

    format: Literal[1]
    plant: Name = IDEAL_NAME  # A file without this key is older than the plants.
    points: tuple[Sample, ...] = Field(min_length=1)


def check_observations(
    folder: Path,
    path: Path,
    sigma_mps: float,
    grade: float,
    heavy_share: float | None = None,
    one_wagon_share: float | None = None,
) -> dict[str, Any]:
    """Test each column of the file `path` against one point of the study in `folder`, and return the result as JSON.

    The other arguments choose the point. A share may be None if the study has only one value of it. Raises
    `InputError` if that point was not simulated, or if a file cannot be read.
    """
    samples = read_study_file(folder, SAMPLES_NAME, Samples)
    points = samples.points
    factors = {}
    for key, flag, given in (
        ("sigma_mps", "--sigma", sigma_mps),
        ("grade", "--grade", grade),
        ("heavy_share", "--heavy", heavy_share),
        ("one_wagon_share", "--one-wagon", one_wagon_share),
    ):
        levels = {getattr(point, key) for point in points}
        wanted = only_level(levels, given, flag)
        factors[key] = nearest = min(levels, key=lambda level: abs(level - wanted))
        if not abs(nearest - wanted) < 0.005:
            available = ", ".join(f"{level:g}" for level in sorted(levels))
            raise InputError(
                f"{flag} {wanted:g} was not simulated, and the test needs samples; the study has {available}"
            )
        points = tuple(point for point in points if getattr(point, key) == nearest)
    observed, warnings = read_observations(path)
    tests = [
        {"sample": key, **rank_sum(values, list(getattr(points[0], key)))} for key, values in observed.items()
    ]
    return {
        "plant": samples.plant,
        **factors,
        "level": SIGNIFICANCE,
        "tests": tests,
        "warnings": warnings,
        "caveat": CAVEAT,
    }


def rank_sum(observed: list[float], simulated: list[float]) -> dict[str, Any]:
    """Apply the two-sided rank-sum test, and return its figures and its outcome.

    Mann and Whitney's form of the test is used, which allows for the ties among rounded readings.
    """
    from scipy.stats import mannwhitneyu

    n = len(observed)
    m = len(simulated)
    summary = {
        "observed": n,
        "simulated": m,
        "observed_median": median(observed),
        "simulated_median": median(simulated) if simulated else None,
    }
    # With so few values, or with all of them equal, no ranking could reject.
    if math.comb(n + m, min(n, m, 10)) < 2 / SIGNIFICANCE or len({*observed, *simulated}) == 1:
        return summary | {"rank_sum": None, "p": None, "share_above": None, "outcome": "too few"}
    test = mannwhitneyu(observed, simulated)
    return summary | {
        "rank_sum": float(test.statistic) + n * (n + 1) / 2,
        "p": float(test.pvalue),
        # The share of all pairs in which the observed value is the larger.
        "share_above": float(test.statistic) / (n * m),
        "outcome": "rejected" if test.pvalue < SIGNIFICANCE else "not rejected",
    }
