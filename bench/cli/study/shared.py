"""The options, limits and printing that several `study` commands share."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from bench.cli.shared.arguments import Scheduler, Workers
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.printing import announce_compiling, print_table, printable, say, train_progress
from bench.cli.shared.ranges import number_option

if TYPE_CHECKING:
    from bench.studies.running import StudyOptions
    from dashboards.study import Table

SIGMA_RANGE_MPS = (0, 2)
GRADE_RANGE = (0, 5)  # In per mille.
SHARE_RANGE = (0, 1)
ENGINE_RANGE_KMH = (1, 80)
# These two phrases follow the word "share" in help texts.
OF_HEAVY_WAGONS = "of heavy and medium-heavy wagons, 0 to 1"
OF_ONE_WAGON_CUTS = "of one-wagon cuts, 0 to 1"


@dataclass
class PointOptions:
    """The group of options that picks one point of a finished `study accuracy`."""

    sigma: Annotated[float, number_option("MPS", SIGMA_RANGE_MPS, "The braking error's sigma.")]
    grade: Annotated[float, number_option("PERMILLE", GRADE_RANGE, "The sorting tracks' grade.")]
    heavy: Annotated[
        float | None,
        number_option("SHARE", SHARE_RANGE, f"The share {OF_HEAVY_WAGONS}. By default the study's."),
    ] = None
    one_wagon: Annotated[
        float | None,
        number_option("SHARE", SHARE_RANGE, f"The share {OF_ONE_WAGON_CUTS}. By default the study's."),
    ] = None


@dataclass
class ExecutionOptions:
    """The group of options that says where a study runs, and where its folder is."""

    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The study's folder. If it holds the same study, that is resumed. By default a new one under runs/.",
        ),
    ] = None
    workers: Workers = None
    scheduler: Scheduler = None

    @contextlib.contextmanager
    def with_progress(self) -> Iterator["StudyOptions"]:
        """Yield a study's options, with a progress bar.

        If the study is cut short, say how to resume it, and exit as inconclusive.
        """
        from bench.studies.running import StudyOptions, Unfinished

        announce_compiling()
        try:
            with train_progress() as show:
                yield StudyOptions(
                    out=self.out, workers=self.workers, scheduler=self.scheduler, say=say, progress=show
                )
        except Unfinished as error:
            say(str(error))
            raise Exit(INCONCLUSIVE) from None


def print_study_table(table: "Table") -> None:
    """Print a table of a study's page as text, with an empty line after it."""
    from dashboards.study import table_texts

    print_table(table.headings, table_texts(table), left=(0,))
    print()


def print_conclusion(result: Mapping[str, Any]) -> None:
    """Print the paragraphs with which a study's report opens."""
    print(*map(printable, result["summary"]), sep="\n")


def print_plant(result: Mapping[str, Any]) -> None:
    """Print the name of the plant on which a study's trains were humped."""
    print(f"Plant: {result['plant']}")


def print_report_path(result: Mapping[str, Any]) -> None:
    """Print where a study's report was written."""
    from adapters.store.folder import REPORT_NAME

    print(f"Report: {Path(result['folder'], REPORT_NAME)}")
