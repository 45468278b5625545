"""Read the visible sheets of an Excel workbook into cells."""

import re
from collections.abc import Iterator
from pathlib import Path

from openpyxl.utils.cell import column_index_from_string, coordinate_to_tuple
from openpyxl.utils.escape import unescape

from adapters.files.decoding import MAX_FILE_BYTES
from adapters.files.tables.cells import BLANK, MAX_COLUMNS, Cell, Row, Sheet, check_size, tidy
from adapters.files.tables.package import Element, Package
from adapters.files.tables.styles import PLAIN, Style, read_styles
from twin.errors import InputError

MAX_SHEETS = 100

_MAX_RUNS = 32_767  # Each of a cell's characters can have a font of its own.
_UNCOMPUTED = Cell("=", fault="a formula with no stored result; open the file in Excel and save it again")
_COLUMN_SUMMARY = re.compile(
    r"(?:_xlfn\.)?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV[.A-Z]*)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def read_workbook(path: Path, data: bytes) -> list[Sheet]:
    """Return the visible sheets of the .xlsx file at `path`, whose bytes are `data`.

    Raises `InputError` if it is not such a workbook, or is damaged, empty or too large.
    """
    try:
        package = Package(path, data)
        part = next((part for kind, part in package.links("").values() if kind == "officeDocument"), "")
        if not (part.endswith(".xml") and "workbook" in part.lower()):
            what = (
                "an OpenDocument file, such as .ods" if "content.xml" in package else "not an .xlsx workbook"
            )
            raise InputError(f"{path}: this is {what}; save the table as .xlsx or CSV")
        sheets = _Workbook(path, package, part).sheets()
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and expat each raise several kinds.
        raise InputError(f"{path}: this workbook is damaged; save it again as .xlsx or CSV") from error
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{path}: the file is empty, or its table is on a hidden sheet")
    return sheets


class _Workbook:
    def __init__(self, path: Path, package: Package, part: str) -> None:
        self._path = path
        self._package = package
        self._part = part
        self._links = package.links(part)
        self._cells = 0
        self._chars = 0
        parts = {kind: name for kind, name in self._links.values() if name in package}
        self._styles = read_styles(package, parts["styles"]) if "styles" in parts else {}
        self._strings = list(self._shared_strings(parts["sharedStrings"])) if "sharedStrings" in parts else []

    def sheets(self) -> list[Sheet]:
        """Return the visible sheets, in the workbook's order."""
        visible: list[tuple[str, str]] = []
        for sheet in self._package.elements(self._part, {"sheet"}):
            link = next((value for key, value in sheet.attributes.items() if key.endswith(":id")), "")
            kind, part = self._links.get(link, ("", ""))
            if kind == "worksheet" and sheet.attributes.get("state", "visible") == "visible":
                visible.append((sheet.attributes["name"], part))
            if len(visible) > MAX_SHEETS:
                raise InputError(f"{self._path}: it shows more than the limit of {MAX_SHEETS} sheets")
        return [
            Sheet(f"{self._path}, sheet {name!r}" if len(visible) > 1 else str(self._path), self._rows(part))
            for name, part in visible
        ]

    def _shared_strings(self, part: str) -> Iterator[Cell]:
        """Yield the workbook's shared strings, to which cells refer by index."""
        texts: list[str] = []
        count = 0
        for name, parent, _, text in self._package.elements(part, {"si", "t"}):
            if name == "si":
                count += 1
                check_size(str(self._path), cells=count)
                yield _text_cell("".join(texts))
                texts.clear()
            elif parent != "rPh":  # That element is only a guide to pronunciation.
                _add_run(texts, text)

    def _count(self, cells: int, chars: int) -> None:
        """Count cells and characters against the limits of a CSV file, since one shared string can fill many cells."""
        self._cells += cells
        self._chars += chars
        check_size(str(self._path), cells=self._cells)
        if self._chars > MAX_FILE_BYTES:
            raise InputError(
                f"{self._path}: its cells hold more than the limit of {MAX_FILE_BYTES >> 20} MB of text"
            )

    def _rows(self, part: str) -> list[Row]:
        rows: dict[int, Row] = {}
        cells: list[Cell] = []
        value: list[str] = []
        formula: str | None = None
        number = 0
        column = 0
        struck = True
        sums_up = False
        for element in self._package.elements(part, {"v", "t", "f", "c", "row", "mergeCell"}):
            name, parent, attributes, text = element
            if (name, parent) in (("v", "c"), ("t", "is"), ("t", "r")):
                _add_run(value, text)
            elif (name, parent) == ("f", "c"):
                formula = text
            elif name == "c":
                letters = attributes.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                style = self._styles.get(attributes.get("s", "0"), PLAIN)
                cell = self._cell(attributes.get("t", "n"), "".join(value), formula is not None, style)
                if not cell.text:
                    self._count(1, 0)
                else:
                    self._put(cells, column, cell)
                    struck = struck and style.struck
                if formula and (summed := _COLUMN_SUMMARY.fullmatch(formula)):
                    sums_up = sums_up or summed[1] == letters
                value = []
                formula = None
            elif (name, parent) == ("row", "sheetData"):
                number = int(float(attributes.get("r", number + 1)))
                check_size(str(self._path), rows=number)
                if number < 1 or (cells and number in rows):
                    raise ValueError("a row is out of place")
                if cells:
                    hidden = attributes.get("hidden") in ("1", "true")
                    rows[number] = Row(number, tuple(cells), hidden, struck, sums_up)
                cells = []
                column = 0
                struck = True
                sums_up = False
            elif name == "mergeCell":
                self._merge(rows, element)
        return [rows[number] for number in sorted(rows)]

    def _cell(self, kind: str, value: str, is_formula: bool, style: Style) -> Cell:
        if not value:
            return _UNCOMPUTED if is_formula and kind != "str" else BLANK  # A text may rightly be empty.
        if kind == "n":
            return style.cell(float(value))
        if kind == "s":
            return self._strings[abs(int(value))]
        if kind == "b":
            return Cell(str(value in ("1", "true")))
        if kind == "e":
            return Cell(value[:20], fault=f"the spreadsheet error {value[:20]}")
        return _text_cell(value)._replace(is_date=True) if kind == "d" else _text_cell(value)

    def _put(self, cells: list[Cell], column: int, cell: Cell) -> None:
        check_size(str(self._path), columns=column)
        self._count(max(column - len(cells), 1), len(cell.text))
        cells.extend([BLANK] * (column - len(cells)))
        cells[column - 1] = cell

    def _merge(self, rows: dict[int, Row], merge: Element) -> None:
        """Copy the first cell of a merged range down the range's first column."""
        corners = [coordinate_to_tuple(corner) for corner in merge.attributes["ref"].split(":")]
        first, column = corners[0]
        last = corners[-1][0]
        top = rows[first].at(column - 1) if first in rows and column <= MAX_COLUMNS else BLANK
        if not top.text:
            return
        self._count(max(last - first, 1), 0)
        copy = top._replace(merged=True)
        for row in filter(None, map(rows.get, range(first + 1, last + 1))):
            cells = list(row.cells)
            self._count(len(cells) // 100, 0)  # Copying a wide row is work too.
            self._put(cells, column, copy)
            rows[row.number] = row._replace(cells=tuple(cells))


def _add_run(runs: list[str], text: str) -> None:
    """Append a run, which is a piece of a cell's text in one font."""
    if len(runs) >= _MAX_RUNS:
        raise ValueError("a text has no end")
    runs.append(text)


def _text_cell(text: str) -> Cell:
    return Cell(tidy(unescape(text) if "_x" in text else text))
