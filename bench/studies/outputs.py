"""Claim a study's folder, and write its `result.json`, its CSV tables and its `report.html`."""

import csv
import io
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.files.csv_file import csv_cell
from adapters.files.safe_write import replace_file
from adapters.store.folder import REPORT_NAME, RESULT_NAME, claim_folder
from adapters.store.pages import replace_page
from dashboards.study import Cell, Page, render_study
from twin.errors import InputError

FORMAT = 1
# The files that each study writes, besides its journal, its result and its report.
OWN_FILES = {
    "accuracy": ("points.csv", "fits.csv", "norms.json", "samples.json"),
    "cost": ("costs.csv", "break_even.csv", "run_cost.csv"),
    "necks": ("yards.csv", "differences.csv", "trains.csv"),
    "tuning": ("settings.csv",),
}


def new_folder(out: Path | None, scenario: str, study: str) -> AbstractContextManager[Path]:
    """Claim the folder `out`, or a new one under `runs` that is named after the scenario and the study.

    Raises `InputError` if the study would replace a file in `out`.
    """
    for name in OWN_FILES.get(study, ()):
        if out is not None and os.path.lexists(out / name):
            raise InputError(
                f"{out / name}: it already exists, and the study would replace it; give another folder"
            )
    return claim_folder(out, f"{scenario}-{study}", datetime.now(UTC))


def write_study(
    folder: Path, result: Mapping[str, Any], tables: Mapping[str, Sequence[Mapping[str, Cell]]], page: Page
) -> dict[str, Any]:
    """Write a study's result, tables and page into `folder`, and return what `result.json` holds.

    `tables` maps the stem of each CSV file to its rows. A row is flat, and each of its keys ends in its unit.
    The page names the result's `plant`, and the result gets the page's conclusion as its `summary`.
    """
    document = {**result, "summary": list(page.conclusion), "folder": str(folder), "format": FORMAT}
    replace_file(folder / RESULT_NAME, json.dumps(document, indent=1, allow_nan=False) + "\n")
    for stem, rows in tables.items():
        text = io.StringIO()
        keys = list(dict.fromkeys(key for row in rows for key in row))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(
            [csv_cell(cell) for cell in cells] for cells in (keys, *(map(row.get, keys) for row in rows))
        )
        replace_file(folder / f"{stem}.csv", "\ufeff" + text.getvalue())  # Excel needs the byte order mark.
    replace_page(folder / REPORT_NAME, render_study(replace(page, plant=result.get("plant"))))
    return document
