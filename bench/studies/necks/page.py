"""Build the tables and the report of `study necks` from its result."""

from collections.abc import Mapping, Sequence
from typing import Any

from bench.studies.intervals import Figures, mean_text, with_ends
from bench.studies.trials import MEASURES
from dashboards.study import Cell, Page, Plot, Section, Series, Table

Result = Mapping[str, Any]
_DESIGN_FIGURES = {
    "height_m": "Height, m",
    "length_m": "Length, m",
    "first_grade": "First grade, ‰",
    "descent_retarders": "Retarders on the descent",
}
_WORST = {"min_interval_s": "Smallest interval of all, s", "safety_events": "Safety events in all"}


def yards_table(result: Result) -> Table:
    """Return the table of our figures, with a column for each yard."""
    yards = result["yards"]
    rows = [
        *([label, *(yard[key] for yard in yards)] for key, label in _DESIGN_FIGURES.items()),
        *([label, *(mean_text(yard["means"][key]) for yard in yards)] for key, label in MEASURES.items()),
        *([label, *(yard[key] for yard in yards)] for key, label in _WORST.items()),
    ]
    return Table(["Ours", *(yard["name"] for yard in yards)], rows)


def comparison_tables(result: Result) -> list[Table]:
    """Return the tables of the published figures and of the differences from the first yard, where there are any."""
    first, *others = result["yards"]
    published = result["published"]
    tables = []
    if published:
        labels = {key: label for key, label in (_DESIGN_FIGURES | MEASURES).items() if key in published[0]}
        labels["coupling_mps"] = "Speed at the aim, m/s"  # This is the published heading.
        rows = [[label, *(row[key] for row in published)] for key, label in labels.items()]
        tables.append(Table(["Published", *(row["name"] for row in published)], rows))
    if others:
        rows = [
            [label, *(mean_text(yard["less_first"][key], "+.2f") for yard in others)]
            for key, label in MEASURES.items()
        ]
        tables.append(Table([f'Difference from "{first["name"]}"', *(yard["name"] for yard in others)], rows))
    return tables


def conclusion_texts(result: Result) -> list[str]:
    """Return paragraphs that say whether each published conclusion shows in our figures, and on what evidence."""
    texts = []
    for conclusion in result["conclusions"]:
        texts.append(f'"{conclusion["claim"]}" {conclusion["finding"]}. Our rule: {conclusion["rule"]}.')
        texts += [f"{pair['evidence']} It {pair['finding']}." for pair in conclusion["pairs"]]
    return texts


def necks_tables(result: Result, trains: Mapping[str, Sequence[Figures]]) -> dict[str, list[dict[str, Cell]]]:
    """Return the rows of each CSV file by its stem. `trains` holds every train's figures, by the yard's name."""
    yards = result["yards"]
    return {
        "yards": [
            {key: yard[key] for key in ("name", "tracks", *_DESIGN_FIGURES, *_WORST, "split_trains")}
            | _mean_columns(yard["means"])
            for yard in yards
        ],
        "differences": [
            {"name": yard["name"], "less": yards[0]["name"], **_mean_columns(yard["less_first"])}
            for yard in yards[1:]
        ],
        "trains": [
            {"name": name, "train": number, **figures}
            for name, yard_trains in trains.items()
            for number, figures in enumerate(yard_trains, 1)
        ],
    }


def _mean_columns(means: Result) -> dict[str, Cell]:
    return {
        column: cell
        for key, mean in means.items()
        for column, cell in with_ends(key, mean["value"], mean["low"], mean["high"]).items()
    }


def necks_page(result: Result) -> Page:
    """Return the study's report."""
    intervals = (
        "After ± is half the 95 % interval of a mean over trains. Differences are taken train by train."
    )
    sections = [
        Section("The yards", [intervals], tables=[yards_table(result), *comparison_tables(result)]),
        Section("Means over trains, with 95 % intervals", plots=[_plot(result, key) for key in MEASURES]),
    ]
    if result["conclusions"]:
        sections.insert(1, Section("The published conclusions", conclusion_texts(result)))
    figures = [("Yards", str(len(result["yards"])), ""), ("Trains on each", str(result["trains"]), "")]
    return Page(f"Necks: {result['scenario']}", sections, figures, result["notes"])


def _plot(result: Result, key: str) -> Plot:
    names = [yard["name"] for yard in result["yards"]]
    published = result["published"]
    mean, low, high = (
        [yard["means"][key][end] for yard in result["yards"]] for end in ("value", "low", "high")
    )
    series = [Series("ours", names, mean, "points", low, high)]
    if published and key in published[0]:
        series.append(Series("published", names, [row[key] for row in published], "points"))
    return Plot("Yard", MEASURES[key], series)
