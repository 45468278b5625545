"""`humpbench probe`: check a controller's wires by hand, while the twin stands still."""

import contextlib
import threading
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench import interrupts
from bench.cli.shared.arguments import Controls, Json, ScenarioPath, TraceToStderr, Train, split_names
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.groups import LinkOptions
from bench.cli.shared.logs import trace_link_to_stderr
from bench.cli.shared.printing import announce_compiling, print_json, print_table, say, warn
from bench.cli.shared.ranges import number_option
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.running.probe import Probes

_HELP = (
    "Type NAME=VALUE to force an input, 'free [NAME]' to let it go, 'show [TEXT]' for the values, or 'quit'."
)


def probe(
    scenario: ScenarioPath,
    link: LinkOptions,
    controls: Controls = None,
    force: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Force an input; may be repeated.")
    ] = None,
    seconds: Annotated[
        float | None, number_option("S", (0, 86_400), "Stop after this many seconds.", "--for")
    ] = None,
    trace_link: TraceToStderr = False,
    train: Train = None,
    json: Json = False,
) -> None:
    """Hold the twin still, to check the wires before a test."""
    from adapters.links.link import LinkError
    from bench.running.linking import build_channels
    from bench.running.options import RunOptions
    from bench.running.probe import Probes
    from bench.scenario.loading import load_scenario

    announce_compiling()
    loaded = load_scenario(scenario, train)
    options = RunOptions(
        listen=link.listen, connect=link.connect, wiring=link.wiring, expose=link.expose, clock="realtime"
    )
    table = loaded.signals(split_names(controls))
    channels = build_channels(options, table, loaded.job)
    if not channels:
        raise InputError("probe needs a link: add --listen or --connect")
    warn([*loaded.warnings, *(warning for channel in channels for warning in channel.warnings)])
    probing = Probes(loaded, channels, say)
    for setting in force or ():
        probing.force(setting)
    if not json:
        _print_readings(probing, "")
        say(_HELP)
    try:
        with trace_link_to_stderr(trace_link), contextlib.suppress(KeyboardInterrupt):
            interrupts.run(_serve_and_obey(probing, seconds, json))
    except LinkError as error:
        say(f"error: {error}")
        raise Exit(INCONCLUSIVE) from None
    if json:
        values = [
            {"name": reading.wire.name, "value": reading.value, "raw": reading.raw, "forced": reading.forced}
            for reading in probing.readings()
        ]
        heard = all(channel.inbox.heard_at is not None for channel in channels)
        notes = [note for channel in channels for note in channel.notes()]
        print_json({"heard": heard, "signals": values, "notes": notes})


async def _serve_and_obey(probing: "Probes", seconds: float | None, json: bool) -> None:
    """Serve the link and obey the lines that the user types, until `quit` or for `seconds`."""
    import asyncio

    from bench.monitoring.inbox import lines_of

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
                _print_readings(probing, rest.strip())
            elif "=" in line:
                probing.force(line)
                if not json:
                    _print_readings(probing, line.rpartition("=")[0].strip(), exactly=True)
            else:
                say(_HELP)
        except InputError as error:
            say(f"error: {error}")

    def read_lines() -> None:
        with contextlib.suppress(OSError, RuntimeError):
            for line in lines_of(0):
                loop.call_soon_threadsafe(obey, line.decode(errors="replace"))

    threading.Thread(target=read_lines, daemon=True).start()
    if seconds is not None:
        loop.call_later(seconds, serving.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await serving


def _print_readings(probing: "Probes", text: str, exactly: bool = False) -> None:
    """Print the wires whose names contain `text`, or with `exactly` those of the signal of that name."""
    rows = [
        (
            reading.wire.name,
            f"{reading.value:g}",
            reading.wire.signal.unit,
            reading.place,
            f"{reading.raw:g}",
            "forced" if reading.forced else "",
        )
        for reading in probing.readings()
        if (text == reading.wire.signal.name if exactly else text in reading.wire.name)
    ]
    print_table(("signal", "value", "unit", "place", "raw", ""), rows, left=(0, 2, 3, 5))
    print(end="", flush=True)
