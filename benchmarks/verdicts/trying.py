"""This module runs whole suites for the benchmarks, several at a time."""

import asyncio
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import bench
from bench.controllers.built_in import BuiltIn
from bench.running.options import RunOptions
from bench.suite.running import Suite

ROOT = Path(__file__).parents[2]
STARTER = ROOT / "bench" / "samples" / "starter" / "scenario.toml"  # This is what `humpbench init` writes.
FIRST_SEED = 101  # The suite and the diagnosis were developed on lower seeds.
PLANT = os.environ.get("PLANT", "ideal")  # `PLANT=typical` before a command measures on that plant.
ONE_ROUTE = ("U1", "M1")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


def scenario_with(controller: BuiltIn, seed: int, path: Path = STARTER, plant: str = PLANT) -> bench.Scenario:
    """Return a scenario with this controller and a typical PLC's cycle, which is three times as fast to simulate."""
    scenario = bench.load_scenario(path, seed=seed, plant=plant)
    return replace(scenario, controller=controller, job=scenario.job.with_conditions(cycle_ms=50, step_ms=25))


def try_suite(
    scenario: bench.Scenario, controls: Sequence[str] | None, **options: object
) -> bench.SuiteResult:
    """Run the whole suite in a temporary folder, and return its result. `options` are fields of `RunOptions`."""
    with tempfile.TemporaryDirectory() as folder:
        suite = Suite(scenario, None, RunOptions(controls=controls, out=folder, **options))  # type: ignore[arg-type]
        asyncio.run(suite.hump())
        return suite.result()


def try_defect(
    defect: str | None, seed: int, controls: Sequence[str] | None = ONE_ROUTE
) -> bench.SuiteResult:
    """Run the whole suite against the built-in controller with this defect, or with none."""
    return try_suite(scenario_with(BuiltIn(defect=defect), seed), controls)


def in_parallel(work: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
    """Yield the answer of `work` to each task, in order, using one process for each core."""
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        yield from pool.map(work, tasks)


def tally(verdicts: Iterable[str]) -> str:
    """Return the number of verdicts of each kind, as text."""
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in ("pass", "inconclusive", "fail"))
