"""How much of a locomotive's fuel goes to the air, by season."""

import tempfile
from dataclasses import replace
from typing import Any

import bench
from adapters.files.toml_file import read_spec
from bench.samples import SHUNTER
from benchmarks.speed import CASES
from twin.core.runners import SUMMER, WINTER
from twin.inputs.locomotive import Locomotive


def _fuel_kg(scenario: bench.Scenario, **changes: object) -> float:
    job = scenario.job.with_conditions(**changes)
    with tempfile.TemporaryDirectory() as folder:
        return bench.run(replace(scenario, job=job), out=folder).humping.fuel_kg or 0.0


def measure() -> dict[str, Any]:
    """Return, by season, the share by which the fuel changes if the air is left out."""
    day = bench.load_scenario(CASES / "day.toml")
    engine = read_spec(SHUNTER, Locomotive)
    airless = {
        name: kind.model_copy(update={"area_m2": 0.0}) for name, kind in day.job.conditions.kinds.items()
    }
    without_kg = _fuel_kg(day, locomotive=engine.model_copy(update={"drag_m2": 0.0}), wagon_kinds=airless)
    seasons = {"winter": WINTER, "summer": SUMMER}
    return {
        name: without_kg / _fuel_kg(day, locomotive=engine, weather=weather) - 1
        for name, weather in seasons.items()
    }
