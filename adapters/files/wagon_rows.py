"""Turns a row of a cut list into its wagons: one, or as many as a row for a whole cut counts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

from adapters.files.cut_columns import OF_ONE_WAGON
from adapters.files.tables import Row, Table, fold
from adapters.files.tables.cells import quoted
from adapters.files.tables.words import folded, words
from adapters.files.validation import validate
from adapters.files.wagon_names import kind_named, wagon_id
from twin.errors import InputError
from twin.inputs.train import AXLE_LOAD_RANGE_T, Axles, Wagon, WagonKind, shape_of

MAX_WAGONS_IN_ROW = 200
_DEFAULT_KIND = "gondola"

# These choose between the two readings of "82,400". Each spans less than a factor of 1000.
_LIKELY_T = (0.4, 320.0)
_LIKELY_W0 = (0.0, 30.0)
_USUAL_LENGTH_M = (7.0, 40.0)  # tells one wagon's length from a cut's
_USUAL_TARE_T = (14.0, 60.0)  # likewise
_SUM_TOLERANCE_T = 1.0  # each of three masses may be rounded to a tonne
_EMPTY = folded("empty, порожний, порожній, порож, пор")


class WagonReader:
    def __init__(self, table: Table, kinds: Mapping[str, WagonKind]) -> None:
        self._table = table
        self._kinds = kinds
        self.by_count = "wagon" not in table and "wagons" in table
        self.mass_keys = self._choose_mass_keys()
        # A load and a tare that stand beside the gross mass. `Load` may also name the goods.
        self._parts = [
            key
            for key in ("load_t", "tare_t")
            if key not in self.mass_keys
            and any(table.cell(row, key).text[:1].isdigit() for row in table.rows)
        ]
        self._check_columns()
        self._summed = {
            "length_m": self._is_summed("length_m", lambda m: _USUAL_LENGTH_M[0] <= m <= _USUAL_LENGTH_M[1]),
            "axles": self._is_summed("axles", lambda axles: axles in get_args(Axles)),
        }

    def wagons(self, row: Row, cut: int, before: Sequence[tuple[Row, Wagon]]) -> list[Wagon]:
        """`before` are the wagons that the cut already has."""
        table = self._table
        count = self._count(row)
        # A merged amount may be each row's, or their sum.
        for key in (*self.mass_keys, "length_m", "axles", *(["wagons"] if self.by_count else [])):
            if table.cell(row, key).merged and table.has(row, key):
                raise table.error(row, "the cell is merged with the one above; give each row its own", key)
        fields: dict[str, Any] = {"mass_t": round(self._mass_t(row, count) / count, 9)}
        kind = self._kind(row, before)
        name = "" if self.by_count else table.text(row, "wagon")
        if table.has(row, "w0"):
            fields["w0"] = table.number(row, "w0", _LIKELY_W0)
        if table.has(row, "no_hump"):
            fields["no_hump"] = table.flag(row, "no_hump")
        for key, is_summed in self._summed.items():
            if table.has(row, key):
                value = round(self._size(row, key, count) / (count if is_summed else 1), 9)
                fields[key] = int(value) if value.is_integer() else value
        mark = table.text(row, "mark") + " " if name and table.has(row, "mark") else ""
        try:
            name = mark + wagon_id(name).removeprefix(mark)
            wagon = validate({**fields, "id": name, "kind": kind_named(kind[:64], self._kinds)}, Wagon)
            shape_of(wagon, self._kinds)
        except InputError as error:
            key = f"{error.place[0]} " if error.place else ""
            raise table.error(row, f"{key}{error}{self._mass_hint(str(error), fields, count)}") from None
        if not self.by_count:
            return [wagon]
        return [wagon.model_copy(update={"id": f"{cut}-{len(before) + n + 1}"}) for n in range(count)]

    def _choose_mass_keys(self) -> tuple[str, ...]:
        table = self._table
        choices = [("mass_t",), ("load_t", "tare_t")]
        if self.by_count:
            choices.insert(0, ("cut_mass_t",))
        for keys in choices:
            if all(key in table for key in keys):
                return keys
        raise missing_column(table, "mass_t", ", or both load_t and tare_t")

    def _check_columns(self) -> None:
        table = self._table
        if "wagon" not in table and not self.by_count:
            raise missing_column(table, "wagon", ", or 'wagons' with a count if each row is a cut")
        if "kind" not in table:
            if not self.by_count:
                raise missing_column(table, "kind")
            table.warn(table.header, f"with no 'kind' column, every wagon is taken for a {_DEFAULT_KIND}")
        for key in self.mass_keys:
            self._check_mass_column(key)
        # Lengths in feet would pass for metres.
        if "length_m" in table and table.lacks_unit("length_m"):
            raise table.unit_error("length_m")
        read = {*self.mass_keys, *(self._parts if len(self._parts) == 2 else ())}
        for key in ("mass_t", "cut_mass_t", "load_t", "tare_t"):
            if key in table and key not in read:
                unread = table.headings[key].text
                used = table.headings[self.mass_keys[0]].text
                table.warn(table.header, f"the column {unread!r} is not read: masses come from {used!r}")

    def _check_mass_column(self, key: str) -> None:
        table = self._table
        heading = table.headings[key]
        is_of_one = not folded(OF_ONE_WAGON).isdisjoint(words(heading.text))
        if is_of_one and any(self._count(row) > 1 for row in table.rows if table.has(row, "track")):
            cause = "this may be one wagon's mass or the cut's; give the cut's, and leave the wagon out of the header"
            raise table.error(table.header, cause, key)
        if not table.lacks_unit(key):
            return
        for title in (row for row in table.sheet.rows if row.number < table.header.number):
            # Shorter words, such as `St`, need not be units.
            if any(
                len(word) > 2 and heading.column.factors.get(word, 1) != 1
                for word in words(" ".join(title.texts))
            ):
                raise table.unit_error(key)
        table.warn(table.header, f"the column {heading.text!r} names no unit: read as tonnes")

    def _kind(self, row: Row, before: Sequence[tuple[Row, Wagon]]) -> str:
        table = self._table
        if "kind" not in table:
            return _DEFAULT_KIND
        # Cells that were merged down a cut are all blank in CSV.
        if before and not any(table.cell(row, key).text for key in ("cut", "track", "kind")):
            table.warn(row, f"no kind is given, so the wagon is a {before[-1][1].kind}, as the one above is")
            return before[-1][1].kind
        return table.text(row, "kind")

    def _count(self, row: Row) -> int:
        return self._table.integer(row, "wagons", 1, MAX_WAGONS_IN_ROW) if self.by_count else 1

    def _mass_t(self, row: Row, count: int) -> float:
        table = self._table
        parts_t = {key: self._part_t(row, key, count) for key in self.mass_keys}
        mass_t = sum(parts_t.values())
        beside = [key for key in self._parts if table.has(row, key)]
        if len(beside) == 2:
            sum_t = sum(self._part_t(row, key, count) for key in beside)
            if abs(sum_t - mass_t) > _SUM_TOLERANCE_T * count:
                raise table.error(row, f"load and tare add up to {sum_t:g} t, but the mass is {mass_t:g} t")
        elif beside and table.headings[beside[0]].unit and table.cell(row, beside[0]).is_numeric:
            part_t = table.number(row, beside[0], (_LIKELY_T[0] * count, _LIKELY_T[1] * count))
            if part_t > mass_t + _SUM_TOLERANCE_T * count:
                cause = f"{mass_t:g} t is less than {beside[0]}, so not gross; name the two load_t and tare_t"
                raise table.error(row, cause, self.mass_keys[0])
        tare_t = parts_t.get("tare_t", 0.0)
        if tare_t / count < _USUAL_TARE_T[0] <= tare_t <= _USUAL_TARE_T[1]:
            cause = (
                f"{tare_t:g} t seems to be one wagon's and not that of all {count}; give the cut's gross mass"
            )
            raise table.error(row, cause, "tare_t")
        return mass_t

    def _part_t(self, row: Row, key: str, count: int) -> float:
        table = self._table
        if key == "load_t" and not table.has(row, key):
            table.warn(row, "no load is given, so the wagon is taken to be empty; write 0 if it is")
            return 0.0
        if key == "load_t" and fold(table.text(row, key)) in _EMPTY:
            return 0.0
        mass_t = table.number(row, key, (_LIKELY_T[0] * count, _LIKELY_T[1] * count))
        if mass_t < 0 or (mass_t == 0 and key != "load_t"):
            raise table.error(row, f"a mass of {mass_t:g} t is impossible", key)
        return mass_t

    def _size(self, row: Row, key: str, count: int) -> float:
        return self._table.number(row, key, (2.0, 60.0 * count))

    def _is_summed(self, key: str, possible: Callable[[float], bool]) -> bool:
        """Whether a column gives the whole row's length or axles. Only its values can tell."""
        table = self._table
        rows = [(row, n) for row in table.rows if table.has(row, key) and (n := self._count(row)) > 1]
        sizes = [(self._size(row, key, count), count) for row, count in rows]
        summed = all(possible(size / count) for size, count in sizes)
        if rows and summed == all(possible(size) for size, _ in sizes):
            cause = "it is unclear whether this is for one wagon or for the cut; give each wagon a row"
            raise table.error(rows[0][0], cause, key)
        return summed

    def _mass_hint(self, cause: str, fields: dict[str, Any], count: int) -> str:
        if not cause.startswith("a mass of"):
            return ""
        if fields["mass_t"] > 1000 * AXLE_LOAD_RANGE_T[0]:
            return "; if these are kilograms or pounds, say so in the header, as in mass_kg or mass_lb"
        return f"; the row's mass is shared among its {count} wagons" if count > 1 else ""


def missing_column(table: Table, key: str, otherwise: str = "") -> InputError:
    known = {heading.at for heading in table.headings.values()}
    others = [quoted(c.text) for index, c in enumerate(table.header.cells) if c.text and index not in known]
    tail = f" (not understood: {', '.join(others[:10])})" if others else ""
    return table.error(table.header, f"a column is missing: add {key!r}{otherwise}{tail}")
