"""Build the tables and the report of `study tuning` from its result."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from bench.studies.changes import PLUS_MINUS, change_plot, change_text
from bench.studies.trials import MEASURES
from bench.studies.tuning.conclusion import best_of, tuning_conclusion
from dashboards.study import Cell, Page, Plot, Section, Series, Table
from twin.inputs.layout import LEVELS

Result = Mapping[str, Any]
# The key and the heading of each figure that is compared with `release` off and on.
CHANGES = {"air_m3_per_train": MEASURES["air_m3_per_train"], "rms_mps": "RMS error, m/s"} | {
    key: MEASURES[key]
    for key in ("train_min_interval_s", "gap_m_per_wagon", "coupling_mps", "safety_events_per_train")
}
_MOST_RIVALS = 12
_AGAINST_ORDER = (
    "These figures also take in the orders that no braking could reach, as when a cut arrives slower than its target. "
    "They compare with a hump's own log, but no setting is ranked by them. The reference's row shows how much is due "
    "to the orders alone."
)
_PARAMETERS = {
    "upper_lead_mps": "upper",
    "middle_lead_mps": "middle",
    "park_lead_mps": "park",
    "tolerance_mps": "dV",
    "shortest_zone_m": "zone",
    "release": "release",
}


def best_toml(result: Result) -> list[str]:
    """Return the best setting as the lines of a `[controller.lead]` table, or no lines if there is none."""
    if (best := best_of(result)) is None:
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
        "Above the best",
        "Sigma",
        "Sigma, to order",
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
            _above_best(row, result),
            row["errors"]["all"]["sigma_mps"],
            row["order_errors"]["all"]["sigma_mps"],
            row["air_m3_per_train"]["value"],
            row["min_interval_s"],
            row["safety_events"],
            row.get("on_front"),
        ]
        for row in (result["reference"], *ordered)
    ]
    return Table(headings, cells, {"RMS, m/s": 3, "Sigma": 3, "Sigma, to order": 3, "Air, m³": 1, "zone": 1})


def _above_best(row: Result, result: Result) -> str | None:
    if result["best"] in (None, row["setting"]):
        return None
    change = row["less_best"]["rms_mps"]
    return change_text(change["value"], change["high"], 3)


def release_tables(result: Result) -> list[Table]:
    """Return the table of the figures with `release` off and on, or no table if only one was tried."""
    if (release := result["release"]) is None:
        return []
    rows = [
        [label, row["off"], row["on"], change_text(row["change"]["value"], row["change"]["high"])]
        for label, row in ((label, release[key]) for key, label in CHANGES.items())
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
            **{
                f"{level}_order_{key}": errors[key]
                for level, errors in row["order_errors"].items()
                for key in ("mean_mps", "sigma_mps", "rms_mps")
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
    front = "No setting beats one on the front in both error and air. The front takes no account of safety."
    units = (
        "Leads, dV and sigmas are in m/s, and the zone in m. Air is per train; the interval is the smallest. "
        f"The RMS error above the best setting's is taken on the same trains. {PLUS_MINUS}"
    )
    release = "Release was not tried both ways."
    if result["release"] is not None:
        release = (
            f"Each figure is averaged over the settings, and its change is taken train by train. {PLUS_MINUS}"
        )
    plots = [_plot(result, rows, level) for level in ("all", *levels)]
    if result["release"] is not None:
        # The errors with `release` on are so large that they would hide the differences among the rest.
        without_release = [row for row in rows if not row["parameters"]["release"]]
        plots[1:] = [_plot(result, without_release, level, ", release off") for level in ("all", *levels)]
    sections = [
        *_best_sections(result),
        Section("Error against air", [front], plots),
        Section("Release", [release], tables=release_tables(result)),
        Section("Every setting", [units], tables=[settings_table(result, rows)]),
        Section("Error by level, m/s", tables=[_by_level(result, levels, "errors")]),
        Section(
            "Exit speed minus the order, m/s",
            [_AGAINST_ORDER],
            tables=[_by_level(result, levels, "order_errors")],
        ),
    ]
    figures = [("Settings", str(len(rows)), ""), ("Trains for each", str(result["trains"]), "")]
    return Page(
        f"Tuning the lead controller: {result['scenario']}",
        sections,
        figures,
        result["notes"],
        conclusion=tuning_conclusion(result),
        tone="inconclusive" if result["best"] is None else "plain",
    )


def _by_level(result: Result, levels: Sequence[str], errors: str) -> Table:
    """Return the table of each controller's statistics under the key `errors`."""
    columns = [(level, key) for level in levels for key in ("mean", "sigma", "rms")]
    rows = [
        [
            _name(row),
            *(row[errors][level][f"{key}_mps"] for level, key in columns),
            f"{row[errors]['all']['n']} of {row['passes']}",
        ]
        for row in (result["reference"], *result["settings"])
    ]
    return Table(["Setting", *(f"{level} {key}" for level, key in columns), "Judged passages"], rows, 3)


def _best_sections(result: Result) -> list[Section]:
    """Return the section with the best setting and its nearest rivals, or none if no setting is the best."""
    if result["best"] is None:
        return []
    table = Table(["To paste into the scenario"], [[line] for line in best_toml(result)])
    judged = [row for row in result["settings"] if row["safe"] and row["errors"]["all"]["n"]]
    nearest = sorted(judged, key=lambda row: (row["errors"]["all"]["rms_mps"], row is not best_of(result)))
    nearest = nearest[:_MOST_RIVALS]
    if len(nearest) < 2:
        return [Section("The best setting", tables=[table])]
    plots = []
    for key in ("rms_mps", "air_m3_per_train"):
        mean, low, high = (
            [row["less_best"][key][end] for row in nearest] for end in ("value", "low", "high")
        )
        labels = list(map(_label, nearest))
        series = Series("difference", list(map(_name, nearest)), mean, "points", low, high, labels)
        plots.append(change_plot("Setting", f"Above the best: {CHANGES[key]}", series))
    text = (
        f"These are the {len(nearest)} safe settings with the least error, each minus the best on the same trains. "
        "A difference is shown where its bar, the 95 % confidence interval, stays clear of zero."
    )
    return [Section("The best setting", [text], plots, [table])]


def _name(row: Result) -> str:
    return str(row["setting"] or "reference")


def _plot(result: Result, settings: Sequence[Result], level: str, suffix: str = "") -> Plot:
    best = best_of(result)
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
    values = (
        f"{_PARAMETERS.get(key, key)} {json.dumps(value)}" for key, value in row.get("parameters", {}).items()
    )
    return ", ".join([_name(row), *values])
