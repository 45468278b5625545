"""Finds the header among a sheet's first rows, and joins one that takes up several."""

import re
from collections.abc import Callable
from typing import NamedTuple

from adapters.files.tables.cells import Cell, Row, Sheet
from adapters.files.tables.words import fold, words

MAX_HEADER_ROW = 100  # blank rows are not counted

_MOST_JOINED = 4


class Match(NamedTuple):
    """What the caller makes of a header's cell."""

    key: str
    takes_unit: bool
    has_unit: bool


Matcher = Callable[[str], Match | None]


class Rating(NamedTuple):
    names: int = 0
    units: int = 0


class Header(NamedTuple):
    row: Row  # with the texts of all its rows joined
    parts: list[Row]  # as they stand in the sheet
    rating: Rating


def rate(row: Row, match: Matcher) -> Rating:
    found = [one for one in map(match, row.texts) if one]
    return Rating(len({one.key for one in found}), len({one.key for one in found if one.has_unit}))


def find_header(sheet: Sheet, match: Matcher) -> Header:
    """If no row names a column, the widest row of words is the likeliest."""
    rows = sheet.rows[: MAX_HEADER_ROW + _MOST_JOINED]
    names = [rate(row, match).names for row in rows[:MAX_HEADER_ROW]]
    if not any(names):
        names = [sum(not Cell(text).is_numeric for text in row.texts) for row in rows[:MAX_HEADER_ROW]]
    at = names.index(max(names))
    header = _join_rows(rows[at : at + _MOST_JOINED], match)
    # The row above may name groups of columns. A title, which has one cell, does not.
    if at and len(rows[at - 1].texts) > 1 and not rows[at - 1].has_numbers:
        taller = _join_rows(rows[at - 1 : at - 1 + _MOST_JOINED], match)
        if len(taller.parts) > 1 and taller.rating > header.rating:
            return taller
    return header


def _join_rows(rows: list[Row], match: Matcher) -> Header:
    header = Header(rows[0], rows[:1], rate(rows[0], match))
    for row in rows[1:]:
        joined = header.row if _numbers_columns(row, header.row) else _join(header, row, match)
        if joined is None:
            break
        header = Header(joined, [*header.parts, row], rate(joined, match))
    return header


def _numbers_columns(row: Row, header: Row) -> bool:
    """Printed forms have a row of column numbers."""
    return len(row.texts) >= 4 and row.texts == [str(count + 1) for count in range(len(header.texts))]


def _join(header: Header, below: Row, match: Matcher) -> Row | None:
    """The header with the row below it, if that row is more of the header."""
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
    rating = rate(joined, match)
    if rating > header.rating:
        return joined if known >= unknown else None
    adds_words = any(fold(cell.text) and not cell.merged for cell in below.cells)
    return joined if rating == header.rating and not unknown and (known or not adds_words) else None


def _read_together(top: str, below: str, match: Matcher) -> str | None:
    if match(top) and words(top)[-len(words(below)) :] == words(below):
        return top  # it names this unit already
    choices = [f"{top} {below}".strip()]
    # `Speed, km/h` over `target` lends its unit. A figure in it may be a scale, which must not be lost.
    if match(below) and not re.search(r"\d", top):
        choices += [f"{below} {' '.join(re.split('[ ,]+', top)[-count:])}" for count in (2, 1)]
    found = [(text, one) for text in choices if (one := match(text))]
    if found and (found[0][0] == choices[0] or found[0][1].has_unit):
        return found[0][0]
    return below if match(below) else None
