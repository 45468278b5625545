"""Read a real hump's log of exit speeds. Each row becomes a passage, or is reported as unused with a cause.

This module uses `open_table`, because `read_table` needs to know its columns beforehand, and its values raise an
error at the first bad row.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adapters.files.log_columns import SPEEDS, column_unit, find_columns, match_name, speed_unit, split_header
from adapters.files.log_loads import NO_LOADS, LoadColumns, LoadReader
from adapters.files.tables import open_table
from adapters.files.tables.alignment import Alignment
from adapters.files.tables.body import Role, RowClassifier, hidden_row_warnings, role_of_label
from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.numbers import readings, split_unit
from adapters.files.tables.table import NO_VALUE
from adapters.files.tables.words import fold, fold_letters
from adapters.files.units import convert

MAX_SPEED_MPS = 30.0  # A higher number is a code for no reading, or is in another unit.
MAX_POSITIONS = 1000

_CAUSE_BY_ROLE: dict[Role, str] = {
    "header": "the header is repeated",
    "rule": "a ruled line or a page number",
    "comment": "a remark, not a passage",
    "total": "a total, not a passage",
    "summary": "a summary, not a passage",
}


class LogRow(NamedTuple):
    """One logged passage. `row` is its row number in the file."""

    row: int
    cut: int | str | None
    position: str
    target_mps: float
    exit_mps: float
    # Each of these is None unless its column was named, and the last two also if their cell cannot be read.
    entry_mps: float | None = None
    mass_t: float | None = None
    wagons: int | None = None


@dataclass(frozen=True)
class UnusedRow:
    """A row that gave no passage, and why."""

    row: int
    cause: str
    position: str | None = None  # The position, if the row seems to be a passage through one.


@dataclass(frozen=True)
class Log:
    """A log as it was read. `source` names the file, and the sheet if there are several."""

    source: str
    units: dict[str, str]  # The unit of each column of speeds, by its option.
    rows: list[LogRow]
    unused: list[UnusedRow]
    warnings: list[str]


def read_log(
    path: Path,
    position: str,
    target: str,
    actual: str,
    unit: str | None = None,
    cut: str | None = None,
    entry: str | None = None,
    loads: LoadColumns = NO_LOADS,
) -> Log:
    """Read the log in a CSV file or a workbook.

    `position`, `target`, `actual`, `cut` and `entry` are the headers of the columns. `unit` is the unit of the speeds,
    if their headers give none. Raises `InputError` if the columns or their units are unclear, or change further down.
    """
    optional = {"cut": cut, "entry": entry, "weight": loads.weight, "wagons": loads.wagons}
    names = {"position": position, "target": target, "actual": actual}
    names |= {option: name for option, name in optional.items() if name}
    sheet, head, other_sheets, code_page = open_table(path, partial(match_name, names))
    header = head.row
    columns = find_columns(sheet, header, names)
    speeds = [key for key in SPEEDS if key in names]
    units = {key: column_unit(sheet, header, header.at(columns[key]).text, unit) for key in speeds}
    classifier = RowClassifier(sheet, head, columns.values())
    body = classifier.below
    if not body:
        raise sheet.error(header, "there are no rows below the header")

    alignment = Alignment(sheet, header, body, [columns[key] for key in speeds])
    load_reader = LoadReader(sheet, header, body, columns, loads.weight_unit)
    reader = _RowReader(sheet, header, columns, units, classifier, alignment, load_reader)
    outcomes = [reader.read(row) for row in body]
    unused = [outcome for outcome in outcomes if isinstance(outcome, UnusedRow)]
    unused += [UnusedRow(n, "the row is blank") for n in _blank_rows(sheet, head.parts[-1].number, body)]
    for rows, cause in (
        (classifier.above, "stands above the header"),
        (head.parts[1:], "numbers the columns"),
    ):
        with_speeds = (row for row in rows if all(row.at(columns[key]).is_numeric for key in speeds))
        unused += [UnusedRow(row.number, f"the row {cause}") for row in with_speeds]
    warnings = [
        *hidden_row_warnings(sheet, body),
        *_layout_warnings(sheet, header, body, columns),
        *reader.spelling_warnings.values(),
        *load_reader.warnings(),
    ]
    warnings += [f"{other.source} is not read" for other in other_sheets]
    if code_page:
        warnings.append(f"{path}: this is not UTF-8, and is read as {code_page}")
    passages = [outcome for outcome in outcomes if isinstance(outcome, LogRow)]
    return Log(sheet.source, units, passages, sorted(unused, key=lambda entry: entry.row), warnings)


def _blank_rows(sheet: Sheet, start: int, body: list[Row]) -> list[int]:
    """Return the numbers of the blank rows in the body. `start` is the number of the header's last row."""
    if sheet.separator is not None:
        return [number for number in sheet.empty_lines if number > start]
    filled = {row.number for row in body}
    return [number for number in range(body[0].number, body[-1].number) if number not in filled]


def _layout_warnings(sheet: Sheet, header: Row, body: list[Row], columns: Mapping[str, int]) -> Iterator[str]:
    """Yield warnings about merged cells, and about rows that are shorter than the header."""
    shared = (columns["position"], columns["target"])
    for what, rows in {
        "a merged position or target is read for each row that it spans": [
            row for row in body if any(row.at(at).merged for at in shared)
        ],
        "some rows have fewer cells than the header; see that none has shifted": [
            row for row in body if sheet.separator and len(row.cells) < len(header.texts)
        ],
    }.items():
        if rows:
            yield sheet.message(rows[0], f"{what} ({len(rows)}, from here)")


