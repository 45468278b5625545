"""This module measures the four published gravity-aimed humps."""

from typing import Any

from benchmarks.validation.commands import result_of
from twin.core.runners import VERY_GOOD
from twin.design.gravity.figures import gravity_mps2
from twin.design.gravity.protection import MAX_SWITCH_MPS, SMALL_M

COMMAND = "humpbench yard gravity"
_FIGURES = {
    "height": "height",
    "top": "top speed",
    "entry": "park entry speed",
    "braking": "braking to stop",
    "interval": "interval at the last switch",
    "lost": "top speed lost on the rise",
}


def _height_m(speed_mps: float) -> float:
    return speed_mps**2 / (2 * gravity_mps2(VERY_GOOD))


def _hump(design: dict[str, Any]) -> dict[str, Any]:
    """Return one hump's figures. Each of `_FIGURES` has the command's rows, with winter before summer."""
    rows = {key: [row for row in design["rows"] if row["figure"] == name] for key, name in _FIGURES.items()}
    capped = design["capped"]
    return (
        design
        | rows
        | {
            "label": f"{design['tracks']}; {design['speed_mps']}",
            "speed_off": max(abs(row["share"]) for row in (*rows["top"], *rows["entry"])),
            "capped_holds": all(rule["holds"] for rule in capped["rules"]),
            "excess_m": _height_m(capped["uncapped_mps"]) - _height_m(MAX_SWITCH_MPS),
        }
    )


def measure() -> dict[str, Any]:
    """Return the values that the template shows."""
    humps = [_hump(design) for design in result_of(COMMAND, writes_folder=False)["designs"]]
    pairs = [pair for hump in humps for pair in zip(hump["braking"], hump["entry"], strict=True)]

    def over_entry_m(side: str) -> list[float]:
        """Return by how much each braking to stop exceeds the energy height of the entry speed."""
        return [braking[side] - _height_m(entry[side]) for braking, entry in pairs]

    return {
        "command": COMMAND,
        "humps": humps,
        "limit_mps": MAX_SWITCH_MPS,
        "small_m": SMALL_M,
        "braking_short": [-100 * braking["share"] for braking, _ in pairs],
        "further_short_m": [
            theirs - ours
            for theirs, ours in zip(over_entry_m("published"), over_entry_m("ours"), strict=True)
        ],
        "winter_longer_s": [hump["interval"][0]["difference"] for hump in humps],
        "summer_longer_s": [hump["interval"][1]["difference"] for hump in humps],
        "lost": {
            side: [row[side] for hump in humps for row in hump["lost"]] for side in ("ours", "published")
        },
    }
