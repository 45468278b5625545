"""The entries of an I/O list in CSV or Excel."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from adapters.files.tables import Column, Row, Table, read_table
from adapters.wiring.entries import Entry, Fields

# Text that a spreadsheet would take for a formula is exported with an apostrophe before it.
NEEDS_GUARD = re.compile(r"'*[-=+@]")

_PLACES = ("address", "topic", "node")
_COLUMNS = (
    Column(
        "signal",
        ("signal name", "сигнал", "имя сигнала", "назва сигналу"),
        loose_names=("name", "tag", "tag name", "имя", "назва", "тег"),
    ),
    Column(
        "address",
        (
            "addr",
            "register",
            "modbus address",
            "register address",
            "адрес",
            "адреса",
            "адрес modbus",
            "адреса modbus",
        ),
        loose_names=("регистр", "регістр"),
    ),
    Column("topic", ("mqtt topic", "топик", "топік")),
    Column("node", ("node id", "opc ua node", "узел", "вузол")),
    Column("type", ("data type", "format", "тип", "тип данных", "тип даних")),
    Column("table", ("area", "register type", "modbus table", "таблица", "таблиця")),
    Column("word_order", ("порядок слов", "порядок слів")),
    Column("byte_order", ("order", "порядок байтов", "порядок байтів")),
    Column("bit", ("bit no", "бит", "біт")),
    Column(
        "scale",
        ("scale factor", "scaling", "масштаб"),
        loose_names=("multiplier", "gain", "множитель", "множник"),
    ),
    Column("offset", ("смещение", "зміщення")),
    Column(
        "unit", ("units", "единица", "ед. изм.", "единица измерения", "одиниця", "од. вим.", "одиниця виміру")
    ),
    Column("invert", ("inverted", "инверсия", "інверсія")),
    Column("stage", ("ступень", "ступінь")),
    Column("direction", ("dir", "направление", "напрям", "напрямок")),
    Column("meaning", ("description", "описание", "опис")),
)


def sheet_entries(
    path: Path, is_signal: Callable[[str], bool]
) -> tuple[list[Entry], list[Fields], tuple[str, ...]]:
    """The wires, the rows that have an address but no signal, and any warnings."""
    table = read_table(path, _COLUMNS)
    if "signal" not in table or not any(key in table for key in _PLACES):
        raise table.error(table.header, "an I/O list needs the columns signal, and address, topic or node")
    # The table reader may take a row with no numbers for a remark or a total. One that names a signal is neither.
    data = {row.number for row in table.rows}
    # A program that takes the column for decimals ends every address in .0, which then names no bit.
    padded = all(re.fullmatch(r"\d+[.,]0|", table.cell(row, "address").text) for row in table.rows)
    entries: list[Entry] = []
    spares: list[Fields] = []
    rescued = set()
    for row in table.sheet.rows:
        name = _unguarded(table.cell(row, "signal").text)
        if not name and row.number > table.header.number and table.has(row, "address"):
            spares.append(_spare(table, row, padded))
        if row.number not in data:
            if not is_signal(name):
                continue
            if row.number < table.header.number:
                raise table.error(row, f"{name} stands above the header, in row {table.header.number}")
            rescued.add(table.sheet.locate(row))
        if not table.has(row, "signal"):
            table.warn(row, "left out, as it names no signal")
        elif not any(table.has(row, key) for key in _PLACES):
            table.warn(row, f"{name} is left out, as it has no address, topic or node")
        else:
            table.text(row, "signal")  # refuses a spreadsheet's error value
            entries.append(Entry(name, _fields(table, row, padded), partial(table.sheet.locate, row)))
    table.warnings = [w for w in table.warnings if w.partition(": left out as a ")[0] not in rescued]
    return entries, spares, table.brief_warnings()


def _spare(table: Table, row: Row, padded: bool) -> Fields:
    """Only its place matters, so nothing else in such a row can be wrong."""
    address, named, kind = (table.cell(row, key).text for key in ("address", "table", "type"))
    address = re.sub(r"[.,]0$", "", address) if padded else address
    return Fields(address=address, table=named or None, type=kind or None)


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and NEEDS_GUARD.match(text) else text


def _fields(table: Table, row: Row, padded: bool) -> Fields:
    given: dict[str, Any] = {}
    for key in table.headings:
        if key in ("signal", "meaning") or not table.has(row, key):
            continue
        text = table.text(row, key)
        if key in ("scale", "offset"):
            given[key] = table.number(row, key)
        elif key == "bit":
            given[key] = table.integer(row, key, 0, 15)
        elif key == "stage":
            given[key] = 0 if text.casefold() == "release" else table.integer(row, key, 0, 99)
        elif key == "invert":
            given[key] = table.flag(row, key)
        elif key == "address":
            given[key] = _address(table, row, re.sub(r"[.,]0$", "", text) if padded else text)
        elif key in _PLACES and table.code_page and not text.isascii():
            raise table.error(
                row, "the file is not UTF-8, so these letters are a guess; save it as UTF-8", key
            )
        else:
            given[key] = _unguarded(text)
    return Fields(**given)


def _address(table: Table, row: Row, text: str) -> str | float:
    cell = table.cell(row, "address")
    if cell.is_date:
        raise table.error(row, f"the spreadsheet made this a date ({text}); enter it as text", "address")
    if cell.number is not None and not cell.number.is_integer():
        return cell.number
    if re.fullmatch(r"[1-9]\d{0,2}[., '’]\d{3}", text):
        return re.sub(r"\D", "", text)  # a thousands mark, since no bit has three digits
    if table.sheet.separator is not None and re.fullmatch(r"\d+[.,]1", text):
        table.warn(row, f"{text} is read as bit 1, but a spreadsheet saves bit 10 so too; use the column bit")
    return text
