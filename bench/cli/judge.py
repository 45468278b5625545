"""`humpbench judge`: give a verdict on a real hump's log."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.printing import figure, print_each, print_table, warn

if TYPE_CHECKING:
    from bench.verdict.logs import LogResult


def judge(
    log: Annotated[Path, Argument(metavar="LOG", help="The log: CSV or Excel.")],
    position: Annotated[str, Option(metavar="COL", help="The column that names the braking position.")],
    target: Annotated[str, Option(metavar="COL", help="The column of target exit speeds.")],
    actual: Annotated[str, Option(metavar="COL", help="The column of measured exit speeds.")],
    unit: Annotated[
        str | None,
        Option(metavar="U", help="The speeds' unit, if the headers name none: m/s, km/h, mph or ft/s."),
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
    limits = Criteria() if criteria is None else read_criteria(criteria)
    result = judge_log(read_log(log, position, target, actual, unit, cut), limits, started)
    warn(result.warnings)
    if json:
        print(result.as_json())
    else:
        _print_result(result)
    raise Exit(result.exit_code)


def _print_result(result: "LogResult") -> None:
    if result.unused_rows:
        print("Rows that cannot be used:")
        for unused in result.unused_rows:
            print(f"  row {unused.row}: {unused.cause}")
        print()
    print(f"Targets are read in {result.units['target']} and exit speeds in {result.units['actual']}.")
    print("Braking errors, in m/s:")
    rows = [
        (
            name,
            errors.n,
            figure(errors.mean_mps, "+z.3f"),
            figure(errors.sigma_mps, ".3f"),
            figure(errors.worst_mps, "+z.3f"),
        )
        for name, errors in (*result.positions.items(), ("all", result.exit_error))
    ]
    print_table(("position", "judged", "mean", "sigma", "worst"), rows, left=(0,))
    print(f"\nVerdict: {result.verdict.upper()}")
    print_each("  - ", result.reasons)
    print_each("Note: ", result.notes)
