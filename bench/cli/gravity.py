"""The commands for the gravity-aimed hump."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.arguments import Json
from bench.cli.batches import check_new_file
from bench.cli.design_rules import explained, print_rules
from bench.cli.printing import announce_compiling, figure, print_json, print_table, say
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.design.gravity.comparison import Comparison
    from twin.design.gravity.equipment import Equipment
    from twin.design.gravity.search import Profile


def gravity(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the yards there, with a scenario for each.")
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
    found = [compare(design, read_yard(yard_path(design))) for design in DESIGNS]
    conventional = equipment(read_yard(CONVENTIONAL))
    agrees = all(this.agrees for this in found)
    if json:
        designs = [asdict(this) | {"agrees": this.agrees, "valid": this.figures.valid} for this in found]
        rest = {"conventional": asdict(conventional), "scenarios": list(map(str, scenarios))}
        print_json({"agrees": agrees, "tolerance_share": TOLERANCE, "designs": designs} | rest)
    else:
        for this in found:
            _print_comparison(this)
        print(*explained(found[0].figures.rules), "", sep="\n")
        _print_equipment({this.name: this.equipment for this in found} | {"conventional, 32": conventional})
        print(
            f"\nThe humps' heights and the speeds are {'all' if agrees else 'NOT all'} within {100 * TOLERANCE:g} %.\n"
            "Lengths and curves were fitted to them, so this is a check of consistency, not a prediction.\n"
            "Braking and intervals are shown as they come out; the switches' places are assumed."
        )
        if scenarios:
            print(f"\nWrote {len(scenarios)} yards and scenarios. Try: humpbench run {scenarios[0]}")
    raise Exit(0 if agrees else 1)


def profile(
    yard: Annotated[Path, Argument(metavar="YARD", help="The yard file with the neck.", show_default=False)],
    speed: Annotated[float, Option(metavar="MPS", help="The humping speed to design for.")] = 1.4,
    out: Annotated[Path | None, Option(metavar="FILE", help="A new file for the yard.")] = None,
    json: Json = False,
) -> None:
    """Find the lowest valid gravity-aimed profile for a neck, and size its park position."""
    from adapters.files.yards import read_yard, write_yard
    from twin.design.gravity.equipment import equipment
    from twin.design.gravity.search import find_profile
    from twin.design.rules import check_speed

    given = read_yard(yard)
    check_speed(speed)
    if out:
        check_new_file(out)
    announce_compiling()
    try:
        found = find_profile(given, speed)
    except InputError as error:
        raise InputError(f"{yard}: {error}") from None
    valid = found.figures.valid
    needs = {"given": equipment(given), "gravity-aimed": equipment(found.layout, found.figures)}
    if valid and out:
        write_yard(
            out, found.layout.yard, f"A gravity-aimed profile for {yard.name}, humping at {speed:g} m/s."
        )
    if json:
        print_json(
            {
                "valid": valid,
                "in_the_way": [rule.id for rule in found.figures.rules if not rule.holds],
                "speed_mps": speed,
                "lengths_m": found.lengths_m,
                "grades": found.grades,
                "park": found.park._asdict(),
                "figures": asdict(found.figures),
                "equipment": {name: asdict(these) for name, these in needs.items()},
                "file": str(out) if valid and out else None,
            }
        )
    else:
        _print_profile(found, speed, needs)
    if out:
        say(f"Wrote {out}" if valid else "Nothing was written.")
    raise Exit(0 if valid else 1)


def _print_comparison(this: "Comparison") -> None:
    print(
        f"{this.name}: {this.tracks} tracks at {this.speed_mps} m/s, on the way to track {this.figures.hardest_track}"
    )
    rows = [
        (
            *(row.figure, row.season or "", row.unit),
            *(figure(row.ours), figure(row.published), figure(row.difference, "+z.2f")),
            "" if row.share is None else f"{100 * row.share:+z.1f} %",
            {True: "agrees", False: "DIFFERS", None: ""}[row.within_tolerance],
        )
        for row in this.rows
    ]
    print_table(("", "", "", "ours", "published", "difference", "", ""), rows, left=(0, 1, 2, 7))
    print()
    print_rules(this.figures.rules)
    print()


def _print_equipment(columns: Mapping[str, "Equipment"]) -> None:
    cells = [
        (
            *(
                these.descent_retarders,
                these.park_retarders,
                f"{these.rated_m:.1f}",
                these.radars,
                these.desks,
            ),
            {None: "-", 0: "no"}.get(these.capping_retarders, "either"),
            "room for them" if these.catch_tracks else "-",
        )
        for these in columns.values()
    ]
    names = (
        *("retarders on the descent", "park retarders", "energy height of them all, m", "radars", "desks"),
        *("2 speed-capping retarders or 1/9 switches", "catch tracks"),
    )
    print_table(("Equipment", *columns), zip(names, *cells, strict=True), left=(0,))


def _print_profile(found: "Profile", speed_mps: float, needs: Mapping[str, "Equipment"]) -> None:
    figures = found.figures
    park = found.park
    if figures.valid:
        print(f"The lowest valid profile for {speed_mps:g} m/s is {figures.height_m:.2f} m high:")
    else:
        broken = " and ".join(rule.id for rule in figures.rules if not rule.holds)
        print(f"This neck has no valid profile for {speed_mps:g} m/s. In the way: {broken}. The nearest:")
    stretches = enumerate(zip(found.lengths_m, found.grades, strict=True), 1)
    print_table(("stretch", "length_m", "grade"), [(n, f"{m:.1f}", f"{i:.2f}") for n, (m, i) in stretches])
    print("\nRolled in the twin, in winter, to every track:")
    print_rules(figures.rules)
    print("", *explained(figures.rules), sep="\n")
    if not figures.valid:
        return
    print(f"\nThe very good runner, on the way to track {figures.hardest_track}:")
    rows = [
        (name, *map(figure, (s.top_mps, s.park_entry_mps, s.braking_m)), f"{100 * s.rise_share:.0f} %")
        for name, s in (("winter", figures.winter), ("summer", figures.summer))
    ]
    print_table(("", "top_mps", "park_entry_mps", "braking_m", "lost by the park"), rows, left=(0,))
    print(
        f"\nEach park position has {park.retarders} retarders of {park.energy_height_m:g} m, "
        f"rated for entry at {park.max_entry_mps:g} m/s.\n"
    )
    _print_equipment(needs)
