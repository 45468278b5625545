"""Read the values of a table's cells, by row and column key."""

import re
from dataclasses import dataclass, field

from adapters.files.tables.cells import BLANK, Cell, Row, Sheet, quoted
from adapters.files.tables.columns import Heading, unclear_unit_message
from adapters.files.tables.numbers import decimal_mark, readings, split_unit
from adapters.files.tables.words import fold
from twin.errors import InputError

_ALIKE_SHOWN = 5

NO_VALUE = frozenset(("", "-", "--", "–", "—", "n/a", "na", "null", "н/д"))
_FLAGS = {
    fold(word): value
    for value, spellings in (
        (True, "1 yes y true x да так истина істина"),
        (False, "0 no n false нет ні ложь хибність"),
    )
    for word in spellings.split()
}


@dataclass
class Table:
    """A table that was found in a file: its rows of data, its totals, and the warnings about it.

    `key in table` tells whether it has a column. A method that cannot read a value raises an `InputError` with the
    file, the row, the column and the cause.
    """

    sheet: Sheet
    header: Row
    headings: dict[str, Heading]
    rows: list[Row]
    totals: list[Row]
    warnings: list[str]
    code_page: str | None = None  # The code page that was guessed, or None if the file is Unicode.
    _decimal_marks: dict[str, str | None] = field(default_factory=dict, init=False)

    def __contains__(self, key: str) -> bool:
        return key in self.headings

    def error(self, row: Row, cause: str, key: str | None = None) -> InputError:
        """Return an error that gives the file, the row, the column if `key` names one, and the cause."""
        return self.sheet.error(row, f"column {quoted(self.headings[key].text)}: {cause}" if key else cause)

    def warn(self, row: Row, cause: str) -> None:
        """Add a warning about a row."""
        self.warnings.append(self.sheet.message(row, cause))

    def brief_warnings(self) -> tuple[str, ...]:
        """Return the warnings, with only the first five of any that differ in their numbers alone."""
        alike: dict[str, list[str]] = {}
        for warning in self.warnings:
            alike.setdefault(re.sub(r"\d+", "", warning), []).append(warning)
        for group in alike.values():
            if (more := len(group) - _ALIKE_SHOWN) > 0:
                group[_ALIKE_SHOWN - 1 :] = [f"{group[_ALIKE_SHOWN - 1]} (and {more} more like it)"]
        return tuple(warning for group in alike.values() for warning in group)

    def lacks_unit(self, key: str) -> bool:
        """Tell whether the column has a number whose unit neither the header nor the cell gives."""
        cells = (self.cell(row, key) for row in self.rows)
        bare = (cell.is_numeric or readings(cell.text) for cell in cells if not split_unit(cell.text)[1])
        return self.headings[key].unit is None and any(bare)

    def unit_error(self, key: str) -> InputError:
        """Return the error for a column that needs a unit and names none."""
        return self.error(self.header, unclear_unit_message(self.headings[key], ""))

    def cell(self, row: Row, key: str) -> Cell:
        """Return the cell as it stands. It is blank if the table has no such column."""
        return row.at(self.headings[key].at) if key in self else BLANK

    def is_cut_short(self, row: Row, key: str) -> bool:
        """Tell whether a line of text ends before this column, which is not the same as a blank cell."""
        return self.sheet.separator is not None and self.headings[key].at >= len(row.cells)

    def has(self, row: Row, key: str) -> bool:
        """Tell whether the cell holds a value. A blank, a dash and `n/a` are not values."""
        return self.cell(row, key).text.casefold() not in NO_VALUE

    def text(self, row: Row, key: str) -> str:
        """Return the cell's text, which must be a value."""
        cell = self.cell(row, key)
        if cell.fault:
            raise self.error(row, f"the cell holds {cell.fault}", key)
        if not self.has(row, key):
            raise self.error(
                row, f"{quoted(cell.text)} is no value" if cell.text else "the cell is empty", key
            )
        return cell.text

    def flag(self, row: Row, key: str) -> bool:
        """Return the cell as yes or no, which may be in English, Ukrainian or Russian, or a sign such as 1 or +."""
        text = self.text(row, key)
        value = {"+": True, "✓": True, "1.0": True, "0.0": False}.get(text)
        if value is None and text.isalnum():
            value = _FLAGS.get(fold(text))
        if value is None:
            raise self.error(row, f"{quoted(text)} is neither yes nor no", key)
        return value

    def integer(self, row: Row, key: str, low: int, high: int) -> int:
        """Return the cell as a whole number, which must be from `low` to `high` inclusive."""
        value = self.number(row, key, (low, high))
        if not (value.is_integer() and low <= value <= high):
            text = quoted(self.text(row, key))
            raise self.error(row, f"{text} is not a whole number from {low} to {high}", key)
        return int(value)

    def number(self, row: Row, key: str, likely: tuple[float, float] | None = None) -> float:
        """Return the cell as a number in the unit of the column's key.

        A text such as `1,234` has two readings. The column's other cells decide between them if they can. Otherwise
        the reading in the `likely` range is taken.
        """
        text = self.text(row, key)
        cell = self.cell(row, key)
        if cell.is_date:
            raise self.error(row, f"the spreadsheet made this a date ({text}); enter it as a number", key)
        digits, unit = split_unit(text) if self.headings[key].column.units else (text, "")
        if cell.number is not None:
            return cell.number * self._factor(row, key, unit)
        by_mark = readings(digits)
        if not by_mark:
            raise self.error(row, f"{quoted(text)} is not a number", key)
        factor = self._factor(row, key, unit)
        values = set(by_mark.values())
        if len(values) > 1 and (mark := self._decimal_mark(key)):
            values = {by_mark[mark]}
        elif len(values) > 1 and likely:
            values = {value for value in values if likely[0] <= value * factor <= likely[1]}
        if len(values) != 1:
            low, high = sorted(by_mark.values(), key=abs)
            cause = f"{quoted(text)} can be {low:g} or {high:g}; write it with no thousands mark, and with"
            raise self.error(row, f"{cause} fewer or more than three decimals", key)
        return values.pop() * factor

    def _factor(self, row: Row, key: str, unit_in_cell: str) -> float:
        heading = self.headings[key]
        factor = heading.column.units[heading.unit] if heading.unit else None
        if not unit_in_cell:
            return factor or 1.0
        cell_factor = heading.column.factors.get(fold(unit_in_cell))
        if cell_factor is None or factor not in (None, cell_factor):
            raise self.error(row, f"the unit {quoted(unit_in_cell)} is unclear, or not the header's", key)
        return cell_factor

    def _decimal_mark(self, key: str) -> str | None:
        if key not in self._decimal_marks:
            cells = (self.cell(row, key) for row in self.rows)
            self._decimal_marks[key] = decimal_mark(
                split_unit(cell.text)[0] for cell in cells if cell.number is None
            )
        return self._decimal_marks[key]
