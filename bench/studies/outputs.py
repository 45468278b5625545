"""What every study leaves in its folder: `result.json`, CSV tables and `report.html`."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.store.folder import REPORT_NAME, RESULT_NAME, write_whole
from bench.exporting.csv_file import csv_cell
from dashboards.study import Cell, Page, render_study

FORMAT = 1


def write_study(
    folder: Path, result: Mapping[str, Any], tables: Mapping[str, Sequence[Mapping[str, Cell]]], page: Page
) -> dict[str, Any]:
    """`tables` are flat rows by file stem, with the unit in each key. Returns what `result.json` holds."""
    document = {**result, "folder": str(folder), "format": FORMAT}
    write_whole(folder / RESULT_NAME, json.dumps(document, indent=1, allow_nan=False) + "\n")
    for stem, rows in tables.items():
        text, keys = io.StringIO(), list(dict.fromkeys(key for row in rows for key in row))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(
            [csv_cell(cell) for cell in cells] for cells in (keys, *(map(row.get, keys) for row in rows))
        )
        write_whole(folder / f"{stem}.csv", "\ufeff" + text.getvalue())  # Excel needs the mark
    write_whole(folder / REPORT_NAME, render_study(page))
    return document
