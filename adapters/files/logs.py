"""Reads a real hump's log of exit speeds. Each row becomes a pass, or is reported with a cause.

`read_table` stops at the first bad row, and knows its columns beforehand, so `open_table` is used here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adapters.files.log_columns import SPEEDS, column_unit, find_columns, match_name, speed_unit, split_header
from adapters.files.tables import open_table
from adapters.files.tables.body import Role, Sorter, labelled, marked_rows
from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.numbers import readings, split_unit
from adapters.files.tables.table import NOTHING
from adapters.files.tables.widths import Widths
from adapters.files.tables.words import fold, look
from adapters.files.units import convert

MAX_SPEED_MPS = 30.0  # above it, a number is a code for no reading, or in another unit
MAX_POSITIONS = 1000

_ROLES: dict[Role, str] = {
    "header": "the header is repeated",
    "rule": "a ruled line or a page number",
    "comment": "a remark, not a pass",
    "total": "a total, not a pass",
    "summary": "a summary, not a pass",
}


class LogRow(NamedTuple):
    row: int
    cut: int | str | None
    position: str
    target_mps: float
    exit_mps: float


@dataclass(frozen=True)
class UnusedRow:
    row: int
    cause: str
    position: str | None = None  # set if the row seems to be a pass there


@dataclass(frozen=True)
class Log:
    source: str
    units: dict[str, str]  # of "target" and "actual"
    rows: list[LogRow]
    unused: list[UnusedRow]
    warnings: list[str]


def read_log(
    path: Path, position: str, target: str, actual: str, unit: str | None = None, cut: str | None = None
) -> Log:
    names = {"position": position, "target": target, "actual": actual} | ({"cut": cut} if cut else {})
    sheet, head, others, code_page = open_table(path, partial(match_name, names))
    header = head.row
    columns = find_columns(sheet, header, names)
    units = {key: column_unit(sheet, header, header.at(columns[key]).text, unit) for key in SPEEDS}
    sorter = Sorter(sheet, head, columns.values())
    body = sorter.below
    if not body:
        raise sheet.error(header, "there are no rows below the header")

    widths = Widths(sheet, header, body, [columns[key] for key in SPEEDS])
    reader = _Reader(sheet, header, columns, units, sorter, widths)
    read = [reader.read(row) for row in body]
    unused = [one for one in read if isinstance(one, UnusedRow)]
    unused += [UnusedRow(n, "the row is blank") for n in _blank_rows(sheet, head.parts[-1].number, body)]
    for rows, cause in ((sorter.above, "stands above the header"), (head.parts[1:], "numbers the columns")):
        with_speeds = (row for row in rows if all(row.at(columns[key]).is_numeric for key in SPEEDS))
        unused += [UnusedRow(row.number, f"the row {cause}") for row in with_speeds]
    warnings = [*marked_rows(sheet, body), *_oddities(sheet, header, body, columns), *reader.respelt.values()]
    warnings += [f"{other.source} is not read" for other in others]
    if code_page:
        warnings.append(f"{path}: this is not UTF-8, and is read as {code_page}")
    passes = [one for one in read if isinstance(one, LogRow)]
    return Log(sheet.source, units, passes, sorted(unused, key=lambda one: one.row), warnings)


def _blank_rows(sheet: Sheet, start: int, body: list[Row]) -> list[int]:
    if sheet.separator is not None:
        return [number for number in sheet.emptied if number > start]
    filled = {row.number for row in body}
    return [number for number in range(body[0].number, body[-1].number) if number not in filled]


def _oddities(sheet: Sheet, header: Row, body: list[Row], columns: Mapping[str, int]) -> Iterator[str]:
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
            yield sheet.say(rows[0], f"{what} ({len(rows)}, from here)")


@dataclass
class _Reader:
    sheet: Sheet
    header: Row
    columns: Mapping[str, int]
    units: Mapping[str, str]
    sorter: Sorter
    widths: Widths
    respelt: dict[str, str] = field(default_factory=dict)  # a warning for each other spelling of a position
    _spellings: dict[str, str] = field(default_factory=dict)

    def read(self, row: Row) -> LogRow | UnusedRow:
        place = row.at(self.columns["position"])
        target = self._speed(row, "target")
        actual = self._speed(row, "actual")
        if cause := self._why_no_pass(row, not (isinstance(target, str) or isinstance(actual, str))):
            return UnusedRow(row.number, cause)
        is_named = not place.fault and place.text.casefold() not in (*NOTHING, "nan")
        position = self._position(row, place.text) if is_named else None
        if position is None or isinstance(target, str) or isinstance(actual, str):
            causes = ["no position"] * (position is None) + [
                s for s in (target, actual) if isinstance(s, str)
            ]
            return UnusedRow(row.number, "; ".join(causes), position)
        cut = row.at(self.columns["cut"]).text.removesuffix(".0") if "cut" in self.columns else ""
        is_count = cut.isdecimal() and len(cut) < 16 and str(int(cut)) == cut
        return LogRow(row.number, int(cut) if is_count else cut or None, position, target, actual)

    def _refuse_other_unit(self, row: Row) -> None:
        """Logs are often joined end to end, and the rows below a new header are in its units."""
        for key in SPEEDS:
            text = row.at(self.columns[key]).text
            own = self.header.at(self.columns[key]).text
            name, units = split_header(text)
            if units - {self.units[key]} and name in ("", split_header(own)[0]):
                raise self.sheet.error(row, f"the unit changes here, to {quoted(text)}; split the log")

    def _position(self, row: Row, text: str) -> str:
        """The first spelling of a name stands for those that differ in case or in letters that look alike."""
        first = self._spellings.setdefault(look(text), text)
        if len(self._spellings) > MAX_POSITIONS:
            cause = f"--position: the column has more than the limit of {MAX_POSITIONS:,} names; is it the right one?"
            raise self.sheet.error(row, cause)
        if first != text and text not in self.respelt:
            self.respelt[text] = self.sheet.say(
                row, f"the position {quoted(text)} is taken for {quoted(first)}"
            )
        return first

    def _why_no_pass(self, row: Row, has_speeds: bool) -> str | None:
        texts = row.texts
        place = row.at(self.columns["position"]).text
        role = self.sorter.role(row) or labelled(place)
        if not has_speeds and role != "header":
            self._refuse_other_unit(row)
            if all(fold(row.at(at).text) == fold(self.header.at(at).text) for at in self.columns.values()):
                role = "header"
            elif len(texts) > 1 and set(texts) == set(self.header.texts):
                raise self.sheet.error(row, "the order of the columns changes here; split the log")
        if role is None and (texts[0].startswith(("# ", "//")) or (len(row.cells) == 1 and " " in texts[0])):
            role = "comment"
        elif role is None and texts[0].rstrip(":").isalpha():
            role = labelled(texts[0])
        if role is None:
            return self.widths.shift(row)
        return _ROLES[role] if role in ("header", "rule") else f"{_ROLES[role]}: {quoted(' '.join(texts))}"

    def _speed(self, row: Row, key: str) -> float | str:
        """The speed in m/s, or why there is none."""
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
