"""The commands that set a record against another, or against the twin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from bench.cli.arguments import Json
from bench.cli.printing import announce_compiling, figure, print_table

if TYPE_CHECKING:
    from bench.regression.comparison import Comparison
    from bench.regression.replay import RunReplay


def compare(
    baseline: Annotated[
        Path, Argument(metavar="BASELINE", help="A run's or a suite's folder.", show_default=False)
    ],
    candidate: Annotated[Path, Argument(metavar="CANDIDATE", help="Another, on the same seeds.")],
    tolerance: Annotated[
        float, Option(metavar="MPS", help="The growth of the mean absolute error that is no regression.")
    ] = 0.02,
    json: Json = False,
) -> None:
    """Say whether a candidate is worse than a baseline, passage by passage."""
    from bench.regression import comparison

    result = comparison.compare(baseline, candidate, tolerance)
    if json:
        print(result.as_json())
    else:
        _print_comparison(result)
    raise typer.Exit(result.exit_code)


def replay(
    folder: Annotated[
        Path, Argument(metavar="RUN", help="A run's folder, a suite's or a shift's.", show_default=False)
    ],
    json: Json = False,
) -> None:
    """Drive the twin from a record's commands, and check that it gives that record exactly."""
    from bench.regression.replay import replay as replay_folder

    announce_compiling()
    result = replay_folder(folder)
    if json:
        print(result.as_json())
    else:
        for run in result.runs:
            _print_replay(run)
        for name in result.not_run:
            print(f"Note: {name} has no record")
    raise typer.Exit(0 if result.exact else 1)


def _print_comparison(result: "Comparison") -> None:
    sides = (("baseline", result.baseline), ("candidate", result.candidate))
    rows = [
        (role, side.controller, side.verdict, figure(side.air_m3, ".1f"), side.safety_violations)
        for role, side in sides
    ]
    print_table(("", "controller", "verdict", "air, m3", "violations"), rows, left=(0, 1, 2))
    if result.changes:
        print("\nMean absolute errors of the passages judged in both, in m/s:")
        changes = [
            (
                *(s.scope, s.n, f"{s.baseline_mps:.3f}", f"{s.candidate_mps:.3f}"),
                *(figure(value, "+z.3f") for value in (s.change_mps, s.low_mps, s.high_mps)),
                s.finding,
            )
            for s in result.changes
        ]
        print_table(("level", "pairs", "baseline", "candidate", "change", "low", "high", ""), changes, (0, 7))
    if result.most_changed:
        print("\nThe errors that changed most, in m/s:")
        pairs = [
            (
                *(f"{p.case} {p.cut}".strip(), p.position),
                *(f"{value:+z.3f}" for value in (p.baseline_mps, p.candidate_mps, p.change_mps)),
            )
            for p in result.most_changed
        ]
        print_table(("cut", "position", "baseline", "candidate", "change"), pairs, left=(1,))
    words = {"pass": "NO REGRESSION", "fail": "REGRESSION", "inconclusive": "INCONCLUSIVE"}
    gain = ", and it improved" if result.improved else ", and no clear improvement"
    print(f"\nVerdict: {words[result.verdict]}{gain * (result.verdict == 'pass')}")
    for reason in result.reasons:
        print(f"  - {reason}")
    for note in result.notes:
        print(f"Note: {note}")


def _print_replay(run: "RunReplay") -> None:
    if run.difference is None:
        counts = ", ".join(f"{count} {table}" for table, count in run.rows.items())
        print(f"{run.folder}: exact{'' if run.complete else ', as far as the record goes'}: {counts}")
        return
    print(f"{run.folder}: DIFFERS, first at {run.difference.time_s:.3f} s\n  - {run.difference.text}")
    print(f"  - {'; '.join(run.changed_versions) or 'the versions are the same'}")
