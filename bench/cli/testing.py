"""The commands that run a test, or play a part in one."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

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
    Floor,
    Influx,
    Json,
    Label,
    Listen,
    Live,
    LiveAt,
    MethodName,
    Out,
    Pace,
    ScenarioPath,
    Seed,
    Timeout,
    Train,
    VarySpeed,
    Wait,
    WiringPath,
    device_names,
    patience,
    watchers,
    with_planning,
)
from bench.cli.conducting import finish, hump, load, with_controller
from bench.cli.printing import announce_compiling, print_json, say, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario

_DEMO_CONTROLS = "upper,middle"


def demo(
    influx: Influx = None,
    live: Live = False,
    live_at: LiveAt = None,
    pace: Pace = None,
    out: Out = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Hump a train against the emulated controller, over Modbus TCP."""
    from bench.samples import DEMO

    say("Planning a train for the 32-track hump. The emulator will control the upper and middle positions.")
    # -P: a folder named `bench` in the working directory must not stand in for ours.
    emulator = [sys.executable, "-P", "-m", "bench", "emulate", str(DEMO), "--controls", _DEMO_CONTROLS]
    _test(
        load(DEMO, train, seed),
        json,
        controls=_DEMO_CONTROLS.split(","),
        listen="modbus://127.0.0.1:0",
        command=[*emulator, "--connect", "{url}"],
        label="emulated predictive controller",
        wait_s=300.0,  # with no cache to share, the emulator has to compile too
        timeout_s=60.0,
        out=out,
        **watchers(influx, live, live_at, pace),
    )


def run(
    scenario: ScenarioPath,
    command: Firmware = None,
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
    vary_speed: VarySpeed = False,
    floor: Floor = None,
    method: MethodName = None,
    influx: Influx = None,
    live: Live = False,
    live_at: LiveAt = None,
    pace: Pace = None,
    out: Out = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Run one test. With no link, a built-in controller runs in process."""
    _test(
        with_planning(load(scenario, train, seed, controller, defect), vary_speed, floor, method),
        json,
        controls=device_names(controls),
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


def emulate(
    scenario: ScenarioPath,
    listen: Listen = None,
    connect: Connect = None,
    controls: Controls = None,
    wiring: WiringPath = None,
    expose: Expose = False,
    controller: BuiltInName = None,
    defect: DefectName = None,
    json: Json = False,
) -> None:
    """Be a built-in controller at the other end of a link: by default, the one in HUMPBENCH_URL."""
    import asyncio

    from adapters.links.factory import controller_end
    from adapters.links.link import LinkError
    from bench.running.channel import choose_address, choose_wiring
    from bench.running.emulator import Emulator
    from bench.scenario.loading import read_scenario

    announce_compiling()
    address = choose_address(listen, connect or (None if listen else os.environ.get("HUMPBENCH_URL")))
    if address is None:
        raise InputError("emulate needs a link: add --connect or --listen")
    if address.host and not address.port:
        raise address.error("give the emulator a port that the bench can be told, not 0")
    loaded = with_controller(read_scenario(scenario)[0], controller, defect)
    emulator = Emulator(loaded.job.layout, loaded.controller, device_names(controls))
    wired, warnings = choose_wiring(wiring, address, emulator.table, loaded.job)
    warn(warnings)
    emulator.check_wiring(wired)
    try:
        exchanges = asyncio.run(emulator.serve(controller_end(address, wired, expose)))
    except LinkError as error:
        say(f"error: {error}")
        raise typer.Exit(3) from None
    if json:
        return print_json({"exchanges": exchanges})
    print(f"The run finished after {exchanges} exchanges.")


def report(
    folder: Annotated[
        Path, Argument(metavar="RUN", help="A run's folder, a suite's or a shift's.", show_default=False)
    ],
    out: Annotated[Path | None, Option(metavar="FILE", help="Write only the page, to this file.")] = None,
    json: Json = False,
) -> None:
    """Write a stored run's or suite's result and report anew, even after a crash."""
    finish(folder, out, json)


def _test(scenario: "Scenario", json: bool, **options: Any) -> None:
    from bench.running.runner import Run

    folder = hump(lambda chosen: Run(scenario, chosen), **options)
    raise typer.Exit(finish(folder, None, json).exit_code)
