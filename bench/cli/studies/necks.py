"""`study necks`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, warn
from bench.cli.ranges import TRAINS, ranged
from bench.cli.studies.options import (
    SIGMAS_MPS,
    Scheduler,
    StudyOut,
    Workers,
    print_report,
    print_study_table,
    studying,
)


def necks(
    scenario: ScenarioPath,
    yards: Annotated[
        list[Path] | None,
        Argument(metavar="[YARD...]", help="Yard files. By default the four published 30-track designs."),
    ] = None,
    sigma: Annotated[
        float, ranged("MPS", SIGMAS_MPS, "The sigma of a braking error to put into every order.")
    ] = 0.0,
    trains: Annotated[int, ranged("N", TRAINS, "Synthetic trains on each yard.")] = 30,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Compare yards on the same trains."""
    from bench.scenario.loading import read_scenario
    from bench.studies.necks.page import conclusion_texts, other_tables, ours_table
    from bench.studies.necks.study import study_necks

    loaded, _ = read_scenario(scenario, seed=seed)
    warn(loaded.warnings)
    with studying(out, workers, scheduler) as options:
        result = study_necks(loaded, yards or (), trains, sigma, options)
    if json:
        print_json(result)
        return
    print(*result["notes"], "After ± is half the 95 % interval.", sep="\n")
    for table in (ours_table(result), *other_tables(result)):
        print_study_table(table)
    for text in conclusion_texts(result):
        print(text)
    print_report(result)
