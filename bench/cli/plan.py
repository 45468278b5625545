"""`humpbench plan`: print the plan for a train, or compare the two methods of planning."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bench.cli.shared.arguments import Json, Train, check_new_file
from bench.cli.shared.groups import PlanningOptions, ScenarioOptions
from bench.cli.shared.printing import announce_compiling, figure, print_json, print_table, say, warn
from bench.cli.shared.ranges import TRAINS_RANGE, number_option
from twin.errors import InputError

_RISKS_LISTED = 5


def plan(
    source: ScenarioOptions,
    planning: PlanningOptions,
    sigma: Annotated[
        float | None,
        number_option("MPS", (0, 2), "The braking error's sigma, for the risks. By default the scenario's."),
    ] = None,
    under: Annotated[
        float | None,
        number_option(
            "S", (0, 60), "Give the risk of an interval under S. By default S is each device's minimum."
        ),
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Draw the plan in a new HTML file.")] = None,
    cut: Annotated[
        int | None,
        Option(metavar="N", help="The cut whose region of modes is drawn. By default the tightest."),
    ] = None,
    compare_methods: Annotated[
        bool,
        Option("--compare-methods", help="Plan by both methods, and show the published figures beside ours."),
    ] = False,
    trains: Annotated[
        int | None,
        number_option(
            "N", TRAINS_RANGE, "Compare the methods on N synthetic trains, not on the scenario's train."
        ),
    ] = None,
    train: Train = None,
    json: Json = False,
) -> None:
    """Optimise the braking modes, and the humping speed if asked."""
    if cut is not None and report is None:
        raise InputError("--cut goes with --report")
    if trains is not None and not compare_methods:
        raise InputError("--trains goes with --compare-methods")
    if compare_methods and (planning != PlanningOptions() or report or under is not None):
        raise InputError(
            "--compare-methods does not go with --vary-speed, --floor, --method, --under or --report"
        )
    if report is not None:
        check_new_file(report)
    from twin.planning.appraisal import appraise

    announce_compiling()
    scenario = planning.apply(source.load(train))
    if compare_methods:
        from bench.cli.shared.methods import print_methods

        warn(scenario.warnings)
        return print_methods(scenario.job, trains, sigma, json)
    appraisal = appraise(scenario.job, sigma, under)
    document = appraisal.document() | {"warnings": [*scenario.warnings, *appraisal.plan.warnings]}
    warn(document["warnings"])
    if report is not None:
        from adapters.files.safe_write import create_files
        from dashboards.plan import render_plan

        page = render_plan(scenario.name, appraisal, document["warnings"], cut).encode()
        create_files([(report, lambda file: file.writelines([page]))])
        say(f"Wrote {report}.")
    return print_json(document) if json else _print_plan(document)


def _print_plan(plan: dict[str, Any]) -> None:
    print("Speeds at the crest and out of each position in m/s, and the smallest interval to a cut ahead:")
    keys = ("crest_mps", "upper_mps", "middle_mps", "park_mps", "interval_ahead_s")
    rows = ((cut["cut"], cut["track"], *(figure(cut[key]) for key in keys)) for cut in plan["cuts"])
    print_table(("cut", "track", "crest", "upper", "middle", "park", "interval_s"), rows)
    if plan["pairs"]:
        failing = (
            "failing to separate" if plan["under_s"] is None else f"an interval under {plan['under_s']:g} s"
        )
        print(f"\nThe pairs most at risk of {failing}, with a braking sigma of {plan['sigma_mps']:g} m/s:")
        pairs = sorted(
            plan["pairs"], key=lambda pair: (-pair["probability"], pair["interval_s"] - pair["needed_s"])
        )
        risks = (
            (
                f"{pair['leader']}, {pair['follower']}",
                pair["device"],
                figure(pair["interval_s"]),
                figure(pair["needed_s"]),
                figure(pair["probability"], ".4f"),
            )
            for pair in pairs[:_RISKS_LISTED]
        )
        print_table(("cuts", "device", "interval_s", "needed_s", "probability"), risks, left=(0, 1))
    print(f"\nSmallest interval {figure(plan['min_interval_s'])} s; humping takes {plan['humping_s']:.0f} s.")
    if plan["bound_s"] is not None:
        known = "is" if plan["bound_exact"] else "that was found, before the search gave up, is"
        print(f"The best on a grid of modes {known} {plan['bound_s']:.2f} s.")
    if "saving" in plan:
        print(
            f"The best constant speed for a floor of {plan['floor_s']:g} s is {plan['best_constant_mps']:.3f} m/s, "
            f"and takes {plan['best_constant_humping_s']:.0f} s: varying it saves {plan['saving']:.1%}."
        )
