"""What the `study` commands share. Each study's own command is in a module of its own."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bench.cli.printing import announce_compiling, print_table, progress_bar, say
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.studies.running import StudyOptions
    from dashboards.study import Table


StudyOut = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="The study's folder; by default a new one under runs/. The same study there is resumed.",
    ),
]
Workers = Annotated[int | None, Option(metavar="N", help="Processes to use. By default one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="URL", help="Run on the Dask cluster with this scheduler.")]


@contextlib.contextmanager
def studying(out: Path | None, workers: int | None, scheduler: str | None) -> Iterator["StudyOptions"]:
    """Options with a progress bar. A study that is cut short says how to resume it, and exits with 3."""
    from bench.studies.running import StudyOptions, Unfinished

    announce_compiling()
    try:
        with progress_bar() as show:
            yield StudyOptions(
                out=out,
                workers=workers,
                scheduler=scheduler,
                say=say,
                progress=lambda done, total: show(f"{done} of {total} trains", done, total),
            )
    except Unfinished as error:
        say(str(error))
        raise typer.Exit(3) from None


def print_study_table(table: "Table") -> None:
    from dashboards.study import table_texts, text_columns

    print_table(table.headings, table_texts(table), left=text_columns(table))


def numbers(text: str, flag: str, low: float, high: float) -> list[float]:
    """A list such as 0.1,0.5, without repeats."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        values = [math.nan]
    if not all(low <= value <= high for value in values):
        raise InputError(
            f"{flag} takes numbers from {low:g} to {high:g}, with commas between them; not {text!r}"
        )
    return list(dict.fromkeys(values))
