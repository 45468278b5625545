"""Wilcoxon's rank-sum test of a station's own observations against the samples that a study kept."""

import math
from pathlib import Path
from statistics import median
from typing import Any, Literal

from pydantic import Field

from adapters.files.observations import read_observations
from bench.studies.accuracy.norms import only_level, read_kept
from twin.errors import InputError
from twin.inputs.spec import Spec

SAMPLES_NAME = "samples.json"
LEVEL = 0.05
CAVEAT = (
    "Not rejecting is no proof that the twin is right: few observations reject nothing, and the test sees a shift, "
    "not a different spread. It takes the values as independent, which those of one train are not quite."
)


class Sample(Spec):
    sigma_mps: float
    grade: float
    heavy_share: float
    one_wagon_share: float
    coupling_mps: tuple[float, ...]
    gap_m: tuple[float, ...]  # each gap
    gap_m_per_wagon: tuple[float, ...]  # each train's


class Samples(Spec):
    format: Literal[1]
    points: tuple[Sample, ...] = Field(min_length=1)


def check_observations(
    folder: Path,
    path: Path,
    sigma_mps: float,
    grade: float,
    heavy_share: float | None = None,
    one_wagon_share: float | None = None,
) -> dict[str, Any]:
    points = read_kept(folder, SAMPLES_NAME, Samples).points
    place = {}
    for key, flag, given in (
        ("sigma_mps", "--sigma", sigma_mps),
        ("grade", "--grade", grade),
        ("heavy_share", "--heavy", heavy_share),
        ("one_wagon_share", "--one-wagon", one_wagon_share),
    ):
        levels = {getattr(point, key) for point in points}
        wanted = only_level(levels, given, flag)
        place[key] = nearest = min(levels, key=lambda level: abs(level - wanted))
        if not abs(nearest - wanted) < 0.005:
            had = ", ".join(f"{level:g}" for level in sorted(levels))
            raise InputError(
                f"{flag} {wanted:g} was not simulated, and the test needs samples; the study has {had}"
            )
        points = tuple(point for point in points if getattr(point, key) == nearest)
    observed, warnings = read_observations(path)
    tests = [
        {"sample": key, **rank_sum(values, list(getattr(points[0], key)))} for key, values in observed.items()
    ]
    return {**place, "level": LEVEL, "tests": tests, "warnings": warnings, "caveat": CAVEAT}


def rank_sum(observed: list[float], simulated: list[float]) -> dict[str, Any]:
    """Two-sided. Mann and Whitney's form is the same test, and allows for the ties of rounded readings."""
    from scipy.stats import mannwhitneyu

    n = len(observed)
    m = len(simulated)
    found = {
        "observed": n,
        "simulated": m,
        "observed_median": median(observed),
        "simulated_median": median(simulated) if simulated else None,
    }
    if (
        math.comb(n + m, min(n, m, 10)) < 2 / LEVEL or len({*observed, *simulated}) == 1
    ):  # no order could reject
        return found | {"rank_sum": None, "p": None, "share_above": None, "outcome": "too few"}
    test = mannwhitneyu(observed, simulated)
    return found | {
        "rank_sum": float(test.statistic) + n * (n + 1) / 2,
        "p": float(test.pvalue),
        "share_above": float(test.statistic) / (n * m),  # of pairs, in which the observed value is the larger
        "outcome": "rejected" if test.pvalue < LEVEL else "not rejected",
    }
