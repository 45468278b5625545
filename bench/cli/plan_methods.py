"""`plan --compare-methods`."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from bench.cli.printing import figure, print_json, print_table

if TYPE_CHECKING:
    from twin.core.job import Job


def print_methods(job: "Job", trains: int | None, sigma_mps: float | None, json: bool) -> None:
    from twin.inputs.traffic import random_train
    from twin.planning.methods import (
        METHODS,
        PUBLISHED,
        PUBLISHED_RANGES,
        SHORT_S,
        compare_trains,
        three_cut_groups,
    )

    tracks = list(job.layout.tracks)
    wagons = sum(len(cut.wagons) for cut in job.cuts)
    sigma_mps = job.conditions.planning.exit_sigma_mps if sigma_mps is None else sigma_mps
    seeds = range(job.conditions.seed, job.conditions.seed + (trains or 0))
    # A track may take the whole train, so that any yard has room for it.
    jobs = [replace(job, cuts=random_train(seed, tracks, wagons, wagons)) for seed in seeds] or [job]
    ours = compare_trains(jobs, sigma_mps)
    groups = three_cut_groups(job)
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
