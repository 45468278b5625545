"""`humpbench study necks`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, print_table, warn
from bench.cli.studies.options import Scheduler, StudyOut, Workers, studying

if TYPE_CHECKING:
    from dashboards.study import Table


def necks(
    path: ScenarioPath,
    yards: Annotated[
        list[Path] | None,
        Argument(metavar="[YARD]...", help="Yard files. By default the four published 30-track designs."),
    ] = None,
    trains: Annotated[int, Option(metavar="N", help="Trains on each yard.")] = 30,
    sigma: Annotated[
        float, Option(metavar="S", help="A braking error to put into every order, in m/s.")
    ] = 0.0,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Compare yards on the same trains."""
    from bench.scenario import read_scenario
    from bench.studies.necks.page import conclusion_texts, other_tables, ours_table
    from bench.studies.necks.study import study_necks

    scenario, _ = read_scenario(path, seed=seed)
    warn(scenario.warnings)
    with studying(out, workers, scheduler) as options:
        result = study_necks(scenario, yards or (), trains, sigma, options)
    if json:
        print_json(result)
        return
    print(*result["notes"], "After ± is half the 95 % interval.", sep="\n")
    for table in (ours_table(result), *other_tables(result)):
        show_table(table)
    print(*conclusion_texts(result), f"Report: {Path(result['folder'], 'report.html')}", sep="\n")


def show_table(table: "Table") -> None:
    from dashboards.study import table_texts

    print_table(table.headings, table_texts(table), left=(0,))
    print()
