"""Print our figures for both methods of planning beside those of Dorosh (2016)."""

from dataclasses import asdict, replace

from bench.cli.shared.printing import figure, print_json, print_table
from twin.core.job import Job
from twin.inputs.traffic import random_train
from twin.planning.methods import (
    METHODS,
    PUBLISHED,
    PUBLISHED_RANGES,
    SHORT_S,
    Figures,
    Group,
    Sensitivity,
    compare_trains,
    sensitivities,
    three_cut_groups,
)

_LABELS = {
    "retarder_range_s": ("Retarder interval, s", ".2f"),
    "switch_range_s": ("Switch interval, s", ".2f"),
    "mean_s": ("Mean interval, s", ".2f"),
    "short_retarder_share": ("Retarder intervals under their minimum", ".1%"),
    "retarder_share_under": (f"Retarder intervals under {SHORT_S:g} s", ".1%"),
    "probability_under": (f"Probability of a pair under {SHORT_S:g} s", ".4f"),
}


def print_methods(job: Job, trains: int | None, sigma_mps: float | None, json: bool) -> None:
    """Compare the methods on so many synthetic trains, or on the job's own train, and print the result."""
    tracks = list(job.layout.tracks)
    wagons = sum(len(cut.wagons) for cut in job.cuts)
    sigma_mps = job.conditions.planning.exit_sigma_mps if sigma_mps is None else sigma_mps
    seeds = range(job.conditions.seed, job.conditions.seed + (trains or 0))
    # A track may take the whole train, so that any yard has room for it.
    jobs = [replace(job, cuts=random_train(seed, tracks, wagons, wagons)) for seed in seeds] or [job]
    figures = {
        "ours": compare_trains(jobs, sigma_mps),
        "changeable": compare_trains(jobs, sigma_mps, changeable=True),
        "published": PUBLISHED,
    }
    groups = three_cut_groups(job)
    gains = sensitivities(job)
    if json:
        return print_json(
            {
                "trains": len(jobs),
                "synthetic": bool(trains),
                "sigma_mps": sigma_mps,
                **{name: {m: asdict(of[m]) for m in METHODS} for name, of in figures.items()},
                "groups": list(map(asdict, groups)),
                "sensitivities": list(map(asdict, gains)),
                "published_ranges": PUBLISHED_RANGES,
            }
        )
    subject = f"{trains} synthetic trains of {wagons} wagons" if trains else "The scenario's train"
    print(
        f"{subject} at {job.conditions.humping_speed_mps:g} m/s, with a braking sigma of {sigma_mps:g} m/s:"
    )
    _print_trains(figures["ours"])
    print("\nThe same, with only the intervals that both cuts' modes can change:")
    _print_trains(figures["changeable"])
    if not groups:
        return print("\nNo two routes of this yard share a position, so there is no three-cut group.")
    _print_groups(groups)
    if gains:
        _print_sensitivities(gains)


def _print_trains(ours: dict[str, Figures]) -> None:
    published = {method: asdict(PUBLISHED[method]) for method in METHODS}
    published["switches"]["short_retarder_share"] = PUBLISHED_RANGES["short_retarder_share"]
    columns = [column for method in METHODS for column in (asdict(ours[method]), published[method])]
    rows = (
        (label, *(_figure_or_range(column[key], format_spec) for column in columns))
        for key, (label, format_spec) in _LABELS.items()
    )
    print_table(("", "switches only", "published", "with retarders", "published"), rows, left=(0,))


def _print_groups(groups: list[Group]) -> None:
    print(
        "\nA very poor, a very good and a very poor runner: the smallest retarder interval in s, first of all the\n"
        "intervals, and then of those that the good runner's mode can change:"
    )
    lines = [
        (
            f"{group.parting[0]}, {group.parting[1]}",
            *(figure(group.retarder_s[method]) for method in METHODS),
            figure(group.gain),
            *(figure(group.changeable_s[method]) for method in METHODS),
            figure(group.changeable_gain),
        )
        for group in groups
    ]
    lines.append(("published", *[""] * 5, _figure_or_range(PUBLISHED_RANGES["gain"], "g")))
    print_table(("part at", *("switches only", "with retarders", "times") * 2), lines, left=(0,))


def _print_sensitivities(gains: list[Sensitivity]) -> None:
    print(
        "\nThe interval behind the good runner at the last shared position, and how many times longer it gets with\n"
        "1 m/s more in U' or U''. Each U' has a row for its lowest U'', and one for its highest:"
    )
    lines = [tuple(map(figure, asdict(gain).values())) for gain in gains]
    published = (_figure_or_range(PUBLISHED_RANGES[key], "g") for key in ("upper_gain", "middle_gain"))
    lines.append(("published", "", "", *published))
    print_table(("U', m/s", "U'', m/s", "interval_s", "by U'", "by U''"), lines, left=(0,))


def _figure_or_range(value: float | tuple[float, float] | None, format_spec: str) -> str:
    if isinstance(value, tuple):
        return " to ".join(format(end, format_spec) for end in value)
    return figure(value, format_spec)
