"""The `humpbench` command. Its modules only parse and print, and import the rest late."""

import signal
import sys
import traceback
from typing import Annotated

import typer

from bench.cli import (
    accepting,
    adviser_tools,
    advising,
    comparing,
    dashboarding,
    driving,
    exporting,
    inspecting,
    judging,
    planning,
    probing,
    shifting,
    studies,
    testing,
    watching,
    yards,
)
from bench.cli.streams import prepare_streams
from twin.errors import InputError

BAD_INPUT = 2
INCONCLUSIVE = 3

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (
    testing.demo,
    inspecting.init,
    inspecting.check,
    inspecting.roll,
    planning.plan,
    driving.approach,
    inspecting.signals,
    probing.probe,
    testing.run,
    testing.emulate,
    advising.advise,
    accepting.accept,
    shifting.shift,
    comparing.compare,
    comparing.replay,
    judging.judge,
    testing.report,
    watching.watch,
    exporting.export,
    dashboarding.dashboards,
):
    app.command(cls=shifting.ListsThenFirmware if command is shifting.shift else None)(command)
app.add_typer(yards.app, name="yard")
app.add_typer(adviser_tools.app, name="adviser")
app.add_typer(studies.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"humpbench {version('humpbench')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """A test bench and digital twin of a railway sorting hump. Start with `humpbench demo`.

    Exit codes: 0 pass or done, 1 fail, 2 bad input, 3 inconclusive.
    """


def main() -> None:
    prepare_streams()
    # A shell starts background jobs with Ctrl-C ignored, and a CI system stops a job with SIGTERM.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        app(prog_name="humpbench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception:
        # Python's own exit code, 1, would say that the controller failed.
        traceback.print_exc()
        print("error: this is a fault in humpbench, and says nothing about the controller", file=sys.stderr)
        sys.exit(INCONCLUSIVE)
