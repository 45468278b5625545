"""Sheets, rows and cells, which are the same whichever kind of file they came from."""

import re
import unicodedata
from typing import NamedTuple

from twin.errors import InputError

MAX_ROWS = 1_048_576  # This is Excel's limit.
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_NUMERIC = re.compile(r"[-+−]?[\d.,'’ ]*\d")


class Cell(NamedTuple):
    """One cell. Its text is what the user sees."""

    text: str = ""
    number: float | None = None  # The number that a workbook stores, which needs no parsing.
    fault: str = ""  # Why the cell has no value. This matters only if the cell is read.
    merged: bool = False  # The cell is merged with the one above, and holds a copy of its value.
    is_date: bool = False

    @property
    def is_numeric(self) -> bool:
        """Whether the cell holds a number, or only digits with a sign and marks between them."""
        return self.number is not None or _NUMERIC.fullmatch(self.text) is not None


BLANK = Cell()


class Row(NamedTuple):
    """One row of a sheet."""

    number: int  # The number that the user sees: that of a sheet's row, or of a text file's line.
    cells: tuple[Cell, ...]
    hidden: bool = False
    struck: bool = False  # All its text is struck through.
    sums_up: bool = False  # It has a formula, such as a sum or a mean, over cells of the same column.

    def at(self, index: int) -> Cell:
        """Return the cell in this column, counting from 0. A cell beyond the row's end is blank."""
        return self.cells[index] if index < len(self.cells) else BLANK

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is numeric."""
        return any(cell.is_numeric for cell in self.cells)

    @property
    def texts(self) -> list[str]:
        """The texts of the cells that are not blank."""
        return [cell.text for cell in self.cells if cell.text]


class Sheet(NamedTuple):
    """One sheet of a workbook, or the whole of a text file."""

    source: str  # The name that messages use for the sheet.
    rows: list[Row]  # Blank rows are left out.
    separator: str | None = None  # A workbook has none.
    empty_lines: tuple[int, ...] = ()  # The lines of a text file that hold separators and nothing else.

    def locate(self, row: Row) -> str:
        """Return the file and the row, as a message gives them."""
        return f"{self.source}, row {row.number}"

    def message(self, row: Row, cause: str) -> str:
        """Return a message that gives the file, the row and the cause."""
        return f"{self.locate(row)}: {cause}"

    def error(self, row: Row, cause: str) -> InputError:
        """Return an error that gives the file, the row and the cause."""
        return InputError(self.message(row, cause))


def check_size(source: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Raise `InputError` if any of these counts is above its limit. `source` names the table."""
    if rows > MAX_ROWS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns")
    if cells > MAX_CELLS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_CELLS:,} cells")


def tidy(text: str) -> str:
    """Return the text as it looks on a screen: on one line, with single spaces and no invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def quoted(text: str) -> str:
    """Return a cell's text in quotes for a message, shortened if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
