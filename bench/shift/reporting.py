"""A shift's result, which its `result.json` holds key for key, and its files."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from adapters.store.folder import REPORT_NAME, RESULT_NAME, write_whole
from bench.acceptance.estimates import Verdict
from bench.acceptance.result import EXIT_CODES, FORMAT
from bench.shift.outcome import Totals, TrainOutcome, add_up
from bench.shift.settings import ShiftSettings
from bench.suite.reporting import report_cases
from bench.suite.result import SuiteResult
from bench.suite.verdict import JOURNAL_NAME, journal_lines, judge_suite, read_manifest
from dashboards.shift import render_shift
from twin.errors import InputError

_MOST_PAGES = 5


@dataclass(frozen=True)
class ShiftResult:
    verdict: Verdict | None  # with no records there is none
    notes: list[str]
    run_id: str
    folder: str
    started: str
    scenario: str
    yard: str
    seed: int
    controller: str
    origin: str  # of the trains
    planned_trains: int
    settings: dict[str, Any]
    train_wagons: int
    wagons_by_track: dict[int, int]  # at the start
    totals: Totals
    acceptance: SuiteResult | None  # its cases are the trains' runs
    trains: list[TrainOutcome]
    format: int = FORMAT

    @property
    def exit_code(self) -> int:
        whole = self.totals.trains == self.planned_trains
        return EXIT_CODES[self.verdict or ("pass" if whole else "inconclusive")]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def as_json(self) -> str:
        return json.dumps(self.as_dict(), indent=1, allow_nan=False)


def report_shift(folder: Path, out: Path | None = None) -> ShiftResult:
    """Add up and judge a stored shift, and write its result and pages; or with `out`, only its own page."""
    manifest, trains = read_manifest(folder), read_journal(folder)
    shift = manifest["shift"]
    judged = judge_suite(folder) if shift["records"] else None
    notes = [] if judged else ["no records were kept, so there is no verdict"]
    if judged and judged.notes:
        notes.append(
            f"notes on single trains: {len(judged.notes)}, in the report; the first: {judged.notes[0]}"
        )
    if len(trains) < shift["trains"]:
        notes.insert(
            0, f"the figures cover {len(trains)} of {shift['trains']} trains; the rest were not finished"
        )
    result = ShiftResult(
        verdict=judged.verdict if judged else None,
        notes=notes,
        folder=str(folder),
        **{key: manifest[key] for key in ("run_id", "started", "scenario", "yard", "seed")},
        controller=judged.controller if judged else shift["controller"],
        planned_trains=shift["trains"],
        **{key: shift[key] for key in ("origin", "settings", "train_wagons")},
        wagons_by_track={int(track): wagons for track, wagons in shift["wagons_by_track"].items()},
        totals=add_up(trains, ShiftSettings(**shift["settings"])),
        acceptance=judged,
        trains=trains,
    )
    pages: dict[str, str] = {}
    if out is None:
        write_whole(folder / RESULT_NAME, result.as_json() + "\n")
        pages = report_cases(folder, judged.cases, _MOST_PAGES) if judged else {}
    write_whole(out or folder / REPORT_NAME, render_shift(result.as_dict(), manifest["criteria"], pages))
    return result


def read_journal(folder: Path) -> list[TrainOutcome]:
    adapter = TypeAdapter(TrainOutcome)
    try:
        return [adapter.validate_json(line) for line in journal_lines(folder)]
    except ValidationError as error:
        raise InputError(f"{folder / JOURNAL_NAME}: it is damaged: {error.errors()[0]['msg']}") from None
