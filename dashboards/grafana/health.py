"""Define the dashboard that shows whether the bench itself kept time, and how its link behaved."""

from grafana_foundation_sdk.builders import timeseries
from grafana_foundation_sdk.builders.common import ScaleDistributionConfig
from grafana_foundation_sdk.builders.dashboard import Dashboard
from grafana_foundation_sdk.models import units
from grafana_foundation_sdk.models.common import ScaleDistribution

from dashboards.grafana import events
from dashboards.grafana.board import board, choice
from dashboards.grafana.panels import figure, listing, over_time
from dashboards.grafana.queries import series, where

_CHOSEN = where("firmware", "run")
_LOOP = f'FROM "loop" {_CHOSEN}'
_STEPS = f"{_LOOP} GROUP BY time($__interval) fill(null)"


def _longest(name: str) -> str:
    return f'max("{name}_ms") AS "{name}"'


def _total(name: str) -> str:
    """Return a query that sums a count over all cases. The count is a running total that restarts in each case."""
    return (
        f'SELECT sum("most") AS "{name}" FROM (SELECT max("{name}") AS "most" {_LOOP} GROUP BY "run", "case")'
    )


def _against_cycle(title: str, name: str, description: str) -> timeseries.Panel:
    query = series(f'SELECT {_longest(name)}, min("cycle_ms") AS "cycle" {_STEPS}')
    return over_time(title, units.Milliseconds, query, limits=["cycle"]).description(description).min(0)


def dashboard() -> Dashboard:
    """Return the dashboard "bench health"."""
    longest = ", ".join(map(_longest, ("lateness", "work", "response")))
    panels = (
        figure("Ticks", _total("ticks")).description("With a link, or in real time."),
        figure("Overruns", _total("overruns")),
        figure("Worst lateness", f"SELECT {_longest('lateness')} {_LOOP}"),
        figure("Longest work", f"SELECT {_longest('work')} {_LOOP}"),
        figure("Slowest response", f"SELECT {_longest('response')} {_LOOP}"),
        figure("Latest pace", f'SELECT last("pace") AS "pace" {_LOOP}'),
        _against_cycle("Lateness", "lateness", "How late a tick began, at worst. In real time only."),
        _against_cycle("Work in a tick", "work", "The bench's longest. With a link, or in real time."),
        _against_cycle("Response", "response", "The controller's slowest. With a link only."),
        over_time("Pace", "suffix:×", series(f'SELECT mean("pace") AS "pace" {_STEPS}'))
        .description("Twin seconds per wall second. Real time is 1.")
        .scale_distribution(ScaleDistributionConfig().type(ScaleDistribution.LOG).log(10)),
        listing(
            "By run",
            f'SELECT max("ticks") AS "ticks", max("overruns") AS "overruns", {longest}, min("cycle_ms") AS "cycle" '
            f'{_LOOP} GROUP BY "run", "case"',
        ),
        events.faults(_CHOSEN),
        events.verdicts("Verdicts", f'{_CHOSEN} AND "overall" = true'),
    )
    return board(
        "health",
        "bench health",
        "The loop's timing against its cycle, and what happened to the link.",
        since="1h",
        refresh="10s",
        variables=(choice("firmware", "loop", where()), choice("run", "loop", where("firmware"))),
        marked=_CHOSEN,
        panels=panels,
    )
