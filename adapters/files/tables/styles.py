"""What a workbook's styles change in the meaning of a cell."""

import math
import re
from functools import cache
from itertools import islice
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.datetime import from_excel

from adapters.files.tables.cells import Cell
from adapters.files.tables.package import Package

_MOST_ELEMENTS = 500_000  # Excel keeps at most 65,490 styles
_LONGEST_FORMAT = 255


class Style(NamedTuple):
    is_date: bool = False
    is_percent: bool = False
    digits: int = 0  # a format of zeros alone shows those that lead
    unit: str = ""  # shown after the number, as by `0.0" lb"`
    struck: bool = False

    def cell(self, value: float) -> Cell:
        if not math.isfinite(value):
            return Cell(str(value), fault="no finite number")
        if self.is_date:
            return Cell(str(from_excel(value)) if 0 <= value < 1e6 else f"{value:g}", is_date=True)
        if self.is_percent:
            return Cell(f"{value * 100:.15g}%")
        return Cell(f"{value:.15g}".zfill(self.digits) + self.unit, value)


PLAIN = Style()


def read_styles(package: Package, part: str) -> dict[str, Style]:
    """By the index that a cell gives."""
    formats = dict(BUILTIN_FORMATS)
    struck_fonts = set()
    cells = []
    fonts = 0
    elements = package.elements(part, {"numFmt", "strike", "font", "xf"})
    for name, parent, given, _ in islice(elements, _MOST_ELEMENTS):
        if (name, parent) == ("numFmt", "numFmts"):
            formats[int(given["numFmtId"])] = given.get("formatCode", "")[:_LONGEST_FORMAT]
        elif name == "strike" and given.get("val") not in ("0", "false"):
            struck_fonts.add(fonts)
        elif (name, parent) == ("font", "fonts"):
            fonts += 1
        elif (name, parent) == ("xf", "cellXfs"):
            cells.append((int(given.get("numFmtId", 0)), int(given.get("fontId", 0))))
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
