"""Whether a plan warns of every safety violation that it leads to, and how often it warns in vain.

`python -m benchmarks.hazards [CASES [FIRST_SEED]]` plans random cases, and humps each with randomness off.
"""

import sys
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import bench
import twin
from adapters.files.toml_file import read_spec
from bench.running.rig import Rig
from bench.samples import SHUNTER
from twin.core.events import VIOLATIONS, Kind
from twin.core.job import check_fit
from twin.design.neck import design_neck
from twin.field.signal_table import signal_table
from twin.inputs.conditions import Conditions
from twin.inputs.layout import Layout
from twin.inputs.locomotive import Locomotive
from twin.planning.plan import Plan

ROOT = Path(__file__).parents[1]
FILES = (
    "cases/day.toml",
    "cases/small.toml",
    "cases/ladder/scenario.toml",
    "bench/samples/starter/scenario.toml",
)
NECKS = ((8, 4, "before"), (16, 4, "after"), (24, 8, "before"))


class Violation(NamedTuple):
    kind: str
    cut: int
    time_s: float


@cache
def _loaded(path: str) -> bench.Scenario:
    return bench.load_scenario(ROOT / path)


@cache
def _layout(index: int) -> Layout:
    if index < len(FILES):
        return _loaded(FILES[index]).job.layout
    return design_neck(*NECKS[index - len(FILES)]).layout  # type: ignore[arg-type]


def random_case(seed: int, most_wagons: int = 40, yards: int = len(FILES) + len(NECKS)) -> bench.Scenario:
    """A case that the bench accepts. The seed's last two bits choose a varied speed and the locomotive."""
    draws = np.random.default_rng(seed)
    while True:
        layout = _layout(int(draws.integers(yards)))
        # With few tracks in use, more cuts follow one another all the way.
        count = min(int(draws.choice([3, 6, 32])), len(layout.tracks))
        tracks = draws.choice(list(layout.tracks), count, replace=False).tolist()
        planning: dict[str, Any] = {
            "keep_apart": True,
            "reach_aim": bool(draws.random() < 0.3),
            "method": "switches" if draws.random() < 0.1 else "retarders",
            "floor_s": draws.uniform(1, 5) if seed & 1 else None,
        }
        conditions = Conditions.model_validate(
            {
                "humping_speed_mps": draws.uniform(0.8, 2.4),
                "randomness": {"enabled": False},
                "weather": {
                    "temperature_c": draws.uniform(-30, 35),
                    "wind_speed_mps": draws.triangular(0, 0, 14),
                    "wind_angle_deg": draws.uniform(-180, 180),
                    "snow_resistance": draws.choice([0, 0, 0.4]),
                },
                "tracks": {"free_m": ("empty", 200, 400, 400, 700)[draws.integers(5)]},
                "planning": planning,
                "locomotive": read_spec(SHUNTER, Locomotive) if seed & 2 else None,
            }
        )
        try:
            cuts = list(
                twin.random_train(seed, tracks, int(draws.integers(most_wagons // 3, most_wagons + 1)))
            )
            if draws.random() < 0.1:
                held = cuts[index := int(draws.integers(len(cuts)))]
                wagons = tuple(wagon.model_copy(update={"no_hump": True}) for wagon in held.wagons)
                cuts[index] = held.model_copy(update={"wagons": wagons})
            job = twin.Job(layout, tuple(cuts), conditions)
            check_fit(job)
        except twin.InputError:
            continue
        return replace(_loaded(FILES[0]), job=job)


def violations(scenario: bench.Scenario, plan: Plan) -> list[Violation]:
    """The safety violations of a whole run under the reference controller, in order of time."""
    events = np.concatenate(list(Rig(scenario, plan, signal_table(scenario.job.layout)).run_unrecorded()))
    return [
        Violation(Kind(kind).name.lower(), scenario.job.cuts[cut].number, time_s)
        for kind, cut, time_s in events[np.isin(events["kind"], VIOLATIONS)][
            ["kind", "cut", "time_s"]
        ].tolist()
    ]


def unwarned(plan: Plan, found: list[Violation]) -> bool:
    """Whether no warning of a safety violation names the cut of the first one. Later ones may follow from that."""
    return bool(found) and found[0].cut not in plan.endangered


def search(cases: int = 700, first_seed: int = 10_000) -> None:
    counts = Counter[str]()
    for seed in range(first_seed, first_seed + cases):
        scenario = random_case(seed)
        try:
            plan = twin.plan(scenario.job)
        except twin.InputError:
            counts["refused"] += 1
            continue
        found = violations(scenario, plan)
        counts[f"{'a' if plan.endangered else 'no'} warning and {'a' if found else 'no'} violation"] += 1
        if unwarned(plan, found):
            counts["no warning that names the first violation's cut"] += 1
            print(f"seed {seed}: {found[0]}, with warnings of cuts {plan.endangered}", flush=True)
    for what, count in sorted(counts.items()):
        print(f"{count:6} plans: {what}")


if __name__ == "__main__":
    search(*map(int, sys.argv[1:]))
