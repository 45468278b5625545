"""Find the header among a sheet's first rows, and join a header that takes up several rows.

The caller gives a `Matcher`, which recognises the text of a header's cell. The row with the most recognised cells
is the header.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from adapters.files.tables.cells import Cell, Row, Sheet
from adapters.files.tables.words import fold, words

MAX_HEADER_ROW = 100  # Blank rows are not counted.

_MAX_HEADER_PARTS = 4


class Match(NamedTuple):
    """The column that the caller recognises in a header's cell."""

    key: str
    takes_unit: bool  # The column holds a quantity.
    has_unit: bool  # The cell names the unit.


Matcher = Callable[[str], Match | None]


class Rating(NamedTuple):
    """How many known columns a row names, and how many of those with a unit. A greater rating is a better header."""

    names: int = 0
    units: int = 0


class Header(NamedTuple):
    """A table's header."""

    row: Row  # One row, in which the texts of all the parts are joined.
    parts: list[Row]  # The header's rows as they stand in the sheet.
    rating: Rating


def rate_as_header(row: Row, match: Matcher) -> Rating:
    """Return how good a header the row would be."""
    matches = [column for column in map(match, row.texts) if column]
    return Rating(
        len({column.key for column in matches}), len({column.key for column in matches if column.has_unit})
    )


def find_header(sheet: Sheet, match: Matcher) -> Header:
    """Return the likeliest header of a sheet that has rows.

    If no row names a column, that is the row with the most cells of words.
    """
    rows = sheet.rows[: MAX_HEADER_ROW + _MAX_HEADER_PARTS]
    names = [rate_as_header(row, match).names for row in rows[:MAX_HEADER_ROW]]
    if not any(names):
        names = [sum(not Cell(text).is_numeric for text in row.texts) for row in rows[:MAX_HEADER_ROW]]
    at = names.index(max(names))
    header = _join_rows(rows[at : at + _MAX_HEADER_PARTS], match)
    # The row above may name groups of columns. A title, which has one cell, does not.
    if at and len(rows[at - 1].texts) > 1 and not rows[at - 1].has_numbers:
        taller = _join_rows(rows[at - 1 : at - 1 + _MAX_HEADER_PARTS], match)
        if len(taller.parts) > 1 and taller.rating > header.rating:
            return taller
    return header


def _join_rows(rows: list[Row], match: Matcher) -> Header:
    """Return the header that starts at the first of these rows, with as many of the others as belong to it."""
    header = Header(rows[0], rows[:1], rate_as_header(rows[0], match))
    for row in rows[1:]:
        joined = header.row if _numbers_columns(row, header.row) else _join(header, row, match)
        if joined is None:
            break
        header = Header(joined, [*header.parts, row], rate_as_header(joined, match))
    return header


def _numbers_columns(row: Row, header: Row) -> bool:
    """Tell whether the row only numbers the columns 1, 2, 3 and so on, as on a printed form."""
    return len(row.texts) >= 4 and row.texts == [str(count + 1) for count in range(len(header.texts))]


def _join(header: Header, below: Row, match: Matcher) -> Row | None:
    """Return the header joined with the row below it, or None if that row is not part of the header."""
    if any(cell.is_numeric and not cell.merged for cell in below.cells):
        return None
    texts = []
    group = ""
    known = 0
    unknown = 0
    for at in range(max(len(header.row.cells), len(below.cells))):
        top = header.row.at(at).text
        cell = below.at(at)
        if cell.merged or not fold(cell.text):
            texts.append(top)
            group = ""
            continue
        group = top or group
        if text := _read_together(group, cell.text, match):
            known += 1
        elif named := match(top):
            unknown += 1
            # Under a quantity, words that are not understood may change what it is.
            text = None if named.takes_unit else top
        texts.append(text or f"{top} {cell.text}".strip())
    joined = header.row._replace(cells=tuple(map(Cell, texts)))
    rating = rate_as_header(joined, match)
    if rating > header.rating:
        return joined if known >= unknown else None
    adds_words = any(fold(cell.text) and not cell.merged for cell in below.cells)
    return joined if rating == header.rating and not unknown and (known or not adds_words) else None


def _read_together(top: str, below: str, match: Matcher) -> str | None:
    """Return a recognised header that is made from a cell and the cell below it, or None."""
    if match(top) and words(top)[-len(words(below)) :] == words(below):
        return top  # The upper cell names this unit already.
    choices = [f"{top} {below}".strip()]
    # A cell such as `target` takes its unit from a cell such as `Speed, km/h` above it. That is not done if the
    # upper cell has a figure, which may be a scale that must not be lost.
    if match(below) and not re.search(r"\d", top):
        choices += [f"{below} {' '.join(re.split('[ ,]+', top)[-count:])}" for count in (2, 1)]
    matches = [(text, column) for text in choices if (column := match(text))]
    if matches and (matches[0][0] == choices[0] or matches[0][1].has_unit):
        return matches[0][0]
    return below if match(below) else None
