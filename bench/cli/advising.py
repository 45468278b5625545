"""The command that humps a train with the operator's adviser."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bench.cli.arguments import (
    TIMEOUT_S,
    WAIT_S,
    Clock,
    ClockName,
    Connect,
    Controller,
    Debugger,
    Expose,
    Influx,
    Json,
    Label,
    Listen,
    Live,
    LiveAt,
    Out,
    Pace,
    ScenarioPath,
    Seed,
    Timeout,
    Train,
    Wait,
    WiringPath,
    device_names,
    patience,
    watchers,
)
from bench.cli.conducting import finish, hump, load


class Correction(StrEnum):
    NONE = "none"
    ESTIMATE = "estimate"
    NETWORK = "network"


def advise(
    scenario: ScenarioPath,
    correction: Annotated[
        Correction | None, Option(help="What improves on the plan. By default the scenario's.")
    ] = None,
    network: Annotated[
        Path | None,
        Option(metavar="FILE", help="A trained network. By default the scenario's, or a shipped one."),
    ] = None,
    unadvised: Annotated[bool, Option("--unadvised", help="The operators get no hints.")] = False,
    listen: Listen = None,
    connect: Connect = None,
    controls: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="The devices that the other end of the link works. By default it only reads.",
        ),
    ] = None,
    wiring: WiringPath = None,
    expose: Expose = False,
    clock: ClockName = Clock.LOCKSTEP,
    label: Label = None,
    wait: Wait = WAIT_S,
    timeout: Timeout = TIMEOUT_S,
    debugger: Debugger = False,
    influx: Influx = None,
    live: Live = False,
    live_at: LiveAt = None,
    pace: Pace = None,
    out: Out = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Hump a train with modelled operators, who follow hints made from wheel sensors alone."""
    from bench.running.runner import Run
    from bench.verdict.result import Result
    from bench.verdict.verdict import COMPLETE

    loaded = load(scenario, train, seed, Controller.ADVISER)
    given = {"network": str(network), "correction": "network"} if network else {}
    given |= {"correction": correction.value} if correction else {}
    built_in = loaded.controller
    changes = {
        "adviser": built_in.adviser.model_copy(update=given),
        "operator": built_in.operator.model_copy(
            update={"advised": built_in.operator.advised and not unadvised}
        ),
    }
    folder = hump(
        lambda options: Run(replace(loaded, controller=built_in.model_copy(update=changes)), options),
        controls=device_names(controls),
        listen=listen,
        connect=connect,
        wiring=wiring,
        expose=expose,
        clock=clock.value,
        label=label,
        out=out,
        **patience(wait, timeout, debugger),
        **watchers(influx, live, live_at, pace, clock),
    )
    result = finish(folder, None, json)
    assert isinstance(result, Result)
    # The criteria are for automatic braking, so their verdict on people is shown but is not the exit code.
    raise typer.Exit(0 if result.status == COMPLETE else 3)
