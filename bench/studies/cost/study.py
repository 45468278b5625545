"""Run the cost study in one of its three forms, and write the results.

`study_cost` simulates and prices the experiment. `price_stored` prices an experiment that is already finished.
`study_run` prices the errors of a tested controller.

The prices and the light engine's speed and times are applied after the simulation. They are therefore not a part of
the journal's question, and a finished study can be priced again with others.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from adapters.store.folder import RESULT_NAME, folder_kind
from bench.scenario.loading import Scenario
from bench.scenario.shift_settings import ShiftSettings
from bench.shift.trains import Trains
from bench.studies.accuracy.norms import read_study_file
from bench.studies.cost.measured_errors import measure
from bench.studies.cost.page import years_page
from bench.studies.cost.prices import Prices
from bench.studies.cost.run_page import run_page
from bench.studies.cost.run_sums import RunCost, errors_to_simulate, price_run
from bench.studies.cost.sums import BreakEven, Cost, Point, Sample, Year, price_year
from bench.studies.cost.wording import ILLUSTRATIVE
from bench.studies.experiment.blocks import Block, block_tasks
from bench.studies.experiment.points import Design, Experiment, indicators, run_experiment
from bench.studies.experiment.setups import SETUPS, Setup
from bench.studies.factors import Mix, mix_of, traffic_of, undisturbed, with_mix
from bench.studies.journal import Journal, OtherQuestion
from bench.studies.outputs import new_folder, write_study
from bench.studies.running import StudyOptions, check_size, run_tasks
from bench.wording import as_sentence
from dashboards.study import Page
from twin.errors import InputError
from twin.inputs.spec import Spec

_NOT_MONEY = ("sigma_mps", "grade", "trains_per_day", "within_noise")


@dataclass(frozen=True, kw_only=True)
class CostRequest:
    """What the user asks to have priced. A value of None keeps the scenario's."""

    prices: Prices
    sigmas_mps: tuple[float, ...]
    grades: tuple[float, ...]
    trains: int  # At each point.
    heavy_share: float | None = None
    one_wagon_share: float | None = None
    engine_kmh: float | None = None
    setup: Setup = SETUPS["default"]


class Priced(NamedTuple):
    """What `result.json` holds, and the report, whose texts and tables the terminal shows too."""

    result: dict[str, Any]
    page: Page


class _Reported(Spec, extra="ignore"):
    """The part of a stored study's set-up that its result holds, and its journal does not."""

    entry_min: float | None = Field(default=None, ge=0, le=60)


def study_cost(scenario: Scenario, request: CostRequest, options: StudyOptions) -> Priced:
    """Run or resume the experiment over sigma and grade, and price each of its points."""
    for sigma_mps in request.sigmas_mps:
        request.prices.automation.at(sigma_mps)  # Refuses a sigma that has no price, before any task runs.
    design = Design(
        sigmas_mps=request.sigmas_mps,
        grades=request.grades,
        heavy_shares=() if request.heavy_share is None else (request.heavy_share,),
        one_wagon_shares=() if request.one_wagon_share is None else (request.one_wagon_share,),
        trains=request.trains,
        setup=request.setup,
    )
    return _price(scenario, request, run_experiment("cost", scenario, design, options), None)


