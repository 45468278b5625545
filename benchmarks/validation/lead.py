"""The lead controller's braking errors in the tuning study, and its verdicts in the suite."""

import tempfile
from typing import Any

import bench
from bench.controllers.built_in import BuiltIn
from bench.controllers.lead import LeadParameters
from benchmarks.validation.commands import ROOT, result_of

COMMAND = "humpbench study tuning cases/day.toml --tolerance 0.1 --release off --trains 20"
POSITIONS = ("U1", "M1", "P1")


def _suite(position: str, fallback: bool) -> dict[str, Any]:
    scenario = bench.load_scenario(ROOT / "cases/day.toml")
    lead = BuiltIn(name="lead", lead=LeadParameters(fallback=fallback))
    with tempfile.TemporaryDirectory() as folder:
        result = bench.accept(scenario.with_built_in(lead), controls=[position], out=folder).as_dict()
    return {
        "verdict": result["verdict"],
        "reason": result["reasons"][0],
        "failed": [case["name"] for case in result["cases"] if case["verdict"] == "fail"],
        "worst_mps": next(check["value"] for check in result["checks"] if check["criterion"] == "max_error"),
    }


def measure() -> dict[str, Any]:
    """Return the study on two plants, and each position's suite without and with the fallback."""
    return {
        "command": COMMAND,
        "studies": {plant: result_of(f"{COMMAND} --plant {plant}") for plant in ("ideal", "typical")},
        "suites": {position: (_suite(position, False), _suite(position, True)) for position in POSITIONS},
    }
