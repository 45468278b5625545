"""The `study` commands."""

import typer

from bench.cli.studies import accuracy, cost, necks, tuning

app = typer.Typer(
    help="Monte Carlo experiments over many trains.", no_args_is_help=True, rich_markup_mode=None
)
for command in (
    accuracy.accuracy,
    accuracy.norm,
    accuracy.check,
    cost.prices,
    cost.cost,
    necks.necks,
    tuning.tuning,
):
    app.command()(command)