def price_stored(scenario: Scenario, request: CostRequest, source: Path, options: StudyOptions) -> Priced:
    """Price the finished experiment in the folder `source` into a new folder, with no simulation.

    The sigmas, the grades, the number of trains and the set-up are those of `source`, whose files stay as they are.
    Of the set-up in `request`, only a time to enter a track is used. Raises `InputError` if the scenario of `source`
    was another, or if the shares in `request` do not choose one of its traffic mixes.
    """
    asked = _stored_question(source)
    reported = read_study_file(source, RESULT_NAME, _Reported)
    setup = Setup(errors_at=asked["errors-at"], w0_sigma=asked.get("w0-sigma"), entry_min=reported.entry_min)
    design = Design(
        sigmas_mps=tuple(asked["sigma"]),
        grades=tuple(asked["grade"]),
        heavy_shares=tuple(asked["heavy"]),
        one_wagon_shares=tuple(asked["one-wagon"]),
        trains=asked["trains"],
        setup=setup.with_parts(entry_min=request.setup.entry_min),
    )
    try:
        stored = run_experiment(asked["study"], scenario, design, StudyOptions(out=source))
    except OtherQuestion as other:
        raise InputError(
            f"{source}: its scenario differed in {other.differences}; give the scenario, --seed and --plant that it had"
        ) from None
    points = [
        point
        for point in stored.points
        if request.heavy_share in (None, point.mix.heavy_share)
        and request.one_wagon_share in (None, point.mix.one_wagon_share)
    ]
    if len({point.mix for point in points}) != 1:
        mixes = (
            f"--heavy {heavy:g} --one-wagon {one_wagon:g}"
            for heavy, one_wagon in sorted({p.mix for p in stored.points})
        )
        raise InputError(f"{source}: choose one of its traffic mixes: {'; '.join(mixes)}")
    for point in points:
        request.prices.automation.at(point.sigma_mps)
    with new_folder(options.out, scenario.name, "cost") as folder:
        experiment = Experiment(folder, points, stored.notes)
        return _price(
            scenario, replace(request, trains=design.trains, setup=design.setup), experiment, source
        )


def study_run(scenario: Scenario, request: CostRequest, run: Path, options: StudyOptions) -> Priced:
    """Price the errors that were measured in `run`, which is the folder of a run, a suite or a shift."""
    setup = request.setup
    if setup.errors_at != "park":
        raise InputError(
            "--run prices errors at the park position only, and this set-up has them at all; add --errors-at park"
        )
    measured = measure(run, scenario.job.layout.yard.name, scenario.job.conditions.plant)
    prices = request.prices
    traffic = with_mix(traffic_of(scenario), request.heavy_share, request.one_wagon_share)
    base, notes = undisturbed(replace(scenario, traffic=traffic))
    aimed = setup.aiming(base)
    errors = errors_to_simulate(measured)
    check_size(len(errors), "point", request.trains)
    Trains(base, count=1)  # Refuses a cut that is too long, before any task runs.
    tasks = {
        (mean_mps, sigma_mps): block_tasks(
            f"mean {mean_mps}, sigma {sigma_mps}", aimed, request.trains, sigma_mps, setup.levels, mean_mps
        )
        for mean_mps, sigma_mps in errors
    }
    asked = {"run's errors": list(tasks), "trains": request.trains, **setup.question(base)}
    folder, answers = run_tasks(
        "cost", asked, [task for error_tasks in tasks.values() for task in error_tasks], base, options
    )
    settings = _settings(scenario, request)
    samples = {
        error: samples_of([Block(**answers[task.key]) for task in error_tasks], settings, prices)
        for error, error_tasks in tasks.items()
    }
    costs = [price_run(measured, samples, prices, trains) for trains in prices.trains_per_day]
    notes = [*setup.notes(scenario), *notes, *map(as_sentence, measured.notes)]
    result = _common_keys(scenario, request, mix_of(traffic), notes)
    result |= {"measured": asdict(measured), "run_costs": list(map(_as_json, costs))}
    page = run_page(scenario.name, measured, costs, prices, result["notes"])
    rows = [_row(prices, cost.trains_per_day, cost) for cost in costs]
    return Priced(write_study(folder, result, {"run_cost": rows}, page), page)


def samples_of(blocks: list[Block], settings: ShiftSettings, prices: Prices) -> list[Sample]:
    """Return each block's trimming minutes and damaged wagons, for a train of the mean size."""
    by_block = indicators(blocks, settings, prices.damage.curve)
    wagons = sum(block.wagons for block in blocks) / sum(block.trains for block in blocks)
    return [
        Sample(wagons * minutes, wagons * damaged / 1000)
        for minutes, damaged in zip(
            by_block["trimming_min_per_wagon"], by_block["damaged_per_1000"], strict=True
        )
    ]


