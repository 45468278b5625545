"""Read the weights and the numbers of wagons in a log. A cell that cannot be read leaves its value unknown."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from adapters.files.tables.cells import Cell, Row, Sheet, quoted
from adapters.files.tables.numbers import decimal_mark, readings, split_unit
from adapters.files.tables.words import words
from adapters.files.units import UNITS, convert, find_unit, unit_names
from twin.errors import InputError

EMPTY_T = 24.0  # The gross masses for which the words "empty" and "loaded" stand. Both are assumed.
LOADED_T = 88.0
WAGON_RANGE_T = (10.0, 160.0)  # The gross mass of a wagon on four axles.
MOST_WAGONS = 60  # In one cut.

_EMPTY = re.compile(r"e|mt|mty|empty|empties|п|пор\.?|порожн\w*", re.IGNORECASE)
_LOADED = re.compile(r"l|ld|load|loads|loaded|г|гр\.?|груж\w*|(за|на)?вантаж\w*", re.IGNORECASE)


class LoadColumns(NamedTuple):
    """The headers that `--weight` and `--wagons` give, and the value of `--weight-unit`."""

    weight: str | None = None
    weight_unit: str | None = None
    wagons: str | None = None


NO_LOADS = LoadColumns()


def header_unit(text: str, dimension: str) -> str | None:
    """Return the unit of this dimension with which a header ends, as in `Gross (short tons)` or `time_s`."""
    parts = words(text)
    for count in (2, 1):
        unit = find_unit(" ".join(parts[-count:]), dimension)
        if len(parts) > count and unit is not None and unit.dimension == dimension:
            return unit.name
    return None


class LoadReader:
    """A reader of the columns "weight" and "wagons", either of which `columns` may lack.

    Making one raises `InputError` if the weights are numbers with no unit, or if a column has no cell that it can read.
    """

    def __init__(
        self, sheet: Sheet, header: Row, body: Sequence[Row], columns: Mapping[str, int], unit: str | None
    ) -> None:
        self._sheet = sheet
        self._header = header
        self._columns = columns
        self._unread: dict[str, list[Row]] = {"weight": [], "wagons": []}
        self._unit = "t"
        self._mark = "."
        if unit is not None and "weight" not in columns:
            raise InputError("--weight-unit needs --weight")
        if "wagons" in columns and not any(map(self._wagons, body)):
            raise self._error("wagons", f"holds no whole number from 1 to {MOST_WAGONS}")
        if "weight" in columns:
            texts = [split_unit(row.at(columns["weight"]).text)[0] for row in body]
            self._mark = decimal_mark(texts) or ("," if sheet.separator == ";" else ".")
            if any(map(readings, texts)):
                self._unit = self._weight_unit(unit)
            if not any(self._mass_t(row, self._wagons(row)) for row in body):
                raise self._error(
                    "weight", f"holds neither words such as L and E, nor a wagon's gross mass in {self._unit}"
                )

    def read(self, row: Row) -> tuple[float | None, int | None]:
        """Return the row's gross mass in tonnes, and its number of wagons."""
        wagons = self._wagons(row)
        values = {"weight": self._mass_t(row, wagons), "wagons": wagons}
        for key, value in values.items():
            if value is None and key in self._columns:
                self._unread[key].append(row)
        return values["weight"], wagons

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each column in which `read` met cells that it could not use."""
        for key, rows in self._unread.items():
            if rows:
                text = quoted(rows[0].at(self._columns[key]).text)
                yield self._sheet.message(
                    rows[0],
                    f"--{key}: {text} cannot be used, so it counts as unknown ({len(rows)}, from here)",
                )

    def _weight_unit(self, option: str | None) -> str:
        choices = ", ".join(unit_names("mass"))
        given = None if option is None else find_unit(option, "mass")
        if option is not None and (given is None or given.dimension != "mass"):
            raise InputError(f"--weight-unit: unknown unit {option!r}; write one of {choices}")
        named = header_unit(self._header.at(self._columns["weight"]).text, "mass")
        if given is not None and named not in (None, given.name):
            raise self._error("weight", f"is in {named}, which contradicts --weight-unit {option}")
        if (unit := given or UNITS.get(named or "")) is None:
            raise self._error("weight", f"names no sure unit; give --weight-unit: {choices}")
        return unit.name

    def _error(self, key: str, cause: str) -> InputError:
        text = quoted(self._header.at(self._columns[key]).text)
        return self._sheet.error(self._header, f"--{key}: the column {text} {cause}")

    def _cell(self, row: Row, key: str) -> Cell:
        return row.at(self._columns[key]) if key in self._columns else Cell("")

    def _wagons(self, row: Row) -> int | None:
        count = readings(self._cell(row, "wagons").text).get(".")
        return int(count) if count is not None and count.is_integer() and 1 <= count <= MOST_WAGONS else None

    def _mass_t(self, row: Row, wagons: int | None) -> float | None:
        cell = self._cell(row, "weight")
        for pattern, each_t in ((_EMPTY, EMPTY_T), (_LOADED, LOADED_T)):
            if pattern.fullmatch(cell.text):
                return each_t * (wagons or 1)
        number = cell.number or readings(split_unit(cell.text)[0]).get(self._mark)
        if number is None or cell.is_date:
            return None
        mass_t = convert(number, self._unit, "t")
        lightest_t, heaviest_t = WAGON_RANGE_T
        return (
            mass_t
            if lightest_t * (wagons or 1) <= mass_t <= heaviest_t * (wagons or MOST_WAGONS / 2)
            else None
        )
