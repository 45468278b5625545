"""`humpbench study cost`: put a yearly price on braking accuracy."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import print_json, warn
from bench.cli.shared.ranges import TRAINS_RANGE, list_option, number_option, parse_numbers
from bench.cli.study.setup import SetupOptions
from bench.cli.study.shared import (
    ENGINE_RANGE_KMH,
    GRADE_RANGE,
    OF_HEAVY_WAGONS,
    OF_ONE_WAGON_CUTS,
    SHARE_RANGE,
    SIGMA_RANGE_MPS,
    ExecutionOptions,
    print_conclusion,
    print_plant,
    print_report_path,
    print_study_table,
)
from twin.errors import InputError

_DEFAULT_SIGMAS_MPS = "0.1,0.2,0.3,0.4,0.5,0.7,1"
_DEFAULT_GRADES = "0.6,1,1.4,2"
_DEFAULT_TRAINS = 20


def cost(
    source: ScenarioOptions,
    execution: ExecutionOptions,
    setup: SetupOptions,
    prices: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The prices, as `study prices` writes them. By default illustrative ones."
        ),
    ] = None,
    trains_per_day: Annotated[
        list[str] | None, list_option("N", "The traffic levels to price. By default the price file's.")
    ] = None,
    sigma: Annotated[
        list[str] | None, list_option("MPS", f"The braking error's sigmas. By default {_DEFAULT_SIGMAS_MPS}.")
    ] = None,
    grade: Annotated[
        list[str] | None,
        list_option("PERMILLE", f"The sorting tracks' grades. By default {_DEFAULT_GRADES}."),
    ] = None,
    heavy: Annotated[
        float | None,
        number_option("SHARE", SHARE_RANGE, f"The share {OF_HEAVY_WAGONS}. By default the scenario's."),
    ] = None,
    one_wagon: Annotated[
        float | None,
        number_option("SHARE", SHARE_RANGE, f"The share {OF_ONE_WAGON_CUTS}. By default the scenario's."),
    ] = None,
    engine_kmh: Annotated[
        float | None,
        number_option("KMH", ENGINE_RANGE_KMH, "The light engine's speed. By default the scenario's."),
    ] = None,
    trains: Annotated[
        int | None,
        number_option(
            "N",
            TRAINS_RANGE,
            f"How many synthetic trains to hump at each point. By default {_DEFAULT_TRAINS}.",
        ),
    ] = None,
    run: Annotated[
        Path | None,
        Option(metavar="RUN", help="Price the controller of this run, suite or shift against the reference."),
    ] = None,
    from_study: Annotated[
        Path | None,
        Option("--from", metavar="STUDY", help="Price a finished `study accuracy`, with no simulation."),
    ] = None,
    json: Json = False,
) -> None:
    """Find the yearly cost, the cheapest sigma and grade, and what more accurate braking is worth."""
    from bench.studies.cost.prices import MAX_TRAINS_PER_DAY, read_prices
    from bench.studies.cost.study import CostRequest, price_stored, study_cost, study_run

    if run is not None and (sigma or grade or from_study):
        raise InputError(
            "--run takes its measured errors and the scenario's grades; drop --sigma, --grade and --from"
        )
    if from_study is not None and (sigma or grade or trains):
        raise InputError("--from takes that study's own points; drop --sigma, --grade and --trains")
    if from_study is not None and (setup.setup or setup.errors_at or setup.w0_sigma is not None):
        raise InputError("--from takes that study's own set-up; drop --setup, --errors-at and --w0-sigma")
    price_list = read_prices(prices)
    if traffic_levels := parse_numbers(trains_per_day, "--trains-per-day", 1, MAX_TRAINS_PER_DAY):
        price_list = price_list.model_copy(update={"trains_per_day": traffic_levels})
    request = CostRequest(
        prices=price_list,
        sigmas_mps=parse_numbers(sigma or [_DEFAULT_SIGMAS_MPS], "--sigma", *SIGMA_RANGE_MPS),
        grades=parse_numbers(grade or [_DEFAULT_GRADES], "--grade", *GRADE_RANGE),
        trains=trains or _DEFAULT_TRAINS,
        heavy_share=heavy,
        one_wagon_share=one_wagon,
        engine_kmh=engine_kmh,
        setup=setup.read(),
    )
    scenario = source.read()
    warn(scenario.warnings)
    with execution.with_progress() as options:
        if run is not None:
            result, page = study_run(scenario, request, run, options)
        elif from_study is not None:
            result, page = price_stored(scenario, request, from_study, options)
        else:
            result, page = study_cost(scenario, request, options)
    if json:
        return print_json(result)
    print(*page.notes, "", sep="\n")
    for section in page.sections:
        print(section.title, *section.texts, sep="\n")
        for table in section.tables:
            print_study_table(table)
        if not section.tables:
            print()
    print_conclusion(result)
    print_plant(result)
    print_report_path(result)
