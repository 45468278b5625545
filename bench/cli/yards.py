"""The commands that design a yard, and check one against the design rules."""

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Design a yard, or draw and check one.")
