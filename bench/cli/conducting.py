"""What every command that runs a test does: load the scenario, hump, judge the folder, and print the result."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from bench.cli.arguments import Controller
from bench.cli.printing import announce_compiling, open_browser, print_table, progress_display, say, warn
from bench.cli.results import print_result, print_shift, print_suite
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.running.options import RunOptions
    from bench.running.runner import Run
    from bench.scenario.loading import Scenario
    from bench.shift.reporting import ShiftResult
    from bench.suite.result import SuiteResult
    from bench.suite.series import Series
    from bench.verdict.result import Result


def load(
    path: Path,
    train: Path | None,
    seed: int | None,
    controller: Controller | None = None,
    defect: str | None = None,
) -> "Scenario":
    from bench.scenario.loading import load_scenario

    scenario = with_controller(load_scenario(path, train, seed), controller, defect)
    warn(scenario.warnings)
    return scenario


def with_controller(scenario: "Scenario", name: Controller | None, defect: str | None) -> "Scenario":
    from bench.controllers.built_in import DEFECTS
    from bench.controllers.defects import parse_defects

    if defect == "list":
        print_table(("defect", "what the firmware does"), DEFECTS.items(), left=(0, 1))
        print(
            "\nA number in brackets is the usual size. Give another as NAME=SIZE, and join defects with commas."
        )
        raise typer.Exit
    defect = defect and re.sub(r"(?<=[a-z])-(?=[a-z])", "_", defect)
    try:
        parse_defects(defect or None)
    except ValueError as error:
        raise InputError(f"--defect: {error}") from None
    changes = {key: value for key, value in (("name", name and name.value), ("defect", defect)) if value}
    return replace(scenario, controller=scenario.controller.model_copy(update=changes))


def hump(prepare: Callable[["RunOptions"], "Run | Series"], **options: Any) -> Path:
    """The folder of a run or a suite. After a Ctrl-C, it holds what was recorded until then."""
    import asyncio

    from bench.running.monitors import watched
    from bench.running.options import RunOptions

    announce_compiling()
    with (
        progress_display() as progress,
        watched(RunOptions(say=say, progress=progress, showing=open_browser, **options)) as chosen,
    ):
        test = prepare(chosen)
        try:
            asyncio.run(test.hump())
        except KeyboardInterrupt:
            say("Interrupted.")
    if test.folder is None:
        raise typer.Exit(3)
    return test.folder


def finish(folder: Path, out: Path | None, json: bool) -> "Result | SuiteResult | ShiftResult":
    """Judge a run's or a suite's folder, write its files, and print the result."""
    from adapters.store.folder import REPORT_NAME, check_not_anothers
    from bench.shift.reporting import ShiftResult, report_shift
    from bench.suite.manifest import is_series, is_shift
    from bench.suite.reporting import report, report_suite
    from bench.suite.result import SuiteResult

    if out is not None:
        check_not_anothers(out, folder)
    result: Result | SuiteResult | ShiftResult
    if is_shift(folder):
        result = report_shift(folder, out)
    else:
        result = report_suite(folder, out) if is_series(folder) else report(folder, out)
    if json:
        print(result.as_json())
        return result
    if isinstance(result, ShiftResult):
        print_shift(result)
    elif isinstance(result, SuiteResult):
        print_suite(result)
    else:
        print_result(result)
    for note in result.notes:
        print(f"Note: {note}")
    print(f"Report: {out or Path(result.folder) / REPORT_NAME}")
    return result
