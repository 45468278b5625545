"""Build what the dashboards share: variables, annotations, links, and the frame round the panels.

In the functions for variables, `where` is an InfluxQL WHERE clause from `queries.where`, and `others` are further
measurements to look in.
"""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from dashboards.grafana.queries import SOURCE, influxql

# These are the versions in the Docker stack. A later Grafana migrates the dashboards.
GRAFANA_VERSION = "12.1.1"
_SCHEMA_VERSION = 41
_TAG = "humpbench"


def choice(tag: str, measurement: str, where: str, *others: str) -> build.QueryVariable:
    """Return a variable with which the viewer chooses among a tag's values. At first all of them are chosen."""
    return (
        tag_values(tag, measurement, where, *others)
        .include_all(True)
        .all_value(".*")
        .current(model.VariableOption(text=["All"], value=["$__all"]))
    )


def tag_values(tag: str, measurement: str, where: str, *others: str) -> build.QueryVariable:
    """Return a variable that lists a tag's values. Grafana starts with the first, which for runs is the newest."""
    order = model.VariableSort.ALPHABETICAL_DESC if tag == "run" else model.VariableSort.NATURAL_ASC
    measurements = ", ".join(f'"{name}"' for name in (measurement, *others))
    text = f'SHOW TAG VALUES FROM {measurements} WITH KEY = "{tag}" {where}'
    return _variable(tag, text).label(tag.capitalize()).multi(True).sort(order)


def newest(name: str, tag: str, measurement: str, where: str) -> build.QueryVariable:
    """Return a hidden variable that holds a tag of the newest point.

    The variable has only one value to choose from, so Grafana moves to the new value at every refresh.
    """
    text = f'SELECT "{tag}" FROM (SELECT last("twin_s"), "{tag}" FROM "{measurement}" {where})'
    variable = _variable(name, text).hide(model.VariableHide.HIDE_VARIABLE)
    variable.build().skip_url_sync = True  # Otherwise a bookmark would keep an old run.
    return variable


def _variable(name: str, text: str) -> build.QueryVariable:
    return (
        build.QueryVariable(name)
        .datasource(SOURCE)
        .query(text)
        .definition(text)
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .allow_custom_value(False)
    )


def _annotations(name: str, measurement: str, where: str, colour: str) -> build.AnnotationQuery:
    query = influxql(
        f'SELECT "kind", "text", "run" FROM "{measurement}" {where} ORDER BY time DESC LIMIT 500',
        "Anno",
        fromAnnotations=True,
        titleColumn=f"{measurement}.kind",
        textColumn=f"{measurement}.text",
        tagsColumn=f"{measurement}.run",
    )
    return build.AnnotationQuery().name(name).datasource(SOURCE).enable(True).icon_color(colour).target(query)


def board(
    name: str,
    title: str,
    description: str,
    *,
    since: str,
    refresh: str,
    variables: Sequence[Builder[model.VariableModel]],
    marked: str,
    panels: Sequence[Builder[model.Panel]],
) -> build.Dashboard:
    """Return a dashboard whose panels fill the grid from left to right.

    Args:
        name: The end of the dashboard's uid, and so of its file's name.
        since: How far back it looks at first, such as "1h".
        refresh: How often it is refreshed, such as "5s".
        marked: The WHERE clause that selects the faults and violations that are shown as annotations.
    """
    others = build.DashboardLink("humpbench").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG])
    dashboard = (
        build.Dashboard(f"humpbench: {title}")
        .uid(f"humpbench-{name}")
        .description(description)
        .tags([_TAG])
        .time(f"now-{since}", "now")
        .refresh(refresh)
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.icon("dashboard"))
        .variables(list(variables))
        .annotation(_annotations("Faults", "fault", f'{marked} AND "active" = true', "orange"))
        .annotation(_annotations("Safety violations", "violation", marked, "red"))
    )
    dashboard.build().schema_version = _SCHEMA_VERSION
    for number, panel in enumerate(panels, 1):
        built = panel.build()
        built.id_val = number
        # With no version, Grafana reads an XY chart's options in their old format, and drops the series.
        built.plugin_version = GRAFANA_VERSION
        built.datasource = built.datasource or SOURCE
        dashboard.with_panel(panel)
    return dashboard
