"""`humpbench yard profile`: design a gravity-aimed profile for the neck of a yard."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json, check_new_file
from bench.cli.shared.exit_codes import FAIL, OK
from bench.cli.shared.printing import announce_compiling, figure, print_json, print_table, say
from bench.cli.yard.shared import DesignSpeed, explain_rules, print_capped, print_equipment, print_rules
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.design.gravity.equipment import Equipment
    from twin.design.gravity.protection import Capped
    from twin.design.gravity.search import Profile


def profile(
    yard: Annotated[Path, Argument(metavar="YARD", help="The yard file whose neck is to be used.")],
    speed: DesignSpeed = 1.4,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the yard with its new profile to this new file.")
    ] = None,
    json: Json = False,
) -> None:
    """Find the lowest valid gravity-aimed profile for a neck, and fit its retarders and catch tracks."""
    from adapters.files.yards import read_yard, write_yard
    from twin.design.gravity.equipment import equipment
    from twin.design.gravity.protection import measure_capped
    from twin.design.gravity.search import find_profile
    from twin.design.rules import check_speed

    layout = read_yard(yard)
    check_speed(speed)
    if out:
        check_new_file(out)
    announce_compiling()
    try:
        best = find_profile(layout, speed)
    except InputError as error:
        raise InputError(f"{yard}: {error}") from None
    valid = best.figures.valid
    needs = {"given": equipment(layout), "gravity-aimed": equipment(best.layout, best.figures)}
    capped = measure_capped(best.layout, speed)
    if valid and out:
        write_yard(
            out, best.layout.yard, f"A gravity-aimed profile for {yard.name}, humping at {speed:g} m/s."
        )
    if json:
        print_json(
            {
                "valid": valid,
                "in_the_way": [rule.id for rule in best.figures.rules if not rule.holds],
                "speed_mps": speed,
                "lengths_m": best.lengths_m,
                "grades": best.grades,
                "park": best.park._asdict(),
                "figures": asdict(best.figures),
                "capped": asdict(capped),
                "equipment": {name: asdict(needed) for name, needed in needs.items()},
                "file": str(out) if valid and out else None,
            }
        )
    else:
        _print_profile(best, speed, capped, needs)
    if out:
        say(f"Wrote {out}" if valid else "Nothing was written.")
    raise Exit(OK if valid else FAIL)


def _print_profile(
    best: "Profile", speed_mps: float, capped: "Capped", needs: Mapping[str, "Equipment"]
) -> None:
    figures = best.figures
    park = best.park
    if figures.valid:
        print(f"The lowest valid profile for {speed_mps:g} m/s is {figures.height_m:.2f} m high:")
    else:
        broken = " and ".join(rule.id for rule in figures.rules if not rule.holds)
        print(f"This neck has no valid profile for {speed_mps:g} m/s. In the way: {broken}. The nearest:")
    stretches = enumerate(zip(best.lengths_m, best.grades, strict=True), 1)
    print_table(
        ("stretch", "length_m", "grade"),
        [(number, f"{length_m:.1f}", f"{grade:.2f}") for number, (length_m, grade) in stretches],
    )
    print("\nRolled in the twin, in winter, to every track:")
    print_rules(figures.rules)
    print("", *explain_rules(figures.rules), sep="\n")
    if not figures.valid:
        return
    print(f"\nThe very good runner, on the way to track {figures.hardest_track}:")
    rows = [
        (
            name,
            *map(figure, (season.top_mps, season.park_entry_mps, season.braking_m)),
            f"{100 * season.rise_share:.0f} %",
        )
        for name, season in (("winter", figures.winter), ("summer", figures.summer))
    ]
    print_table(("", "top_mps", "park_entry_mps", "braking_m", "lost by the park"), rows, left=(0,))
    print(
        f"\nEach park position has {park.retarders} retarders of {park.energy_height_m:g} m, "
        f"rated for entry at {park.max_entry_mps:g} m/s.\n"
    )
    print_capped(capped)
    print()
    print_equipment(needs)