@dataclass
class _RowReader:
    """A reader of the rows below one header."""

    sheet: Sheet
    header: Row
    columns: Mapping[str, int]
    units: Mapping[str, str]
    classifier: RowClassifier
    alignment: Alignment
    loads: LoadReader
    # A warning for each further spelling of a position's name.
    spelling_warnings: dict[str, str] = field(default_factory=dict)
    _spellings: dict[str, str] = field(default_factory=dict)

    def read(self, row: Row) -> LogRow | UnusedRow:
        """Return the row as a passage, or with the reason why it is not used."""
        position_cell = row.at(self.columns["position"])
        target = self._speed(row, "target")
        actual = self._speed(row, "actual")
        if cause := self._why_no_passage(row, not (isinstance(target, str) or isinstance(actual, str))):
            return UnusedRow(row.number, cause)
        is_named = not position_cell.fault and position_cell.text.casefold() not in (*NO_VALUE, "nan")
        position = self._position(row, position_cell.text) if is_named else None
        entry = self._speed(row, "entry") if "entry" in self.columns else None
        if position is None or isinstance(target, str) or isinstance(actual, str) or isinstance(entry, str):
            causes = ["no position"] if position is None else []
            causes += [speed for speed in (entry, target, actual) if isinstance(speed, str)]
            return UnusedRow(row.number, "; ".join(causes), position)
        cut = row.at(self.columns["cut"]).text.removesuffix(".0") if "cut" in self.columns else ""
        is_count = cut.isdecimal() and len(cut) < 16 and str(int(cut)) == cut
        name = int(cut) if is_count else cut or None
        return LogRow(row.number, name, position, target, actual, entry, *self.loads.read(row))

    def _refuse_other_unit(self, row: Row) -> None:
        """Raise `InputError` if the row is a header in another unit, as when two logs were joined end to end."""
        for key in self.units:
            text = row.at(self.columns[key]).text
            header_text = self.header.at(self.columns[key]).text
            name, units = split_header(text)
            if units - {self.units[key]} and name in ("", split_header(header_text)[0]):
                raise self.sheet.error(row, f"the unit changes here, to {quoted(text)}; split the log")

    def _position(self, row: Row, text: str) -> str:
        """Return the log's first spelling of this position. Spellings may differ in case or look-alike letters."""
        first = self._spellings.setdefault(fold_letters(text), text)
        if len(self._spellings) > MAX_POSITIONS:
            cause = f"--position: the column has more than the limit of {MAX_POSITIONS:,} names; is it the right one?"
            raise self.sheet.error(row, cause)
        if first != text and text not in self.spelling_warnings:
            self.spelling_warnings[text] = self.sheet.message(
                row, f"the position {quoted(text)} is taken for {quoted(first)}"
            )
        return first

    def _why_no_passage(self, row: Row, has_speeds: bool) -> str | None:
        """Return why the row cannot be a passage, such as that it is a total, or None if it may be one."""
        texts = row.texts
        role = self.classifier.role(row) or role_of_label(row.at(self.columns["position"]).text)
        if not has_speeds and role != "header":
            self._refuse_other_unit(row)
            if all(fold(row.at(at).text) == fold(self.header.at(at).text) for at in self.columns.values()):
                role = "header"
            elif len(texts) > 1 and set(texts) == set(self.header.texts):
                raise self.sheet.error(row, "the order of the columns changes here; split the log")
        if role is None and (texts[0].startswith(("# ", "//")) or (len(row.cells) == 1 and " " in texts[0])):
            role = "comment"
        elif role is None and texts[0].rstrip(":").isalpha():
            role = role_of_label(texts[0])
        if role is None:
            return self.alignment.why_misaligned(row)
        return (
            _CAUSE_BY_ROLE[role]
            if role in ("header", "rule")
            else f"{_CAUSE_BY_ROLE[role]}: {quoted(' '.join(texts))}"
        )

    def _speed(self, row: Row, key: str) -> float | str:
        """Return the speed in m/s, or a text that says why there is none."""
        cell = row.at(self.columns[key])
        value = None
        digits, unit = split_unit(cell.text)
        if cell.fault:
            cause = f"holds {cell.fault}"
        elif not cell.text:
            cause = "is blank"
        elif cell.merged and key == "actual":
            cause = "is merged with the cell above, and one measurement counts once"
        elif cell.is_date:
            cause = f"is a date, not a number: {cell.text}"
        elif unit and speed_unit(unit) != self.units[key]:
            cause = f"is not a number in {self.units[key]}: {quoted(cell.text)}"
        # No wagon rolls at a thousand of any of these units, so the mark in 1,234 is a decimal one.
        elif (value := cell.number or min(readings(digits).values(), key=abs, default=None)) is None:
            cause = f"is not a number: {quoted(cell.text)}"
        elif value < 0:
            cause = f"is negative: {cell.text}"
        elif convert(value, self.units[key], "m/s") > MAX_SPEED_MPS:
            cause = f"is above the limit of {MAX_SPEED_MPS:g} m/s, which no cut reaches: {quoted(cell.text)}"
        else:
            return convert(abs(value), self.units[key], "m/s")
        return f"{quoted(self.header.at(self.columns[key]).text)} {cause}"
