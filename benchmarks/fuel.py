"""How much of a locomotive's fuel goes to the air, by season."""

import tempfile
from dataclasses import replace

import bench
from adapters.files.toml_file import read_spec
from bench.samples import SHUNTER
from benchmarks.speed import CASES
from twin.core.runners import SUMMER, WINTER
from twin.inputs.locomotive import Locomotive


def fuel_kg(scenario: bench.Scenario, **changes: object) -> float:
    job = scenario.job.with_conditions(**changes)
    with tempfile.TemporaryDirectory() as folder:
        return bench.run(replace(scenario, job=job), out=folder).humping.fuel_kg or 0.0


if __name__ == "__main__":
    day, engine = bench.load_scenario(CASES / "day.toml"), read_spec(SHUNTER, Locomotive)
    airless = {
        name: kind.model_copy(update={"area_m2": 0.0}) for name, kind in day.job.conditions.kinds.items()
    }
    without_kg = fuel_kg(day, locomotive=engine.model_copy(update={"drag_m2": 0.0}), wagon_kinds=airless)
    for season, weather in (("winter", WINTER), ("summer", SUMMER)):
        with_kg = fuel_kg(day, locomotive=engine, weather=weather)
        print(f"{season}: {with_kg:.2f} kg; leaving the air out gives {without_kg / with_kg - 1:+.1%}")
