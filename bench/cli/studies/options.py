"""What the `study` commands share."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from bench.cli.batches import train_progress
from bench.cli.printing import announce_compiling, print_table, say

if TYPE_CHECKING:
    from bench.studies.running import StudyOptions
    from dashboards.study import Table


SIGMAS_MPS = (0, 2)
GRADES = (0, 5)
SHARES = (0, 1)
ENGINES_KMH = (1, 80)
HEAVY = "of heavy and medium-heavy wagons, 0 to 1"
ONE_WAGON = "of one-wagon cuts, 0 to 1"


StudyOut = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="The study's folder, in which the same study is resumed. By default a new one under runs/.",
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
        with train_progress() as show:
            yield StudyOptions(out=out, workers=workers, scheduler=scheduler, say=say, progress=show)
    except Unfinished as error:
        say(str(error))
        raise typer.Exit(3) from None


def print_study_table(table: "Table") -> None:
    from dashboards.study import table_texts

    print_table(table.headings, table_texts(table), left=(0,))
    print()


def print_report(result: Mapping[str, Any]) -> None:
    from adapters.store.folder import REPORT_NAME

    print(f"Report: {Path(result['folder'], REPORT_NAME)}")
