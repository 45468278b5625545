"""`humpbench study necks`: hump the same trains on several yards, and compare the results."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bench.cli.shared.arguments import Json
from bench.cli.shared.design import DesignOptions
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import print_json, warn
from bench.cli.shared.ranges import TRAINS_RANGE, number_option
from bench.cli.study.shared import (
    SIGMA_RANGE_MPS,
    ExecutionOptions,
    print_conclusion,
    print_plant,
    print_report_path,
    print_study_table,
)


def necks(
    source: ScenarioOptions,
    execution: ExecutionOptions,
    design: DesignOptions,
    yards: Annotated[
        list[Path] | None,
        Argument(metavar="[YARD...]", help="Yard files. By default the four published 30-track designs."),
    ] = None,
    sigma: Annotated[
        float,
        number_option(
            "MPS", SIGMA_RANGE_MPS, "The sigma of a random error that is added to every order's target."
        ),
    ] = 0.0,
    trains: Annotated[
        int, number_option("N", TRAINS_RANGE, "How many synthetic trains to hump on each yard.")
    ] = 30,
    json: Json = False,
) -> None:
    """Compare yards on the same trains."""
    from bench.studies.necks.page import comparison_tables, conclusion_texts, yards_table
    from bench.studies.necks.study import study_necks

    scenario = source.read()
    warn(scenario.warnings)
    with execution.with_progress() as options:
        result = study_necks(
            scenario, yards or (), trains, sigma, options, design.slow_runner(), design.winter()
        )
    if json:
        return print_json(result)
    print(*result["notes"], "After ± is half the 95 % interval.", sep="\n")
    for table in (yards_table(result), *comparison_tables(result)):
        print_study_table(table)
    if texts := conclusion_texts(result):
        print(*texts, "", sep="\n")
    print_conclusion(result)
    print_plant(result)
    print_report_path(result)
