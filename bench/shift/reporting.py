"""Add up and judge a stored shift, and write its `result.json` and its pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from adapters.store.folder import REPORT_NAME, TRAINS_NAME, write_result
from adapters.store.pages import replace_page
from adapters.store.seal import check_seal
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
from bench.verdict.provenance import provenance_of
from bench.verdict.result import EXIT_CODES, Judgement
from bench.verdict.rules import RULES
from bench.verdict.sealing import under_seal
from bench.wording import counted
from dashboards.linking import named_cases
from dashboards.shift import render_shift

_MAX_RUN_PAGES = 5  # Up to this many of the runs that did not pass get a report of their own.
_MAX_NAMED_PAGES = 20


@dataclass(frozen=True, kw_only=True)
class ShiftResult(Judgement):
    """The result of a shift. Its fields are the keys of `result.json`."""

    verdict: Verdict | None  # None if the shift kept no records.
    origin: str  # Where the trains came from, in words.
    planned_trains: int
    settings: dict[str, Any]
    train_wagons: int  # A track is pulled out when it holds this many wagons.
    wagons_by_track: dict[int, int]  # At the start of the shift.
    totals: Totals
    runs: list[CaseResult]
    trains: list[TrainOutcome]

    @property
    def exit_code(self) -> int:
        """The verdict's exit code. With no verdict, a finished shift passes and any other is inconclusive."""
        finished = self.totals.trains == self.planned_trains
        return EXIT_CODES[self.verdict or ("pass" if finished else "inconclusive")]

    @property
    def acceptance(self) -> SuiteResult | None:
        """The verdict as a suite's result, so that a suite's tables can show it. None if there is no verdict."""
        if self.verdict is None:
            return None
        shared: dict[str, Any] = self.shared() | {"notes": notes_of(self.runs)}
        return SuiteResult(**shared, verdict=self.verdict, cases=self.runs)


def report_shift(folder: Path, out: Path | None = None, units: str | None = None) -> ShiftResult:
    """Judge the shift in `folder`, write its result and its pages there, and return the result.

    If `out` is given, write only the shift's own page, to that path.
    """
    result = under_seal(judge_shift(folder), check_seal(folder))
    pages: dict[str, str] = {}
    if out is None:
        write_result(folder, result.as_json())
        with_pages = runs_with_pages(result)
        # No page that was made earlier may go on showing a pass.
        stale = [
            run for run in result.runs if result.seal.broken and (folder / run.name / REPORT_NAME).exists()
        ]
        report_cases(folder, stale, result.seal, units)
        pages = report_cases(folder, with_pages, result.seal, units)
    replace_page(out or folder / REPORT_NAME, shift_page(folder, result, pages, units))
    return result


def runs_with_pages(result: ShiftResult) -> list[CaseResult]:
    """Return the runs that get a page: the first few that did not pass, and those whose cuts the verdict names."""
    not_passed = sorted(
        (run for run in result.runs if run.verdict != "pass"), key=lambda run: run.verdict != "fail"
    )
    named = named_cases(result.as_dict(), [run.name for run in result.runs])[:_MAX_NAMED_PAGES]
    wanted = {*(run.name for run in not_passed[:_MAX_RUN_PAGES]), *named}
    return [run for run in result.runs if run.name in wanted]


def shift_page(folder: Path, result: ShiftResult, pages: Mapping[str, str], units: str | None) -> str:
    """Return a shift's own page, which links to these pages of its runs."""
    manifest = read_manifest(folder)
    acceptance = result.acceptance
    shown = result.as_dict() | {"acceptance": acceptance.as_dict() if acceptance else None}
    return render_shift(shown, manifest.criteria.model_dump(mode="json"), pages, units or manifest.units)


def judge_shift(folder: Path) -> ShiftResult:
    """Return the result of the shift in a folder, and write nothing."""
    manifest = read_manifest(folder)
    assert isinstance(manifest, ShiftManifest)
    return shift_result(folder, judge_suite(folder) if manifest.records else None)


def shift_result(folder: Path, judged: SuiteResult | None) -> ShiftResult:
    """Return the result of the shift in a folder, given the verdict on its records if it kept any."""
    manifest = read_manifest(folder)
    assert isinstance(manifest, ShiftManifest)
    trains = read_journal(folder)
    planned = manifest.planned_trains
    shared, runs = (judged.shared(), judged.cases) if judged else (_unjudged(folder, manifest), [])
    if len(trains) < planned:
        shared["notes"].insert(
            0, f"the figures cover {len(trains)} of {planned} trains; the rest were not finished"
        )
    if run_notes := notes_of(runs):
        shared["notes"].append(
            f"the report has {counted(len(run_notes), 'note')} on single trains; the first: {run_notes[0]}"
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
    """Return the fields that a result shares with every `Judgement`, for a shift that kept no records."""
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
        provenance=provenance_of(manifest.made_from, manifest.criteria, manifest.versions, manifest.cycle_ms),
    )
    return blank.shared()


def read_journal(folder: Path) -> list[TrainOutcome]:
    """Return the finished trains from the folder's `trains.jsonl`. Raises `InputError` if a line is damaged."""
    adapter = TypeAdapter(TrainOutcome)
    trains = []
    for number, line in enumerate(journal_lines(folder), 1):
        where = f"{folder / TRAINS_NAME}, line {number}"
        try:
            trains.append(adapter.validate_python(parse_stored(where, line, JOURNAL_FORMAT)))
        except ValidationError as error:
            raise damaged(where, error) from None
    return trains
