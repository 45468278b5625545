"""This module writes a calibrated plant as TOML. Its comments say where the values come from, and which are missing."""

from adapters.files.plants import plant_text
from bench.calibration.result import Calibration


def plant_file_text(result: Calibration) -> str:
    """Return the text of the file for a calibration that has a plant."""
    assert result.plant is not None
    above = [f"humpbench calibrate fitted this plant to {result.log}.", result.conclusion]
    for note in result.notes:
        above += ["", note]
    above += [
        "",
        "The log cannot determine these keys, so they are as in the plant from which the fit started:",
    ]
    above += [f"- {entry.keys}. {entry.because}." for entry in result.undetermined]
    below = []
    if result.stand_in:
        below = [
            "The stand-in for the hump's controller is no part of the plant. For errors like the log's in a run, put "
            "these lines into the scenario:",
            "",
            *result.stand_in_lines,
        ]
    return plant_text(result.plant, result.based_on, above, below)
