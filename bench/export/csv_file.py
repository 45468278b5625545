"""One table as CSV that a spreadsheet opens rightly."""

import csv
import io
from io import BufferedRandom

from adapters.wiring.from_sheet import NEEDS_GUARD
from bench.export.source import Source
from bench.export.tables import Table, unit_of


def write_csv(source: Source, table: Table, decimal_comma: bool, file: BufferedRandom) -> None:
    text = io.TextIOWrapper(file, "utf-8-sig", "backslashreplace", newline="")  # Excel needs the mark
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    header = [f"{name} [{unit}]" if (unit := unit_of(name)) else name for name in table.columns]
    writer.writerow(header if source.parts[0].case is None else ["case", *header])
    for part in source.parts:
        case = () if part.case is None else (part.case,)
        writer.writerows(
            [csv_cell(value, decimal_comma) for value in (*case, *row)] for row in table.rows(part)
        )
    text.detach()


def csv_cell(value: object, decimal_comma: bool = False) -> object:
    if isinstance(value, str):
        return f"'{value}" if NEEDS_GUARD.match(value.lstrip()) else value
    if isinstance(value, bool):
        return int(value)  # a spreadsheet knows TRUE only in its own language
    if isinstance(value, float) and decimal_comma:
        return str(value).replace(".", ",")
    return value
