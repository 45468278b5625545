"""Opens a table file of any kind, by its content and not its name, and finds the table in it."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from adapters.files.decoding import decode, read_bytes
from adapters.files.tables.body import looks_like, read_body
from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.columns import Column, Vocabulary, read_headings
from adapters.files.tables.delimited import read_delimited
from adapters.files.tables.headers import MAX_HEADER_ROW, Header, Matcher, find_header
from adapters.files.tables.table import Table
from adapters.files.tables.widths import Widths
from twin.errors import InputError

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls file or has a password",
    rb"%PDF-": "a PDF document",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a": "an archive",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table|meta)": "HTML or XML, whatever its name says",
}
_ENOUGH_NAMES = 4  # a sheet that names so many columns may be the one that was meant

_vocabulary = lru_cache(maxsize=8)(Vocabulary)  # a shift reads a list for each train


class Opened(NamedTuple):
    sheet: Sheet
    header: Header
    others: list[Sheet]  # the workbook's other sheets that are not blank
    code_page: str | None  # set when the file's letters are a guess


def read_table(path: Path, columns: Sequence[Column], least: int = 2) -> Table:
    """A header names at least `least` of the columns."""
    vocabulary = _vocabulary(tuple(columns))
    sheet, header, others, code_page = open_table(path, vocabulary.match)
    if header.rating.names < min(least, len(columns)):
        keys = ", ".join(column.key for column in columns[:5])
        where = f" in the first {MAX_HEADER_ROW} rows" * (len(sheet.rows) > MAX_HEADER_ROW)
        raise sheet.error(
            header.row,
            f"found no header{where}; the likeliest is {quoted(' '.join(header.row.texts))}. "
            f"Name the columns, as in: {keys}",
        )
    headings, warnings = read_headings(sheet, header.row, vocabulary)
    ours = sorted(heading.at for heading in headings.values())
    body = read_body(sheet, header, ours, vocabulary.match)
    measures = [heading.at for heading in headings.values() if heading.column.units]
    warnings += Widths(sheet, header.row, body.rows, measures).check() + body.warnings
    for other in others:
        if body.rows and any(looks_like(row, body.rows[0], ours) for row in other.rows[:MAX_HEADER_ROW]):
            warnings.append(f"{other.source} is not read; if the table goes on there, move it to one sheet")
    return Table(sheet, header.row, headings, body.rows, body.totals, warnings, code_page)


def open_table(path: Path, match: Matcher) -> Opened:
    """The sheet that has the best header, which may still name no column at all."""
    match = lru_cache(maxsize=2**14)(match)
    sheets, code_page = _read_sheets(path, match)
    found = [_with_header(sheet, match) for sheet in sheets if sheet.rows]
    if not found:
        raise InputError(f"{path}: the file is empty")
    sheet, header = max(found, key=lambda pair: pair[1].rating.names)
    enough = max(1, min(header.rating.names, _ENOUGH_NAMES))
    rivals = [one.source.removeprefix(f"{path}, ") for one, its in found if its.rating.names >= enough]
    if len(rivals) > 1:
        raise InputError(
            f"{path}: there is a table on {' and '.join(rivals[:5])}; hide or delete all but one"
        )
    return Opened(sheet, header, [other for other, _ in found if other is not sheet], code_page)


def _read_sheets(path: Path, match: Matcher) -> tuple[list[Sheet], str | None]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from adapters.files.tables.workbook import read_workbook

        return read_workbook(path, data), None
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, data[:1000]):
            raise InputError(f"{path}: this is {what}; save the table as plain .xlsx or CSV")
    text, code_page = decode(path, data)
    return [read_delimited(str(path), text, match)], code_page


def _with_header(sheet: Sheet, match: Matcher) -> tuple[Sheet, Header]:
    """Excel puts each line of a CSV file in one cell if it expects another separator, and saves it so."""
    header = find_header(sheet, match)
    if header.rating.names > 1 or any(len(row.texts) > 1 or row.hidden for row in sheet.rows):
        return sheet, header
    trial = _split_lines(sheet.source, sheet.rows[:MAX_HEADER_ROW], match)
    if not trial.rows or find_header(trial, match).rating.names < 2:
        return sheet, header
    split = _split_lines(sheet.source, sheet.rows, match)
    return split, find_header(split, match)


def _split_lines(source: str, rows: list[Row], match: Matcher) -> Sheet:
    lines = {row.number: row.texts[0] for row in rows}
    return read_delimited(source, "\n".join(lines.get(n + 1, "") for n in range(max(lines))), match)
