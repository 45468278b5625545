"""A table that has been found: its rows, and their values by column key."""

import re
from dataclasses import dataclass, field

from adapters.files.tables.cells import BLANK, Cell, Row, Sheet, quoted
from adapters.files.tables.columns import Heading, unclear_unit
from adapters.files.tables.numbers import decimal_mark, readings, split_unit
from adapters.files.tables.words import fold
from twin.errors import InputError

_ALIKE_SHOWN = 5

NOTHING = frozenset(("", "-", "--", "–", "—", "n/a", "na", "null", "н/д"))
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
    """Every method that reads a cell raises an `InputError` with file, row, column and cause."""

    sheet: Sheet
    header: Row
    headings: dict[str, Heading]
    rows: list[Row]
    totals: list[Row]
    warnings: list[str]
    code_page: str | None = None  # set when the file's letters are a guess
    _marks: dict[str, str | None] = field(default_factory=dict, init=False)

    def __contains__(self, key: str) -> bool:
        return key in self.headings

    def error(self, row: Row, cause: str, key: str | None = None) -> InputError:
        return self.sheet.error(row, f"column {quoted(self.headings[key].text)}: {cause}" if key else cause)

    def warn(self, row: Row, cause: str) -> None:
        self.warnings.append(self.sheet.say(row, cause))

    def brief_warnings(self) -> tuple[str, ...]:
        """The warnings, with only the first few of those that differ in numbers alone."""
        alike: dict[str, list[str]] = {}
        for warning in self.warnings:
            alike.setdefault(re.sub(r"\d+", "", warning), []).append(warning)
        for group in alike.values():
            if (more := len(group) - _ALIKE_SHOWN) > 0:
                group[_ALIKE_SHOWN - 1 :] = [f"{group[_ALIKE_SHOWN - 1]} (and {more} more like it)"]
        return tuple(warning for group in alike.values() for warning in group)

    def lacks_unit(self, key: str) -> bool:
        """Whether the column has a number whose unit neither the header nor the cell gives."""
        cells = (self.cell(row, key) for row in self.rows)
        bare = (cell.is_numeric or readings(cell.text) for cell in cells if not split_unit(cell.text)[1])
        return self.headings[key].unit is None and any(bare)

    def unit_error(self, key: str) -> InputError:
        """For a column that cannot do without a unit."""
        return self.error(self.header, unclear_unit(self.headings[key], ""))

    def cell(self, row: Row, key: str) -> Cell:
        """The cell as it stands. It is blank if the table has no such column."""
        return row.at(self.headings[key].at) if key in self else BLANK

    def is_cut_short(self, row: Row, key: str) -> bool:
        """Whether a line of text ends before this column, which is not the same as a blank cell."""
        return self.sheet.separator is not None and self.headings[key].at >= len(row.cells)

    def has(self, row: Row, key: str) -> bool:
        """False for a blank cell, and for a dash or `n/a`."""
        return self.cell(row, key).text.casefold() not in NOTHING

    def text(self, row: Row, key: str) -> str:
        cell = self.cell(row, key)
        if cell.fault:
            raise self.error(row, f"the cell holds {cell.fault}", key)
        if not self.has(row, key):
            raise self.error(
                row, f"{quoted(cell.text)} is no value" if cell.text else "the cell is empty", key
            )
        return cell.text

    def flag(self, row: Row, key: str) -> bool:
        text = self.text(row, key)
        value = {"+": True, "✓": True, "1.0": True, "0.0": False}.get(text)
        if value is None and text.isalnum():
            value = _FLAGS.get(fold(text))
        if value is None:
            raise self.error(row, f"{quoted(text)} is neither yes nor no", key)
        return value

    def integer(self, row: Row, key: str, low: int, high: int) -> int:
        value = self.number(row, key, (low, high))
        if not (value.is_integer() and low <= value <= high):
            text = quoted(self.text(row, key))
            raise self.error(row, f"{text} is not a whole number from {low} to {high}", key)
        return int(value)

    def number(self, row: Row, key: str, likely: tuple[float, float] | None = None) -> float:
        """The value in the unit of the column's key.

        `1,234` is settled by the column's other cells, or else by which reading is in the `likely` range.
        """
        text = self.text(row, key)
        cell = self.cell(row, key)
        if cell.is_date:
            raise self.error(row, f"the spreadsheet made this a date ({text}); enter it as a number", key)
        digits, unit = split_unit(text) if self.headings[key].column.units else (text, "")
        if cell.number is not None:
            return cell.number * self._factor(row, key, unit)
        found = readings(digits)
        if not found:
            raise self.error(row, f"{quoted(text)} is not a number", key)
        factor = self._factor(row, key, unit)
        values = set(found.values())
        if len(values) > 1 and (mark := self._decimal_mark(key)):
            values = {found[mark]}
        elif len(values) > 1 and likely:
            values = {value for value in values if likely[0] <= value * factor <= likely[1]}
        if len(values) != 1:
            low, high = sorted(found.values(), key=abs)
            cause = f"{quoted(text)} can be {low:g} or {high:g}; write it with no thousands mark, and with"
            raise self.error(row, f"{cause} fewer or more than three decimals", key)
        return values.pop() * factor

    def _factor(self, row: Row, key: str, unit_in_cell: str) -> float:
        heading = self.headings[key]
        factor = heading.column.units[heading.unit] if heading.unit else None
        if not unit_in_cell:
            return factor or 1.0
        own = heading.column.factors.get(fold(unit_in_cell))
        if own is None or factor not in (None, own):
            raise self.error(row, f"the unit {quoted(unit_in_cell)} is unclear, or not the header's", key)
        return own

    def _decimal_mark(self, key: str) -> str | None:
        if key not in self._marks:
            cells = (self.cell(row, key) for row in self.rows)
            self._marks[key] = decimal_mark(split_unit(cell.text)[0] for cell in cells if cell.number is None)
        return self._marks[key]
