"""A shift's report. It shows the result, and judges nothing itself."""

from collections.abc import Mapping
from typing import Any

from dashboards.page import render_page


def render_shift(result: Mapping[str, Any], criteria: Mapping[str, Any], pages: Mapping[str, str]) -> str:
    """One self-contained HTML page. `pages` has the relative path of each run's report, where there is one."""
    trains = result["trains"]
    tracks = list(result["wagons_by_track"])
    edges_h = [0.0, *(train["end_s"] / 3600 for train in trains)]
    fill = {
        "tracks": tracks,
        "full": result["train_wagons"],
        "edges_h": [*edges_h, 1.02 * edges_h[-1]],  # the last column is the shift's end
        "wagons": [[one["wagons_by_track"][track] for one in (result, *trains)] for track in tracks],
        "work": [work for train in trains for work in train["work"]],
    }
    cases = {case["name"]: case for case in result["acceptance"]["cases"]} if result["acceptance"] else {}
    return render_page(
        "shift/shift.html", shift=result, criteria=criteria, pages=pages, cases=cases, data=fill
    )
