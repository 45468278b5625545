"""Run the reference in random scenarios that are harsh but legal. The verdict must never be a failure.

python -m benchmarks.verdicts.harsh_scenarios [COUNT [FIRST]]
"""

import asyncio
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bench
from adapters.store.reader import read_run
from bench.running.options import RunOptions
from bench.running.runner import Run
from benchmarks.verdicts.trying import FIRST_SEED, ROOT, STARTER, in_parallel, tally
from twin.inputs.traffic import Traffic, draw_train

_FAULTS: tuple[dict[str, Any], ...] = (
    {"kind": "retarder_weak"},
    {"kind": "retarder_slow"},
    {"kind": "radar_dropout", "from_s": 40, "for_s": 20},
    {"kind": "radar_spikes"},
    {"kind": "shunt_lost", "from_s": 30, "for_s": 30},
    {"kind": "axle_missed", "from_s": 30},
    {"kind": "axle_doubled", "from_s": 30},
    {"kind": "link_jitter", "delay_ms": 150},
)


def draw_scenario(number: int) -> bench.Scenario:
    """Return the scenario with this number. The same number always gives the same one."""
    draws = np.random.default_rng([FIRST_SEED, 1, number])
    seed = FIRST_SEED + number
    scenario = bench.load_scenario(STARTER if number % 2 else ROOT / "cases" / "day.toml", seed=seed)
    layout = scenario.job.layout
    traffic = Traffic(
        wagons=40, one_wagon_share=float(draws.uniform(0.2, 1)), heavy_share=float(draws.uniform(0, 1))
    )
    cycle_ms = int(draws.choice([20, 50, 100]))
    faults = []
    if draws.random() < 0.3:
        faults = [_FAULTS[draws.integers(len(_FAULTS))] | {"device": layout.positions[0].name}]
    job = replace(scenario.job, cuts=draw_train(traffic, list(layout.tracks), seed)).with_conditions(
        humping_speed_mps=round(float(draws.uniform(0.8, 2.2)), 2),
        cycle_ms=cycle_ms,
        weather={
            "temperature_c": round(float(draws.uniform(-40, 45))),
            "wind_speed_mps": round(float(draws.uniform(0, 20)), 1),
            "wind_angle_deg": round(float(draws.choice([0, 180, draws.uniform(0, 360)]))),
            "snow_resistance": round(float(draws.choice([0, draws.uniform(0, 1.5)])), 2),
        },
        tracks={"free_m": "empty" if draws.random() < 0.2 else 700.0},
        faults=faults,
    )
    return replace(scenario, job=job)


def try_scenario(number: int) -> tuple[str, str]:
    """Run the scenario with this number, and return the verdict and its first reason."""
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(Run(draw_scenario(number), RunOptions(out=folder)).hump())
        issued = read_run(Path(folder)).meta.issued
    assert issued is not None
    return issued.verdict, issued.reasons[0]


def main(count: int = 300, first: int = 0) -> None:
    """Try `count` scenarios from the number `first`, and print any failure."""
    numbers = range(first, first + count)
    verdicts = []
    for number, (verdict, reason) in zip(numbers, in_parallel(try_scenario, numbers), strict=True):
        verdicts.append(verdict)
        if verdict == "fail":
            print(f"  FAILED {number}: {reason}", flush=True)
    print(f"{count} harsh scenarios: {tally(verdicts)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
