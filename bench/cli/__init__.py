"""The `humpbench` command.

Each command is a function in the module of its own name: `humpbench run` is `run.run`, and `humpbench yard new`
is `yard.new.new`. Typer makes the options from the function's parameters, and the help from its docstring. A
command only reads its options, calls the other packages, and prints. What several commands use is in `shared`.

Every module here is loaded for `--help`, which must answer at once. The modules therefore import numpy, numba,
pydantic, asyncio and the rest of the bench only inside the functions that need them.

To add a command, write its module and list its function below.
"""

import signal
import sys
import traceback
from typing import Annotated

from typer import Context, Exit, Option, Typer

from bench.cli import (
    accept,
    advise,
    adviser,
    approach,
    calibrate,
    check,
    compare,
    dashboards,
    demo,
    emulate,
    export,
    history,
    hunt,
    init,
    judge,
    plan,
    probe,
    replay,
    report,
    roll,
    run,
    selftest,
    shift,
    signals,
    study,
    verify,
    watch,
    yard,
)
from bench.cli.shared.commands import expand_groups
from bench.cli.shared.exit_codes import BAD_INPUT, INCONCLUSIVE
from bench.cli.shared.logs import log_to_stderr
from bench.cli.shared.streams import guard_streams
from twin.errors import InputError

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    init.init,
    check.check,
    roll.roll,
    plan.plan,
    approach.approach,
    signals.signals,
    probe.probe,
    run.run,
    emulate.emulate,
    advise.advise,
    accept.accept,
    shift.shift,
    hunt.hunt,
    compare.compare,
    history.history,
    replay.replay,
    judge.judge,
    calibrate.calibrate,
    report.report,
    verify.verify,
    verify.sign,
    selftest.selftest,
    watch.watch,
    export.export,
    dashboards.dashboards,
):
    app.command(cls=shift.ShiftCommand if command is shift.shift else None)(expand_groups(command))
app.add_typer(yard.app, name="yard")
app.add_typer(adviser.app, name="adviser")
app.add_typer(study.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"humpbench {version('humpbench')}")
        raise Exit


@app.callback()
def _before_any_command(
    context: Context,
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
    verbose: Annotated[
        int,
        Option(
            "--verbose",
            "-v",
            count=True,
            show_default=False,
            help="Log what the bench does to standard error; -vv adds detail. Put it before the command.",
        ),
    ] = 0,
) -> None:
    """A test bench and digital twin of a railway sorting hump. Start with `humpbench demo`.

    Exit codes: 0 pass or done, 1 fail, 2 bad input, 3 inconclusive.
    """
    context.with_resource(log_to_stderr(verbose))


def main() -> None:
    """Run the command in `sys.argv`, and exit with its code.

    Bad input ends with one message and code 2. Any other exception ends with a traceback and code 3.
    """
    # A shell starts background jobs with Ctrl-C ignored, and a CI system stops a job with SIGTERM.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with guard_streams():
            app(prog_name="humpbench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception:
        # Python's own exit code, 1, would say that the controller failed.
        traceback.print_exc()
        print("error: this is a fault in humpbench, and says nothing about the controller", file=sys.stderr)
        sys.exit(INCONCLUSIVE)
