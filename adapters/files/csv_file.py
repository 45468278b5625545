"""Write CSV that a spreadsheet opens correctly, and in which it runs no formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A spreadsheet would take such a text for a formula, so it is written with an apostrophe before it.
NEEDS_GUARD = re.compile(r"'*[-=+@]")


def write_csv(rows: Iterable[Sequence[object]], decimal_comma: bool, file: io.BufferedRandom) -> None:
    """Write the rows to an open file. With `decimal_comma`, semicolons separate the cells."""
    # Without the byte-order mark, Excel would not read the file as UTF-8.
    text = io.TextIOWrapper(file, "utf-8-sig", "backslashreplace", newline="")
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerows([csv_cell(value, decimal_comma) for value in row] for row in rows)
    text.detach()


def csv_cell(value: object, decimal_comma: bool = False) -> object:
    """Return a value in the form in which a `csv.writer` should get it."""
    if isinstance(value, str):
        return f"'{value}" if NEEDS_GUARD.match(value.lstrip()) else value
    if isinstance(value, bool):
        return int(value)  # A spreadsheet knows TRUE only in its own language.
    if isinstance(value, float) and decimal_comma:
        return str(value).replace(".", ",")
    return value
