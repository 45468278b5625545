"""Count the runs that a hunt needs to reach a defect which waits for two conditions, beside random sampling.

The baseline draws evenly from the very same bounds, and has trains of the same length. Its mean number of runs is the
inverse of the share of its runs that fail. Run this with `python -m benchmarks.hunt [RANDOM_RUNS]`.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from bench.controllers.built_in import BuiltIn
from bench.hunt.evaluating import Evaluator
from bench.hunt.search import search
from bench.hunt.space import Space
from bench.hunt.trials import HuntedController, Trial
from bench.scenario.loading import load_scenario
from bench.studies.workers import in_process

SCENARIO = Path(__file__).parents[1] / "cases" / "small.toml"
CONTROLS = ("U1", "M1", "P1")
SEEDS = range(1, 9)
BUDGET = 200
RANDOM_RUNS = 600
_FAST = "target_offset=1.5"
DEFECTS: dict[str, tuple[str, dict[str, Any]]] = {
    "-25 °C or less, head wind from 10 m/s": (
        _FAST,
        {"temperature_c": (-99, -25), "head_wind_mps": (10, 99)},
    ),
    "35 °C or more, cross wind from 12 m/s": (_FAST, {"temperature_c": (35, 99), "cross_wind_mps": (12, 99)}),
    "wagons from 88 t, tail wind from 12 m/s": (
        _FAST,
        {"wagon_mass_t": (88, 99), "head_wind_mps": (-99, -12)},
    ),
    "16 wagons or more, -25 °C or less": (_FAST, {"wagons": (16, 99), "temperature_c": (-99, -25)}),
    "16 wagons or more, wagons from 88 t": (_FAST, {"wagons": (16, 99), "wagon_mass_t": (88, 99)}),
    "humping from 1.8 m/s, 35 °C or more": (
        _FAST,
        {"humping_speed_mps": (1.8, 9), "temperature_c": (35, 99)},
    ),
    "radar dropout, -25 °C or less": ("trusts_invalid_radar", {"temperature_c": (-99, -25)}),
    "lost shunt, 16 wagons or more": ("release_on_lost_shunt", {"wagons": (16, 99)}),
    "wagons of 50 to 60 t, 0 to 8 °C": (_FAST, {"wagon_mass_t": (50, 60), "temperature_c": (0, 8)}),
    "4 or 5 wagons, of 60 to 66 t": (_FAST, {"wagons": (4, 5), "wagon_mass_t": (60, 66)}),
    "radar dropout, cross wind from 12 m/s": ("trusts_invalid_radar", {"cross_wind_mps": (12, 99)}),
    "humping from 1.8 m/s, wagons from 88 t": (
        _FAST,
        {"humping_speed_mps": (1.8, 9), "wagon_mass_t": (88, 99)},
    ),
}


def _trials(
    built_in: BuiltIn, seed: int, budget: int, at_random: bool, plant: str = "ideal"
) -> "chain[Trial]":
    base = replace(load_scenario(SCENARIO, seed=seed, plant=plant), controller=built_in)
    space = Space(base, CONTROLS)
    batches = search(space, Evaluator(HuntedController(CONTROLS), space, in_process), budget, at_random)
    return chain.from_iterable((trial for _, trial in batch) for batch in batches)


def _row(name: str, random_runs: int) -> tuple[str, float]:
    defect, when = DEFECTS[name]
    built_in = BuiltIn.model_validate({"defect": defect, "defect_when": when})
    firsts = [
        next(
            (n for n, trial in enumerate(_trials(built_in, seed, BUDGET, False), 1) if trial["failures"]),
            None,
        )
        for seed in SEEDS
    ]
    # A hunt that misses has spent its budget, and found nothing.
    found = [first for first in firsts if first is not None]
    hunted = (sum(found) + BUDGET * firsts.count(None)) / max(len(found), 1)
    hits = sum(bool(trial["failures"]) for trial in _trials(built_in, 0, random_runs, True))
    sampled = random_runs / max(hits, 1)
    bound = "" if hits else "over "
    cells = (name, f"{hunted:.1f}", f"{len(found)} of {len(firsts)}", f"{bound}{sampled:.0f}", str(hits))
    return f"| {' | '.join(cells)} | {bound}{sampled / hunted:.1f} |", sampled / hunted


def _closest(seed: int, at_random: bool) -> float:
    trials = _trials(BuiltIn(), seed, 100, at_random, "typical")
    return min(trial["margin"] for trial in trials if trial["margin"] is not None)


def main() -> None:
    """Print the table of defects, and how near each method brings a sound controller to its limits."""
    random_runs = int(sys.argv[1]) if len(sys.argv) > 1 else RANDOM_RUNS
    print(f"| The defect acts with | Hunt, runs | Found | Random, runs | Hits in {random_runs} | Ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    ratios = []
    with ProcessPoolExecutor() as pool:
        for row, ratio in pool.map(_row, DEFECTS, [random_runs] * len(DEFECTS)):
            print(row, flush=True)
            ratios.append(ratio)
        print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.1f}.")
        for at_random in (False, True):
            margins = list(pool.map(_closest, SEEDS[:4], [at_random] * 4))
            method = "random sampling" if at_random else "the hunt"
            print(
                f"The reference's smallest margin in 100 runs on the typical plant, by {method}: {fmean(margins):.2f}"
            )


if __name__ == "__main__":
    main()
