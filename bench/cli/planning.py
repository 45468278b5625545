"""The `plan` command."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bench.cli.arguments import Floor, Json, MethodName, ScenarioPath, Seed, Train, VarySpeed, with_planning
from bench.cli.printing import announce_compiling, figure, print_json, print_table, say, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.job import Job

_RISKS_LISTED = 5
_MOST_TRAINS = 10_000


def plan(
    scenario: ScenarioPath,
    vary_speed: VarySpeed = False,
    floor: Floor = None,
    method: MethodName = None,
    sigma: Annotated[
        float | None,
        Option(metavar="MPS", help="The braking error's sigma, for the risks. By default the scenario's."),
    ] = None,
    under: Annotated[
        float | None,
        Option(metavar="S", help="Give the risk of an interval under this, not under the device's minimum."),
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Draw the plan in a new HTML file.")] = None,
    cut: Annotated[
        int | None, Option(metavar="N", help="The cut whose region is drawn. By default the tightest.")
    ] = None,
    compare_methods: Annotated[
        bool, Option("--compare-methods", help="Set both methods beside the published comparison.")
    ] = False,
    trains: Annotated[
        int | None, Option(metavar="N", help="Compare on this many synthetic trains, not on the scenario's.")
    ] = None,
    train: Train = None,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Optimise the braking modes, and the humping speed if asked."""
    for name, value, most in (("--sigma", sigma, 2), ("--under", under, 60)):
        if value is not None and not 0 <= value <= most:
            raise InputError(f"{name} must be from 0 to {most}, not {value:g}")
    if cut is not None and report is None:
        raise InputError("--cut goes with --report")
    if trains is not None and not (compare_methods and 1 <= trains <= _MOST_TRAINS):
        raise InputError(f"--trains goes with --compare-methods, and is from 1 to {_MOST_TRAINS}")
    if compare_methods and (vary_speed or method or report or floor is not None or under is not None):
        raise InputError(
            "--compare-methods does not go with --vary-speed, --floor, --method, --under or --report"
        )
    from bench.scenario import load_scenario
    from twin.planning.appraisal import appraise

    announce_compiling()
    loaded = with_planning(load_scenario(scenario, train, seed), vary_speed, floor, method)
    if compare_methods:
        warn(loaded.warnings)
        return _compare(loaded.job, trains, sigma, json)
    appraisal = appraise(loaded.job, sigma, under)
    document = appraisal.document() | {"warnings": [*loaded.warnings, *appraisal.plan.warnings]}
    warn(document["warnings"])
    if report is not None:
        from bench.exporting.whole import write_all
        from dashboards.plan import render_plan

        page = render_plan(loaded.name, appraisal, document["warnings"], cut).encode()

        def write(file: Any) -> None:
            file.write(page)

        write_all([(report, write)])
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
        pairs = sorted(plan["pairs"], key=lambda p: (-p["probability"], p["interval_s"] - p["needed_s"]))
        risks = (
            (
                f"{p['leader']}, {p['follower']}",
                p["device"],
                figure(p["interval_s"]),
                figure(p["needed_s"]),
                figure(p["probability"], ".4f"),
            )
            for p in pairs[:_RISKS_LISTED]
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


def _compare(job: "Job", trains: int | None, sigma_mps: float | None, json: bool) -> None:
    from twin.planning.methods import (
        METHODS,
        PUBLISHED,
        PUBLISHED_RANGES,
        SHORT_S,
        compare_trains,
        three_cut_groups,
    )
    from twin.traffic import random_train

    tracks, wagons = list(job.layout.tracks), sum(len(cut.wagons) for cut in job.cuts)
    sigma_mps = job.conditions.planning.exit_sigma_mps if sigma_mps is None else sigma_mps
    seeds = range(job.conditions.seed, job.conditions.seed + (trains or 0))
    # A track may take the whole train, so that any yard has room for it.
    jobs = [replace(job, cuts=random_train(seed, tracks, wagons, wagons)) for seed in seeds] or [job]
    ours, groups = compare_trains(jobs, sigma_mps), three_cut_groups(job)
    figures = {
        "ours": {m: asdict(ours[m]) for m in METHODS},
        "published": {m: asdict(PUBLISHED[m]) for m in METHODS},
    }
    if json:
        more = {"groups": list(map(asdict, groups)), "published_ranges": PUBLISHED_RANGES}
        return print_json(
            {"trains": len(jobs), "synthetic": bool(trains), "sigma_mps": sigma_mps, **figures, **more}
        )
    figures["published"]["switches"]["short_retarder_share"] = PUBLISHED_RANGES["short_retarder_share"]
    which = f"{trains} synthetic trains of {wagons} wagons" if trains else "The scenario's train"
    print(f"{which} at {job.conditions.humping_speed_mps:g} m/s, with a braking sigma of {sigma_mps:g} m/s:")
    labels = {
        "retarder_range_s": ("Retarder interval, s", ".2f"),
        "switch_range_s": ("Switch interval, s", ".2f"),
        "mean_s": ("Mean interval, s", ".2f"),
        "short_retarder_share": ("Retarder intervals under their minimum", ".1%"),
        "retarder_share_under": (f"Retarder intervals under {SHORT_S:g} s", ".1%"),
        "probability_under": (f"Probability of a pair under {SHORT_S:g} s", ".4f"),
    }
    rows = (
        (label, *(_span(figures[whose][m][key], form) for m in METHODS for whose in figures))
        for key, (label, form) in labels.items()
    )
    print_table(("", "switches only", "published", "with retarders", "published"), rows, left=(0,))
    if not groups:
        return print("\nNo two routes of this yard share a position, so there is no three-cut group.")
    print(
        "\nA very poor, a very good and a very poor runner: the smallest retarder interval in s, and how many times\n"
        "longer the interval behind the good one at the last shared position gets with 1 m/s more in U' or U'':"
    )
    gains = ("gain", "upper_gain", "middle_gain")
    lines = [
        (
            f"{g.parting[0]}, {g.parting[1]}",
            *(figure(g.retarder_s[m]) for m in METHODS),
            *(figure(getattr(g, key)) for key in gains),
        )
        for g in groups
    ]
    lines.append(("published", "", "", *(_span(PUBLISHED_RANGES[key], "g") for key in gains)))
    print_table(("part at", "switches only", "with retarders", "times", "by U'", "by U''"), lines, left=(0,))


def _span(value: float | tuple[float, float] | None, form: str) -> str:
    return (
        " to ".join(format(end, form) for end in value) if isinstance(value, tuple) else figure(value, form)
    )
