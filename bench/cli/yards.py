"""The commands that design a yard, and check one against the design rules."""

import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from bench.cli import gravity
from bench.cli.arguments import Json
from bench.cli.batches import check_new_file
from bench.cli.design_rules import explained, print_rules
from bench.cli.printing import announce_compiling, print_json, say, warn
from bench.wording import counted
from twin.errors import InputError

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario
    from twin.design.control_points import Placement
    from twin.design.rules import Figures, Review
    from twin.inputs.layout import Layout

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Design a yard, or draw and check one.")


class UpperPlace(StrEnum):
    AFTER = "after"
    BEFORE = "before"


class DesignRunner(StrEnum):
    POOR = "poor"
    VERY_POOR = "very-poor"


def new(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A new yard file. By default, standard output.")
    ] = None,
    tracks: Annotated[int, Option(metavar="N", help="Sorting tracks, 2 to 64.")] = 30,
    bundle: Annotated[
        int | None,
        Option(
            metavar="N", help="The most tracks in a bundle, up to 16. By default 8, or half of a small yard."
        ),
    ] = None,
    upper: Annotated[
        UpperPlace, Option(help="The upper position is after or before the first switch.")
    ] = UpperPlace.AFTER,
    speed: Annotated[float, Option(metavar="MPS", help="The humping speed to design for.")] = 1.4,
    out: Annotated[Path | None, Option(metavar="FILE", help="The same as FILE.")] = None,
    json: Json = False,
) -> None:
    """Generate a yard, as high as the very poor runner needs."""
    if file and out and file != out:
        raise InputError("name the file once: as FILE, or with --out")
    if path := file or out:
        check_new_file(path)
    from adapters.files.yards import write_yard, yard_text
    from twin.core.runners import HUMPING_MPS
    from twin.design.neck import design_neck
    from twin.design.rules import review

    announce_compiling()
    neck = design_neck(tracks, bundle, upper.value, speed)
    reviewed = review(neck.layout, speed)
    summary = (
        f"A synthetic yard of {tracks} tracks in {'bundles' if len(neck.bundles) > 1 else 'a bundle'} of "
        f"{', '.join(map(str, neck.bundles))}, with the upper "
        f"position {upper.value} the first switch, for humping at {speed:g} m/s.\n{_describe(neck.figures)}"
    )
    if path:
        write_yard(path, neck.yard, summary)
    warn(f"a design rule is broken at {rule.where}: {rule.text}" for rule in reviewed.rules if not rule.holds)
    if json:
        made = {"name": neck.yard.name, "tracks": tracks, "bundles": neck.bundles, "upper": upper.value}
        result = {"file": str(path)} if path else {"toml": yard_text(neck.yard, summary)}
        print_json(made | _document(reviewed) | result)
    elif path:
        flag = f" --speed {speed:g}" * (speed != HUMPING_MPS)
        print(f"{summary}\nWrote {path}. Next: humpbench yard show {path}{flag}")
    else:
        say(summary)
        sys.stdout.write(yard_text(neck.yard, summary))


def show(
    yard: Annotated[Path, Argument(metavar="YARD", help="A yard file, or a scenario.", show_default=False)],
    speed: Annotated[
        float | None, Option(metavar="MPS", help="The humping speed. By default the scenario's, or 1.4.")
    ] = None,
    runner: Annotated[
        DesignRunner | None,
        Option(
            help="The runner that must arrive. By default very-poor, or poor if there are only park positions."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The page. By default YARD's name with .html, in this folder."),
    ] = None,
    json: Json = False,
) -> None:
    """Check the design rules, and draw the plan and profile. Exits with 1 if a rule is broken."""
    from adapters.files.yards import is_scenario, read_yard
    from bench.scenario.loading import read_scenario
    from dashboards.yard import check_replaceable, render_yard, write_page
    from twin.core.runners import HUMPING_MPS, POOR, VERY_POOR
    from twin.design.rules import review

    scenario = read_scenario(yard)[0] if is_scenario(yard) else None
    job = scenario.job if scenario else None
    layout, base = (job.layout, job.conditions) if job else (read_yard(yard), None)
    if speed is None:
        speed = base.humping_speed_mps if base else HUMPING_MPS
    page = out or Path(f"{yard.stem}.html")
    check_replaceable(page)
    announce_compiling()
    chosen = {DesignRunner.POOR: POOR, DesignRunner.VERY_POOR: VERY_POOR, None: None}[runner]
    reviewed = review(layout, speed, chosen, base)
    placed = _placement(layout, scenario, speed)
    own = {point.name for point in layout.control_points}
    points = [
        (point, [route.track for route in placed.layout.routes if index in route.points])
        for index, point in enumerate(placed.layout.control_points)
    ]
    added = [(point, tracks) for point, tracks in points if point.name not in own]
    write_page(page, render_yard(layout, reviewed, base, added, placed.warnings))
    if json:
        listed = [p._asdict() | {"tracks": tracks, "by_rule": p.name not in own} for p, tracks in points]
        print_json(
            {"name": layout.yard.name, "tracks": len(layout.routes), **_document(reviewed), "page": str(page)}
            | {"control_points": listed, "control_point_warnings": placed.warnings}
        )
    else:
        print(f"Yard {layout.yard.name}: {counted(len(layout.routes), 'track')}, humping at {speed:g} m/s.")
        print(f"{_describe(reviewed.figures)}\n")
        print_rules(reviewed.rules)
        print("", *explained(reviewed.rules), "", sep="\n")
        if points:
            print(f"Control points: {len(own)} in the file, and {len(added)} placed by rule for the adviser.")
            print(*(f"  Warning: {warning}.\n" for warning in placed.warnings), sep="")
        print(f"Page: {page}")
    if not reviewed.holds:
        raise typer.Exit(1)


def _placement(layout: "Layout", scenario: "Scenario | None", speed_mps: float) -> "Placement":
    """As `advise` would place the control points. A yard that it cannot serve keeps only its own."""
    from bench.controllers.adviser_settings import AdviserSettings, OperatorSettings, human_s
    from twin.design.control_points import Placement, place_control_points
    from twin.inputs.conditions import Conditions
    from twin.inputs.layout import MAX_POSITIONS

    if any(len(route.positions) != MAX_POSITIONS for route in layout.routes):
        return Placement(layout, ())
    adviser = scenario.controller.adviser if scenario else AdviserSettings()
    operator = scenario.controller.operator if scenario else OperatorSettings()
    conditions = scenario.job.conditions if scenario else Conditions()
    return place_control_points(
        layout, conditions.model_copy(update={"humping_speed_mps": speed_mps}), human_s(adviser, operator)
    )


def _describe(figures: "Figures") -> str:
    return (
        f"Height {figures.height_m:.3f} m and length {figures.length_m:.2f} m, to the design point of track "
        f"{figures.hardest_track}; first grade {figures.first_grade:g} per mille; "
        f"{counted(figures.descent_retarders, 'retarder')} on the descent."
    )


def _document(reviewed: "Review") -> dict[str, Any]:
    return {
        "speed_mps": reviewed.speed_mps,
        "runner": reviewed.runner.name.replace(" ", "-"),
        **asdict(reviewed.figures),
        "holds": reviewed.holds,
        "rules": list(map(asdict, reviewed.rules)),
    }


for command in (new, show, gravity.gravity, gravity.profile):
    app.command()(command)
