"""Render a study's report from a plain description of its sections.

A study builds a `Page` from the classes below, and needs no template of its own. Every text in the description is
escaped, so none can be taken for HTML.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from dashboards import formats
from dashboards.page import render_page

Number = float | None
Cell = str | int | float | bool | None
Tone = Literal["plain", "pass", "fail", "inconclusive"]


@dataclass(frozen=True)
class Series:
    """One line, set of points, set of bars or band in a plot."""

    name: str
    x: Sequence[float] | Sequence[str]  # Texts are categories, which are shown in the order given.
    y: Sequence[Number]
    style: Literal["line", "points", "both", "dashed", "bars", "band"] = "both"
    # A band is filled from `low` to `high`. Any other style has them as error bars.
    low: Sequence[Number] | None = None
    high: Sequence[Number] | None = None
    labels: Sequence[str] | None = None  # Each is shown when the pointer is on its point.
    colour: int | None = None  # Series with the same number share a colour.
    in_legend: bool = True


@dataclass(frozen=True)
class Surface:
    """Values over a grid, which are drawn as contours."""

    title: str
    x: Sequence[float]
    y: Sequence[float]
    z: Sequence[Sequence[Number]]  # Indexed as [y][x].


@dataclass(frozen=True)
class Plot:
    """One plot of a section."""

    x_title: str
    y_title: str
    series: Sequence[Series] = ()
    surface: Surface | None = None  # Drawn under the series.
    from_zero: bool = False  # Whether the y axis must include zero.


@dataclass(frozen=True)
class Table:
    """One table, for the page or the terminal."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    # The decimals of every float; or those of each column by its heading, with 2 for the rest.
    digits: int | Mapping[str, int] = 2


@dataclass(frozen=True)
class Section:
    """One section of the page. It shows its texts, then its plots, and then its tables."""

    title: str
    texts: Sequence[str] = ()
    plots: Sequence[Plot] = ()  # Shown two to a row.
    tables: Sequence[Table] = ()
    files: Sequence[
        tuple[str, str]
    ] = ()  # Links to files beside the page, each as a text and a relative path.


@dataclass(frozen=True)
class Page:
    """A study's whole report."""

    title: str
    sections: Sequence[Section]
    figures: Sequence[tuple[str, str, str]] = ()  # The headline figures, each as a label, a value and a unit.
    notes: Sequence[str] = ()  # Shown before the sections. They say what is assumed and what was left out.
    plant: str | None = None  # The name of the plant on which the trains were humped.
    kind: str = "Study"  # A page replaces only a file of its own kind.
    footer: str = "The hump was simulated, and the trains are synthetic."
    conclusion: Sequence[str] = ()  # The sentences with which the page opens.
    tone: Tone = "plain"  # The colour of the conclusion.


def cell_text(value: Cell, digits: int) -> str:
    """Write one cell: a boolean as "yes" or "no", a float with `digits` decimals, and None as a dash."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int) else formats.fixed(value, digits)


def table_texts(table: Table) -> list[list[str]]:
    """Return the table's rows with every cell as text."""
    digits = [
        table.digits if isinstance(table.digits, int) else table.digits.get(h, 2) for h in table.headings
    ]
    return [[cell_text(*pair) for pair in zip(row, digits, strict=True)] for row in table.rows]


def text_columns(table: Table) -> list[int]:
    """Return the indices of the columns that hold words, and that are therefore aligned to the left."""
    return [
        n for n in range(len(table.headings)) if any(isinstance(row[n], str | bool) for row in table.rows)
    ]


def render_study(page: Page, run_id: str | None = None) -> str:
    """Return the report as one self-contained HTML page. Any `run_id` is printed on each sheet."""
    plots = [[asdict(plot) for plot in section.plots] for section in page.sections]
    data = {"data": {"plots": plots}} if any(plots) else {}  # A page with no plots needs no script for them.
    return render_page(
        "study.html", page=page, table_texts=table_texts, text_columns=text_columns, run_id=run_id, **data
    )
