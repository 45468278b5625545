"""`humpbench accept`: run the acceptance suite."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Controls, Firmware, Json, split_names
from bench.cli.shared.groups import BenchOptions, ControllerOptions, ScenarioOptions, TargetOptions
from bench.cli.shared.printing import print_json, print_table, warn
from bench.cli.shared.running import record_test, report_folder
from twin.errors import InputError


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
    list_cases: Annotated[
        bool, Option("--list", help="List the cases and their purposes, and run none.")
    ] = False,
    junit: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the JUnit XML to this file.")
    ] = None,
    json: Json = False,
) -> None:
    """Run the standard acceptance suite on the scenario's yard, and give one verdict."""
    from bench.running.options import RunOptions
    from bench.suite.reporting import write_junit
    from bench.suite.result import SuiteResult
    from bench.suite.running import Suite

    scenario = choice.apply(built_in.apply(source.load()))
    warn(scenario.warnings)
    case_names = split_names(cases)
    if cases and not case_names:
        raise InputError("--cases: it names no case; --list shows them")
    if list_cases:
        suite = Suite(scenario, case_names, RunOptions(controls=split_names(controls)))
        rows = [(case.name, case.purpose) for case in suite.cases]
        if json:
            return print_json({"cases": [{"name": name, "purpose": purpose} for name, purpose in rows]})
        return print_table(("case", "purpose"), rows, left=(0, 1))
    if junit is not None:
        _prepare_junit_path(junit, options.out)
    folder = record_test(partial(Suite, scenario, case_names), options.for_run(controls, command))
    result = report_folder(folder, json)
    assert isinstance(result, SuiteResult)
    if junit is not None:
        write_junit(result, junit)
    raise Exit(result.exit_code)


def _prepare_junit_path(junit: Path, out: Path | None) -> None:
    """Check the JUnit file's path and make its folder, so that a bad path is refused before the long suite."""
    from adapters.store.folder import check_not_reserved, check_output_name
    from adapters.store.pages import check_replaceable
    from dashboards.junit import JUNIT_KIND

    if junit.is_dir():
        raise InputError(f"--junit: {junit} is a folder; give a file's name")
    check_not_reserved(junit)
    check_output_name(junit, out)
    check_replaceable(junit, JUNIT_KIND)
    try:
        junit.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--junit: cannot make the folder {junit.parent}: {error.strerror}") from None
