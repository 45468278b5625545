"""`humpbench yard show`: check a yard against the design rules, and draw it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.design import DesignOptions
from bench.cli.shared.exit_codes import FAIL
from bench.cli.shared.printing import announce_compiling, print_json
from bench.cli.yard.shared import describe_figures, explain_rules, print_rules, review_document
from bench.wording import counted

if TYPE_CHECKING:
    from bench.scenario.loading import Scenario
    from twin.design.control_points import Placement
    from twin.inputs.layout import Layout


def show(
    yard: Annotated[Path, Argument(metavar="YARD", help="A yard file, or a scenario.")],
    design: DesignOptions,
    speed: Annotated[
        float | None, Option(metavar="MPS", help="The humping speed. By default the scenario's, or 1.4.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The HTML page to write. By default YARD's name with .html, in this folder."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Check the design rules, and draw the plan and profile. Exits with 1 if a rule is broken."""
    from adapters.files.yards import is_scenario, read_yard
    from adapters.store.pages import replace_page
    from bench.scenario.loading import read_scenario
    from dashboards.yard import check_replaceable, render_yard
    from twin.core.runners import HUMPING_MPS
    from twin.design.rules import review

    scenario = read_scenario(yard)[0] if is_scenario(yard) else None
    layout = scenario.job.layout if scenario else read_yard(yard)
    conditions = scenario.job.conditions if scenario else None
    if speed is None:
        speed = conditions.humping_speed_mps if conditions else HUMPING_MPS
    page = out or Path(f"{yard.stem}.html")
    check_replaceable(page)
    announce_compiling()
    reviewed = review(layout, speed, design.slow_runner(), conditions, design.winter())
    placed = _place_control_points(layout, scenario, speed)
    names_in_file = {point.name for point in layout.control_points}
    points = [
        (point, [route.track for route in placed.layout.routes if index in route.control_points])
        for index, point in enumerate(placed.layout.control_points)
    ]
    added = [(point, tracks) for point, tracks in points if point.name not in names_in_file]
    replace_page(page, render_yard(layout, reviewed, conditions, added, placed.warnings))
    if json:
        listed = [
            point._asdict() | {"tracks": tracks, "by_rule": point.name not in names_in_file}
            for point, tracks in points
        ]
        print_json(
            {
                "name": layout.yard.name,
                "tracks": len(layout.routes),
                **review_document(reviewed),
                "page": str(page),
                "control_points": listed,
                "control_point_warnings": placed.warnings,
            }
        )
    else:
        print(f"Yard {layout.yard.name}: {counted(len(layout.routes), 'track')}, humping at {speed:g} m/s.")
        print(f"{describe_figures(reviewed.figures)}\nThe hardest case is {reviewed.case}.\n")
        print_rules(reviewed.rules)
        print("", *explain_rules(reviewed.rules), "", sep="\n")
        if points:
            print(
                f"Control points: {len(names_in_file)} in the file, and {len(added)} placed by rule for the adviser."
            )
            print(*(f"  Warning: {warning}.\n" for warning in placed.warnings), sep="")
        print(f"Page: {page}")
    if not reviewed.holds:
        raise Exit(FAIL)


def _place_control_points(layout: "Layout", scenario: "Scenario | None", speed_mps: float) -> "Placement":
    """Place the control points as `advise` would. A yard that the adviser cannot serve gets no new ones."""
    from bench.controllers.adviser_settings import AdviserSettings, OperatorSettings, hint_lead_time_s
    from twin.design.control_points import Placement, place_control_points
    from twin.inputs.conditions import Conditions
    from twin.inputs.layout import LEVELS

    if any(len(route.positions) != len(LEVELS) for route in layout.routes):
        return Placement(layout, ())
    adviser = scenario.controller.adviser if scenario else AdviserSettings()
    operator = scenario.controller.operator if scenario else OperatorSettings()
    conditions = scenario.job.conditions if scenario else Conditions()
    return place_control_points(
        layout,
        conditions.model_copy(update={"humping_speed_mps": speed_mps}),
        hint_lead_time_s(adviser, operator),
    )
