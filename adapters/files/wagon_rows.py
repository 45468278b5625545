"""Turn a row of a cut list into its wagons: one wagon, or as many as the row counts."""

from collections.abc import Callable, Mapping, Sequence
from typing import get_args

from adapters.files.cut_columns import WAGON_WORDS
from adapters.files.tables import Row, Table, fold
from adapters.files.tables.cells import quoted
from adapters.files.tables.words import folded_set, words
from adapters.files.validation import validate
from adapters.files.wagon_names import kind_named, wagon_id
from twin.errors import InputError
from twin.inputs.train import AXLE_LOAD_RANGE_T, Axles, Wagon, WagonKind, shape_of

MAX_WAGONS_IN_ROW = 200
_DEFAULT_KIND = "gondola"

# These ranges choose between the two readings of a number such as "82,400", which differ by a factor of 1000.
_LIKELY_T = (0.4, 320.0)
_LIKELY_W0 = (0.0, 30.0)
# These ranges tell one wagon's length or tare from that of a whole cut.
_USUAL_LENGTH_M = (7.0, 40.0)
_USUAL_TARE_T = (14.0, 60.0)
_SUM_TOLERANCE_T = 1.0  # The gross mass, the load and the tare may each be rounded to a tonne.
_EMPTY = folded_set("empty, порожний, порожній, порож, пор")


class WagonReader:
    """A reader of the wagons in one table's rows. Creating it raises `InputError` if the columns will not do.

    `by_count` is true if each row gives a count of wagons instead of a wagon's number. `mass_keys` are the columns
    whose sum is a row's gross mass.
    """

    def __init__(self, table: Table, kinds: Mapping[str, WagonKind]) -> None:
        self._table = table
        self._kinds = kinds
        self.by_count = "wagon" not in table and "wagons" in table
        self.mass_keys = self._choose_mass_keys()
        # These are the load and the tare, if they stand beside a gross mass. They must hold numbers, because a
        # column `Load` may also name the goods.
        self._load_and_tare_keys = [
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
        """Return the wagons of a row in the cut numbered `cut`, which already has the wagons in `before`.

        Raises `InputError` if the row cannot be read for certain, or describes an impossible wagon.
        """
        table = self._table
        count = self._count(row)
        # An amount in merged cells is ambiguous: it may be that of each row, or their sum.
        for key in (*self.mass_keys, "length_m", "axles", *(["wagons"] if self.by_count else [])):
            if table.cell(row, key).merged and table.has(row, key):
                raise table.error(row, "the cell is merged with the one above; give each row its own", key)
        fields: dict[str, float] = {"mass_t": round(self._mass_t(row, count) / count, 9)}
        kind = self._kind(row, before)
        name = "" if self.by_count else table.text(row, "wagon")
        if table.has(row, "w0"):
            fields["w0"] = table.number(row, "w0", _LIKELY_W0)
        if table.has(row, "no_hump"):
            fields["no_hump"] = table.flag(row, "no_hump")
        for key, is_summed in self._summed.items():
            if table.has(row, key):
                value = round(self._length_or_axles(row, key, count) / (count if is_summed else 1), 9)
                fields[key] = int(value) if value.is_integer() else value
        mark = table.text(row, "mark") + " " if name and table.has(row, "mark") else ""
        try:
            name = mark + wagon_id(name).removeprefix(mark)
            wagon = validate({**fields, "id": name, "kind": kind_named(kind[:64], self._kinds)}, Wagon)
            shape_of(wagon, self._kinds)
        except InputError as error:
            key = f"{error.place[0]} " if error.place else ""
            raise table.error(row, f"{key}{error}{_mass_hint(str(error), fields['mass_t'], count)}") from None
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
        # Without a unit, lengths in feet would be taken for metres.
        if "length_m" in table and table.lacks_unit("length_m"):
            raise table.unit_error("length_m")
        read = {*self.mass_keys, *(self._load_and_tare_keys if len(self._load_and_tare_keys) == 2 else ())}
        for key in ("mass_t", "cut_mass_t", "load_t", "tare_t"):
            if key in table and key not in read:
                unread = table.headings[key].text
                used = table.headings[self.mass_keys[0]].text
                table.warn(table.header, f"the column {unread!r} is not read: masses come from {used!r}")

    def _check_mass_column(self, key: str) -> None:
        table = self._table
        heading = table.headings[key]
        names_a_wagon = not folded_set(WAGON_WORDS).isdisjoint(words(heading.text))
        if names_a_wagon and any(self._count(row) > 1 for row in table.rows if table.has(row, "track")):
            cause = "this may be one wagon's mass or the cut's; give the cut's, and leave the wagon out of the header"
            raise table.error(table.header, cause, key)
        if not table.lacks_unit(key):
            return
        for title in (row for row in table.sheet.rows if row.number < table.header.number):
            # A title may name a unit other than tonnes. A word of two letters, such as `St`, need not be a unit.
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
        # Cells that were merged over a cut's rows are blank in CSV, except the first.
        if before and not any(table.cell(row, key).text for key in ("cut", "track", "kind")):
            table.warn(row, f"no kind is given, so the wagon is a {before[-1][1].kind}, as the one above is")
            return before[-1][1].kind
        return table.text(row, "kind")

    def _count(self, row: Row) -> int:
        return self._table.integer(row, "wagons", 1, MAX_WAGONS_IN_ROW) if self.by_count else 1

    def _mass_t(self, row: Row, count: int) -> float:
        """Return the gross mass of all the row's wagons, after checking it against any load and tare."""
        table = self._table
        parts_t = {key: self._part_t(row, key, count) for key in self.mass_keys}
        mass_t = sum(parts_t.values())
        beside = [key for key in self._load_and_tare_keys if table.has(row, key)]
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
        """Return the mass in one column: the gross mass, the load or the tare."""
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

    def _length_or_axles(self, row: Row, key: str, count: int) -> float:
        return self._table.number(row, key, (2.0, 60.0 * count))

    def _is_summed(self, key: str, possible: Callable[[float], bool]) -> bool:
        """Tell whether a column gives the length or axles of all a row's wagons together, and not of each.

        Only the values can show this. `possible` tells whether one wagon can have a given value.
        """
        table = self._table
        rows = [(row, n) for row in table.rows if table.has(row, key) and (n := self._count(row)) > 1]
        sizes = [(self._length_or_axles(row, key, count), count) for row, count in rows]
        summed = all(possible(size / count) for size, count in sizes)
        if rows and summed == all(possible(size) for size, _ in sizes):
            cause = "it is unclear whether this is for one wagon or for the cut; give each wagon a row"
            raise table.error(rows[0][0], cause, key)
        return summed


def _mass_hint(cause: str, mass_t: float, count: int) -> str:
    if not cause.startswith("a mass of"):
        return ""
    if mass_t > 1000 * AXLE_LOAD_RANGE_T[0]:
        return "; if these are kilograms or pounds, say so in the header, as in mass_kg or mass_lb"
    return f"; the row's mass is shared among its {count} wagons" if count > 1 else ""


def missing_column(table: Table, key: str, otherwise: str = "") -> InputError:
    """Return the error for a table that lacks the column `key`. The text `otherwise` offers an alternative."""
    known = {heading.at for heading in table.headings.values()}
    others = [quoted(c.text) for index, c in enumerate(table.header.cells) if c.text and index not in known]
    tail = f" (not understood: {', '.join(others[:10])})" if others else ""
    return table.error(table.header, f"a column is missing: add {key!r}{otherwise}{tail}")
