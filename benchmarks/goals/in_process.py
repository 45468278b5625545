"""Work that is timed inside one process. This file is run as a script under either version, and prints one number."""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec

import bench
from bench.shift.core import hump_shift, warm_up
from bench.shift.trains import Trains

_IS_FIRST_RELEASE = find_spec("twin.core") is None
_DAY = "cases/day.toml"


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _recorded(scenario: bench.Scenario) -> bench.Result:
    with tempfile.TemporaryDirectory() as folder:
        return bench.run(scenario, out=folder)


def times_real_time() -> float:
    """Return how many times as fast as real time the sample day runs while it is recorded: a median of nine."""
    results = [_recorded(bench.load_scenario(_DAY)) for _ in range(9)]
    return statistics.median(result.simulated_s / (result.wall_s or float("inf")) for result in results)


def four_cuts() -> float:
    """Return the median seconds for a run of four cuts and its verdict. Release 1.0.0 needs a folder for that."""
    day = bench.load_scenario(_DAY)
    scenario = replace(day, job=replace(day.job, cuts=day.job.cuts[:4]))
    if _IS_FIRST_RELEASE:
        return statistics.median(_seconds(lambda: _recorded(scenario)) for _ in range(31))
    from bench.running.simulation import simulate
    from bench.verdict.verdict import judge

    return statistics.median(_seconds(lambda: judge(simulate(scenario))) for _ in range(31))


def trains(count: str) -> float:
    """Return the seconds for planning and humping so many trains of 55 wagons, with no record."""
    traffic = import_module("twin.traffic" if _IS_FIRST_RELEASE else "twin.inputs.traffic").Traffic()
    scenario = replace(bench.load_scenario(_DAY), traffic=traffic)
    warm_up(scenario)
    return _seconds(lambda: sum(1 for _ in hump_shift(scenario, Trains(scenario, count=int(count)))))


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
