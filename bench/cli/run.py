"""`humpbench run`: hump one train against one controller, and give the verdict."""

import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import (
    Controls,
    Firmware,
    Json,
    Junit,
    Train,
    prepare_junit_path,
    stored_folder,
)
from bench.cli.shared.groups import (
    BenchOptions,
    ControllerOptions,
    PlanningOptions,
    ScenarioOptions,
    TargetOptions,
)
from bench.cli.shared.printing import warn
from bench.cli.shared.running import record_test, report_folder
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.running.options import RunOptions
    from bench.scenario.loading import Scenario


@dataclass
class DebugOptions:
    """Which cut of a stored run to try again, and where to stop."""

    cut: Annotated[
        int | None,
        Option(metavar="N", help="With a run's folder in place of SCENARIO, try only this cut again."),
    ] = None
    from_start: Annotated[
        bool, Option("--from-start", help="With --cut, give the controller the cuts before it too.")
    ] = False
    stop_at_cut: Annotated[
        int | None,
        Option(metavar="N", help="Stop as this cut nears a device under test, and show the signals."),
    ] = None
    stop_at_time: Annotated[
        float | None,
        Option(metavar="S", help="Stop at this second of the twin's time, and show the signals."),
    ] = None


def run(
    *,
    source: ScenarioOptions,
    controls: Controls = None,
    options: BenchOptions,
    built_in: ControllerOptions,
    choice: TargetOptions,
    planning: PlanningOptions,
    debug: DebugOptions,
    command: Firmware = None,
    train: Train = None,
    junit: Junit = None,
    json: Json = False,
) -> None:
    """Run one test. With no link, a built-in controller is under test, or the one that --controller names.

    SCENARIO may also be the folder or the id of a run or a case, which is then run again.
    """
    from bench.running.retrying import Retry, read_stored, stored_scenario
    from bench.running.runner import Run
    from bench.suite.reporting import write_junit
    from bench.verdict.result import Result

    run_options = replace(
        options.for_run(controls, command),
        stop_at_cut=debug.stop_at_cut,
        stop_at_s=debug.stop_at_time,
        ask=_ask,
    )
    if debug.from_start and debug.cut is None:
        raise InputError("--from-start goes with --cut")
    retry = None
    if (stored := _stored_run(source.scenario, debug.cut)) is not None:
        retry = Retry(read_stored(stored), debug.cut, debug.from_start)
        scenario = _as_stored(stored_scenario(retry.run), built_in, run_options)
        changed = choice.apply(planning.apply(scenario)).job.conditions != scenario.job.conditions
        if changed or source.seed is not None or source.plant is not None or train is not None:
            raise InputError(
                f"{stored} is run again as it was, so it takes no other seed, plant, train, targets or planning"
            )
        run_options = replace(run_options, controls=run_options.controls or retry.run.meta.test.controls)
    else:
        scenario = planning.apply(choice.apply(built_in.apply(source.load(train))))
    warn(scenario.warnings)
    if junit is not None:
        prepare_junit_path(junit, options.out)
    result = report_folder(record_test(partial(Run, scenario, retry=retry), run_options), json)
    if junit is not None:
        assert isinstance(result, Result)
        write_junit(result, junit)
    raise Exit(result.exit_code)


def _stored_run(path: Path, cut: int | None) -> Path | None:
    """Return the folder of the run that the command's argument names, or None if it names a scenario."""
    from adapters.store.folder import folder_kind

    path = stored_folder(path)
    if folder_kind(path) is not None or (cut is not None and not path.is_file()):
        return path
    if cut is not None:
        raise InputError(f"--cut needs the folder of a stored run; run {path} once, and give its folder")
    return None


def _as_stored(scenario: "Scenario", built_in: ControllerOptions, options: "RunOptions") -> "Scenario":
    """Apply the controller's options. The stored defect is kept only if no other controller is asked for."""
    if built_in.controller or options.linked:
        scenario = replace(scenario, controller=scenario.controller.model_copy(update={"defect": None}))
    return built_in.apply(scenario)


def _ask() -> str | None:
    """Return the user's next line, or None at the end of the input."""
    from bench.monitoring.inbox import read_line

    print("(humpbench) ", end="" if sys.stdin.isatty() else "\n", file=sys.stderr, flush=True)
    return read_line(sys.stdin.fileno()).decode(errors="replace") or None
