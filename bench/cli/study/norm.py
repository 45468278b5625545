"""`humpbench study norm`: evaluate the models that `study accuracy` has fitted, at one point."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bench.cli.shared.arguments import Json
from bench.cli.shared.printing import figure, print_json, print_table
from bench.cli.shared.ranges import number_option
from bench.cli.study.shared import ENGINE_RANGE_KMH, PointOptions, print_plant


def norm(
    study: Annotated[
        Path, Argument(metavar="STUDY", help="The folder of a `study accuracy`, or its norms.json.")
    ],
    point: PointOptions,
    engine_kmh: Annotated[
        float | None,
        number_option("KMH", ENGINE_RANGE_KMH, "The light engine's speed. By default the study's."),
    ] = None,
    json: Json = False,
) -> None:
    """Look up a norm in the models of `study accuracy`, without simulating."""
    from bench.studies.accuracy.norms import INDICATORS, NORMS_NAME, Norms, look_up, read_study_file

    result = look_up(
        read_study_file(study, NORMS_NAME, Norms),
        point.sigma,
        point.grade,
        point.heavy,
        point.one_wagon,
        engine_kmh,
    )
    if json:
        return print_json(result)
    print(f"Yard {result['yard']}, sigma {point.sigma:g} m/s, grade {point.grade:g} per mille:")
    rows = [
        (
            INDICATORS[key].title,
            *(figure(estimate[end], ".3f") for end in ("value", "low", "high")),
            INDICATORS[key].unit,
            estimate["class"],
        )
        for key, estimate in result["norms"].items()
    ]
    print_table(("", "norm", "95 % from", "to", "unit", "class"), rows, left=(0, 4, 5))
    print("", *result["notes"], sep="\n")
    if (real_mps := result["real_sigma_mps"]) is not None:
        print(
            f"That sigma is the one put in. With all other errors, the exit speeds have one of {real_mps:.2f} m/s."
        )
    print_plant(result)
