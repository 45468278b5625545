"""Render a run's report, the page that goes with a sign-off. It shows the result and judges nothing itself.

Most sections are written by the templates straight from the result. These modules prepare the rest:

- `cuts` prepares the plot of each cut. For that, `journeys` tells where the cut was at each time, and `lanes` gives
  the stages and the track circuits along its way.
- `pushing` prepares the plot of the train's speed.
- `advice` sums up the adviser's estimates and hints.
- `summaries` works out a few other figures.
- `thinning` drops the points that a plot does not need.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from adapters.store.record import RunRecord
from dashboards import conclusions
from dashboards.linking import Links
from dashboards.page import PLOTLY_NAME, render_page
from dashboards.report.advice import errors_by_point, final_hints
from dashboards.report.cuts import View, view_makers
from dashboards.report.pushing import train_view
from dashboards.report.summaries import air_by_level, bench_stalls, tightest_intervals, worst_cut
from dashboards.units import Units

__all__ = ["render_report"]

_PLOTTED = ("checks", "passes", "intervals", "safety_events")


def render_report(
    run: RunRecord,
    result: Mapping[str, Any],
    system: str | None = None,
    part_of: str | None = None,
    light: bool = False,
) -> str:
    """Return a run's report as one self-contained HTML page. `result` has the keys of `result.json`.

    `system` names the units to show. By default they are those that the run was given. `part_of` is "suite" or
    "shift" if the page is to lead back to such a report, in the folder above. A `light` page takes its script for plots
    from that folder too, and is 5 MB smaller.
    """
    job = run.job
    units = Units.of(system or run.meta.units)
    hints = final_hints(run)
    point_errors = errors_by_point(run, result)
    result, criteria = units.converted([dict(result), run.meta.criteria.model_dump()])
    first_cut = result.get("tried_cut") or worst_cut(result) or job.cuts[0].number
    return render_page(
        "report/report.html",
        result=result,
        criteria=criteria,
        cuts=job.cuts,
        conditions=job.conditions,
        track_names=job.layout.track_names,
        speeds=_humping_speeds(run, units),
        run_id=result["run_id"],
        conclusion=conclusions.of_run(result, len(job.cuts)),
        links=Links(result["checks"], {cut.number for cut in job.cuts}),
        parent=part_of and {"kind": part_of, "case": run.path.resolve().parent.name},
        shared_script=f"../{PLOTLY_NAME}" if light else None,
        first_cut=first_cut,
        planned_min_interval_s=run.plan.min_interval_s,
        tightest=tightest_intervals(result),
        air=air_by_level(result),
        stalls=bench_stalls(run),
        at_rest=bool(run.rests),
        operated=run.meta.operated,
        point_errors=point_errors,
        hints=hints,
        units=units,
        data={
            "estimates": result["cuts"],
            "first_cut": first_cut,
            "criteria": criteria,
            "cuts": lambda: [partial(_in_units, make, units) for make in view_makers(run)],
            "units": units.for_scripts(),
            "train": train_view(run),
            "levels": list(result["levels"]),
            **{key: result[key] for key in _PLOTTED},
        },
    )


def _in_units(make: Callable[[], View], units: Units) -> View:
    return units.converted(make()) if units.shown else make()


def _humping_speeds(run: RunRecord, units: Units) -> str:
    """Write the planned humping speed, or its range, such as "1.4 to 1.7"."""
    crest_m = run.job.conditions.first_axle_m
    speeds_mps = [
        round(units.number(speed_mps, "m/s"), 2) for at_m, speed_mps in run.plan.pace if at_m >= crest_m
    ]
    return " to ".join(f"{speed_mps:g}" for speed_mps in sorted({min(speeds_mps), max(speeds_mps)}))
