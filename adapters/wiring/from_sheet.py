"""This module reads the entries of an I/O list in CSV or Excel."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from adapters.files.tables import Column, Row, Table, read_table
from adapters.wiring.entries import COMMON_KEYS, FORM_KEYS, SPAN_KEYS, TYPE_KEY, Entry, Settings, Value
from adapters.wiring.notation import CellReader, Notation, place_keys_text
from adapters.wiring.spellings import unguarded

_SIGNAL_COLUMN = Column(
    "signal",
    ("signal name", "сигнал", "имя сигнала", "назва сигналу"),
    loose_names=("name", "tag", "tag name", "имя", "назва", "тег"),
)
_FORM_TYPES = {key.name: key.type for key in FORM_KEYS}


def sheet_entries(
    path: Path, is_signal: Callable[[str], bool], notations: Sequence[Notation]
) -> tuple[list[Entry], list[Settings], tuple[str, ...]]:
    """Return the entries, the settings of the rows that have a place but no signal, and the warnings.

    Raises `InputError` if the sheet lacks a column that it needs, or if a cell cannot be read.
    """
    places = [notation.place_key for notation in notations]
    keys = [*places, TYPE_KEY, *(key for notation in notations for key in notation.other_keys), *COMMON_KEYS]
    table = read_table(path, (_SIGNAL_COLUMN, *{key.name: key.column for key in keys}.values()))
    any_place = place_keys_text(notations, "or")
    if "signal" not in table or not any(key.name in table for key in places):
        raise table.error(table.header, f"an I/O list needs the columns signal, and {any_place}")
    readers = {notation: notation.cell_reader(table) for notation in notations}
    # The table reader may take a row with no numbers for a remark or a total. A row that names a signal is neither.
    data_rows = {row.number for row in table.rows}
    restored_rows = set()
    entries: list[Entry] = []
    spares: list[Settings] = []
    for row in table.sheet.rows:
        name = unguarded(table.cell(row, "signal").text)
        if not name and row.number > table.header.number:
            spares += filter(None, (reader.spare(row) for reader in readers.values()))
        if row.number not in data_rows:
            if not is_signal(name):
                continue
            if row.number < table.header.number:
                raise table.error(row, f"{name} stands above the header, in row {table.header.number}")
            restored_rows.add(table.sheet.locate(row))
        if not table.has(row, "signal"):
            table.warn(row, "left out, as it names no signal")
        elif not any(table.has(row, key.name) for key in places):
            table.warn(row, f"{name} is left out, as it has no {any_place}")
        else:
            table.text(row, "signal")  # This refuses a spreadsheet's error value.
            settings = {
                key: _read_cell(table, row, key, readers)
                for key in table.headings
                if key not in ("signal", "meaning")
                and table.has(row, key)
                and not _is_remark(table, row, key)
            }
            entries.append(Entry(name, settings, partial(table.sheet.locate, row)))
    table.warnings = [w for w in table.warnings if w.partition(": left out as a ")[0] not in restored_rows]
    return entries, spares, table.brief_warnings()


def _is_remark(table: Table, row: Row, key: str) -> bool:
    """Return whether a cell of a range holds only words, such as "off" and "on" for a contact."""
    return key in SPAN_KEYS and not any(character.isdigit() for character in table.cell(row, key).text)


def _read_cell(table: Table, row: Row, key: str, readers: Mapping[Notation, CellReader]) -> Value:
    text = table.text(row, key)
    if key in ("scale", "offset") or _FORM_TYPES.get(key) is float:
        return table.number(row, key)
    if _FORM_TYPES.get(key) is int:
        return table.integer(row, key, 0, 65535)
    if key == "stage":
        return 0 if text.casefold() == "release" else table.integer(row, key, 0, 99)
    if key == "invert":
        return table.flag(row, key)
    for notation, reader in readers.items():
        if key != "type" and key in notation.columns:
            return reader.read(row, key)
    return unguarded(text)
