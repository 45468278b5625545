"""A suite's files."""

from collections.abc import Sequence
from pathlib import Path

from adapters.store.folder import JUNIT_NAME, REPORT_NAME, write_result, write_whole
from adapters.store.reader import read_run
from bench.running.runner import write_report
from bench.scenario.loading import AnyPath
from bench.suite.manifest import has_record, read_manifest
from bench.suite.result import CaseResult, SuiteResult
from bench.suite.verdict import decision_on, judge_suite
from bench.verdict.result import Result
from dashboards.junit import render_junit
from dashboards.suite import render_suite


def report(folder: AnyPath, out: AnyPath | None = None) -> Result:
    """Judge a stored run, and write its `result.json` and `report.html`; or with `out`, only that page."""
    run = read_run(Path(folder))
    return write_report(run, decision_on(run), out)


def report_suite(folder: Path, out: Path | None = None) -> SuiteResult:
    """Judge a stored suite, and write its result, JUnit file and pages; or with `out`, only its own page."""
    result = judge_suite(folder)
    pages: dict[str, str] = {}
    if out is None:
        write_result(folder, result.as_json())
        write_junit(result, folder / JUNIT_NAME)
        pages = report_cases(folder, result.cases)
    page = render_suite(result.as_dict(), read_manifest(folder).criteria.model_dump(mode="json"), pages)
    write_whole(out or folder / REPORT_NAME, page)
    return result


def report_cases(folder: Path, cases: Sequence[CaseResult], most: int | None = None) -> dict[str, str]:
    """A page is some 5 MB, so only the cases that someone will want to look into get one. Returns their paths."""
    wanted = [case for case in cases if case.verdict != "pass" and has_record(folder / case.name)]
    wanted = sorted(wanted, key=lambda case: case.verdict != "fail")[:most]
    for case in wanted:
        write_report(read_run(folder / case.name), case.decision)
    return {case.name: f"{case.name}/{REPORT_NAME}" for case in wanted}


def write_junit(result: SuiteResult, path: Path) -> None:
    write_whole(path, render_junit(result.as_dict()))
