"""Matches a header's cells to the columns that the caller knows, with their units."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.headers import Match
from adapters.files.tables.words import fold, folded, words

_LONGEST_HEADER = 80
_FILLERS = folded("in, of, the, and, в, у")
_FOOTNOTE = re.compile(r"[¹²³⁴]+\)?$")
# Columns that are left out with no warning.
_REMARKS = folded(
    "note, notes, comment, comments, remark, remarks, no, seq, № п/п, № з/п, "
    "примечание, примечания, комментарий, примітка, примітки, коментар"
)


@dataclass(frozen=True, eq=False)
class Column:
    key: str  # also its plainest header
    names: Sequence[str] = ()
    # Factors to the unit of `key`. None marks a name that several units share.
    units: Mapping[str, float | None] = field(default_factory=dict)
    loose_names: Sequence[str] = ()  # these count only if no other header gives the column

    @cached_property
    def factors(self) -> dict[str, float | None]:
        """By folded name."""
        return {fold(unit): factor for unit, factor in self.units.items()}


class Heading(NamedTuple):
    """A column as one file has it."""

    column: Column
    at: int  # from 0
    text: str
    unit: str | None  # a key of `column.units`


class _Named(NamedTuple):
    column: Column
    unit: str | None = None


class Vocabulary:
    def __init__(self, columns: Sequence[Column]) -> None:
        self._names: dict[str, Column] = {}
        self._bags: dict[frozenset[str], Column] = {}
        self._units = {c.key: {fold(unit): unit for unit in c.units} for c in columns}
        self._loose = {fold(name) for column in columns for name in column.loose_names}
        self._words = {word for column in columns for unit in column.units for word in words(unit)}
        for column in columns:
            stem, _, last = column.key.rpartition("_")  # a key such as `mass_t` ends in its unit
            for name in (stem if last in column.units else column.key, *column.names, *column.loose_names):
                self._names[fold(name)] = self._bags[frozenset(words(name)) - _FILLERS] = column
                self._words.update(words(name))

    def match(self, text: str) -> Match | None:
        named = self._named(text)
        return named and Match(named.column.key, bool(named.column.units), named.unit is not None)

    def headings(self, row: Row) -> list[Heading]:
        named = ((at, cell.text, self._named(cell.text)) for at, cell in enumerate(row.cells))
        found = [Heading(one.column, at, text, one.unit) for at, text, one in named if one]
        firm = {heading.column.key for heading in found if not self._is_loose(heading)}
        return [heading for heading in found if not (heading.column.key in firm and self._is_loose(heading))]

    def misspelt(self, text: str) -> Column | None:
        """The column of which this header is a slip of the pen."""
        parts = words(text[:_LONGEST_HEADER])
        typed = "".join(parts)
        for at in range(len(typed) - 1):
            if named := self._run_together(typed[:at] + typed[at + 1] + typed[at] + typed[at + 2 :]):
                return named.column
        firm = {name: column for name, column in self._names.items() if name not in self._loose}
        with_units = {name: column for name, column in firm.items() if column.units}
        for stem, names in ((typed, firm), ("".join(parts[:-1]), with_units)):
            near = [name for name in names if abs(len(name) - len(stem)) <= 2]
            for name in difflib.get_close_matches(stem, near, n=1, cutoff=0.8):
                slips = sum(change[0] != " " for change in difflib.ndiff(list(stem), list(name)))
                if slips <= 2 and name not in _starts(parts):
                    return names[name]
        return None

    def related(self, text: str) -> Column | None:
        """The column whose name this header starts with, as in `Length (yards)`."""
        starts = _starts(words(text[:_LONGEST_HEADER]))
        return next((self._names[start] for start in starts if start in self._names), None)

    def _is_loose(self, heading: Heading) -> bool:
        starts = _starts(words(heading.text))
        return next((start for start in starts if start in self._names), None) in self._loose

    def _named(self, text: str) -> _Named | None:
        if not 0 < len(text) <= _LONGEST_HEADER:
            return None
        # A word said twice counts once: `m` under `length_m` is not `mm`.
        parts = [word for word, _ in groupby(words(_FOOTNOTE.sub("", text)))]
        if named := self._run_together("".join(parts)):
            return named
        parts = [part for part in parts if part not in _FILLERS]
        if len(parts) > 10 or not self._words.issuperset(parts):
            return None
        return self._in_any_order(parts) or self._said_twice(parts)

    def _run_together(self, text: str) -> _Named | None:
        """A name and then its unit, however they are spaced."""
        for end in range(len(text), 0, -1):
            if (column := self._names.get(text[:end])) is None:
                continue
            tail = text[end:]
            units = self._units[column.key]
            unit = units.get(tail) or units.get(tail.removeprefix("in"))
            if unit or not tail:
                return _Named(column, unit)
        return None

    def _in_any_order(self, parts: list[str]) -> _Named | None:
        """As in `Масса, т, брутто`, or `Mass, tonnes (t)`."""
        for start, end in _spans(len(parts)):
            column = self._bags.get(frozenset(parts[:start] + parts[end:]))
            if column is None:
                continue
            units = self._units[column.key]
            spelt = parts[start:end]
            if not spelt or "".join(spelt) in units:
                return _Named(column, units.get("".join(spelt)))
            if len({column.factors.get(part) for part in spelt}) == 1 and spelt[0] in units:
                return _Named(column, units[spelt[0]])
        return None

    def _said_twice(self, parts: list[str]) -> _Named | None:
        """As in two languages: `Маса / Mass, t`."""
        for at in range(1, len(parts)):
            first = self._in_any_order(parts[:at])
            second = self._in_any_order(parts[at:])
            if first and second and first.column is second.column:
                units = [unit for unit in (first.unit, second.unit) if unit]
                if len({first.column.units[unit] for unit in units}) <= 1:
                    return _Named(first.column, next(iter(units), None))
        return None


def _spans(count: int) -> Iterator[tuple[int, int]]:
    """Where among so many words a unit may stand, after nowhere."""
    yield 0, 0
    for length in (1, 2, 3):
        yield from ((start, start + length) for start in range(count - length + 1))


def _starts(parts: list[str]) -> list[str]:
    return ["".join(parts[:count]) for count in range(len(parts), 0, -1)]


def read_headings(sheet: Sheet, header: Row, vocabulary: Vocabulary) -> tuple[dict[str, Heading], list[str]]:
    """The headings by key, and a warning for each column that is left out."""
    headings: dict[str, Heading] = {}
    for heading in vocabulary.headings(header):
        first = headings.setdefault(heading.column.key, heading)
        if first is not heading:
            raise sheet.error(
                header,
                f"the columns {quoted(first.text)} and {quoted(heading.text)} both give "
                f"{heading.column.key}; remove or rename one",
            )
        if heading.unit is not None and heading.column.units[heading.unit] is None:
            raise sheet.error(header, unclear_unit(heading, heading.unit))
        after = header.at(heading.at + 1).text
        if sheet.separator == "," and heading.unit is None and fold(after) in heading.column.factors:
            whole = f'"{heading.text}, {after}"'
            raise sheet.error(header, f"a comma cuts the header {whole} in two; put it in quotes")
    taken = {heading.at for heading in headings.values()}
    warnings = []
    for index, cell in enumerate(header.cells):
        if index in taken or not cell.text or fold(cell.text) in _REMARKS:
            continue
        meant = vocabulary.misspelt(cell.text)
        if meant is not None and meant.key not in headings:
            raise sheet.error(
                header,
                f"unknown column {quoted(cell.text)}; did you mean {meant.key!r}? If not, name it 'note'",
            )
        meant = vocabulary.related(cell.text)
        hint = f"; if it gives {meant.key}, name it so" if meant and meant.key not in headings else ""
        warnings.append(sheet.say(header, f"the column {quoted(cell.text)} is not read{hint}"))
    return headings, warnings


def unclear_unit(heading: Heading, unit: str) -> str:
    plain: dict[float, str] = {}
    for name, factor in heading.column.units.items():
        if factor is not None:
            plain.setdefault(factor, name)
    problem = f"{unit!r} can mean more than one unit" if unit else "it names no unit"
    return f"column {quoted(heading.text)}: {problem}; put one of {', '.join(plain.values())} in the header"
