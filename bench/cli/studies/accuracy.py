"""`study accuracy`, and the two commands that use what it leaves: `study norm` and `study check`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bench.cli.arguments import Json, ScenarioPath, Seed
from bench.cli.printing import figure, print_json, print_table, warn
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
    studying,
)
from bench.wording import counted


class ErrorsAt(StrEnum):
    PARK = "park"
    ALL = "all"


_SIGMAS_MPS = "0.1,0.4,0.7,1"
_GRADES = "0.6,1.3,2"
Sigma = Annotated[float, ranged("MPS", SIGMAS_MPS, "The braking error's sigma.")]
Grade = Annotated[float, ranged("PERMILLE", GRADES, "The sorting tracks' grade.")]
Heavy = Annotated[float | None, ranged("SHARE", SHARES, f"The share {HEAVY}. By default the study's.")]
OneWagon = Annotated[float | None, ranged("SHARE", SHARES, f"The share {ONE_WAGON}. By default the study's.")]


def accuracy(
    scenario: ScenarioPath,
    sigma: Annotated[
        list[str] | None, listing("MPS", f"The braking error's sigmas. By default {_SIGMAS_MPS}.")
    ] = None,
    grade: Annotated[
        list[str] | None, listing("PERMILLE", f"The sorting tracks' grades. By default {_GRADES}.")
    ] = None,
    heavy: Annotated[
        list[str] | None, listing("SHARE", f"Shares {HEAVY}. By default the scenario's.")
    ] = None,
    one_wagon: Annotated[
        list[str] | None, listing("SHARE", f"Shares {ONE_WAGON}. By default the scenario's.")
    ] = None,
    engine_kmh: Annotated[
        list[str] | None,
        listing("KMH", "The light engine's speeds; the points are for the first. By default the scenario's."),
    ] = None,
    errors_at: Annotated[ErrorsAt, Option(help="The positions that get the errors.")] = ErrorsAt.PARK,
    damage: Annotated[
        Path | None,
        Option(metavar="FILE", help="Damage against coupling speed, in TOML. By default illustrative."),
    ] = None,
    trains: Annotated[int, ranged("N", TRAINS, "Synthetic trains at each point.")] = 20,
    train: Annotated[
        Path | None,
        Option(metavar="FILE", help="A cut list to draw the trains like, in place of the scenario's."),
    ] = None,
    seed: Seed = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Find what braking error, grade and traffic do to couplings, gaps and trimming."""
    from bench.scenario.loading import read_scenario
    from bench.studies.accuracy.study import study_accuracy
    from bench.studies.experiment.damage import read_damage
    from bench.studies.experiment.points import Design

    design = Design(
        sigmas_mps=numbers(sigma or [_SIGMAS_MPS], "--sigma", *SIGMAS_MPS),
        grades=numbers(grade or [_GRADES], "--grade", *GRADES),
        heavy_shares=numbers(heavy, "--heavy", *SHARES),
        one_wagon_shares=numbers(one_wagon, "--one-wagon", *SHARES),
        trains=trains,
        errors_at="all" if errors_at == ErrorsAt.ALL else "park",
        damage=read_damage(damage),
    )
    engines_kmh = numbers(engine_kmh, "--engine-kmh", *ENGINES_KMH)
    loaded, _ = read_scenario(scenario, train, seed)
    warn(loaded.warnings)
    if train is not None:
        loaded = replace(loaded, traffic=None)  # or its [traffic] would outrank the list
    with studying(out, workers, scheduler) as options:
        result = study_accuracy(loaded, design, options, engines_kmh)
    (print_json if json else _print_accuracy)(result)


