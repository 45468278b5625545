"""`study accuracy`, and the two commands that use what it leaves: `study norm` and `study check`."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bench.cli.arguments import Json, ScenarioPath, Seed, Train
from bench.cli.printing import figure, print_json, print_table, warn
from bench.cli.studies.options import Scheduler, StudyOut, Workers, numbers, studying
from twin.errors import InputError


class At(StrEnum):
    PARK = "park"
    ALL = "all"


_HEAVY, _ONE_WAGON = "of heavy and medium-heavy wagons, 0 to 1", "of one-wagon cuts, 0 to 1"
Sigma = Annotated[float, Option(metavar="MPS", help="The braking error.")]
Grade = Annotated[float, Option(metavar="PERMILLE", help="The sorting tracks' grade.")]
Heavy = Annotated[float | None, Option(metavar="SHARE", help=f"The share {_HEAVY}; by default the study's.")]
OneWagon = Annotated[
    float | None, Option(metavar="SHARE", help=f"The share {_ONE_WAGON}; by default the study's.")
]


def accuracy(
    scenario: ScenarioPath,
    sigma: Annotated[str, Option(metavar="LIST", help="Braking errors, in m/s.")] = "0.1,0.4,0.7,1.0",
    grade: Annotated[
        str, Option(metavar="LIST", help="Sorting tracks' grades, in per mille.")
    ] = "0.6,1.3,2.0",
    heavy: Annotated[str | None, Option(metavar="LIST", help=f"Shares {_HEAVY}.")] = None,
    one_wagon: Annotated[str | None, Option(metavar="LIST", help=f"Shares {_ONE_WAGON}.")] = None,
    engine_kmh: Annotated[
        str | None, Option(metavar="LIST", help="Light engine's speeds; the points are for the first.")
    ] = None,
    at: Annotated[At, Option(help="The positions that get the errors.")] = At.PARK,
    damage: Annotated[
        Path | None, Option(metavar="FILE", help="Damage against coupling speed, in TOML.")
    ] = None,
    trains: Annotated[int, Option(metavar="N", help="Trains at each point.")] = 20,
    seed: Seed = None,
    train: Train = None,
    out: StudyOut = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """What braking error, grade and traffic do to couplings, gaps and trimming."""
    from bench.scenario import read_scenario
    from bench.studies.accuracy.study import study_accuracy
    from bench.studies.experiment.damage import read_damage
    from bench.studies.experiment.points import Design

    design = Design(
        sigmas_mps=tuple(numbers(sigma, "--sigma", 0, 2)),
        grades=tuple(numbers(grade, "--grade", 0, 5)),
        heavy_shares=_levels(heavy, "--heavy", 0, 1),
        one_wagon_shares=_levels(one_wagon, "--one-wagon", 0, 1),
        trains=trains,
        at="all" if at == At.ALL else "park",
        damage=read_damage(damage),
    )
    engines_kmh, (loaded, _) = (
        _levels(engine_kmh, "--engine-kmh", 1, 80),
        read_scenario(scenario, train, seed),
    )
    warn(loaded.warnings)
    if train is not None:
        loaded = replace(loaded, traffic=None)  # or its [traffic] would outrank the list
    with studying(out, workers, scheduler) as options:
        result = study_accuracy(loaded, design, options, engines_kmh)
    (print_json if json else _print_accuracy)(result)


def norm(
    study: Annotated[Path, Argument(metavar="FILE_OR_FOLDER", help="A norms.json, or its study's folder.")],
    sigma: Sigma,
    grade: Grade,
    heavy: Heavy = None,
    one_wagon: OneWagon = None,
    engine_kmh: Annotated[float | None, Option(metavar="KMH", help="The light engine's speed.")] = None,
    json: Json = False,
) -> None:
    """Look up a norm in the models of `study accuracy`, without simulating."""
    from bench.studies.accuracy.norms import INDICATORS, NORMS_NAME, Norms, look_up, read_kept

    for value, flag, low, high in (
        (heavy, "--heavy", 0, 1),
        (one_wagon, "--one-wagon", 0, 1),
        (engine_kmh, "--engine-kmh", 1, 80),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{flag} is from {low} to {high}, not {value:g}")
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
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The folder of a `study accuracy`.")],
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

    found = check_observations(folder, observations, sigma, grade, heavy, one_wagon)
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


def _levels(text: str | None, flag: str, low: float, high: float) -> tuple[float, ...]:
    return () if text is None else tuple(numbers(text, flag, low, high))


def _print_accuracy(result: dict[str, Any]) -> None:
    from bench.studies.accuracy.norms import INDICATORS, describe_class
    from bench.studies.accuracy.page import with_interval

    print(
        f"{result['trains_per_point']} trains at each point, with 95 % intervals; gaps, moves and minutes per wagon:"
    )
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
    print("", *result["notes"], f"Report: {Path(result['folder']) / 'report.html'}", sep="\n")
