"""`humpbench yard gravity`: check the twin against the published gravity-aimed humps."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.exit_codes import FAIL, OK
from bench.cli.shared.printing import announce_compiling, figure, print_json, print_table
from bench.cli.yard.shared import explain_rules, print_capped, print_equipment, print_rules

if TYPE_CHECKING:
    from twin.design.gravity.comparison import Comparison


def gravity(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the yards into this folder, with a scenario for each.")
    ] = None,
    json: Json = False,
) -> None:
    """Print our figures for the four published gravity-aimed humps beside the published ones."""
    from adapters.files.yards import read_yard
    from bench.samples.gravity import CONVENTIONAL, write_samples, yard_path
    from twin.design.gravity.comparison import TOLERANCE, compare
    from twin.design.gravity.equipment import equipment
    from twin.design.gravity.published import DESIGNS

    scenarios = write_samples(out) if out else []
    announce_compiling()
    comparisons = [compare(design, read_yard(yard_path(design))) for design in DESIGNS]
    conventional = equipment(read_yard(CONVENTIONAL))
    agrees = all(comparison.agrees for comparison in comparisons)
    if json:
        designs = [
            asdict(comparison) | {"agrees": comparison.agrees, "valid": comparison.figures.valid}
            for comparison in comparisons
        ]
        print_json(
            {
                "agrees": agrees,
                "tolerance_share": TOLERANCE,
                "designs": designs,
                "conventional": asdict(conventional),
                "scenarios": list(map(str, scenarios)),
            }
        )
    else:
        for comparison in comparisons:
            _print_comparison(comparison)
        print(*explain_rules(comparisons[0].capped.rules), "", sep="\n")
        print_equipment(
            {comparison.name: comparison.equipment for comparison in comparisons}
            | {"conventional, 32": conventional}
        )
        print(
            f"\nThe humps' heights and the speeds are {'all' if agrees else 'NOT all'} within {100 * TOLERANCE:g} %.\n"
            "Lengths and curves were fitted to them, so this is a check of consistency, not a prediction.\n"
            "The last switch's place was fitted to the winter intervals. All compared runners are uncapped."
        )
        if scenarios:
            print(f"\nWrote {len(scenarios)} yards and scenarios. Try: humpbench run {scenarios[0]}")
    raise Exit(OK if agrees else FAIL)


def _print_comparison(comparison: "Comparison") -> None:
    print(
        f"{comparison.name}: {comparison.tracks} tracks at {comparison.speed_mps} m/s, "
        f"on the way to track {comparison.figures.hardest_track}"
    )
    rows = [
        (
            row.figure,
            row.season or "",
            row.unit,
            figure(row.ours),
            figure(row.published),
            figure(row.difference, "+z.2f"),
            "" if row.share is None else f"{100 * row.share:+z.1f} %",
            {True: "agrees", False: "DIFFERS", None: ""}[row.within_tolerance],
        )
        for row in comparison.rows
    ]
    print_table(("", "", "", "ours", "published", "difference", "", ""), rows, left=(0, 1, 2, 7))
    print()
    print_rules(comparison.figures.rules)
    print()
    print_capped(comparison.capped)
    print()
