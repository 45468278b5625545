"""This module builds the page of a calibration, which shows the log against the twin."""

from collections.abc import Iterator, Sequence

import numpy as np

from bench.calibration.comparing import Comparison, HeldOut
from bench.calibration.conclusion import conclusion_texts, conclusion_tone
from bench.calibration.passages import WEIGHT_CLASSES
from bench.calibration.result import Calibration
from dashboards.study import Cell, Page, Plot, Section, Series, Table
from twin.core.compiled import Floats

_HEADINGS = ("Held out", "Log mean", "Twin mean", "Log sigma", "Twin sigma", "Rank-sum p", "KS p")
_CURVE_POINTS = 150
_MOST_PLOTTED = 24
_TESTS = (
    "The fit saw none of these. The rank-sum test looks for a shift between the log and the twin, and the "
    "Kolmogorov-Smirnov test (KS) for any difference. A small p, such as one under 0.01, says that they differ. A "
    "large one says only that so many values cannot tell them apart."
)
_REACHABLE = (
    "A log's error is taken against the requested speed, and so is the twin's everywhere else on this page. A verdict "
    "takes it against the nearest speed that braking could reach, so it shows smaller errors for the same braking."
)


def held_out_table(result: Calibration) -> Table:
    """Return the comparison at each position."""
    rows = [[held.whole.position, held.yard_position or "-", *_cells(held.whole)] for held in result.held_out]
    return Table(["Position", "In the yard", *_HEADINGS], rows, 3)


def estimates_table(result: Calibration) -> Table:
    """Return the fitted values."""
    rows: list[list[Cell]] = [
        [e.of, e.key, e.position or "all", e.before, e.value, e.standard_error] for e in result.estimates
    ]
    return Table(["Belongs to", "Key", "Position", "Before", "Fitted", "Standard error"], rows, 3)


def calibration_page(result: Calibration) -> Page:
    """Return the page of a calibration that has a plant."""
    assert result.plant is not None
    figures = [
        ("Based on", result.based_on, ""),
        ("Held out", str(sum(held.whole.log.n for held in result.held_out)), ""),
        ("Positions where the tests differ", f"{len(result.differing)} of {len(result.held_out)}", ""),
    ]
    return Page(
        f"The plant {result.plant.name}",
        list(_sections(result)),
        figures,
        result.notes,
        kind="Calibration",
        footer=f"The log is {result.log}. The twin's values are simulated.",
        conclusion=conclusion_texts(result),
        tone=conclusion_tone(result),
    )


def _sections(result: Calibration) -> Iterator[Section]:
    held_out = result.held_out
    measure = f"All figures are in m/s: {result.measure}."
    yield Section("Log and twin", [measure, _TESTS], _overview(held_out), [held_out_table(result)])
    plotted = sorted(held_out, key=lambda held: -held.whole.log.n)[:_MOST_PLOTTED]
    curves = "Each curve gives the share of the values that are at most so large."
    if len(plotted) < len(held_out):
        curves += f" The {_MOST_PLOTTED} busiest positions are drawn."
    yield Section("By retarder", [curves], [_curves(held.whole) for held in held_out if held in plotted])
    if parts := [part for held in held_out for part in held.by_weight]:
        yield Section(
            "By weight",
            [
                "A cut's class is that of its wagons' mean gross mass. A bar is a mean, and its whiskers are one sigma."
            ],
            [_by_weight(held) for held in held_out if held.by_weight and held in plotted],
            [
                Table(
                    ["Position", "Weight", *_HEADINGS], [[p.position, p.weight, *_cells(p)] for p in parts], 3
                )
            ],
        )
    else:
        yield Section("By weight", ["The log gives no weights, or too few. Name their column with --weight."])
    meanings = {estimate.key: estimate.meaning for estimate in result.estimates}
    texts = [
        "Only the plant's values are in its file. A standard error allows for chance, and not for a wrong model.",
        "Weaker retarders that release later give much the same exit speeds, so trust the force and the dead time "
        "together more than either alone.",
        "; ".join(f"{key} is {meaning}" for key, meaning in meanings.items()) + ".",
    ]
    yield Section("Fitted values", texts, tables=[estimates_table(result)])
    yield Section(
        "Not determined",
        ["The log cannot determine these keys, so they are as in the plant from which the fit started."],
        tables=[Table(["Keys", "Why"], [[entry.keys, entry.because] for entry in result.undetermined])],
    )
    if result.stand_in:
        yield Section(
            "The stand-in",
            [
                "With this plant and these lines in a scenario, a run has errors like the log's, less their "
                "unexplained scatter.",
                _REACHABLE,
            ],
            tables=[
                Table(["To paste"], [[line] for line in result.stand_in_lines]),
                _reachable_table(held_out),
            ],
        )


def _cells(comparison: Comparison) -> list[Cell]:
    log = comparison.log
    twin = comparison.twin
    return [
        log.n,
        log.mean_mps,
        twin.mean_mps,
        log.sigma_mps,
        twin.sigma_mps,
        comparison.rank_sum_p,
        comparison.ks_p,
    ]


def _reachable_table(held_out: Sequence[HeldOut]) -> Table:
    rows: list[list[Cell]] = [
        [
            held.whole.position,
            held.whole.twin.mean_mps,
            held.whole.twin.sigma_mps,
            its.mean_mps,
            its.sigma_mps,
        ]
        for held in held_out
        if (its := held.twin_against_reachable) is not None
    ]
    headings = [
        f"Twin {figure} against {speed}"
        for speed in ("requested", "reachable")
        for figure in ("mean", "sigma")
    ]
    return Table(["Position", *headings], rows, 3)


def _overview(held_out: Sequence[HeldOut]) -> list[Plot]:
    names = [held.whole.position for held in held_out]
    return [
        Plot(
            "Position",
            f"{figure.capitalize()}, m/s",
            [
                Series(
                    side,
                    names,
                    [getattr(getattr(held.whole, side), f"{figure}_mps") for held in held_out],
                    "bars",
                )
                for side in ("log", "twin")
            ],
            from_zero=True,
        )
        for figure in ("mean", "sigma")
        if held_out
    ]


def _curves(comparison: Comparison) -> Plot:
    series = [_curve("log", comparison.log_values), _curve("twin", comparison.twin_values)]
    return Plot(f"{comparison.position}, m/s", "Share", series)


def _curve(name: str, values: Floats) -> Series:
    ranks = np.linspace(0, len(values) - 1, min(len(values), _CURVE_POINTS), dtype=int)
    shares = (ranks + 0.5) / len(values)
    return Series(name, np.sort(values)[ranks].round(4).tolist(), shares.round(4).tolist(), "line")


def _by_weight(held: HeldOut) -> Plot:
    parts = sorted(held.by_weight, key=lambda part: WEIGHT_CLASSES.index(part.weight))
    series = []
    for side in ("log", "twin"):
        summaries = [getattr(part, side) for part in parts]
        series.append(
            Series(
                side,
                [str(part.weight) for part in parts],
                [summary.mean_mps for summary in summaries],
                "bars",
                low=[summary.mean_mps - summary.sigma_mps for summary in summaries],
                high=[summary.mean_mps + summary.sigma_mps for summary in summaries],
            )
        )
    return Plot(held.whole.position, "Mean, m/s", series, from_zero=True)
