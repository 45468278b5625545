"""The command that judges a real hump's log."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from bench.cli.arguments import Json
from bench.cli.printing import figure, print_table, warn

if TYPE_CHECKING:
    from bench.verdict.logs import LogResult


def judge(
    log: Annotated[Path, Argument(metavar="LOG", help="The log: CSV or Excel.", show_default=False)],
    position: Annotated[str, Option(metavar="COL", help="The column that names the braking position.")],
    target: Annotated[str, Option(metavar="COL", help="The column of ordered exit speeds.")],
    actual: Annotated[str, Option(metavar="COL", help="The column of measured exit speeds.")],
    unit: Annotated[
        str | None, Option(metavar="U", help="m/s, km/h, mph or ft/s, if the headers name no unit.")
    ] = None,
    cut: Annotated[str | None, Option(metavar="COL", help="The column that names the cut.")] = None,
    criteria: Annotated[
        Path | None, Option(metavar="FILE", help="A scenario, or any TOML file with a [criteria] table.")
    ] = None,
    json: Json = False,
) -> None:
    """Apply the criteria to a real hump's log of exit speeds."""
    from adapters.files.logs import read_log
    from bench.scenario.loading import read_criteria
    from bench.verdict.criteria import Criteria
    from bench.verdict.logs import judge_log

    started = time.monotonic()
    wanted = Criteria() if criteria is None else read_criteria(criteria)
    result = judge_log(read_log(log, position, target, actual, unit, cut), wanted, started)
    warn(result.warnings)
    if json:
        print(result.as_json())
    else:
        _print(result)
    raise typer.Exit(result.exit_code)


def _print(result: "LogResult") -> None:
    if result.unused_rows:
        print("Rows that cannot be used:")
        for unused in result.unused_rows:
            print(f"  row {unused.row}: {unused.cause}")
        print()
    print(f"Targets are read in {result.units['target']} and exit speeds in {result.units['actual']}.")
    print("Braking errors, in m/s:")
    rows = [
        (name, s.n, figure(s.mean_mps, "+z.3f"), figure(s.sigma_mps, ".3f"), figure(s.worst_mps, "+z.3f"))
        for name, s in (*result.positions.items(), ("all", result.exit_error))
    ]
    print_table(("position", "judged", "mean", "sigma", "worst"), rows, left=(0,))
    print(f"\nVerdict: {result.verdict.upper()}")
    for reason in result.reasons:
        print(f"  - {reason}")
    for note in result.notes:
        print(f"Note: {note}")
