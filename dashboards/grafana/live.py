"""Define the dashboard of the run in progress. Its plots use the twin's clock, so they look the same at any pace."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import xychart
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models import units
from grafana_foundation_sdk.models.common import GraphDrawStyle

from dashboards.grafana import events
from dashboards.grafana.board import board, choice, newest
from dashboards.grafana.panels import MPS, figure, listing, over_time, scatter, tally
from dashboards.grafana.queries import ERROR_AND_LIMITS, series, where

_NEWEST = "The newest of those chosen is shown."
_CHOSEN = where("firmware", "run")
_RUN = where(run="shown_run")
# The twin's clock starts afresh in each case of a suite, so the plots show one case.
_CASE = where(run="shown_run", case="shown_case")
_PLACE = where("position", run="shown_run", case="shown_case")
_JUDGED = f'FROM "braking" {_PLACE} AND "judged" = true'
# The points of release 1.0.0 have no field "counted".
_COUNTED = f'FROM "braking" {_PLACE} AND ("counted" = true OR "pooled" = true)'


def _plot(title: str, unit: str, drawn: Sequence[str], *selections: str) -> xychart.Panel:
    queries = (f'SELECT "twin_s" AS "twin time", {selection}' for selection in selections)
    return scatter(title, unit, "twin time", drawn, *queries)


def _signal(column: str, *conditions: str) -> str:
    chosen = " AND ".join((_PLACE, *conditions))
    return f'{column}, "position", "cut" FROM "signal" {chosen} ORDER BY time DESC LIMIT 10000'


def dashboard() -> Dashboard:
    """Return the dashboard "live run"."""
    small = xychart.XychartFieldConfigPointSize().fixed(2)
    panels = (
        listing(
            "Shown",
            f'SELECT last("twin_s") AS "twin time", last("pace") AS "pace" FROM "loop" {_CASE} '
            'GROUP BY "run", "firmware", "case"',
        )
        .span(24)
        .height(4),
        figure(
            "Verdict",
            f'SELECT last("verdict") AS "verdict" FROM "verdict" {_RUN} AND "overall" = true',
            "none yet",
        ).description("Of the whole run or suite. The other figures are of the case shown."),
        tally("Counted passages", f'SELECT count("error_mps") AS "passages" {_COUNTED}', _CASE),
        figure("Mean error", f'SELECT mean("error_mps") AS "mean" {_COUNTED}'),
        figure("Sigma", f'SELECT stddev("error_mps") AS "sigma" {_COUNTED}'),
        tally("Violations", f'SELECT count("text") AS "violations" FROM "violation" {_CASE}', _CASE),
        figure("Air", f'SELECT sum("air_m3") AS "air" {_JUDGED}').description("Of the judged passages."),
        _plot(
            "Speed in the positions",
            MPS,
            ("radar", "speed", "target"),
            # InfluxQL has no test for a missing value, but such a value fails every comparison.
            _signal('"radar_mps" AS "radar"', '("radar_mps" >= 0 OR "radar_mps" < 0)'),
            _signal('"speed_mps" AS "speed"'),
            # The target is 0 until a controller that chooses its own has declared one.
            _signal('"target_mps" AS "target"', '"target_mps" > 0'),
        ).point_size(small),
        _plot(
            "Braking error",
            MPS,
            ("error", "upper limit", "lower limit"),
            f'{ERROR_AND_LIMITS}, "position", "cut" {_JUDGED}',
        ).description("The exit speed less the nearest reachable target. Above zero is too fast."),
        _plot("Stage", units.Number, ["stage"], _signal('"stage"')).point_size(small).decimals(0),
        _plot(
            "Intervals between cuts",
            units.Seconds,
            ("interval", "minimum"),
            '"interval_s" AS "interval", "minimum_s" AS "minimum", "device", "leader", "follower" '
            f'FROM "interval" {_CASE}',
        ),
        _plot(
            "Coupling speed",
            MPS,
            ("speed", "limit"),
            f'"speed_mps" AS "speed", "limit_mps" AS "limit", "track", "cut" FROM "coupling" {_CASE}',
        ),
        over_time(
            "Braking error of every run, by the wall clock",
            MPS,
            series(
                f'SELECT {ERROR_AND_LIMITS} FROM "braking" {where("firmware", "run", "position")} AND "judged" = true'
            ),
            limits=("upper limit", "lower limit"),
        )
        .draw_style(GraphDrawStyle.POINTS)
        .height(9),
        events.violations(_RUN),
        events.faults(_RUN),
        events.verdicts("Latest verdicts", _CHOSEN),
    )
    return board(
        "live",
        "live run",
        "The newest of the chosen runs. It moves on when another starts.",
        since="1h",
        refresh="5s",
        variables=(
            choice("firmware", "loop", where()),
            choice("run", "loop", where("firmware")).description(_NEWEST),
            newest("shown_run", "run", "loop", _CHOSEN),
            choice("case", "loop", _CHOSEN).description(_NEWEST),
            newest("shown_case", "case", "loop", where("case", run="shown_run")),
            choice("position", "signal", _CHOSEN),
        ),
        marked=_CHOSEN,
        panels=panels,
    )
