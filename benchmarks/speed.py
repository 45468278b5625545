"""How fast the twin plans, and how fast it rolls a cut against SciPy in the same run."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import bench
import twin
from benchmarks.baseline import SciPyRoll

CASES = Path(__file__).parents[1] / "cases"
MARKS_M = [30, 58.5, 100, 151, 230, 300, 360, 500, 800]
TOLERANCES = [10.0**-power for power in range(3, 11)]
MAX_STEPS_S = [np.inf, 1.0, 0.3, 0.1]


def fastest_s(work: Callable[[], object], repeats: int) -> float:
    """The best of several, since anything else that the machine does can only add."""
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started)
    return min(times_s)


def planning() -> None:
    job = bench.load_scenario(CASES / "day.toml").job
    job = replace(job, cuts=job.cuts[:30])
    print(f"planning 30 cuts: {fastest_s(partial(twin.plan, job), 5):.3f} s")


def one_cut() -> None:
    whole = bench.load_scenario(CASES / "winter.toml").job
    for index in (1, 2, 3):  # the first runner stops short of the marks
        job = replace(whole, cuts=whole.cuts[index : index + 1])
        rolled = twin.roll(job, MARKS_M)[0]
        assert rolled.detach_m is not None
        theirs = SciPyRoll(job, 0, rolled.detach_m)
        truth = theirs.marks(MARKS_M, 1e-11, 0.05)[0]
        error = np.abs([(mark.t_s, mark.speed_mps) for mark in rolled.marks] - truth).max(axis=0)
        # SciPy gets its cheapest setting that is as accurate as the twin, in time and in speed. Without a
        # limit on its step, it may leap a whole switch and never know.
        trials = {setting: theirs.marks(MARKS_M, *setting) for setting in product(TOLERANCES, MAX_STEPS_S)}
        _, setting = min(
            (work, setting)
            for setting, (marks, work) in trials.items()
            if (np.abs(marks - truth).max(axis=0) <= error).all()
        )
        ours_s = fastest_s(partial(twin.roll, job, MARKS_M), 50)
        theirs_s = fastest_s(partial(theirs.marks, MARKS_M, *setting), 5)
        print(
            f"cut {rolled.cut} to 800 m, within {error[1]:.4f} m/s: {1000 * ours_s:.2f} ms; solve_ivp at "
            f"{setting[0]:.0e}: {1000 * theirs_s:.0f} ms; {theirs_s / ours_s:.0f} times faster"
        )


if __name__ == "__main__":
    planning()
    one_cut()
