"""A run's report: the page that goes with a sign-off. It shows the result, and judges nothing itself."""

from collections.abc import Mapping
from typing import Any

from adapters.store.record import RunRecord
from dashboards.page import render_page
from dashboards.report.advice import errors_by_point, final_hints
from dashboards.report.cuts import cut_views
from dashboards.report.pushing import train_view
from dashboards.report.summaries import air_by_level, bench_stalls, tightest_intervals, worst_cut

__all__ = ["render_report"]

_PLOTTED = ("checks", "passes", "intervals", "safety_events")


def render_report(run: RunRecord, result: Mapping[str, Any]) -> str:
    """One self-contained HTML page. `result` has the keys of `result.json`."""
    job = run.job
    criteria = run.meta.criteria.model_dump()
    first_cut = worst_cut(result) or job.cuts[0].number
    return render_page(
        "report/report.html",
        result=result,
        criteria=criteria,
        cuts=job.cuts,
        conditions=job.conditions,
        speeds=_humping_speeds(run),
        versions=run.meta.versions,
        first_cut=first_cut,
        planned_min_interval_s=run.plan.min_interval_s,
        tightest=tightest_intervals(result),
        air=air_by_level(result),
        stalls=bench_stalls(run),
        at_rest=bool(run.rests),
        operated=run.meta.operated,
        point_errors=errors_by_point(run, result),
        hints=final_hints(run),
        data={
            "estimates": result["cuts"],
            "first_cut": first_cut,
            "criteria": criteria,
            "cuts": cut_views(run),
            "train": train_view(run),
            "levels": list(result["levels"]),
            **{key: result[key] for key in _PLOTTED},
        },
    )


def _humping_speeds(run: RunRecord) -> str:
    crest_m = run.job.conditions.first_axle_m
    speeds_mps = [round(speed_mps, 2) for at_m, speed_mps in run.plan.pace if at_m >= crest_m]
    return " to ".join(f"{speed_mps:g}" for speed_mps in sorted({min(speeds_mps), max(speeds_mps)}))
