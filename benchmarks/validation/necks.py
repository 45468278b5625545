"""The four necks of Dorosh (2016), designed for each of the two slow runners."""

from typing import Any

from bench.studies.necks.published import PUBLISHED, SHOWS, TRACKS
from benchmarks.validation.commands import result_of
from twin.core.runners import VERY_POOR, WINTER, HardestCase
from twin.design.neck import design_neck

COMMAND = "humpbench study necks cases/day.toml --plant typical --trains 30"
VARIANTS = {"very_poor": "", "poor": " --runner poor", "rough": " --runner poor --sigma 0.3"}
LESS_WIND_MPS = 4.0


def _figures(yard: dict[str, Any]) -> dict[str, Any]:
    return yard | {key: mean["value"] for key, mean in yard["means"].items()}


def simulate() -> dict[str, Any]:
    """Return each variant's result, and the heights for the very poor runner in less wind."""
    calmer = HardestCase(VERY_POOR, WINTER.model_copy(update={"wind_speed_mps": LESS_WIND_MPS}))
    return {
        "results": {name: result_of(COMMAND + options) for name, options in VARIANTS.items()},
        "calmer_m": [
            design_neck(TRACKS, row.bundle, row.upper, case=calmer).figures.height_m for row in PUBLISHED
        ],
    }


def measure() -> dict[str, Any]:
    """Return each variant's yards, its figures divided by the published ones, and what the text says of them."""
    simulated = simulate()
    results = simulated["results"]
    yards = {name: list(map(_figures, result["yards"])) for name, result in results.items()}
    keys = PUBLISHED[0]._fields[2:]
    ratios = {
        name: {
            key: [ours[key] / getattr(row, key) for ours, row in zip(rows, PUBLISHED, strict=True)]
            for key in keys
        }
        for name, rows in yards.items()
    }
    findings = [one["finding"] for name in ("very_poor", "poor") for one in results[name]["conclusions"]]
    pairs = [pair for rows in yards.values() for pair in zip(rows[::2], rows[1::2], strict=True)]
    violations = {name: sum(yard["safety_events"] for yard in rows) for name, rows in yards.items()}
    calmer = zip(simulated["calmer_m"], PUBLISHED, strict=True)
    return {
        "command": COMMAND,
        "published": [row._asdict() for row in PUBLISHED],
        "yards": yards,
        "ratios": ratios,
        "less_wind_mps": LESS_WIND_MPS,
        "calmer_m": simulated["calmer_m"],
        "calmer_within": max(abs(height_m / row.height_m - 1) for height_m, row in calmer),
        "conclusions_show": set(findings) == {SHOWS},
        "before_shortens": all(
            before["mean_interval_s"] < after["mean_interval_s"] for after, before in pairs
        ),
        "rough_is_less_safe": violations["rough"] > 5 * violations["poor"],
    }
