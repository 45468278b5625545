"""Read those parts of a workbook's styles that change the meaning of a cell."""

import math
import re
from functools import cache
from itertools import islice
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.datetime import from_excel

from adapters.files.tables.cells import Cell
from adapters.files.tables.package import Package

_MAX_ELEMENTS = 500_000  # Excel keeps at most 65,490 styles.
_LONGEST_FORMAT = 255


class Style(NamedTuple):
    """What a cell's number format and font say about its value."""

    is_date: bool = False
    is_percent: bool = False
    digits: int = 0  # A format such as `00000000` pads the number with zeros to this length.
    unit: str = ""  # The text that a format such as `0.0" lb"` shows after the number.
    struck: bool = False

    def cell(self, value: float) -> Cell:
        """Return the cell that shows a stored number in this style."""
        if not math.isfinite(value):
            return Cell(str(value), fault="no finite number")
        if self.is_date:
            return Cell(str(from_excel(value)) if 0 <= value < 1e6 else f"{value:g}", is_date=True)
        if self.is_percent:
            return Cell(f"{value * 100:.15g}%")
        return Cell(f"{value:.15g}".zfill(self.digits) + self.unit, value)


PLAIN = Style()


def read_styles(package: Package, part: str) -> dict[str, Style]:
    """Return the styles in the package's `part`, by the index with which a cell refers to them."""
    formats = dict(BUILTIN_FORMATS)
    struck_fonts = set()
    cells = []
    fonts = 0
    elements = package.elements(part, {"numFmt", "strike", "font", "xf"})
    for name, parent, attributes, _ in islice(elements, _MAX_ELEMENTS):
        if (name, parent) == ("numFmt", "numFmts"):
            formats[int(attributes["numFmtId"])] = attributes.get("formatCode", "")[:_LONGEST_FORMAT]
        elif name == "strike" and attributes.get("val") not in ("0", "false"):
            struck_fonts.add(fonts)
        elif (name, parent) == ("font", "fonts"):
            fonts += 1
        elif (name, parent) == ("xf", "cellXfs"):
            cells.append((int(attributes.get("numFmtId", 0)), int(attributes.get("fontId", 0))))
    if next(elements, None):
        raise ValueError("too many styles")
    style_of = cache(_style)
    return {
        str(index): style_of(formats.get(number, ""), font in struck_fonts and font < fonts)
        for index, (number, font) in enumerate(cells)
    }


def _style(code: str, struck: bool) -> Style:
    first = code.partition(";")[0]
    bare = re.sub(r'"[^"]*"|\\.', "", first)
    suffix = re.fullmatch(r'[#0,. \\]+((?:"[^"]*"|\\.| )+)', first)
    unit = re.sub(r'["\\]', "", suffix[1]).strip() if suffix else ""
    return Style(
        is_date=is_date_format(bare),
        is_percent="%" in bare,
        digits=len(code) if set(code) == {"0"} else 0,
        unit=f" {unit}" if unit[:1].isalpha() else "",
        struck=struck,
    )
