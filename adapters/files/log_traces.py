"""Read a log of speed traces, which has one row for each sample of a cut's speed."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adapters.files.log_columns import column_unit, find_columns, match_name
from adapters.files.log_loads import NO_LOADS, LoadColumns, LoadReader, header_unit
from adapters.files.logs import MAX_SPEED_MPS
from adapters.files.tables import open_table
from adapters.files.tables.alignment import Alignment
from adapters.files.tables.body import RowClassifier
from adapters.files.tables.cells import Cell, quoted
from adapters.files.tables.numbers import decimal_mark, readings
from adapters.files.units import convert

_CLOCK = re.compile(r"(?:^|[ T])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)Z?$")


class TraceColumns(NamedTuple):
    """The headers that the options of these names give. Exactly one of `time` and `distance` is needed."""

    cut: str
    actual: str
    time: str | None
    distance: str | None
    position: str | None = None


class Sample(NamedTuple):
    """One reading of a cut's speed."""

    row: int
    at: float  # Its time in seconds, or its distance in metres.
    speed_mps: float
    mass_t: float | None
    wagons: int | None


@dataclass(frozen=True)
class TraceLog:
    """A log of traces as it was read. `source` names the file, and the sheet if there are several."""

    source: str
    by_time: bool  # Whether `Sample.at` is a time.
    samples: dict[
        tuple[str, str], list[Sample]
    ]  # By cut and position, which may be blank, in the log's order.
    warnings: list[str]


def read_traces(
    path: Path, named: TraceColumns, unit: str | None = None, loads: LoadColumns = NO_LOADS
) -> TraceLog:
    """Read the traces in a CSV file or a workbook. `unit` is that of the speeds, if their header gives none.

    A row that cannot be read is counted in a warning. Raises `InputError` if the columns or their units are unclear,
    or if no row can be read.
    """
    given = named._asdict() | {"weight": loads.weight, "wagons": loads.wagons}
    names = {option: name for option, name in given.items() if name}
    sheet, head, other_sheets, _ = open_table(path, partial(match_name, names))
    header = head.row
    columns = find_columns(sheet, header, names)
    speed_unit = column_unit(sheet, header, header.at(columns["actual"]).text, unit)
    along, dimension, base = ("time", "time", "s") if named.time else ("distance", "length", "m")
    along_header = header.at(columns[along]).text
    along_unit = header_unit(along_header, dimension)
    body = RowClassifier(sheet, head, columns.values()).below
    if along_unit is None and not (
        named.time and any(_CLOCK.search(row.at(columns[along]).text) for row in body)
    ):
        cause = f"names no unit; put one in the header, as in '{along_header} ({base})'"
        raise sheet.error(header, f"--{along}: the column {quoted(along_header)} {cause}")
    numeric = (columns[along], columns["actual"])
    mark = decimal_mark(row.at(at).text for row in body[:1000] for at in numeric) or "."
    alignment = Alignment(sheet, header, body, numeric)
    load_reader = LoadReader(sheet, header, body, columns, loads.weight_unit)

    samples: dict[tuple[str, str], list[Sample]] = {}
    unread = []
    for row in body:
        cut = row.at(columns["cut"]).text
        at = _along(row.at(columns[along]), mark, along_unit, base)
        speed = _number(row.at(columns["actual"]), mark)
        speed_mps = -1.0 if speed is None else convert(speed, speed_unit, "m/s")
        if not cut or at is None or not 0 <= speed_mps <= MAX_SPEED_MPS or alignment.why_misaligned(row):
            unread.append(row)
            continue
        position = row.at(columns["position"]).text if "position" in columns else ""
        samples.setdefault((cut, position), []).append(
            Sample(row.number, at, speed_mps, *load_reader.read(row))
        )
    if not samples:
        raise sheet.error(header, f"no row below the header has a cut, a {along} and a speed")
    warnings = [*load_reader.warnings(), *(f"{other.source} is not read" for other in other_sheets)]
    if unread:
        cause = f"a row with no usable cut, {along} or speed is left out ({len(unread)}, from here)"
        warnings.append(sheet.message(unread[0], cause))
    return TraceLog(sheet.source, along == "time", samples, warnings)


def _number(cell: Cell, mark: str) -> float | None:
    return None if cell.fault or cell.is_date else cell.number or readings(cell.text).get(mark)


def _along(cell: Cell, mark: str, unit: str | None, base: str) -> float | None:
    """Return a time or a distance in the unit `base`. A time may be that of a clock, as in 14:03:27.5."""
    if base == "s" and (clock := _CLOCK.search(cell.text)):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    number = _number(cell, mark)
    return None if number is None or unit is None else convert(number, unit, base)
