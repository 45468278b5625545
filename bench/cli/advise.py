"""`humpbench advise`: hump a train with modelled operators and their adviser."""

from dataclasses import replace
from enum import StrEnum
from functools import partial
from typing import Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Json, NetworkFile, Train
from bench.cli.shared.exit_codes import INCONCLUSIVE, OK
from bench.cli.shared.groups import BenchOptions, ScenarioOptions
from bench.cli.shared.printing import warn
from bench.cli.shared.running import record_test, report_folder


class Correction(StrEnum):
    """The choices of `--correction`."""

    NONE = "none"
    ESTIMATE = "estimate"
    NETWORK = "network"


def advise(
    source: ScenarioOptions,
    options: BenchOptions,
    correction: Annotated[
        Correction | None,
        Option(help="How the adviser corrects the planned targets. By default as the scenario says."),
    ] = None,
    network: NetworkFile = None,
    unadvised: Annotated[bool, Option("--unadvised", help="Give the operators no hints.")] = False,
    controls: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="The devices that the other end of the link controls. By default that end only reads the hints.",
        ),
    ] = None,
    train: Train = None,
    json: Json = False,
) -> None:
    """Hump a train with modelled operators, who follow hints made from wheel sensors alone."""
    from bench.running.runner import Run
    from bench.verdict.result import Result
    from bench.verdict.verdict import COMPLETE

    scenario = source.load(train)
    warn(scenario.warnings)
    built_in = scenario.controller
    adviser_changes = {"network": str(network), "correction": "network"} if network else {}
    if correction:
        adviser_changes["correction"] = correction.value
    changes = {"name": "adviser", "adviser": built_in.adviser.model_copy(update=adviser_changes)}
    if unadvised:
        changes["operator"] = built_in.operator.model_copy(update={"advised": False})
    scenario = replace(scenario, controller=built_in.model_copy(update=changes))
    # At any pace but real time, a watcher would not have the time that an operator has to read a hint.
    run_options = options.for_run(controls, live_pace=1.0)
    result = report_folder(record_test(partial(Run, scenario), run_options), json)
    assert isinstance(result, Result)
    # The criteria are meant for automatic braking, so the operators' verdict is shown but is not the exit code.
    raise Exit(OK if result.status == COMPLETE else INCONCLUSIVE)
