"""What the dashboards share: variables, annotations, links and the frame round the panels."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from dashboards.grafana.queries import SOURCE, Query

GRAFANA_VERSION, _SCHEMA_VERSION = "12.1.1", 41  # as in the Docker stack; a later Grafana migrates them
_TAG = "humpbench"


def choice(tag: str, measurement: str, where: str) -> build.QueryVariable:
    """Any of a tag's values, and at first all of them."""
    return (
        tag_values(tag, measurement, where)
        .include_all(True)
        .all_value(".*")
        .current(model.VariableOption(text=["All"], value=["$__all"]))
    )


def tag_values(tag: str, measurement: str, where: str) -> build.QueryVariable:
    """With nothing chosen Grafana takes the first value, which for runs is the newest."""
    order = model.VariableSort.ALPHABETICAL_DESC if tag == "run" else model.VariableSort.NATURAL_ASC
    text = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}" {where}'
    return _variable(tag, text).label(tag.capitalize()).multi(True).sort(order)


def newest(name: str, tag: str, measurement: str, where: str) -> build.QueryVariable:
    """A tag of the newest point. With one value to choose from, Grafana moves to it at every refresh."""
    text = f'SELECT "{tag}" FROM (SELECT last("twin_s"), "{tag}" FROM "{measurement}" {where})'
    variable = _variable(name, text).hide(model.VariableHide.HIDE_VARIABLE)
    variable.build().skip_url_sync = True  # or a bookmark would hold on to an old run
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


def _marks(name: str, measurement: str, where: str, colour: str) -> build.AnnotationQuery:
    query = Query(
        f'SELECT "kind", "text", "run" FROM "{measurement}" {where} ORDER BY time DESC LIMIT 500',
        refId="Anno",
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
    """Panels fill the grid from left to right. `marked` is the WHERE clause of the annotations."""
    others = build.DashboardLink("humpbench").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG])
    made = (
        build.Dashboard(f"humpbench: {title}")
        .uid(f"humpbench-{name}")
        .description(description)
        .tags([_TAG])
        .time(f"now-{since}", "now")
        .refresh(refresh)
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.icon("dashboard"))
        .variables(list(variables))
        .annotation(_marks("Faults", "fault", f'{marked} AND "active" = true', "orange"))
        .annotation(_marks("Safety violations", "violation", marked, "red"))
    )
    made.build().schema_version = _SCHEMA_VERSION
    for number, panel in enumerate(panels, 1):
        built = panel.build()
        # With no version, Grafana takes an XY chart's options for those of its old one, and drops the series.
        built.id_val = number
        built.plugin_version = GRAFANA_VERSION
        built.datasource = SOURCE
        made.with_panel(panel)
    return made
