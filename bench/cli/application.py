"""The list of commands, and the options that come before any of them."""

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
from bench.cli.shared.logs import log_to_stderr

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
