"""`humpbench judge`: give a verdict on a real hump's log, or derive criteria from it."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.columns import (
    CutColumn,
    EntryColumn,
    Mapped,
    SpeedUnit,
    WagonsColumn,
    WeightColumn,
    WeightUnit,
    refuse_given,
)
from bench.cli.shared.exit_codes import INCONCLUSIVE
from bench.cli.shared.printing import announce_compiling, figure, print_each, print_json, print_table, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.files.logs import Log
    from bench.verdict.logs import LogResult


def judge(
    log: Annotated[Path, Argument(metavar="LOG", help="The log: CSV or Excel.")],
    position: Annotated[str, Option(metavar="COL", help="The column that names the braking position.")],
    target: Annotated[str, Option(metavar="COL", help="The column of target exit speeds.")],
    actual: Annotated[str, Option(metavar="COL", help="The column of measured exit speeds.")],
    unit: SpeedUnit = None,
    cut: CutColumn = None,
    criteria: Annotated[
        Path | None, Option(metavar="FILE", help="A scenario, or any TOML file with a [criteria] table.")
    ] = None,
    suggest: Annotated[
        bool, Option("--suggest", help="Give no verdict, but the criteria for being no worse than this log.")
    ] = False,
    scenario: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="With --suggest and --entry: the scenario whose twin finds what was within reach.",
        ),
    ] = None,
    entry: EntryColumn = None,
    weight: WeightColumn = None,
    weight_unit: WeightUnit = None,
    wagons: WagonsColumn = None,
    mapped: Mapped = None,
    json: Json = False,
) -> None:
    """Apply the criteria to a real hump's log of exit speeds, or derive criteria from it."""
    from adapters.files.log_loads import LoadColumns
    from adapters.files.logs import read_log
    from bench.scenario.loading import read_criteria
    from bench.verdict.criteria import Criteria
    from bench.verdict.logs import judge_log

    started = time.monotonic()
    for_twin = {"entry": entry, "weight": weight, "weight-unit": weight_unit, "wagons": wagons, "map": mapped}
    if not suggest:
        refuse_given({"scenario": scenario} | for_twin, "needs --suggest")
    elif scenario is None:
        refuse_given(for_twin, "needs --scenario")
    elif entry is None:
        raise InputError("--scenario needs --entry, since the twin starts each cut at its entry speed")
    if suggest:
        refuse_given({"criteria": criteria}, "cannot go with --suggest, which gives no verdict")
        loads = LoadColumns(weight, weight_unit, wagons)
        _suggest(
            read_log(log, position, target, actual, unit, cut, entry, loads), scenario, mapped or (), json
        )
    limits = Criteria() if criteria is None else read_criteria(criteria)
    result = judge_log(read_log(log, position, target, actual, unit, cut), limits, started)
    warn(result.warnings)
    if json:
        print(result.as_json())
    else:
        _print_result(result)
    raise Exit(result.exit_code)


def _suggest(log: "Log", scenario: Path | None, mapped: Sequence[str], json: bool) -> NoReturn:
    from bench.calibration.suggestion import suggest_from_log, suggest_with_twin
    from bench.scenario.loading import read_scenario

    warn(log.warnings)
    if scenario is None:
        suggestion = suggest_from_log(log)
    else:
        announce_compiling()
        suggestion = suggest_with_twin(log, read_scenario(scenario)[0], mapped)
    if json:
        print_json(suggestion.as_dict() | {"warnings": log.warnings})
    else:
        print(suggestion.as_toml(), end="")
    raise Exit(INCONCLUSIVE if suggestion.criteria is None else 0)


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
