"""This module measures the section on cost, against Zhuravel (2013)."""

import shlex
import tempfile
from pathlib import Path
from typing import Any

from bench.studies.experiment.setups import FIXED_ENTRY_MIN
from benchmarks.validation.commands import result_of

COMMAND = (
    "humpbench study cost cases/day.toml --plant typical --sigma 0.1,0.3,0.5 --grade 0.6,1,1.4 --trains 10"
    " --trains-per-day 55,95"
)
# A mix of traffic and a light engine in each of the three published classes, from the cheapest to the dearest.
CLASSES = (
    "--heavy 0.8 --one-wagon 0.2 --engine-kmh 25",
    "--heavy 0.65 --one-wagon 0.45 --engine-kmh 12",
    "--heavy 0.4 --one-wagon 0.7 --engine-kmh 6",
)


def measure() -> dict[str, Any]:
    """Price each class in both set-ups. Also price the default set-up with a fixed time to enter a track."""
    default, fixed_entry, zhuravel = [], [], []
    for options in CLASSES:
        with tempfile.TemporaryDirectory() as folder:
            # The second command finds the first one's trains in the folder, and simulates nothing.
            command = f"{COMMAND} {options} --out {shlex.quote(str(Path(folder) / 'study'))}"
            default.append(result_of(command, writes_folder=False))
            fixed_entry.append(result_of(f"{command} --entry-min {FIXED_ENTRY_MIN}", writes_folder=False))
        zhuravel.append(result_of(f"{COMMAND} {options} --setup zhuravel"))
    return {
        "command": COMMAND,
        "classes": CLASSES,
        "default": _compared(default),
        "fixed_entry": _compared(fixed_entry),
        "zhuravel": _compared(zhuravel),
    }


def _compared(results: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return each class's result with its rational points, and how much more they cost than the first's."""
    easiest = [year["rational"]["total_per_year"] for year in results[0]["years"]]
    for result in results:
        years = result["years"]
        result["rational"] = [year["rational"] for year in years]
        result["more_percent"] = [
            100 * (point["total_per_year"] / least - 1)
            for point, least in zip(result["rational"], easiest, strict=True)
        ]
        result["within_noise"] = [[cost for cost in year["costs"] if cost["within_noise"]] for year in years]
    return results
