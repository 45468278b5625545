"""Build the tables and the report of `study tuning` from its result."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from bench.studies.intervals import mean_text
from bench.studies.trials import MEASURES
from bench.wording import counted
from dashboards.study import Cell, Page, Plot, Section, Series, Table
from twin.inputs.layout import LEVELS

Result = Mapping[str, Any]
# The key and the heading of each figure that is compared with `release` off and on.
CHANGES = {"air_m3_per_train": MEASURES["air_m3_per_train"], "rms_mps": "RMS error, m/s"} | {
    key: MEASURES[key]
    for key in ("train_min_interval_s", "gap_m_per_wagon", "coupling_mps", "safety_events_per_train")
}
_PARAMETERS = {
    "upper_lead_mps": "upper",
    "middle_lead_mps": "middle",
    "park_lead_mps": "park",
    "tolerance_mps": "dV",
    "shortest_zone_m": "zone",
    "release": "release",
}


def _best(result: Result) -> Result | None:
    return None if result["best"] is None else result["settings"][result["best"] - 1]


def best_text(result: Result) -> str:
    """Return a sentence that names the best setting, or says why there is none."""
    if _best(result) is None:
        return (
            "No setting is recommended: each has more safety events than the reference, or no judged passage."
        )
    return (
        f"Setting {result['best']} has the least RMS error of those with no more safety events than the "
        f"reference. It was chosen on {counted(result['trains'], 'train')}, so check it with another seed."
    )


def best_toml(result: Result) -> list[str]:
    """Return the best setting as the lines of a `[controller.lead]` table, or no lines if there is none."""
    if (best := _best(result)) is None:
        return []
    return [
        "[controller.lead]",
        *(f"{key} = {json.dumps(value)}" for key, value in best["parameters"].items()),
    ]


def settings_table(result: Result, rows: Sequence[Result]) -> Table:
    """Return a table of the reference controller and then the settings in `rows`, in order of rising error."""
    headings = [
        "Setting",
        *_PARAMETERS.values(),
        "RMS, m/s",
        "Air, m³",
        "Interval, s",
        "Safety events",
        "Front",
    ]
    ordered = sorted(rows, key=lambda row: row["errors"]["all"]["rms_mps"] or 0.0)
    cells = [
        [
            _name(row),
            *(row.get("parameters", {}).get(key) for key in _PARAMETERS),
            row["errors"]["all"]["rms_mps"],
            row["air_m3_per_train"]["value"],
            row["min_interval_s"],
            row["safety_events"],
            row.get("on_front"),
        ]
        for row in (result["reference"], *ordered)
    ]
    return Table(headings, cells, {"RMS, m/s": 3, "Air, m³": 1, "zone": 1})


def release_text(result: Result) -> str:
    """Return a sentence on the air that `release` saves or costs."""
    if result["release"] is None:
        return "Release was not tried both ways."
    air = result["release"]["air_m3_per_train"]
    saved_m3 = air["off"] - air["on"]
    share = f" ({abs(saved_m3) / air['off']:.0%})" if air["off"] else ""
    return (
        f"Over the sweep, release {'saves' if saved_m3 >= 0 else 'costs'} {abs(saved_m3):.1f} m³ of air "
        f"a train{share}. After ± is half the 95 % interval."
    )


def release_tables(result: Result) -> list[Table]:
    """Return the table of the figures with `release` off and on, or no table if only one was tried."""
    if (release := result["release"]) is None:
        return []
    rows = [
        [label, release[key]["off"], release[key]["on"], mean_text(release[key]["change"], "+.2f")]
        for key, label in CHANGES.items()
    ]
    return [Table(["Release", "off", "on", "Change"], rows)]


def tuning_tables(result: Result) -> dict[str, list[dict[str, Cell]]]:
    """Return the rows of `settings.csv`, under that file's stem."""
    rows = [
        {
            "setting": _name(row),
            **{key: row.get("parameters", {}).get(key) for key in _PARAMETERS},
            **{
                f"{level}_{key}": value
                for level, errors in row["errors"].items()
                for key, value in errors.items()
            },
            "air_m3_per_train": row["air_m3_per_train"]["value"],
            **{
                key: row.get(key) for key in ("passes", "min_interval_s", "safety_events", "safe", "on_front")
            },
        }
        for row in (result["reference"], *result["settings"])
    ]
    return {"settings": rows}


def tuning_page(result: Result) -> Page:
    """Return the study's report."""
    rows = result["settings"]
    reference = result["reference"]
    levels = [level for level in LEVELS if any(row["errors"][level]["n"] for row in (reference, *rows))]
    columns = [(level, key) for level in levels for key in ("mean", "sigma", "rms")]
    by_level = Table(
        ["Setting", *(f"{level} {key}" for level, key in columns), "Judged passages"],
        [
            [
                _name(row),
                *(row["errors"][level][f"{key}_mps"] for level, key in columns),
                f"{row['errors']['all']['n']} of {row['passes']}",
            ]
            for row in (reference, *rows)
        ],
        3,
    )
    front = "No setting beats one on the front in both error and air. The front takes no account of safety."
    units = "Leads and dV are in m/s, and the zone in m. Air is per train; the interval is the smallest."
    plots = [_plot(result, rows, level) for level in ("all", *levels)]
    if result["release"] is not None:
        # The errors with `release` on are so large that they would hide the differences among the rest.
        without_release = [row for row in rows if not row["parameters"]["release"]]
        plots[1:] = [_plot(result, without_release, level, ", release off") for level in ("all", *levels)]
    sections = [
        Section("Error against air", [front], plots),
        Section("The best setting", [best_text(result)], tables=_toml_tables(result)),
        Section("Release", [release_text(result)], tables=release_tables(result)),
        Section("Every setting", [units], tables=[settings_table(result, rows)]),
        Section("Error by level, m/s", tables=[by_level]),
    ]
    figures = [("Settings", str(len(rows)), ""), ("Trains for each", str(result["trains"]), "")]
    return Page(f"Tuning the lead controller: {result['scenario']}", sections, figures, result["notes"])


def _toml_tables(result: Result) -> list[Table]:
    lines = best_toml(result)
    return [Table(["To paste into the scenario"], [[line] for line in lines])] if lines else []


def _name(row: Result) -> str:
    return str(row["setting"] or "reference")


def _plot(result: Result, settings: Sequence[Result], level: str, suffix: str = "") -> Plot:
    best = _best(result)
    front = sorted(
        (row for row in settings if row["on_front"]), key=lambda row: row["air_m3_per_train"]["value"]
    )
    groups: list[tuple[str, Sequence[Result], Literal["points", "dashed"]]] = [
        ("settings", [row for row in settings if row["safe"] and row is not best], "points"),
        ("more safety events", [row for row in settings if not row["safe"]], "points"),
        ("best", [row for row in settings if row is best], "points"),
        ("reference", [result["reference"]], "points"),
        ("front", front if level == "all" else [], "dashed"),
    ]
    series = [
        Series(
            name,
            [row["air_m3_per_train"]["value"] for row in rows],
            [row["errors"][level]["rms_mps"] for row in rows],
            style,
            labels=[_label(row) for row in rows],
            colour=colour,
        )
        for colour, (name, rows, style) in enumerate(groups)
        if rows
    ]
    where = "all levels" if level == "all" else level
    return Plot(MEASURES["air_m3_per_train"], f"RMS error, {where}{suffix}, m/s", series, from_zero=True)


def _label(row: Result) -> str:
    values = (f"{_PARAMETERS[key]} {json.dumps(value)}" for key, value in row.get("parameters", {}).items())
    return ", ".join([_name(row), *values])
