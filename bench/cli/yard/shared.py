"""The option, texts and tables that several `yard` commands share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bench.cli.shared.printing import figure, print_table
from bench.wording import counted

if TYPE_CHECKING:
    from twin.design.gravity.equipment import Equipment
    from twin.design.gravity.protection import Capped
    from twin.design.rules import Figures, Review, Rule
    from twin.inputs.layout import Layout

DesignSpeed = Annotated[float, Option(metavar="MPS", help="The humping speed to design for.")]


def print_rules(rules: Sequence["Rule"]) -> None:
    """Print a table of design rules, with the value and the limit of each, and whether it holds."""
    rows = (
        (
            rule.id,
            figure(rule.value, "z.2f"),
            "-" if rule.limit is None else f"{rule.bound} {rule.limit:g}",
            rule.unit,
            "holds" if rule.holds else "BROKEN",
            rule.where,
        )
        for rule in rules
    )
    print_table(("rule", "value", "limit", "unit", "result", "worst at"), rows, left=(0, 2, 3, 4, 5))


def explain_rules(rules: Sequence["Rule"]) -> list[str]:
    """Return a line for each design rule, which says what the rule requires."""
    return [f"{rule.id}: {rule.text}." for rule in rules]


def describe_figures(figures: "Figures") -> str:
    """Return a sentence on a hump's height, length, first grade and retarders."""
    return (
        f"Height {figures.height_m:.3f} m and length {figures.length_m:.2f} m, to the design point of track "
        f"{figures.hardest_track}; first grade {figures.first_grade:g} per mille; "
        f"{counted(figures.descent_retarders, 'retarder')} on the descent."
    )


def yard_document(layout: "Layout") -> dict[str, Any]:
    """Return a yard's name, its counts of devices and its size, for JSON."""
    from twin.design.plausibility import size_of

    counts = {name: len(getattr(layout, name)) for name in ("switches", "positions", "retarders", "skates")}
    counts |= {"speed_caps": len(layout.caps), "catch_tracks": len(layout.catch_tracks)}
    return {"name": layout.yard.name, "tracks": len(layout.routes), **counts, **size_of(layout)._asdict()}


def describe_yard(layout: "Layout") -> str:
    """Return the lines that give a yard's counts of devices, its size, and the numbers of any tracks with names."""
    yard = yard_document(layout)
    counts = (f"{yard[name]} {name}" for name in ("tracks", "switches", "positions", "retarders"))
    rare = {"skates": "skate retarder", "speed_caps": "speed cap", "catch_tracks": "catch track"}
    others = "".join(f", {counted(yard[key], noun)}" for key, noun in rare.items() if yard[key])
    named = [f"{name} is {number}" for number, name in layout.track_names.items() if name != str(number)]
    lines = [
        f"Yard {yard['name']}: {', '.join(counts)}{others}.",
        f"The hump is {yard['height_m']:.2f} m high and {yard['length_m']:.0f} m long, up to the free length of its "
        f"furthest track. Its steepest grade is {yard['steepest_grade']:.1f} per mille.",
    ]
    return "\n".join([*lines, f"In signals, track {', '.join(named)}."] if named else lines)


def review_document(reviewed: "Review") -> dict[str, object]:
    """Return the keys that a review of the design rules adds to a command's JSON."""
    return {
        "speed_mps": reviewed.speed_mps,
        "runner": reviewed.runner.name.replace(" ", "-"),
        "winter": reviewed.winter.model_dump(),
        **asdict(reviewed.figures),
        "holds": reviewed.holds,
        "rules": list(map(asdict, reviewed.rules)),
    }


def print_capped(capped: "Capped") -> None:
    """Print how fast the very good runner takes the switches, and the rules with any speed caps working."""
    speeds = [rule for rule in capped.rules if rule.id == "switch_speed"]
    for rule in speeds:
        start = f"Uncapped, the very good runner takes the switches at up to {capped.uncapped_mps:.2f} m/s in summer"
        if capped.capped_mps < capped.uncapped_mps:
            print(f"{start}. With the speed caps working:")
            print_rules(capped.rules)
        elif rule.holds:
            print(
                f"{start}.\nThat is within their limit of {rule.limit:g} m/s, so the neck needs no speed cap."
            )
        else:
            print(
                f"{start}, over their limit of {rule.limit:g} m/s.\nNo speed cap that fits in this neck can hold "
                "that limit and keep the rules, so the neck needs flatter 1/9 switches.\n"
                "Give their limit as max_speed_mps under [switches]."
            )


def print_equipment(yards: Mapping[str, "Equipment"]) -> None:
    """Print a table of equipment with a column for each yard, headed by its key."""
    labels = (
        "retarders on the descent",
        "park retarders",
        "energy height of them all, m",
        "radars",
        "desks",
        "speed caps",
        "retarders in each, with the spare",
        "catch tracks: too fast",
        "catch tracks: rolling back",
    )
    columns = [
        (
            equipment.descent_retarders,
            equipment.park_retarders,
            f"{equipment.rated_m:.1f}",
            equipment.radars,
            equipment.desks,
            equipment.speed_caps,
            equipment.retarders_in_a_cap or "-",
            equipment.catch_tracks_too_fast,
            equipment.catch_tracks_rolling_back,
        )
        for equipment in yards.values()
    ]
    print_table(("Equipment", *yards), zip(labels, *columns, strict=True), left=(0,))
