"""`study cost` and `study prices`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, warn
from bench.cli.ranges import TRAINS, listing, numbers, ranged
from bench.cli.studies.options import (
    ENGINES_KMH,
    GRADES,
    HEAVY,
    ONE_WAGON,
    SHARES,
    SIGMAS_MPS,
    Scheduler,
    StudyOut,
    Workers,
    print_report,
    print_study_table,
    studying,
)
from twin.errors import InputError

_SIGMAS_MPS = "0.1,0.2,0.3,0.4,0.5,0.7,1"
_GRADES = "0.6,1,1.4,2"
_TRAINS = 20


def prices(path: Annotated[Path, Argument(metavar="FILE", help="A new TOML file.")]) -> None:
    """Write the illustrative prices to a file, for you to edit."""
    from bench.studies.cost.prices import write_prices

    write_prices(path)
    print(
        f"Wrote {path}. Its prices are illustrative: put in yours, and give it to `study cost` as --prices."
    )


def cost(
    scenario: ScenarioPath,
    prices: Annotated[
        Path | None,
        Option(metavar="FILE", help="The prices, as `study prices` writes them. By default illustrative."),
    ] = None,
    trains_per_day: Annotated[
        list[str] | None, listing("N", "The traffic levels to price. By default the price file's.")
    ] = None,
    sigma: Annotated[
        list[str] | None, listing("MPS", f"The braking error's sigmas. By default {_SIGMAS_MPS}.")
    ] = None,
    grade: Annotated[
        list[str] | None, listing("PERMILLE", f"The sorting tracks' grades. By default {_GRADES}.")
    ] = None,
    heavy: Annotated[
        float | None, ranged("SHARE", SHARES, f"The share {HEAVY}. By default the scenario's.")
    ] = None,
    one_wagon: Annotated[
        float | None, ranged("SHARE", SHARES, f"The share {ONE_WAGON}. By default the scenario's.")
    ] = None,
    engine_kmh: Annotated[
        float | None, ranged("KMH", ENGINES_KMH, "The light engine's speed. By default the scenario's.")
    ] = None,
    trains: Annotated[
        int | None, ranged("N", TRAINS, f"Synthetic trains at each point. By default {_TRAINS}.")
    ] = None,
    run: Annotated[
        Path | None,
        Option(metavar="RUN", help="Price the controller of this run, suite or shift against the reference."),
    ] = None,
    source: Annotated[
        Path | None,
        Option("--from", metavar="STUDY", help="Price a finished `study accuracy`, with no simulation."),
    ] = None,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Find the yearly cost, the rational sigma and grade, and what finer automation may cost."""
    from bench.scenario.loading import read_scenario
    from bench.studies.cost.prices import MAX_TRAINS_PER_DAY, read_prices
    from bench.studies.cost.study import Question, price_stored, study_cost, study_run

    if run is not None and (sigma or grade or source):
        raise InputError(
            "--run takes its measured errors and the scenario's grades; drop --sigma, --grade and --from"
        )
    if source is not None and (sigma or grade or trains):
        raise InputError("--from takes that study's own points; drop --sigma, --grade and --trains")
    listed = read_prices(prices)
    if daily := numbers(trains_per_day, "--trains-per-day", 1, MAX_TRAINS_PER_DAY):
        listed = listed.model_copy(update={"trains_per_day": daily})
    question = Question(
        prices=listed,
        sigmas_mps=numbers(sigma or [_SIGMAS_MPS], "--sigma", *SIGMAS_MPS),
        grades=numbers(grade or [_GRADES], "--grade", *GRADES),
        trains=trains or _TRAINS,
        heavy_share=heavy,
        one_wagon_share=one_wagon,
        engine_kmh=engine_kmh,
    )
    loaded, _ = read_scenario(scenario, seed=seed)
    warn(loaded.warnings)
    with studying(out, workers, scheduler) as options:
        if run is not None:
            result, page = study_run(loaded, question, run, options)
        elif source is not None:
            result, page = price_stored(loaded, question, source, options)
        else:
            result, page = study_cost(loaded, question, options)
    if json:
        print_json(result)
        return
    print(*page.notes, "", sep="\n")
    for section in page.sections:
        print(section.title, *section.texts, sep="\n")
        for table in section.tables:
            print_study_table(table)
        if not section.tables:
            print()
    print_report(result)
