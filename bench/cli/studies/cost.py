"""`humpbench study cost` and `humpbench study prices`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import print_json, print_table, warn
from bench.cli.studies.options import Scheduler, StudyOut, Workers, numbers, studying
from twin.errors import InputError


def prices(path: Annotated[Path, Argument(metavar="FILE", help="A new TOML file.")]) -> None:
    """Write the illustrative prices to a file, for you to edit."""
    from bench.studies.cost.prices import write_prices

    write_prices(path)
    print(
        f"Wrote {path}. Its prices are illustrative: put in yours, and give it to `study cost` as --prices."
    )


def cost(
    path: ScenarioPath,
    prices: Annotated[Path | None, Option(metavar="FILE", help="By default illustrative ones.")] = None,
    trains_a_day: Annotated[str | None, Option(metavar="LIST", help="By default the price file's.")] = None,
    sigma: Annotated[
        str | None, Option(metavar="LIST", help="In m/s. By default seven from 0.1 to 1.")
    ] = None,
    grade: Annotated[str | None, Option(metavar="LIST", help="Per mille. By default 0.6,1,1.4,2.")] = None,
    heavy: Annotated[
        float | None, Option(metavar="SHARE", help="Heavy and medium-heavy wagons, 0 to 1.")
    ] = None,
    one_wagon: Annotated[float | None, Option(metavar="SHARE", help="One-wagon cuts, 0 to 1.")] = None,
    engine_kmh: Annotated[float | None, Option(metavar="KMH", help="The light engine's speed.")] = None,
    trains: Annotated[int | None, Option(metavar="N", help="Trains at each point. By default 20.")] = None,
    run: Annotated[
        Path | None,
        Option(metavar="DIR", help="Price the controller of this run, suite or shift against the reference."),
    ] = None,
    source: Annotated[
        Path | None,
        Option("--from", metavar="DIR", help="Price a finished `study accuracy`, with no simulation."),
    ] = None,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Find the yearly cost, the rational sigma and grade, and what finer automation may cost."""
    from bench.scenario import read_scenario
    from bench.studies.cost.prices import read_prices
    from bench.studies.cost.study import Question, price_stored, study_cost, study_run
    from dashboards.study import table_texts

    if run is not None and (sigma, grade, source) != (None, None, None):
        raise InputError(
            "--run takes its measured errors and the scenario's grades; drop --sigma, --grade and --from"
        )
    if source is not None and (sigma, grade, trains) != (None, None, None):
        raise InputError("--from takes that study's own points; drop --sigma, --grade and --trains")
    for flag, value, low, high in (
        ("--heavy", heavy, 0, 1),
        ("--one-wagon", one_wagon, 0, 1),
        ("--engine-kmh", engine_kmh, 1, 80),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{flag} is from {low} to {high}, not {value:g}")
    listed = read_prices(prices)
    if trains_a_day is not None:
        listed = listed.model_copy(
            update={"trains_per_day": tuple(numbers(trains_a_day, "--trains-a-day", 1, 1000))}
        )
    given: dict[str, Any] = {} if trains is None else {"trains": trains}
    if sigma is not None:
        given["sigmas_mps"] = tuple(numbers(sigma, "--sigma", 0, 3))
    if grade is not None:
        given["grades"] = tuple(numbers(grade, "--grade", 0, 5))
    question = Question(
        prices=listed, heavy_share=heavy, one_wagon_share=one_wagon, engine_kmh=engine_kmh, **given
    )
    scenario, _ = read_scenario(path, seed=seed)
    warn(scenario.warnings)
    with studying(out, workers, scheduler) as options:
        if run is not None:
            result, page = study_run(scenario, question, run, options)
        elif source is not None:
            result, page = price_stored(scenario, question, source, options)
        else:
            result, page = study_cost(scenario, question, options)
    if json:
        print_json(result)
        return
    print(*page.notes, sep="\n")
    for section in page.sections:
        print(f"\n{section.title}", *section.texts, sep="\n")
        for table in section.tables:
            print_table(table.headings, table_texts(table), left=(0,))
    print(f"\nReport: {Path(result['folder'], 'report.html')}")
