"""A study's report, from a plain description of its sections. Every text in it stays text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Literal

from dashboards import formats
from dashboards.page import render_page

Number = float | None
Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float] | Sequence[str]  # texts are categories, in the order given
    y: Sequence[Number]
    style: Literal["line", "points", "both", "dashed", "bars", "band"] = (
        "both"  # a band fills from low to high
    )
    low: Sequence[Number] | None = None  # but for a band, these are error bars
    high: Sequence[Number] | None = None
    labels: Sequence[str] | None = None  # shown on pointing
    colour: int | None = None  # series with one number share a colour
    in_legend: bool = True


@dataclass(frozen=True)
class Surface:
    title: str
    x: Sequence[float]
    y: Sequence[float]
    z: Sequence[Sequence[Number]]  # [y][x]


@dataclass(frozen=True)
class Plot:
    x_title: str
    y_title: str
    series: Sequence[Series] = ()
    surface: Surface | None = None  # contours under the series
    from_zero: bool = False


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    digits: int | Mapping[str, int] = 2  # of floats; or by heading, with 2 for the rest


@dataclass(frozen=True)
class Section:
    title: str
    texts: Sequence[str] = ()
    plots: Sequence[Plot] = ()  # two to a row
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]
    figures: Sequence[tuple[str, str, str]] = ()  # the headline ones: a label, a value and a unit
    notes: Sequence[str] = field(default_factory=tuple)  # shown first: what is assumed, and what was left out


def cell_text(value: Cell, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, str | int) else formats.fixed(value, digits)


def table_texts(table: Table) -> list[list[str]]:
    digits = [
        table.digits if isinstance(table.digits, int) else table.digits.get(h, 2) for h in table.headings
    ]
    return [[cell_text(*pair) for pair in zip(row, digits, strict=True)] for row in table.rows]


def text_columns(table: Table) -> list[int]:
    return [
        n for n in range(len(table.headings)) if any(isinstance(row[n], str | bool) for row in table.rows)
    ]


def render_study(page: Page) -> str:
    plots = [[asdict(plot) for plot in section.plots] for section in page.sections]
    return render_page(
        "study.html", page=page, table_texts=table_texts, text_columns=text_columns, data={"plots": plots}
    )
