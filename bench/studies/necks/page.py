"""Build the tables and the report of `study necks` from its result."""

from collections.abc import Mapping, Sequence
from typing import Any

from bench.studies.changes import change_plot, change_text
from bench.studies.intervals import Figures, mean_text, with_ends
from bench.studies.necks.conclusion import necks_conclusion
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
            [label, *(change_text(*map(yard["less_first"][key].get, ("value", "high"))) for yard in others)]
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


def necks_page(result: Result, trains: Mapping[str, Sequence[Figures]]) -> Page:
    """Return the study's report. `trains` holds every train's figures, by the yard's name."""
    first, *others = result["yards"]
    intervals = "After ± is half the 95 % confidence interval of a mean over trains."
    if others:
        intervals += (
            " The intervals of two yards can overlap although the yards surely differ, because both had the same "
            "trains. So compare yards only by their differences, which are taken train by train."
        )
    sections = [Section("The yards", [intervals], tables=[yards_table(result), *comparison_tables(result)])]
    if others:
        text = (
            f'Each point is a yard\'s mean difference from "{first["name"]}", taken train by train. A difference is '
            "shown where its bar, the 95 % confidence interval, stays clear of zero."
        )
        sections.append(Section("Differences", [text], [_difference_plot(result, key) for key in MEASURES]))
    if result["conclusions"]:
        sections.append(Section("The published conclusions", conclusion_texts(result)))
    sections.append(Section("Means over trains", plots=[_mean_plot(result, key) for key in MEASURES]))
    figures = [("Yards", str(len(result["yards"])), ""), ("Trains on each", str(result["trains"]), "")]
    return Page(
        f"Necks: {result['scenario']}",
        sections,
        figures,
        result["notes"],
        conclusion=necks_conclusion(result, trains),
    )


def _difference_plot(result: Result, key: str) -> Plot:
    others = result["yards"][1:]
    names = [yard["name"] for yard in result["yards"]]
    mean, low, high = ([yard["less_first"][key][end] for yard in others] for end in ("value", "low", "high"))
    series = Series("difference", names, [0.0, *mean], "points", [None, *low], [None, *high])
    return change_plot("Yard", f"Difference: {MEASURES[key]}", series)


def _mean_plot(result: Result, key: str) -> Plot:
    names = [yard["name"] for yard in result["yards"]]
    published = result["published"]
    mean, low, high = (
        [yard["means"][key][end] for yard in result["yards"]] for end in ("value", "low", "high")
    )
    # Side by side, the yards' own intervals would be taken for a test of their difference.
    bars = (low, high) if len(names) == 1 else (None, None)
    series = [Series("ours", names, mean, "points", *bars)]
    if published and key in published[0]:
        series.append(Series("published", names, [row[key] for row in published], "points"))
    return Plot("Yard", MEASURES[key], series)
