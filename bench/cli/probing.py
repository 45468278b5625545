"""`humpbench probe`."""

import contextlib
import os
import threading
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench.cli.arguments import (
    Connect,
    Controls,
    Expose,
    Json,
    Listen,
    ScenarioPath,
    Train,
    WiringPath,
    device_names,
)
from bench.cli.printing import announce_compiling, print_json, print_table, say, warn
from bench.cli.ranges import ranged
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.running.probe import Probe

_HELP = (
    "Type NAME=VALUE to force an input, 'free [NAME]' to let it go, 'show [TEXT]' for the values, or 'quit'."
)


def probe(
    scenario: ScenarioPath,
    listen: Listen = None,
    connect: Connect = None,
    controls: Controls = None,
    wiring: WiringPath = None,
    force: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Force an input; may be repeated.")
    ] = None,
    seconds: Annotated[float | None, ranged("S", (0, 86_400), "Stop after this long.", "--for")] = None,
    expose: Expose = False,
    train: Train = None,
    json: Json = False,
) -> None:
    """Hold the twin still, to check the wires before a test."""
    import asyncio

    from adapters.links.link import LinkError
    from bench.running.channel import build_channels
    from bench.running.options import RunOptions
    from bench.running.probe import Probe
    from bench.scenario.loading import load_scenario
    from twin.field.signal_table import signal_table

    announce_compiling()
    loaded = load_scenario(scenario, train)
    options = RunOptions(listen=listen, connect=connect, wiring=wiring, expose=expose, clock="realtime")
    channels = build_channels(options, signal_table(loaded.job.layout, device_names(controls)), loaded.job)
    if not channels:
        raise InputError("probe needs a link: add --listen or --connect")
    channel = channels[0]
    warn([*loaded.warnings, *channel.warnings])
    probing = Probe(loaded, channel, say)
    for setting in force or ():
        probing.force(setting)
    if not json:
        _show(probing, "")
        say(_HELP)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_attend(probing, seconds, json))
    except LinkError as error:
        say(f"error: {error}")
        raise Exit(3) from None
    if json:
        values = [
            {"name": r.wire.name, "value": r.value, "raw": r.raw, "forced": r.forced}
            for r in probing.readings()
        ]
        print_json({"heard": channel.inbox.heard_at is not None, "signals": values, "notes": channel.notes()})


async def _attend(probing: "Probe", seconds: float | None, json: bool) -> None:
    import asyncio

    loop = asyncio.get_running_loop()
    serving = asyncio.create_task(probing.serve())

    def obey(line: str) -> None:
        word, _, rest = line.strip().partition(" ")
        try:
            if word == "quit":
                serving.cancel()
            elif word == "free":
                probing.free(rest.strip())
            elif word in ("show", "") and not json:
                _show(probing, rest.strip())
            elif "=" in line:
                probing.force(line)
                if not json:
                    _show(probing, line.rpartition("=")[0].strip(), exactly=True)
            else:
                say(_HELP)
        except InputError as error:
            say(f"error: {error}")

    def read_lines() -> None:
        # Unbuffered, because a thread that holds a buffer's lock would stop Python from exiting.
        with (
            contextlib.suppress(OSError, RuntimeError),
            os.fdopen(0, "rb", buffering=0, closefd=False) as keys,
        ):
            for line in keys:
                loop.call_soon_threadsafe(obey, line.decode(errors="replace"))

    threading.Thread(target=read_lines, daemon=True).start()
    if seconds is not None:
        loop.call_later(seconds, serving.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await serving


def _show(probing: "Probe", text: str, exactly: bool = False) -> None:
    rows = [
        (
            r.wire.name,
            f"{r.value:g}",
            r.wire.signal.unit,
            r.place,
            f"{r.raw:g}",
            "forced" * r.forced,
        )
        for r in probing.readings()
        if (text == r.wire.signal.name if exactly else text in r.wire.name)
    ]
    print_table(("signal", "value", "unit", "place", "raw", ""), rows, left=(0, 2, 3, 5))
    print(end="", flush=True)
