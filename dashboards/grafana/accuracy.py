"""Define the dashboard that shows braking errors by position and by weight, against their limits."""

from grafana_foundation_sdk.builders import barchart, table
from grafana_foundation_sdk.builders.dashboard import CustomVariable, Dashboard
from grafana_foundation_sdk.models.common import GraphDrawStyle
from grafana_foundation_sdk.models.dashboard import VariableOption

from dashboards.grafana import events
from dashboards.grafana.board import board, choice, tag_values
from dashboards.grafana.panels import MPS, bars, figure, listing, over_time, scatter, tally
from dashboards.grafana.queries import (
    ERROR_AND_LIMITS,
    EXTREMES,
    MEAN_LIMITS,
    SIGMA_LIMIT,
    SPREAD,
    series,
    where,
)

_RUNS = where("firmware", "run")
_CASES = where("firmware", "run", "case")
_PASSAGES = (
    f'FROM "braking" {where("firmware", "run", "case", "level", "position", "category")} '
    'AND "${passes:raw}" = true'
)
_DRAWN = ("error", "upper limit", "lower limit")


def _bars(what: str, tag: str) -> tuple[barchart.Panel, barchart.Panel]:
    # Weight categories are ordered from light to heavy, and not by their names.
    order = "mass" if tag == "category" else None
    mass = ', mean("mass_t") AS "mass"' if order else ""
    rest = f'{mass} {_PASSAGES} GROUP BY "{tag}"'
    return (
        bars(f"Mean error by {what}", f'SELECT mean("error_mps") AS "mean", {MEAN_LIMITS}{rest}', MPS, order),
        bars(f"Sigma by {what}", f'SELECT stddev("error_mps") AS "sigma", {SIGMA_LIMIT}{rest}', MPS, order),
    )


def _table(title: str, tags: str) -> table.Panel:
    limits = 'min("mean_limit_mps") AS "mean limit", min("sigma_limit_mps") AS "sigma limit"'
    return listing(title, f"SELECT {SPREAD}, {EXTREMES}, {limits} {_PASSAGES} GROUP BY {tags}")


def dashboard() -> Dashboard:
    """Return the dashboard "braking accuracy"."""
    panels = (
        figure(
            "Verdict",
            f'SELECT last("verdict") AS "verdict" FROM "verdict" {_RUNS} AND "overall" = true',
            "none yet",
        ).description("Of the last chosen run to end, whatever else is chosen."),
        tally("Passages", f'SELECT count("error_mps") AS "passages" {_PASSAGES}', _RUNS),
        figure("Mean error", f'SELECT mean("error_mps") AS "mean" {_PASSAGES}'),
        figure("Sigma", f'SELECT stddev("error_mps") AS "sigma" {_PASSAGES}'),
        figure("Slowest", f'SELECT min("error_mps") AS "slowest" {_PASSAGES}'),
        figure("Fastest", f'SELECT max("error_mps") AS "fastest" {_PASSAGES}'),
        *_bars("position", "position"),
        *_bars("weight", "category"),
        scatter(
            "Error against the cut's mass",
            MPS,
            "mass",
            _DRAWN,
            f'SELECT "mass_t" AS "mass", {ERROR_AND_LIMITS}, "position", "category", "case", "cut" {_PASSAGES}',
        ).description("The exit speed less the nearest reachable target. Above zero is too fast."),
        over_time(
            "Error by the wall clock",
            MPS,
            series(f"SELECT {ERROR_AND_LIMITS} {_PASSAGES}"),
            limits=_DRAWN[1:],
        )
        .draw_style(GraphDrawStyle.POINTS)
        .height(9),
        _table("By level", '"level"').description(
            "The verdict holds each level's confidence bounds to the limits, so a figure within them may not pass."
        ),
        _table("By position and weight", '"position", "category"'),
        events.verdicts("Verdicts", _CASES),
        events.violations(_CASES),
        events.faults(_CASES),
    )
    passages = (
        CustomVariable("passes")
        .label("Passages")
        .description(
            "pooled: those of the result's exit_error. counted: also those of a suite's cases with faults. "
            "judged: also those that needed no braking and got none."
        )
        .values("pooled,counted,judged")
        .current(VariableOption(text="pooled", value="pooled"))
        .allow_custom_value(False)
    )
    return board(
        "accuracy",
        "braking accuracy",
        "Braking errors by position and by weight, against the limits of the run's scenario.",
        since="7d",
        refresh="1m",
        variables=(
            # A run with no passage must be listed too, or Grafana would show another run in its place.
            choice("firmware", "loop", where(), "verdict"),
            tag_values("run", "loop", where("firmware"), "verdict").description(
                "At first the newest. Several are pooled."
            ),
            *(choice(tag, "braking", _RUNS) for tag in ("case", "level", "position", "category")),
            passages,
        ),
        marked=_CASES,
        panels=panels,
    )
