"""`humpbench run`: hump one train against one controller, and give the verdict."""

from functools import partial

from typer import Exit

from bench.cli.shared.arguments import Controls, Firmware, Json, Train
from bench.cli.shared.groups import (
    BenchOptions,
    ControllerOptions,
    PlanningOptions,
    ScenarioOptions,
    TargetOptions,
)
from bench.cli.shared.printing import warn
from bench.cli.shared.running import record_test, report_folder


def run(
    *,
    source: ScenarioOptions,
    controls: Controls = None,
    options: BenchOptions,
    built_in: ControllerOptions,
    choice: TargetOptions,
    planning: PlanningOptions,
    command: Firmware = None,
    train: Train = None,
    json: Json = False,
) -> None:
    """Run one test. With no link, a built-in controller is under test."""
    from bench.running.runner import Run

    scenario = choice.apply(built_in.apply(source.load(train)))
    warn(scenario.warnings)
    folder = record_test(partial(Run, planning.apply(scenario)), options.for_run(controls, command))
    raise Exit(report_folder(folder, json).exit_code)
