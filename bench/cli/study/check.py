"""`humpbench study check`: compare observations from a real yard with a point of `study accuracy`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from bench.cli.shared.arguments import Json
from bench.cli.shared.exit_codes import FAIL, INCONCLUSIVE, OK
from bench.cli.shared.printing import figure, print_json, print_table, warn
from bench.cli.study.shared import PointOptions, print_plant


def check(
    study: Annotated[
        Path, Argument(metavar="STUDY", help="The folder of a `study accuracy`, or its samples.json.")
    ],
    observations: Annotated[
        Path, Argument(metavar="OBSERVATIONS", help="A CSV or Excel file of coupling speeds and gaps.")
    ],
    point: PointOptions,
    json: Json = False,
) -> None:
    """Test your own observations against a simulated point, by Wilcoxon's rank-sum test."""
    from bench.studies.observations import check_observations

    result = check_observations(study, observations, point.sigma, point.grade, point.heavy, point.one_wagon)
    warn(result["warnings"])
    if json:
        print_json(result)
    else:
        rows = [
            (
                test["sample"],
                test["observed"],
                figure(test["observed_median"]),
                test["simulated"],
                figure(test["simulated_median"]),
                figure(test["p"], ".2g"),
                test["outcome"],
            )
            for test in result["tests"]
        ]
        print_table(
            ("sample", "observed", "median", "simulated", "median", "p", "the same?"), rows, left=(0, 6)
        )
        print(f"\n{result['caveat']}")
        print_plant(result)
    outcomes = {test["outcome"] for test in result["tests"]}
    if "rejected" in outcomes:
        raise Exit(FAIL)
    raise Exit(INCONCLUSIVE if "too few" in outcomes else OK)
