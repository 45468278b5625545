"""Split delimited text, such as CSV, into cells. The separator is found by trying each usual one."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from adapters.files.tables.cells import MAX_COLUMNS, Cell, Row, Sheet, check_size, tidy
from adapters.files.tables.headers import MAX_HEADER_ROW, Matcher, find_header
from twin.errors import InputError

MAX_LINE_CHARS = 100_000

_SEPARATORS = ("\t", ";", ",", "|", "│")
_GAP = "  "  # This stands for two spaces or more, as between columns of a fixed width.
_SAMPLE_CHARS = 2**18


def read_delimited(source: str, text: str, match: Matcher) -> Sheet:
    """Return the text as a sheet. Raises `InputError` if it is too large, or if a quote is left open.

    `source` names the text in messages. `match` recognises the cells of a header, which shows the right separator.
    """
    check_size(source, rows=text.count("\n") + (0 if text.endswith("\n") else 1))
    declared = re.match(r'"?sep=(.)"?[\t;,|]*(?=\n)', text, re.IGNORECASE)
    lines = text[declared.end() if declared else 0 :].split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARS:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_CHARS)
        raise InputError(
            f"{source}, row {number}: the line is longer than the limit of {MAX_LINE_CHARS:,} characters"
        )
    if declared and declared[1] != '"':
        separator = declared[1]
    else:
        separator = _separator(source, lines[: text.count("\n", 0, _SAMPLE_CHARS) + 1], match)
    if separator.strip(" "):
        check_size(source, cells=sum(line.count(separator) + 1 for line in lines if line))
    empty_lines: list[int] = []
    rows = list(_rows(source, lines, separator, empty_lines))
    return Sheet(source, rows, separator, tuple(empty_lines))


def _separator(source: str, lines: Sequence[str], match: Matcher) -> str:
    """Return the separator that gives the best header.

    Counting the marks would not do, because decimal commas can outnumber semicolons.
    """

    def rate_separator(separator: str) -> tuple[int, int, int, int]:
        rows: list[Row] = []
        with suppress(InputError):  # With a wrong separator, quotes pair up wrongly.
            rows.extend(islice(_rows(source, lines, separator, []), MAX_HEADER_ROW + 1))
        if not rows:
            return 0, 0, 0, 0
        header = find_header(Sheet(source, rows), match)
        return *header.rating, len(header.row.texts), len(header.row.cells)

    ratings = {separator: rate_separator(separator) for separator in _SEPARATORS}
    best = max(ratings, key=ratings.__getitem__)
    if ratings[best][0] > 2:
        return best
    # Spaces also stand within names, so they count only if they give more columns than any mark does.
    spaces = max((_GAP, " "), key=lambda separator: rate_separator(separator)[0])
    return spaces if rate_separator(spaces)[0] > max(ratings[best][0], 1) else best


def _rows(source: str, lines: Sequence[str], separator: str, empty_lines: list[int]) -> Iterator[Row]:
    """Yield the rows that are not blank, and add to `empty_lines` each line that holds only separators."""
    if separator == _GAP:
        lines = [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines]
        separator = "\t"
    elif separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    cell_of = lru_cache(maxsize=2**14)(_cell)  # A long table repeats its values.
    line = 1
    count = 0
    width = 0
    try:
        for fields in reader:
            count += len(fields)
            # Excel can end a row in thousands of blank cells.
            check_size(source, columns=len(fields) if any(fields[MAX_COLUMNS:]) else 0, cells=count)
            width = max(width, len(fields))
            if reader.line_num > line and any(_holds_row(field, separator, width) for field in fields):
                raise InputError(
                    f'{source}, row {line}: a quote (") opens here and takes in the rows below; '
                    "close or remove it"
                )
            row = Row(line, tuple(map(cell_of, fields[:MAX_COLUMNS])))
            if row.texts:
                yield row
            elif len(fields) > 1:
                empty_lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{source}, row {line}: a cell is too long; is a quote (") left open?') from None


def _holds_row(field: str, separator: str, width: int) -> bool:
    """Tell whether a quoted field has swallowed rows of the table. A note of several lines does not count."""
    enough = min(max(width - 1, 1), 3)
    return any(line.count(separator) >= enough and re.search(r"\d", line) for line in field.split("\n")[1:])


def _cell(field: str) -> Cell:
    text = tidy(field)
    # Exporters write ="0123" or '0123 to stop a spreadsheet from dropping the zero.
    guarded = re.fullmatch(r"""="(.*)"|'(\d+)""", text) if text.startswith(("=", "'")) else None
    return Cell(guarded[1] or guarded[2] or "") if guarded else Cell(text)
