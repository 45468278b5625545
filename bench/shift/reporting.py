"""A shift's result, which its `result.json` holds key for key, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from adapters.store.folder import REPORT_NAME, TRAINS_NAME, write_result, write_whole
from bench.shift.outcome import Totals, TrainOutcome, add_up
from bench.suite.manifest import (
    JOURNAL_FORMAT,
    ShiftManifest,
    damaged,
    journal_lines,
    parse_stored,
    read_manifest,
)
from bench.suite.reporting import report_cases
from bench.suite.result import CaseResult, SuiteResult, notes_of
from bench.suite.verdict import judge_suite
from bench.verdict.estimates import Verdict, spread
from bench.verdict.result import EXIT_CODES, Judgement
from bench.verdict.rules import RULES
from dashboards.shift import render_shift

_MOST_PAGES = 5


@dataclass(frozen=True, kw_only=True)
class ShiftResult(Judgement):
    verdict: Verdict | None  # with no records there is none
    origin: str  # of the trains
    planned_trains: int
    settings: dict[str, Any]
    train_wagons: int
    wagons_by_track: dict[int, int]  # at the start
    totals: Totals
    runs: list[CaseResult]
    trains: list[TrainOutcome]

    @property
    def exit_code(self) -> int:
        whole = self.totals.trains == self.planned_trains
        return EXIT_CODES[self.verdict or ("pass" if whole else "inconclusive")]

    @property
    def acceptance(self) -> SuiteResult | None:
        """The verdict in a suite's form, for the tables that show both."""
        if self.verdict is None:
            return None
        shared: dict[str, Any] = self.shared() | {"notes": notes_of(self.runs)}
        return SuiteResult(**shared, verdict=self.verdict, cases=self.runs)


def report_shift(folder: Path, out: Path | None = None) -> ShiftResult:
    """Add up and judge a stored shift, and write its result and pages; or with `out`, only its own page."""
    manifest = read_manifest(folder)
    assert isinstance(manifest, ShiftManifest)
    result = _result(folder, manifest)
    pages: dict[str, str] = {}
    if out is None:
        write_result(folder, result.as_json())
        pages = report_cases(folder, result.runs, _MOST_PAGES)
    shown = result.as_dict() | {"acceptance": (judged := result.acceptance) and judged.as_dict()}
    page = render_shift(shown, manifest.criteria.model_dump(mode="json"), pages)
    write_whole(out or folder / REPORT_NAME, page)
    return result


def _result(folder: Path, manifest: ShiftManifest) -> ShiftResult:
    trains = read_journal(folder)
    planned = manifest.planned_trains
    judged = judge_suite(folder) if manifest.records else None
    shared, runs = (judged.shared(), judged.cases) if judged else (_unjudged(folder, manifest), [])
    if len(trains) < planned:
        shared["notes"].insert(
            0, f"the figures cover {len(trains)} of {planned} trains; the rest were not finished"
        )
    if single := notes_of(runs):
        shared["notes"].append(
            f"notes on single trains: {len(single)}, in the report; the first: {single[0]}"
        )
    return ShiftResult(
        **shared,
        verdict=judged.verdict if judged else None,
        origin=manifest.origin,
        planned_trains=planned,
        settings=manifest.settings.model_dump(),
        train_wagons=manifest.train_wagons,
        wagons_by_track=manifest.wagons_by_track,
        totals=add_up(trains, manifest.settings),
        runs=runs,
        trains=trains,
    )


def _unjudged(folder: Path, manifest: ShiftManifest) -> dict[str, Any]:
    blank = Judgement(
        **manifest.identity,
        reasons=[],
        notes=["no records were kept, so there is no verdict"],
        diagnosis=[],
        folder=str(folder),
        controller=manifest.controller,
        ran=manifest.controller,
        link=None,
        exit_error=spread([]),
        levels={},
        checks=[],
        proven=[],
        unproven=[],
        rules=RULES,
        issued=None,
    )
    return blank.shared()


def read_journal(folder: Path) -> list[TrainOutcome]:
    adapter = TypeAdapter(TrainOutcome)
    trains = []
    for number, line in enumerate(journal_lines(folder), 1):
        where = f"{folder / TRAINS_NAME}, line {number}"
        try:
            trains.append(adapter.validate_python(parse_stored(where, line, JOURNAL_FORMAT)))
        except ValidationError as error:
            raise damaged(where, error) from None
    return trains
