"""The command that humps a whole shift."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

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
from bench.cli.conducting import finish, hump, with_controller
from bench.cli.printing import warn
from twin.errors import InputError

_FIRMWARE = "humpbench.firmware"


class ListsThenFirmware(TyperCommand):
    """The parser drops `--`, and could not tell the lists from the firmware's words."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_FIRMWARE] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def shift(
    context: typer.Context,
    scenario: ScenarioPath,
    lists: Annotated[
        list[Path] | None,
        Argument(
            metavar="[LIST...] [-- COMMAND]",
            help="Cut lists to hump in turn; with none, trains are drawn. Then firmware to start and stop.",
        ),
    ] = None,
    trains: Annotated[
        int | None, Option(metavar="N", help="How many. By default one for each list, or as [shift] says.")
    ] = None,
    records: Annotated[
        bool, Option(help="Without records it is fast, has the reference controller, and gives no verdict.")
    ] = True,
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
    """Hump train after train, with trimming and pull-outs, and give the throughput and one verdict."""
    from bench.scenario.loading import read_scenario
    from bench.shift.running import Shift

    command = context.meta[_FIRMWARE]
    for_records = {
        "controls": controls,
        "listen": listen,
        "connect": connect,
        "wiring": wiring,
        "label": label,
    }
    for_records |= {"controller": controller, "defect": defect, "influx": influx, "live-at": live_at}
    given = [f"--{name}" for name, value in {**for_records, "live": live, "pace": pace}.items() if value]
    given += ["--clock"] * (clock != Clock.LOCKSTEP) + ["a firmware command"] * bool(command)
    if given and not records:
        raise InputError(f"{given[0]} needs the trains' records; leave out --no-records")
    loaded = with_controller(
        read_scenario(scenario, lists[0] if lists else None, seed)[0], controller, defect
    )
    warn(() if lists else loaded.warnings)
    folder = hump(
        lambda options: Shift(loaded, options, lists or (), trains, records),
        controls=device_names(controls),
        listen=listen,
        connect=connect,
        wiring=wiring,
        expose=expose,
        clock=clock.value,
        command=command,
        label=label,
        out=out,
        **patience(wait, timeout, debugger),
        **watchers(influx, live, live_at, pace, clock),
    )
    raise typer.Exit(finish(folder, None, json).exit_code)
