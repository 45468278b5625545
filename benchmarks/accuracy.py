"""How well the built-in controllers brake synthetic trains, and how well plans predict the closed loop."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bench
import twin
from bench.controllers.built_in import BuiltIn
from twin.inputs.conditions import Randomness
from twin.inputs.layout import LEVELS

CASES = Path(__file__).parents[1] / "cases"


def hump_random_trains(cuts: int, controller: BuiltIn, **changes: Any) -> Iterator[bench.Result]:
    """Trains of 55 wagons in the yard and weather of day.toml, with seeds from 0, until there are that many cuts."""
    day, seed = bench.load_scenario(CASES / "day.toml"), 0
    while cuts > 0:
        train = twin.random_train(seed, list(day.job.layout.tracks))
        job = replace(day.job, cuts=train).with_conditions(seed=seed, **changes)
        with tempfile.TemporaryDirectory() as folder:
            yield bench.run(replace(day, job=job, controller=controller), out=folder)
        cuts, seed = cuts - len(train), seed + 1


def braking(controller: BuiltIn) -> None:
    results = list(hump_random_trains(1000, controller, humping_speed_mps=1.4))
    events = Counter(event.kind for result in results for event in result.safety_events)
    print(
        f"{controller.name} controller, {len(results)} trains at 1.4 m/s; safety events: {dict(events) or 'none'}"
    )
    for level in LEVELS:
        errors = np.array([p.error_mps for r in results for p in r.passes if p.judged and p.level == level])
        print(
            f"  {level:6} {len(errors):4} passes: mean {errors.mean():+.3f}, sigma {errors.std(ddof=1):.3f}, "
            f"worst {abs(errors).max():.2f} m/s"
        )


def prediction() -> None:
    results = list(hump_random_trains(1000, BuiltIn(), randomness=Randomness(enabled=False)))
    misses_s = np.array(
        [abs(i.interval_s - i.planned_s) for r in results for i in r.intervals if i.planned_s]
    )
    print(
        f"planned against actual intervals, {len(results)} trains at 1.7 m/s with randomness off: {len(misses_s)} "
        f"intervals, median {np.median(misses_s):.2f} s, p99 {np.quantile(misses_s, 0.99):.2f} s, worst "
        f"{misses_s.max():.2f} s; {(misses_s > 0.3).sum()} over 0.3 s"
    )
    print(
        f"  median of each train's smallest interval: {np.median([r.min_interval_s or 0 for r in results]):.2f} s"
    )


if __name__ == "__main__":
    braking(BuiltIn(name="predictive"))
    braking(BuiltIn(name="lead"))
    prediction()
