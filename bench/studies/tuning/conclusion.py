"""Say which setting of the lead controller is best, how sure that is, and what `release` does."""

import json
from collections.abc import Mapping
from typing import Any

from bench.studies.changes import PLUS_MINUS, change_text, direction_of, joined, size_text
from bench.studies.intervals import Mean
from bench.wording import counted
from dashboards.formats import fixed

Result = Mapping[str, Any]
# The name, the unit and the decimals of each figure that the conclusion compares.
_FIGURES = {
    "air_m3_per_train": ("the air per train", " m³", 1),
    "rms_mps": ("the RMS error", " m/s", 3),
    "safety_events_per_train": ("the safety violations per train", "", 2),
}


def best_of(result: Result) -> Result | None:
    """Return the row of the best setting, or None if there is none."""
    return None if result["best"] is None else result["settings"][result["best"] - 1]


def tuning_conclusion(result: Result) -> list[str]:
    """Return the paragraphs with which the report opens."""
    best = best_of(result)
    trains = counted(result["trains"], "train")
    if best is None:
        texts = [_none_is_best(result)]
    else:
        texts = [_best(result, best), *_rivals(result, best), *_against_reference(result["reference"])]
    texts += _release(result)
    basis = [] if best is None else [f"The setting was chosen on {trains}, so check it with another --seed."]
    if result["trains"] == 1:
        basis.append("One train gives no confidence interval, so every difference may be chance.")
    elif best is not None or result["release"] is not None:
        basis.append(f"The differences are taken on the same trains. {PLUS_MINUS}")
    return [*texts, " ".join(basis)] if basis else texts


def _rms_mps(row: Result) -> float | None:
    rms_mps: float | None = row["errors"]["all"]["rms_mps"]
    return rms_mps


def _none_is_best(result: Result) -> str:
    judged = [row["safety_events"] for row in result["settings"] if _rms_mps(row) is not None]
    if not judged:
        return "No setting is recommended, because none has a passage that could be judged."
    return (
        "No setting is recommended, because each that could be judged has more safety violations than the reference: "
        f"at least {min(judged):g}, against {result['reference']['safety_events']:g} on the same "
        f"{counted(result['trains'], 'train')}."
    )


def _best(result: Result, best: Result) -> str:
    rows = result["settings"]
    varied = [
        f"{key} = {json.dumps(value)}"
        for key, value in best["parameters"].items()
        if any(row["parameters"][key] != value for row in rows)
    ]
    figures = (
        f"an RMS error of {fixed(_rms_mps(best), 3)} m/s, {fixed(best['air_m3_per_train']['value'], 1)} m³ of air "
        f"per train and {counted(best['safety_events'], 'safety violation')}"
    )
    if not varied:
        return f"Only one setting was tried. It has {figures}."
    text = f"The best of {len(rows)} settings is setting {best['setting']}, with {joined(varied)}. It has {figures}."
    if unsafe := sum(not row["safe"] for row in rows):
        text += f" Of the others, {unsafe} had more safety violations than the reference."
    return text


def _rivals(result: Result, best: Result) -> list[str]:
    """Say whether the other settings that could be chosen are shown to be worse."""
    rivals = [
        row for row in result["settings"] if row is not best and row["safe"] and _rms_mps(row) is not None
    ]
    if not rivals:
        return []
    second = min(rivals, key=lambda row: row["less_best"]["rms_mps"]["value"])
    behind = size_text(second["less_best"]["rms_mps"], 3)
    near = [row for row in rivals if direction_of(row["less_best"]["rms_mps"]) <= 0]
    if not near:
        return [
            f"Every other setting that is as safe has a larger error; that of the next, setting {second['setting']}, "
            f"is larger by {behind} m/s."
        ]
    return [
        f"The trains do not show it to be better than {counted(len(near), 'other safe setting')}. "
        f"The error of the next best, setting {second['setting']}, differs by {behind} m/s."
    ]


def _against_reference(reference: Result) -> list[str]:
    clauses = []
    for key in ("rms_mps", "air_m3_per_train"):
        name, unit, digits = _FIGURES[key]
        change: Mean = reference["less_best"][key]
        if change["value"] is None:
            continue
        # The change is the reference's figure minus the best setting's.
        if way := direction_of(change):
            clauses.append(
                f"{name} is {'lower' if way > 0 else 'higher'} by {size_text(change, digits)}{unit}"
            )
        else:
            high = None if change["low"] is None else -change["low"]
            size = change_text(-change["value"], high, digits) + unit
            clauses.append(
                f"{name} differs by {size}" if high is None else f"{name} is not shown to differ ({size})"
            )
    return [f"With the best setting in place of the reference controller, {', and '.join(clauses)}."]


def _release(result: Result) -> list[str]:
    if (release := result["release"]) is None:
        return []
    shown = []
    unshown = []
    for key, (name, unit, digits) in _FIGURES.items():
        change: Mean = release[key]["change"]
        if way := direction_of(change):
            shown.append(f"{'raises' if way > 0 else 'lowers'} {name} by {size_text(change, digits)}{unit}")
        elif change["value"] is not None:
            unshown.append(f"{name} ({change_text(change['value'], change['high'], digits)}{unit})")
    if result["trains"] == 1:
        return [f"Averaged over the settings, release gave these differences: {joined(unshown)}."]
    clauses = [joined(shown)] if shown else []
    if unshown:
        clauses.append(f"is not shown to change {joined(unshown, 'or')}")
    return [f"Averaged over the settings, release {'. It '.join(clauses)}."]