def norm(
    study: Annotated[
        Path, Argument(metavar="STUDY", help="The folder of a `study accuracy`, or its norms.json.")
    ],
    sigma: Sigma,
    grade: Grade,
    heavy: Heavy = None,
    one_wagon: OneWagon = None,
    engine_kmh: Annotated[
        float | None, ranged("KMH", ENGINES_KMH, "The light engine's speed. By default the study's.")
    ] = None,
    json: Json = False,
) -> None:
    """Look up a norm in the models of `study accuracy`, without simulating."""
    from bench.studies.accuracy.norms import INDICATORS, NORMS_NAME, Norms, look_up, read_kept

    found = look_up(read_kept(study, NORMS_NAME, Norms), sigma, grade, heavy, one_wagon, engine_kmh)
    if json:
        return print_json(found)
    print(f"Yard {found['yard']}, sigma {sigma:g} m/s, grade {grade:g} per mille:")
    rows = [
        (
            INDICATORS[key].title,
            *(figure(n[end], ".3f") for end in ("value", "low", "high")),
            INDICATORS[key].unit,
            n["class"],
        )
        for key, n in found["norms"].items()
    ]
    print_table(("", "norm", "95 % from", "to", "unit", "class"), rows, left=(0, 4, 5))
    print("", *found["notes"], sep="\n")


def check(
    study: Annotated[
        Path, Argument(metavar="STUDY", help="The folder of a `study accuracy`, or its samples.json.")
    ],
    observations: Annotated[
        Path, Argument(metavar="OBSERVATIONS", help="Coupling speeds and gaps: CSV or Excel.")
    ],
    sigma: Sigma,
    grade: Grade,
    heavy: Heavy = None,
    one_wagon: OneWagon = None,
    json: Json = False,
) -> None:
    """Test your own observations against a simulated point, by Wilcoxon's rank-sum test."""
    from bench.studies.observations import check_observations

    found = check_observations(study, observations, sigma, grade, heavy, one_wagon)
    warn(found["warnings"])
    if json:
        print_json(found)
    else:
        rows = [
            (
                *(t["sample"], t["observed"], figure(t["observed_median"]), t["simulated"]),
                *(figure(t["simulated_median"]), figure(t["p"], ".2g"), t["outcome"]),
            )
            for t in found["tests"]
        ]
        print_table(
            ("sample", "observed", "median", "simulated", "median", "p", "the same?"), rows, left=(0, 6)
        )
        print(f"\n{found['caveat']}")
    outcomes = {test["outcome"] for test in found["tests"]}
    raise typer.Exit(1 if "rejected" in outcomes else 3 if "too few" in outcomes else 0)


def _print_accuracy(result: dict[str, Any]) -> None:
    from bench.studies.accuracy.norms import INDICATORS, describe_class
    from bench.studies.accuracy.page import with_interval

    each = counted(result["trains"], "train")
    print(f"{each} at each point, with 95 % intervals; gaps, moves and minutes per wagon:")
    place = ("heavy_share", "one_wagon_share", "grade", "sigma_mps", "real_sigma_mps")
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
            [*(figure(p[key]) for key in place), *(with_interval(p, key) for key in INDICATORS)]
            for p in result["points"]
        ),
    )
    print("\nModels, with their correlation ratios:")
    rows = [
        (
            INDICATORS[f["indicator"]].title,
            describe_class(f["heavy_percent"], f["one_wagon_percent"], f["engine_kmh"]),
            *(figure(f["f"], ".1f"), figure(f["p"], ".2g"), figure(f["lack_of_fit_p"], ".2g")),
            *(figure(f[key]) for key in ("eta", "eta_sigma", "eta_grade")),
        )
        for f in result["fits"]
    ]
    print_table(("model", "class", "F", "p", "lack of fit, p", "fit", "sigma", "grade"), rows, left=(0, 1))
    print()
    compared = [row for row in result["published"] if row["low"] is not None]
    print_table(
        ("", "ours from", "to", "published"),
        ((row["figure"], figure(row["low"]), figure(row["high"]), row["published"]) for row in compared),
        left=(0, 3),
    )
    print("", *result["notes"], sep="\n")
    print_report(result)
