"""`humpbench study accuracy`: find how the braking error affects the work of the sorting tracks."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.groups import ScenarioOptions
from bench.cli.shared.printing import figure, print_json, print_table, warn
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
from bench.wording import counted

_DEFAULT_SIGMAS_MPS = "0.1,0.4,0.7,1"
_DEFAULT_GRADES = "0.6,1.3,2"


def accuracy(
    source: ScenarioOptions,
    execution: ExecutionOptions,
    setup: SetupOptions,
    sigma: Annotated[
        list[str] | None, list_option("MPS", f"The braking error's sigmas. By default {_DEFAULT_SIGMAS_MPS}.")
    ] = None,
    grade: Annotated[
        list[str] | None,
        list_option("PERMILLE", f"The sorting tracks' grades. By default {_DEFAULT_GRADES}."),
    ] = None,
    heavy: Annotated[
        list[str] | None, list_option("SHARE", f"Shares {OF_HEAVY_WAGONS}. By default the scenario's.")
    ] = None,
    one_wagon: Annotated[
        list[str] | None, list_option("SHARE", f"Shares {OF_ONE_WAGON_CUTS}. By default the scenario's.")
    ] = None,
    engine_kmh: Annotated[
        list[str] | None,
        list_option(
            "KMH", "The light engine's speeds. The table of points uses the first. By default the scenario's."
        ),
    ] = None,
    damage: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A TOML file of damage against coupling speed. By default an illustrative curve.",
        ),
    ] = None,
    trains: Annotated[
        int, number_option("N", TRAINS_RANGE, "How many synthetic trains to hump at each point.")
    ] = 20,
    train: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A cut list for the synthetic trains to resemble, in place of the scenario's.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Find what braking error, grade and traffic do to couplings, gaps and trimming."""
    from bench.studies.accuracy.study import study_accuracy
    from bench.studies.experiment.damage import read_damage
    from bench.studies.experiment.points import Design

    design = Design(
        sigmas_mps=parse_numbers(sigma or [_DEFAULT_SIGMAS_MPS], "--sigma", *SIGMA_RANGE_MPS),
        grades=parse_numbers(grade or [_DEFAULT_GRADES], "--grade", *GRADE_RANGE),
        heavy_shares=parse_numbers(heavy, "--heavy", *SHARE_RANGE),
        one_wagon_shares=parse_numbers(one_wagon, "--one-wagon", *SHARE_RANGE),
        trains=trains,
        setup=setup.read(),
        damage=read_damage(damage),
    )
    engines_kmh = parse_numbers(engine_kmh, "--engine-kmh", *ENGINE_RANGE_KMH)
    scenario = source.read(train)
    warn(scenario.warnings)
    if train is not None:
        # The scenario's [traffic] table would otherwise take precedence over the cut list.
        scenario = replace(scenario, traffic=None)
    with execution.with_progress() as options:
        result = study_accuracy(scenario, design, options, engines_kmh)
    return print_json(result) if json else _print_accuracy(result)


def _print_accuracy(result: dict[str, Any]) -> None:
    from bench.studies.accuracy.norms import INDICATORS, describe_class
    from bench.studies.accuracy.page import effect_table, ranking_table, with_interval

    trains = counted(result["trains"], "train")
    print(f"{trains} at each point, with 95 % intervals; gaps, moves and minutes per wagon:")
    factors = ("heavy_share", "one_wagon_share", "grade", "sigma_mps", "real_sigma_mps")
    print_table(
        (
            "heavy",
            "one-wagon",
            "grade",
            "sigma",
            "came out",
            "coupling, m/s",
            "gaps, m",
            "moves",
            "trimming, min",
            "damaged/1000",
        ),
        (
            [*(figure(point[key]) for key in factors), *(with_interval(point, key) for key in INDICATORS)]
            for point in result["points"]
        ),
    )
    print()
    for factor, effects in result["effects"].items():
        if effects:
            print_study_table(effect_table(factor, effects))
    if result["ranking"]:
        print_study_table(ranking_table(result["ranking"]))
    print("Models, with their correlation ratios:")
    rows = [
        (
            INDICATORS[fit["indicator"]].title,
            describe_class(fit["heavy_percent"], fit["one_wagon_percent"], fit["engine_kmh"]),
            figure(fit["f"], ".1f"),
            figure(fit["p"], ".2g"),
            figure(fit["lack_of_fit_p"], ".2g"),
            *(figure(fit[key]) for key in ("eta", "eta_sigma", "eta_grade")),
        )
        for fit in result["fits"]
    ]
    print_table(("model", "class", "F", "p", "lack of fit, p", "fit", "sigma", "grade"), rows, left=(0, 1))
    print()
    compared = [row for row in result["published"] if row["low"] is not None]
    print_table(
        ("", "ours from", "to", "published"),
        ((row["figure"], figure(row["low"]), figure(row["high"]), row["published"]) for row in compared),
        left=(0, 3),
    )
    print("", *result["notes"], "", sep="\n")
    print_conclusion(result)
    print_plant(result)
    print_report_path(result)
