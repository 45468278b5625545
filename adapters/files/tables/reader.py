"""Opens a table file of any kind, by its content and not its name, and finds the header."""

from collections.abc import Callable, Sequence
from pathlib import Path

from adapters.files.decoding import decode, read_bytes
from adapters.files.tables.body import read_body
from adapters.files.tables.cells import Cell, Row, Sheet, quoted
from adapters.files.tables.delimited import read_delimited
from adapters.files.tables.headers import Column, Vocabulary, read_header
from adapters.files.tables.table import Table
from adapters.files.tables.widths import check_widths
from adapters.files.tables.words import fold, words
from adapters.files.tables.workbook import read_workbook
from twin.errors import InputError

HEADER_WITHIN_ROWS = 100


def read_table(path: Path, columns: Sequence[Column], least: int = 2) -> Table:
    """A header names at least `least` of the columns."""
    vocabulary = Vocabulary(columns)
    sheets, code_page = read_sheets(path, vocabulary.score)
    sheet, at = _find_header(path, [sheet for sheet in sheets if sheet.rows], vocabulary, columns, least)
    header, head = _join_header(sheet.rows[at : at + 3], vocabulary)
    headings, warnings = read_header(sheet, header, vocabulary)
    body = read_body(sheet, head, headings, vocabulary)
    warnings += check_widths(sheet, header, body.rows, headings.values())
    return Table(sheet, header, headings, body.rows, body.totals, [*warnings, *body.warnings], code_page)


def read_sheets(path: Path, score: Callable[[Row], int]) -> tuple[list[Sheet], str | None]:
    """The cells, and the code page if it is a guess. `score` rates a row as the header."""
    data, code_page = read_bytes(path), None
    if data.startswith(b"PK\x03\x04"):
        sheets = read_workbook(path, data)
        if not any(sheet.rows for sheet in sheets):
            raise InputError(f"{path}: the file is empty, or its table is on a hidden sheet")
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old .xls file or has a password; save it as plain .xlsx or CSV")
    else:
        text, code_page = decode(path, data)
        sheets = [read_delimited(str(path), text, score)]
    return sheets, code_page


def _find_header(
    path: Path, sheets: list[Sheet], vocabulary: Vocabulary, columns: Sequence[Column], least: int
) -> tuple[Sheet, int]:
    if not sheets:
        raise InputError(f"{path}: the file is empty")
    scores = [[vocabulary.score(row) for row in sheet.rows[:HEADER_WITHIN_ROWS]] for sheet in sheets]
    best = max(map(max, scores))
    if best < min(least, len(columns)):
        first, keys = sheets[0].rows[0], ", ".join(column.key for column in columns[:5])
        raise sheets[0].error(
            first,
            f"found no header in or below {quoted(' '.join(first.texts))}; name the columns, as in: {keys}",
        )
    # A sheet that names nearly as many columns may be the one that was meant.
    found = [
        (sheet, score.index(max(score)))
        for sheet, score in zip(sheets, scores, strict=True)
        if max(score) >= min(best, 4)
    ]
    if len(found) > 1:
        names = " and ".join(sheet.source.removeprefix(f"{path}, ") for sheet, _ in found)
        raise InputError(f"{path}: there is a table on {names}; hide or delete all but one")
    return found[0]


def _join_header(rows: list[Row], vocabulary: Vocabulary) -> tuple[Row, list[Row]]:
    """The header with the units from a row below it, and all the rows that it takes up."""
    header, head = rows[0], rows[:1]
    for row in rows[1:]:
        own = {
            index: cell.text for index, cell in enumerate(row.cells) if fold(cell.text) and not cell.merged
        }
        # The header may name its unit already.
        if all(_repeats_unit(header, index, text) for index, text in own.items()):
            head.append(row)
            continue
        texts = [f"{cell.text} {own.get(index, '')}".strip() for index, cell in enumerate(header.cells)]
        joined = header._replace(cells=tuple(map(Cell, texts)))
        units = [h for h in vocabulary.headings(joined) if h.at in own and h.unit]
        if units and vocabulary.score(joined) >= vocabulary.score(header):
            header = joined
        elif len(own) < 4 or list(own.values()) != [str(count + 1) for count in range(len(header.texts))]:
            break  # not the row of column numbers that printed forms have, either
        head.append(row)
    return header, head


def _repeats_unit(header: Row, index: int, text: str) -> bool:
    return fold(text) in words(header.at(index).text)[1:][-1:]
