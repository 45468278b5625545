"""The command that runs the acceptance suite."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bench.cli.arguments import (
    TIMEOUT_S,
    WAIT_S,
    BuiltInName,
    Clock,
    ClockName,
    Connect,
    Controls,
    Debugger,
    DefectName,
    Expose,
    Firmware,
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
    Wait,
    WiringPath,
    device_names,
    patience,
    watchers,
)
from bench.cli.conducting import finish, hump, load
from bench.cli.printing import print_json, print_table
from twin.errors import InputError


def accept(
    scenario: ScenarioPath,
    command: Firmware = None,
    cases: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Run only these cases, such as counter-wrap,radar-faults."),
    ] = None,
    list_cases: Annotated[
        bool, Option("--list", help="Name the cases and their purposes, and run none.")
    ] = False,
    junit: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the JUnit XML to this file.")
    ] = None,
    controls: Controls = None,
    listen: Listen = None,
    connect: Connect = None,
    wiring: WiringPath = None,
    expose: Expose = False,
    clock: ClockName = Clock.LOCKSTEP,
    controller: BuiltInName = None,
    defect: DefectName = None,
    label: Label = None,
    wait: Wait = WAIT_S,
    timeout: Timeout = TIMEOUT_S,
    debugger: Debugger = False,
    influx: Influx = None,
    live: Live = False,
    live_at: LiveAt = None,
    pace: Pace = None,
    out: Out = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Run the standard acceptance suite on the scenario's yard, and give one verdict."""
    from bench.running.options import RunOptions
    from bench.suite.reporting import write_junit
    from bench.suite.result import SuiteResult
    from bench.suite.running import Suite

    loaded = load(scenario, None, seed, controller, defect)
    devices = device_names(controls)
    names = device_names(cases)
    if cases and not names:
        raise InputError("--cases: it names no case; --list shows them")
    if list_cases:
        rows = [
            (case.name, case.purpose) for case in Suite(loaded, names, RunOptions(controls=devices)).cases
        ]
        if json:
            return print_json({"cases": [{"name": name, "purpose": purpose} for name, purpose in rows]})
        return print_table(("case", "purpose"), rows, left=(0, 1))
    if junit is not None:
        _make_room_for(junit, out)
    folder = hump(
        lambda options: Suite(loaded, names, options),
        controls=devices,
        listen=listen,
        connect=connect,
        wiring=wiring,
        expose=expose,
        clock=clock.value,
        command=command or (),
        label=label,
        out=out,
        **patience(wait, timeout, debugger),
        **watchers(influx, live, live_at, pace, clock),
    )
    result = finish(folder, None, json)
    assert isinstance(result, SuiteResult)
    if junit is not None:
        write_junit(result, junit)
    raise typer.Exit(result.exit_code)


def _make_room_for(junit: Path, out: Path | None) -> None:
    """A bad path is better found before a long suite than after it."""
    from adapters.store.folder import check_not_anothers, check_not_reserved
    from adapters.store.placing import check_replaceable
    from dashboards.junit import JUNIT_KIND

    if junit.is_dir():
        raise InputError(f"--junit: {junit} is a folder; give a file's name")
    check_not_reserved(junit)
    check_not_anothers(junit, out)
    check_replaceable(junit, JUNIT_KIND)
    try:
        junit.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--junit: cannot make the folder {junit.parent}: {error.strerror}") from None
