"""This module writes a wiring as an I/O list or as TOML. The file reads back to exactly the same wires."""

import csv
import io
import json
import tempfile
from collections import defaultdict
from pathlib import Path

from adapters.files.csv_file import NEEDS_GUARD
from adapters.files.safe_write import create_files
from adapters.files.tables.numbers import readings
from adapters.wiring.entries import FORM_KEYS, Value
from adapters.wiring.files import read_wiring_file
from adapters.wiring.notation import Notation
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from twin.core.job import Job
from twin.errors import InputError

Rows = list[list[Value]]

_VALUE_KEYS = ("scale", "offset", "unit", "invert", "stage")
_WIDEST_COLUMN = 70


def export_wiring(path: Path, wiring: Wiring, job: Job) -> None:
    """Write the wiring to a new .csv, .xlsx or .toml file. Places are written as they are, with no prefix added.

    Raises `InputError` for any other suffix, if the file exists, or if a sheet would not read back exactly.
    """
    writer = {".csv": _csv, ".xlsx": _workbook, ".toml": _toml}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"{path}: end the name in .csv, .xlsx or .toml")
    data = writer(wiring)
    if writer is not _toml and not _reads_back(path.suffix, data, wiring, job):
        raise InputError(f"{path}: a table cannot keep these names exactly; write a .toml file")
    create_files([(path, data)])


def _reads_back(suffix: str, data: bytes, wiring: Wiring, job: Job) -> bool:
    """Return whether the sheet gives the same wires again.

    The table reader tidies its cells, which would change a node id that has two spaces in a row.
    """
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / f"trial{suffix}"
        trial.write_bytes(data)
        try:
            return read_wiring_file(trial, wiring.table, job, [wiring.notation])[0].wires == wiring.wires
        except InputError:
            return False


def _written(wire: Wire, notation: Notation) -> dict[str, Value]:
    """Return the wire's keys as a file gives them, without those that have their default value."""
    place = notation.written(wire) | {"type": wire.type}
    keys = {key: place.get(key) for key in notation.columns} | {
        "scale": None if wire.scale == 1 else wire.scale,
        "offset": wire.offset or None,
        "unit": wire.unit or wire.signal.unit or None,
        "invert": wire.invert or None,
        "stage": wire.stage,
        "fault_raw": wire.fault_raw,
        "pulse_ms": wire.signal.pulse_ms or None,
    }
    keys |= wire.form.keys() if wire.form else {}
    return {key: value for key, value in keys.items() if value is not None}


def wiring_rows(wiring: Wiring) -> Rows:
    """Return the I/O list as a header, followed by a row for each wire."""
    used = {key for wire in wiring.wires for key in _written(wire, wiring.notation)}
    keys = (*wiring.notation.columns, *_VALUE_KEYS, *(key.name for key in FORM_KEYS if key.name in used))
    rows: Rows = [["signal", "direction", *(key.replace("_", " ") for key in keys), "meaning"]]
    for wire in wiring.wires:
        cells = _written(wire, wiring.notation) | ({"invert": "yes"} if wire.invert else {})
        signal = wire.signal
        rows.append([signal.name, signal.direction, *(cells.get(key, "") for key in keys), signal.meaning])
    return rows


def _text(value: Value) -> str:
    if isinstance(value, str):
        return f"'{value}" if NEEDS_GUARD.match(value) else value
    # A reader could take 1.234 for a number above a thousand, but not 1.2340.
    ambiguous = len(set(readings(repr(value)).values())) > 1
    return f"{value!r}0" if ambiguous else repr(value)


def _csv(wiring: Wiring) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_text(value) for value in row] for row in wiring_rows(wiring))
    return text.getvalue().encode("utf-8-sig")  # Without a byte order mark, Excel assumes a code page.


def _workbook(wiring: Wiring) -> bytes:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    rows = wiring_rows(wiring)
    sheet = book.worksheets[0]
    sheet.title = "I-O list"
    sheet.freeze_panes = "B2"
    for column, values in enumerate(zip(*rows, strict=True), 1):
        dimension = sheet.column_dimensions[get_column_letter(column)]
        dimension.width = min(max(len(str(value)) for value in values) + 2, _WIDEST_COLUMN)
        as_text = wiring.notation.place_is_digits and values[0] == wiring.notation.place_key.name
        if as_text:
            dimension.number_format = "@"  # The text format keeps 00001 and 40010.10 as they are typed.
        for row, value in enumerate(values, 1):
            # Excel keeps 15 digits of a number.
            too_long = isinstance(value, float) and float(f"{value:.15g}") != value
            if too_long or str(value).startswith("'"):
                value = _text(value)
            elif as_text:
                value = str(value)
            cell = sheet.cell(row, column, None if value == "" else value)
            if isinstance(value, str) and (value or as_text):
                cell.data_type = "s"
                cell.number_format = "@"
            if row == 1:
                cell.font = Font(bold=True)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _toml(wiring: Wiring) -> bytes:
    def spelt(value: Value) -> str:
        return json.dumps(value, ensure_ascii=False)

    by_name: defaultdict[str, list[str]] = defaultdict(list)
    for wire in wiring.wires:
        pairs = ", ".join(f"{key} = {spelt(value)}" for key, value in _written(wire, wiring.notation).items())
        by_name[wire.signal.name].append(f"{{ {pairs} }}")
    meanings = {signal.name: signal.meaning for signal in wiring.table}
    lines = ["# The value, in `unit`, is raw × scale + offset."]
    if wiring.notation.toml_note:
        lines.append(f"# {wiring.notation.toml_note}")
    lines += ["format = 1", "", "[signals]"]
    for name, tables in by_name.items():
        value = tables[0] if len(tables) == 1 else "[\n" + "".join(f"  {t},\n" for t in tables) + "]"
        lines.append(f"{spelt(name)} = {value}  # {meanings[name]}")
    return "\n".join([*lines, ""]).encode()
