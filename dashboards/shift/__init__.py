"""Render a shift's report, with its throughput, its indicators and a plot of how the tracks filled."""

from collections.abc import Mapping
from typing import Any

from dashboards import conclusions
from dashboards.linking import Links
from dashboards.page import render_page
from dashboards.units import Units


def render_shift(
    result: Mapping[str, Any], criteria: Mapping[str, Any], pages: Mapping[str, str], system: str = "si"
) -> str:
    """Return a shift's report as one self-contained HTML page.

    `result` has the keys of the shift's `result.json`, and under "acceptance" its verdict as a suite's result, or
    None. `pages` maps the name of each run that has a report to that report's relative path.
    `system` names the units to show.
    """
    units = Units.of(system)
    # The settings are shown by their keys, which name their units.
    result = units.converted(dict(result)) | {"settings": result["settings"]}
    trains = result["trains"]
    tracks = list(result["wagons_by_track"])
    edges_h = [0.0, *(train["end_s"] / 3600 for train in trains)]
    fill = {
        "tracks": tracks,
        "full": result["train_wagons"],
        "edges_h": [*edges_h, 1.02 * edges_h[-1]],  # The last column shows the end of the shift.
        "wagons": [[state["wagons_by_track"][track] for state in (result, *trains)] for track in tracks],
        "work": [work for train in trains for work in train["work"]],
    }
    cases = {case["name"]: case for case in result["acceptance"]["cases"]} if result["acceptance"] else {}
    links = Links(result["checks"], cases=cases, pages=pages)
    return render_page(
        "shift/shift.html",
        shift=result,
        criteria=criteria,
        pages=pages,
        cases=cases,
        run_id=result["run_id"],
        conclusion=conclusions.of_shift(result, links),
        links=links,
        data=fill | {"checks": result["checks"]},
        units=units,
    )
