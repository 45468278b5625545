"""This module judges a stored run or suite, and writes its result, its pages and its JUnit file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from adapters.files.safe_write import replace_file
from adapters.store.folder import JUNIT_NAME, REPORT_NAME, write_result
from adapters.store.pages import replace_page
from adapters.store.reader import read_run
from adapters.store.seal import Seal, check_seal
from bench.running.runner import write_report
from bench.scenario.loading import AnyPath
from bench.suite.manifest import has_record, read_manifest
from bench.suite.result import CaseResult, SuiteResult
from bench.suite.verdict import decision_on, judge_suite
from bench.verdict.result import Result
from bench.verdict.sealing import under_seal
from dashboards.junit import render_junit
from dashboards.page import PLOTLY_NAME, plotly_script
from dashboards.suite import render_suite


def report(folder: AnyPath, out: AnyPath | None = None, units: str | None = None) -> Result:
    """Judge a stored run, write its `result.json` and `report.html`, and return the result.

    With `out`, write only the page, to that path. Raises `InputError` if the record is missing or damaged.
    """
    run = read_run(Path(folder))
    return write_report(run, decision_on(run), out, units)


def report_suite(folder: Path, out: Path | None = None, units: str | None = None) -> SuiteResult:
    """Judge a stored suite, write its result, its JUnit file and its pages, and return the result.

    With `out`, write only the suite's own page, to that path.
    """
    result = under_seal(judge_suite(folder), check_seal(folder))
    pages: dict[str, str] = {}
    if out is None:
        write_result(folder, result.as_json())
        write_junit(result, folder / JUNIT_NAME)
        pages = report_cases(folder, result.cases, result.seal, units)
    replace_page(out or folder / REPORT_NAME, suite_page(folder, result, pages, units))
    return result


def suite_page(folder: Path, result: SuiteResult, pages: Mapping[str, str], units: str | None) -> str:
    """Return a suite's own page, which links to these pages of its cases."""
    manifest = read_manifest(folder)
    return render_suite(
        result.as_dict(), manifest.criteria.model_dump(mode="json"), pages, units or manifest.units
    )


def pages_of(folder: Path, cases: Sequence[CaseResult]) -> dict[str, str]:
    """Return the relative path of the page of each of these cases that has a record."""
    return {case.name: f"{case.name}/{REPORT_NAME}" for case in cases if has_record(folder / case.name)}


def report_cases(
    folder: Path, cases: Sequence[CaseResult], seal: Seal, units: str | None = None
) -> dict[str, str]:
    """Write a page for each of these cases, and return the pages' relative paths by case.

    The script for plots takes 5 MB. So only the page of a case that did not pass holds its own, and can be mailed
    alone. The others share one copy.
    """
    pages = pages_of(folder, cases)
    for case in cases:
        if case.name in pages:
            light = case.verdict == "pass" or seal.broken
            if light and not (folder / PLOTLY_NAME).exists():
                replace_file(folder / PLOTLY_NAME, plotly_script())
            write_report(read_run(folder / case.name), case.decision, units=units, seal=seal, light=light)
    return pages


def write_junit(result: Result | SuiteResult, path: Path) -> None:
    """Write the result of a run or a suite to `path` as JUnit XML."""
    replace_page(path, render_junit(result.as_dict()))
