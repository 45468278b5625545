"""Render a suite's report, with its verdict, its cases and its coverage."""

from collections.abc import Mapping
from typing import Any

from dashboards import conclusions
from dashboards.linking import Links
from dashboards.page import render_page
from dashboards.units import Units


def render_suite(
    result: Mapping[str, Any], criteria: Mapping[str, Any], pages: Mapping[str, str], system: str = "si"
) -> str:
    """Return a suite's report as one self-contained HTML page.

    `result` has the keys of the suite's `result.json`. `pages` maps the name of each case that has a report to that
    report's relative path. `system` names the units to show.
    """
    units = Units.of(system)
    result, criteria = units.converted([dict(result), dict(criteria)])
    plotted = [case for case in result["cases"] if case["exit_error"]["n"]]
    links = Links(result["checks"], cases=[case["name"] for case in result["cases"]], pages=pages)
    return render_page(
        "suite/suite.html",
        result=result,
        criteria=criteria,
        pages=pages,
        run_id=result["run_id"],
        conclusion=conclusions.of_suite(result, links),
        links=links,
        units=units,
        data={
            "criteria": criteria,
            "cases": plotted,
            "checks": result["checks"],
            "units": units.for_scripts(),
        },
    )