def _price(scenario: Scenario, request: CostRequest, experiment: Experiment, source: Path | None) -> Priced:
    prices = request.prices
    settings = _settings(scenario, request)
    points = [Point(p.sigma_mps, p.grade, samples_of(p.blocks, settings, prices)) for p in experiment.points]
    years = [price_year(points, prices, trains) for trains in prices.trains_per_day]
    notes = list(experiment.notes)
    if request.setup.errors_at == "all":
        notes.append("Sigma applies to every position, but only the park positions' automation is priced.")
    result = _common_keys(scenario, request, experiment.points[0].mix, notes)
    result |= {"from": source and str(source), "years": list(map(_year_as_json, years))}
    tables = {
        "costs": [_row(prices, year.trains_per_day, cost) for year in years for cost in year.costs],
        "break_even": [_row(prices, year.trains_per_day, row) for year in years for row in year.break_even],
    }
    page = years_page(scenario.name, years, prices, result["notes"])
    return Priced(write_study(experiment.folder, result, tables, page), page)


def _settings(scenario: Scenario, request: CostRequest) -> ShiftSettings:
    settings = request.setup.trimming(scenario.shift)
    return settings.model_copy(update={"engine_kmh": request.engine_kmh or settings.engine_kmh})


def _common_keys(scenario: Scenario, request: CostRequest, mix: Mix, notes: Sequence[str]) -> dict[str, Any]:
    """Return the keys of `result.json` that all three forms of the study share."""
    prices = request.prices
    engine_kmh = _settings(scenario, request).engine_kmh
    basis = (
        f"Synthetic trains, {request.trains} at each point: {100 * mix.heavy_share:.0f} % heavy and medium-heavy "
        f"wagons, {100 * mix.one_wagon_share:.0f} % one-wagon cuts. "
        f"The light engine runs at {engine_kmh:g} km/h."
    )
    return {
        "study": "cost",
        "illustrative": prices.illustrative,
        "notes": [ILLUSTRATIVE, basis, *notes] if prices.illustrative else [basis, *notes],
        "scenario": scenario.name,
        "plant": scenario.job.conditions.plant.name,
        "seed": scenario.job.conditions.seed,
        "trains": request.trains,
        **mix._asdict(),
        "engine_kmh": engine_kmh,
        **request.setup.as_json(scenario),
        "currency": prices.currency,
        "prices": prices.model_dump(mode="json"),
    }


def _as_json(sums: Cost | BreakEven | RunCost) -> dict[str, Any]:
    """Return the fields as JSON, with "_per_year" added to the key of each sum of money."""
    return {key if key in _NOT_MONEY else f"{key}_per_year": value for key, value in asdict(sums).items()}


def _year_as_json(year: Year) -> dict[str, Any]:
    return vars(year) | {
        "rational": _as_json(year.rational),
        "costs": list(map(_as_json, year.costs)),
        "break_even": list(map(_as_json, year.break_even)),
    }


def _row(prices: Prices, trains_per_day: float, sums: Cost | BreakEven | RunCost) -> dict[str, Any]:
    return {
        "trains_per_day": trains_per_day,
        **_as_json(sums),
        "currency": prices.currency,
        "illustrative": prices.illustrative,
    }


def _stored_question(folder: Path) -> dict[str, Any]:
    """Return the question of the finished experiment in `folder`. Raises `InputError` if it cannot be priced."""
    if folder_kind(folder) != "study" or not (folder / RESULT_NAME).is_file():
        raise InputError(f"{folder}: it holds no finished study")
    with contextlib.closing(Journal(folder)) as journal:
        asked = journal.question()
    if "errors-at" not in asked:
        raise InputError(f"{folder}: it is not a study of sigma and grade")
    return asked
