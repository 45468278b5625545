"""`humpbench accept`: run the acceptance suite."""

import os
import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from bench.cli.shared.arguments import Controls, Firmware, Json, Junit, prepare_junit_path, split_names
from bench.cli.shared.groups import BenchOptions, ControllerOptions, ScenarioOptions, TargetOptions
from bench.cli.shared.printing import print_json, print_table, say, warn
from bench.cli.shared.running import record_test, report_folder
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.suite.running import Suite


def accept(
    *,
    source: ScenarioOptions,
    controls: Controls = None,
    options: BenchOptions,
    built_in: ControllerOptions,
    choice: TargetOptions,
    command: Firmware = None,
    cases: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Run only these cases, such as counter-wrap,radar-faults."),
    ] = None,
    case: Annotated[
        list[Path] | None,
        Option(metavar="SCENARIO", help="Add a scenario of your own as a case. Repeatable."),
    ] = None,
    list_cases: Annotated[
        bool, Option("--list", help="List the cases and their purposes, and run none.")
    ] = False,
    reset: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Run this command between two cases, to reset the controller."),
    ] = None,
    resume: Annotated[
        Path | None, Option(metavar="FOLDER", help="Go on with the interrupted suite in this folder.")
    ] = None,
    junit: Junit = None,
    json: Json = False,
) -> None:
    """Run the standard acceptance suite on the scenario's yard, and give one verdict."""
    from bench.running.options import RunOptions
    from bench.suite.reporting import write_junit
    from bench.suite.result import SuiteResult
    from bench.suite.resuming import can_go_on
    from bench.suite.running import Suite

    scenario = choice.apply(built_in.apply(source.load())).with_cases(*case or ())
    warn(scenario.warnings)
    case_names = split_names(cases)
    if cases and not case_names:
        raise InputError("--cases: it names no case; --list shows them")
    if list_cases:
        unlinked = RunOptions(controls=split_names(controls), clock=options.timing.clock.value)
        return _list_cases(Suite(scenario, case_names, unlinked), unlinked.clock == "realtime", json)
    if junit is not None:
        prepare_junit_path(junit, resume or options.out)
    run_options = replace(options.for_run(controls, command), reset=_words_of(reset))
    folder = record_test(partial(Suite, scenario, case_names, resume=resume), run_options)
    result = report_folder(folder, json)
    assert isinstance(result, SuiteResult)
    if result.verdict != "fail" and can_go_on(result):
        quoted = f'"{folder}"' if os.name == "nt" else shlex.quote(str(folder))
        say(f"To go on, give the same command again with --resume {quoted}")
    if junit is not None:
        write_junit(result, junit)
    raise Exit(result.exit_code)


def _list_cases(suite: "Suite", with_times: bool, json: bool) -> None:
    from bench.suite.duration import in_words

    rows: list[dict[str, Any]] = [{"name": case.name, "purpose": case.purpose} for case in suite.cases]
    for row, case in zip(rows, suite.cases if with_times else (), strict=False):
        row["expected_s"] = round(suite.expected_s(case))
    if json:
        return print_json({"cases": rows})
    print_table(("case", "purpose", "s")[: len(rows[0])], (list(row.values()) for row in rows), left=(0, 1))
    if with_times:
        print(f"In real time, these cases take about {in_words(sum(row['expected_s'] for row in rows))}.")


def _words_of(command: str | None) -> list[str]:
    """Split the reset command as a shell would. No shell runs it."""
    try:
        words = shlex.split(command or "", posix=os.name != "nt")
    except ValueError as error:
        raise InputError(f"--reset: {str(error).lower()}") from None
    if os.name == "nt":  # There shlex keeps the backslashes of a path, but also the quotes around it.
        words = [word[1:-1] if word[0] == word[-1] == '"' else word for word in words]
    if command is not None and not words:
        raise InputError("--reset: it names no command")
    return words
