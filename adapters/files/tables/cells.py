"""A sheet of cells, whichever kind of file it came from."""

import re
import unicodedata
from typing import NamedTuple

from twin.errors import InputError

MAX_ROWS = 1_048_576  # as in Excel
MAX_COLUMNS = 1000
MAX_CELLS = 2_000_000

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))
_NUMERIC = re.compile(r"[-+−]?[\d.,'’ ]*\d")


class Cell(NamedTuple):
    text: str = ""
    number: float | None = None  # set when a workbook stores a number, which then needs no parsing
    fault: str = ""  # why the cell has no value; it matters only if the cell is read
    merged: bool = False  # a copy of the cell above, with which it is merged
    is_date: bool = False

    @property
    def is_numeric(self) -> bool:
        return self.number is not None or _NUMERIC.fullmatch(self.text) is not None


BLANK = Cell()


class Row(NamedTuple):
    number: int  # as the user sees it: a sheet's row, or a text file's line
    cells: tuple[Cell, ...]
    hidden: bool = False
    struck: bool = False  # all its text is struck through
    sums_up: bool = False  # it has a formula, such as a sum or a mean, of the cells above

    def at(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else BLANK

    @property
    def has_numbers(self) -> bool:
        return any(cell.is_numeric for cell in self.cells)

    @property
    def texts(self) -> list[str]:
        """The cells that are not blank."""
        return [cell.text for cell in self.cells if cell.text]


class Sheet(NamedTuple):
    source: str  # how messages name it
    rows: list[Row]  # without the blank ones
    separator: str | None = None  # None in a workbook
    emptied: tuple[int, ...] = ()  # the lines of a text file that hold separators and nothing else

    def locate(self, row: Row) -> str:
        return f"{self.source}, row {row.number}"

    def say(self, row: Row, cause: str) -> str:
        return f"{self.locate(row)}: {cause}"

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(self.say(row, cause))


def check_size(source: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns")
    if cells > MAX_CELLS:
        raise InputError(f"{source}: the table has more than the limit of {MAX_CELLS:,} cells")


def tidy(text: str) -> str:
    """The text as it looks on a screen, on one line."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def quoted(text: str) -> str:
    """A cell's text for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
