"""How the built-in controllers brake on each plant, and what a rough plant costs in time.

python -m benchmarks.plants [TRAINS]
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import bench
import twin
from bench.controllers.built_in import BuiltIn
from bench.running.rig import Rig
from bench.running.simulation import simulate
from bench.verdict.passages import read_passages
from twin.core.compiled import Floats
from twin.field.signal_table import signal_table
from twin.inputs.presets import PRESETS

DAY = Path(__file__).parents[1] / "cases" / "day.toml"
FIRST_SEED = 101  # The presets and the learning controller were tuned on lower seeds.


class Errors(NamedTuple):
    """The counted passages of many trains. Each array has one item for each passage."""

    reachable_mps: Floats  # The error against the reachable speed, as the verdict measures it.
    requested_mps: Floats  # The error against the target, as a real hump's log shows it.
    single_t: Floats  # The mass of a single wagon, or NaN for a longer cut.


def measure(plant: str, controller: str, trains: int) -> Errors:
    """Hump synthetic trains in the yard and the weather of day.toml at 1.4 m/s, each on a hump of its own."""
    rows = []
    day = bench.load_scenario(DAY)
    for seed in range(FIRST_SEED, FIRST_SEED + trains):
        job = replace(day.job, cuts=twin.random_train(seed, list(day.job.layout.tracks)))
        job = job.with_conditions(seed=seed, plant=plant, humping_speed_mps=1.4)
        run = simulate(replace(day, job=job, controller=BuiltIn(name=controller)), brief=True)
        singles_t = {cut.number: cut.mass_t for cut in job.cuts if len(cut.wagons) == 1}
        rows += [
            (p.error_mps, p.exit_mps + p.added_back_mps - p.target_mps, singles_t.get(p.cut, np.nan))
            for p in read_passages(run, day.criteria).of_controller
            if p.counted
        ]
    return Errors(*np.transpose(rows))


def describe(errors_mps: Floats, single_t: Floats) -> str:
    """Return the figures by which errors are compared with those of a real hump."""
    mean_mps = errors_mps.mean()
    low_mps, high_mps = np.quantile(errors_mps, (0.01, 0.99)) - mean_mps
    return (
        f"mean {mean_mps:+.3f}, sigma {errors_mps.std(ddof=1):.3f}, 1 % and 99 % {low_mps:+.2f} and {high_mps:+.2f} "
        f"from the mean, kurtosis {stats.kurtosis(errors_mps, fisher=False):.1f}, "
        f"beyond 0.6 {100 * np.mean(abs(errors_mps) > 0.6):.1f} %, sigma of single empty wagons "
        f"{errors_mps[single_t <= 28].std(ddof=1):.3f} and of loaded ones {errors_mps[single_t > 72].std(ddof=1):.3f}"
    )


def step_costs(repeats: int = 7) -> None:
    """Print the processor time of a step on each plant, under its reference, as a ratio to that on the ideal one."""
    scenarios = {name: bench.load_scenario(DAY, plant=name) for name in PRESETS}
    planned = twin.plan(scenarios["ideal"].job)
    table = signal_table(scenarios["ideal"].job.layout, None)
    costs_s = dict.fromkeys(PRESETS, np.inf)
    for _ in range(repeats):
        for name, scenario in scenarios.items():
            rig = Rig(scenario, planned, table)
            started = time.process_time()
            while rig.hump.time_s < planned.humping_s:
                rig.advance(1000)
                rig.hump.drain()
            costs_s[name] = min(
                costs_s[name], (time.process_time() - started) / rig.hump.state.world["step"][0]
            )
    for name, cost_s in costs_s.items():
        print(f"a step on {name}: {1e6 * cost_s:.2f} µs, {cost_s / costs_s['ideal']:.2f} times that on ideal")


def main(trains: int = 40) -> None:
    """Print the cost of a step, and each controller's errors on each plant."""
    step_costs()
    for plant in PRESETS if trains else ():
        for controller in ("predictive", "learning", "lead"):
            errors = measure(plant, controller, trains)
            print(f"{plant}, {controller}, {len(errors.single_t)} passages")
            print(
                f"  against the reachable speed: {describe(errors.reachable_mps, errors.single_t)}",
                flush=True,
            )
            if controller == "lead":
                print(f"  against the target: {describe(errors.requested_mps, errors.single_t)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
