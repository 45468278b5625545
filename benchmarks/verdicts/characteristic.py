"""Measure the suite's operating characteristic: its chance of passing a controller, by the true mean and sigma.

One real suite of the reference supplies the passages. Their errors are drawn anew for each trial, and go through the
suite's own statistics, groups, outlier test and added trains. So the errors are synthetic, and no cut runs into
another. With `--rolled`, each trial is instead a whole suite in the twin, with a controller that scatters.

python -m benchmarks.verdicts.characteristic [TRIALS] [--rolled]
"""

import asyncio
import functools
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from bench.controllers.built_in import BuiltIn
from bench.running.options import RunOptions
from bench.suite.cases import CaseCatalogue
from bench.suite.endurance import ENDURANCE
from bench.suite.manifest import SuiteManifest, read_manifest
from bench.suite.pool import Pool
from bench.suite.running import Suite
from bench.suite.sequence import Sequencer
from bench.suite.verdict import examine_part, judge_pool
from bench.verdict.evidence import Evidence
from bench.verdict.groups import CASE
from benchmarks.verdicts.trying import FIRST_SEED, in_parallel, scenario_with, tally, try_defect

_CONTROLS = ("U1",)  # With one level, a controller on a limit has its best chance to pass.


class Point(NamedTuple):
    """The true distribution of a controller's errors, and whether its suite has the endurance case."""

    mean_mps: float
    sigma_mps: float
    heavy_tails: bool
    endurance: bool = True


_SPREADS_MPS = (
    (0.0, 0.05),
    (0.1, 0.133),
    (0.1, 0.15),
    (0.125, 0.167),
    (0.15, 0.1),
    (0.0, 0.2),
    (0.225, 0.1),
    (0.0, 0.3),
)
POINTS = [Point(*spread, heavy) for spread in _SPREADS_MPS for heavy in (False, True)]
POINTS += [
    Point(*spread, True, endurance=False) for spread in ((0.0, 0.05), (0.1, 0.133), (0.15, 0.1), (0.0, 0.2))
]


@functools.cache
def _template() -> tuple[SuiteManifest, Pool, CaseCatalogue]:
    scenario = scenario_with(BuiltIn(), FIRST_SEED)
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(Suite(scenario, None, RunOptions(controls=_CONTROLS, out=name)).hump())
        manifest = read_manifest(Path(name))
        assert isinstance(manifest, SuiteManifest)
        pool = Pool(manifest)
        for case in manifest.cases:
            pool.add(case, examine_part(Path(name), case, manifest))
    return manifest, pool, CaseCatalogue(scenario, _CONTROLS)


def _errors_mps(point: Point, draws: np.random.Generator) -> Iterator[float]:
    while True:
        unit = (
            draws.standard_t(5, 1000) * (3 / 5) ** 0.5 if point.heavy_tails else draws.standard_normal(1000)
        )
        yield from (point.mean_mps + point.sigma_mps * unit).tolist()


def _add_like(pool: Pool, name: str, like: str, cuts: int | None, errors_mps: Iterator[float]) -> None:
    """Add a record with new errors to the pool. It copies the template's case `like`, or `cuts` of that case's cuts."""
    template = _template()[1]
    part = template.parts[like]
    counted = [
        observation
        for observation in part.evidence.of_controller
        if observation.measure == "error" and observation.counted
    ]
    chosen = islice(cycle(counted), cuts or len(counted))
    drawn = [
        observation._replace(value=error, measured=error)
        for observation, error in zip(chosen, errors_mps, strict=False)
    ]
    others = [observation for observation in part.evidence.of_controller if observation.measure == "safety"][
        :1
    ]
    pool.parts[name] = replace(part, evidence=Evidence([*drawn, *others]))
    samples = [sample for sample in template.grouped_errors if sample.case == like]
    case = name if cuts else like
    for sample, observation in zip(
        cycle(samples), (observation for observation in drawn if observation.demanding)
    ):
        conditions = [(factor, case if factor == CASE else value) for factor, value in sample.conditions]
        pool.grouped_errors.append(
            sample._replace(error_mps=observation.value, case=case, conditions=conditions)
        )


def try_synthetic(task: tuple[Point, int]) -> tuple[str, int]:
    """Return the verdict of one numbered trial with synthetic errors, and how many passages it took."""
    point, trial = task
    manifest, template, catalogue = _template()
    manifest = manifest.model_copy(deep=True)
    if not point.endurance:
        del manifest.cases[ENDURANCE]
    errors_mps = _errors_mps(point, np.random.default_rng([FIRST_SEED, trial]))
    pool = Pool(manifest)
    pool.levels = template.levels
    pool.proof = template.proof
    for name in manifest.cases:
        _add_like(pool, name, name, None, errors_mps)
    sequence = Sequencer(catalogue, catalogue.cases, scenario_with(BuiltIn(), 1).suite.most_added_cuts)
    while added := sequence.next_round(interim := judge_pool(Path(), manifest, pool)):
        for case, first in added:
            manifest.cases[case.name] = case.purpose
            manifest.repeats |= {case.name: first} if first else {}
            if first in template.parts:
                _add_like(pool, case.name, first, None, errors_mps)
            else:
                _add_like(pool, case.name, ENDURANCE, len(case.scenario.job.cuts), errors_mps)
    return interim.result.verdict, interim.result.exit_error.n


def try_rolled(task: tuple[Point, int]) -> tuple[str, int]:
    """Return the verdict of one numbered trial in the twin, and how many passages it took at each level."""
    point, trial = task
    scatter = "heavy_tailed_scatter" if point.heavy_tails else "scatter"
    result = try_defect(f"target_offset={point.mean_mps},{scatter}={point.sigma_mps}", FIRST_SEED + trial)
    return result.verdict, result.exit_error.n // len(result.levels)


def main(trials: int, rolled: bool) -> None:
    """Print the verdicts of so many trials at each point."""
    points = (
        [Point(0.1, 0.133, True), Point(-0.1, 0.133, True), Point(0.1, 0.15, False)] if rolled else POINTS
    )
    answers = in_parallel(
        try_rolled if rolled else try_synthetic, [(p, n) for p in points for n in range(trials)]
    )
    for point in points:
        verdicts, counts = zip(*islice(answers, trials), strict=True)
        tails = "heavy tails" if point.heavy_tails else "normal"
        tails += "" if point.endurance else ", no endurance"
        print(
            f"mean {point.mean_mps:+.3f}, sigma {point.sigma_mps:.3f}, {tails}: "
            f"{tally(verdicts)}; {fmean(counts):.0f} passages a level",
            flush=True,
        )


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--rolled"]
    main(numbers[0] if numbers else 200, "--rolled" in sys.argv)
