"""`humpbench compare`: look for a regression between two stored runs or suites."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json, stored_folder
from bench.cli.shared.printing import figure, print_each, print_table
from bench.cli.shared.running import warn_if_changed

if TYPE_CHECKING:
    from bench.regression.comparison import Comparison

_VERDICT_WORDS = {"pass": "NO REGRESSION", "fail": "REGRESSION", "inconclusive": "INCONCLUSIVE"}


def compare(
    baseline: Annotated[
        Path,
        Argument(
            metavar="BASELINE", callback=stored_folder, help="The folder or the id of a run or a suite."
        ),
    ],
    candidate: Annotated[
        Path,
        Argument(
            metavar="CANDIDATE", callback=stored_folder, help="That of another, made with the same seeds."
        ),
    ],
    tolerance: Annotated[
        float,
        Option(metavar="MPS", help="How much the mean absolute error may grow without being a regression."),
    ] = 0.02,
    json: Json = False,
) -> None:
    """Say whether a candidate is worse than a baseline, passage by passage."""
    from bench.regression import comparison

    warn_if_changed(baseline, candidate)
    result = comparison.compare(baseline, candidate, tolerance)
    if json:
        print(result.as_json())
    else:
        _print_comparison(result)
    raise Exit(result.exit_code)


def _print_comparison(result: "Comparison") -> None:
    sides = [
        (role, side.controller, side.verdict, figure(side.air_m3, ".1f"), side.safety_violations)
        for role, side in (("baseline", result.baseline), ("candidate", result.candidate))
    ]
    print_table(("", "controller", "verdict", "air, m3", "violations"), sides, left=(0, 1, 2))
    if result.changes:
        print("\nMean absolute errors of the passages judged in both, in m/s:")
        changes = [
            (
                change.scope,
                change.n,
                f"{change.baseline_mps:.3f}",
                f"{change.candidate_mps:.3f}",
                *(figure(value, "+z.3f") for value in (change.change_mps, change.low_mps, change.high_mps)),
                change.finding,
            )
            for change in result.changes
        ]
        print_table(("level", "pairs", "baseline", "candidate", "change", "low", "high", ""), changes, (0, 7))
    if result.most_changed:
        print("\nThe errors that changed most, in m/s:")
        pairs = [
            (
                f"{pair.case} {pair.cut}".strip(),
                pair.position,
                *(f"{value:+z.3f}" for value in (pair.baseline_mps, pair.candidate_mps, pair.change_mps)),
            )
            for pair in result.most_changed
        ]
        print_table(("cut", "position", "baseline", "candidate", "change"), pairs, left=(1,))
    verdict = _VERDICT_WORDS[result.verdict]
    if result.verdict == "pass":
        verdict += ", and it improved" if result.improved else ", and no clear improvement"
    print(f"\nVerdict: {verdict}")
    print_each("  - ", result.reasons)
    print_each("Note: ", result.notes)
