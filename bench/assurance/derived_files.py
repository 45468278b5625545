"""This module checks the results, pages and JUnit file in a sealed folder against what its records give.

The seal leaves those files out, since `report` may write them again. But they are what people read.
"""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from adapters.store.folder import JUNIT_NAME, REPORT_NAME, RESULT_NAME
from adapters.store.reader import read_run
from bench.shift.reporting import ShiftResult, runs_with_pages, shift_page
from bench.suite.reporting import pages_of, suite_page
from bench.suite.result import SuiteResult
from bench.verdict.result import Result
from bench.verdict.sealing import sealed_form
from dashboards.junit import render_junit
from dashboards.page import page_maker
from dashboards.report import render_report
from dashboards.units import UnitSystem

AnyResult = Result | SuiteResult | ShiftResult
_WRITE_AGAIN = "`humpbench report` writes it again"
_SHOWN_VERDICT = re.compile(rb"(?:<title>|<h1><strong>)([A-Z ]+)[:<]")
_JUNIT_OUTCOME = re.compile(rb'<(failure|error|skipped) |(failures|errors)="(\d+)"')


def mismatches(folder: Path, facts: Mapping[str, Any], result: AnyResult, notes: list[str]) -> Iterator[str]:
    """Yield each file that does not show what the records give. `facts` are the seal's, and `notes` may get more."""
    if not (folder / RESULT_NAME).exists():
        yield f"{RESULT_NAME} is missing; {_WRITE_AGAIN}"
    for name in _wrong_files(folder, facts, result, notes):
        yield f"{name} does not show what the record gives; {_WRITE_AGAIN}"


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _result_in(content: bytes) -> dict[str, Any]:
    try:
        return sealed_form(json.loads(content))
    except (ValueError, AttributeError, RecursionError):
        return {}


def _wrong_files(
    folder: Path, facts: Mapping[str, Any], result: AnyResult, notes: list[str]
) -> Iterator[str]:
    sealed = facts.get("result") or {}
    derived = sealed_form(json.loads(result.as_json()))
    # Under newer rules, a file may be from before the change or from after it.
    either = (derived, sealed) if sealed else (derived,)
    if (content := _content(folder / RESULT_NAME)) is not None and _result_in(content) not in either:
        yield RESULT_NAME
    if (page := _content(folder / REPORT_NAME)) is not None:
        made_here = f'<meta name="generator" content="{page_maker()}">'.encode() in page
        possible = (one.encode(errors="replace") for one in _possible_pages(folder, result))
        if not _shows(page, [one.get("verdict") for one in either], result) or (
            made_here and page not in possible
        ):
            yield REPORT_NAME
        elif not made_here:
            notes.append(
                f"another installation made {REPORT_NAME}, so only its verdict and its seal could be checked; "
                f"{_WRITE_AGAIN}"
            )
    junit = _content(folder / JUNIT_NAME) if isinstance(result, SuiteResult) else None
    if junit is not None and sealed.get("rules", result.rules) == result.rules:
        expected = render_junit(derived).encode(errors="replace")
        if _JUNIT_OUTCOME.findall(junit) != _JUNIT_OUTCOME.findall(expected):
            yield JUNIT_NAME
    yield from _wrong_parts(folder, either, result)


def _wrong_parts(folder: Path, either: tuple[Mapping[str, Any], ...], result: AnyResult) -> Iterator[str]:
    """Yield the files of a suite's or a shift's runs that show another verdict, or are of another test."""
    parts = [part for one in either for part in (*one.get("cases", ()), *one.get("runs", ()))]
    for name in dict.fromkeys(
        part["name"] for part in (*either[0].get("cases", ()), *either[0].get("runs", ()))
    ):
        verdicts = [part["verdict"] for part in parts if part["name"] == name]
        if (page := _content(folder / name / REPORT_NAME)) is not None and not _shows(page, verdicts, result):
            yield f"{name}/{REPORT_NAME}"
        if (content := _content(folder / name / RESULT_NAME)) is not None:
            stored = _result_in(content)
            if stored.get("verdict") not in verdicts or stored.get("run_id") != result.run_id:
                yield f"{name}/{RESULT_NAME}"


def _shows(page: bytes, verdicts: list[str | None], result: AnyResult) -> bool:
    """Return whether a page has one of these verdicts in its title and its heading, and names the result's seal."""
    shown = _SHOWN_VERDICT.findall(page.partition(b"</main>")[0])
    right = [[(verdict or "no verdict").upper().encode()] * 2 for verdict in verdicts]
    return shown in right and str(result.seal.sha256).encode() in page


def _possible_pages(folder: Path, result: AnyResult) -> Iterator[str]:
    """Yield each page that `report` can write for a test, the usual one first."""
    for units in (None, *get_args(UnitSystem)):
        if isinstance(result, Result):
            yield render_report(read_run(folder), result.as_dict(), units)
        elif isinstance(result, SuiteResult):
            yield from (
                suite_page(folder, result, pages, units) for pages in (pages_of(folder, result.cases), {})
            )
        else:
            linked = pages_of(folder, runs_with_pages(result))
            yield from (shift_page(folder, result, pages, units) for pages in (linked, {}))
