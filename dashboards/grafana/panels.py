"""Build the kinds of panel that the dashboards use.

A column's name decides its unit and its look, so that both are the same on every dashboard.
"""

import re
from collections.abc import Sequence
from string import ascii_uppercase

from grafana_foundation_sdk.builders import barchart, stat, table, timeseries, xychart
from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders.dashboard import FieldColor
from grafana_foundation_sdk.models import common, units
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models import xychart as xy
from grafana_foundation_sdk.models.dashboard import DataTransformerConfig as Transformation
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue as Setting

from dashboards.grafana.queries import MIXED_SOURCES, Query, no_rows, rows

MPS = units.MetersPerSecond
# The names of the columns that have each unit and number of decimals.
_UNITS = {
    (MPS, 3): ("mean", "sigma", "worst", "slowest", "fastest", "mean limit", "sigma limit"),
    (units.Milliseconds, 2): ("lateness", "work", "response", "cycle"),
    (units.Number, 0): ("passages", "cut", "leader", "follower", "seed", "ticks", "overruns", "violations"),
    (units.MetricTon, 0): ("mass",),
    (units.CubicMeter, 2): ("air",),
    # Grafana's own seconds would turn into minutes, which the report and the record do not use.
    ("suffix:s", 1): ("twin time",),
    ("suffix:×", 1): ("pace",),
}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names}
_LIMITS = ("limit", "upper limit", "lower limit", "minimum", "cycle")
_WIDE = ("reasons", "text")
_BLANK = "blank"
_HIDDEN = Setting("custom.hideFrom", common.HideSeriesConfig(tooltip=True, legend=True, viz=False))
_RED = Setting("color", {"mode": "fixed", "fixedColor": "red"})
_DASHED = Setting("custom.lineStyle", common.LineStyle(fill="dash", dash=[10, 10]))
_VERDICTS: list[model.ValueMapping] = [
    model.ValueMap(
        {
            word: model.ValueMappingResult(text=word.upper(), color=colour)
            for word, colour in (("pass", "green"), ("fail", "red"), ("inconclusive", "orange"))
        }
    )
]
_TO_ACCURACY = {
    "title": "Braking accuracy of this run",
    "url": "/d/humpbench-accuracy?var-run=${__value.raw}&${__url_time_range}",
}


def figure(title: str, query: str, absent: str = "-") -> stat.Panel:
    """Return a panel that shows the query's only column as one large figure, or `absent` if there is no value."""
    (name,) = _columns(query)
    reduced = options.ReduceDataOptions().calcs(["lastNotNull"]).fields(f"/^{name}$/")
    panel = stat.Panel().title(title).with_target(rows(query)).reduce_options(reduced).no_value(absent)
    panel.graph_mode(common.BigValueGraphMode.NONE).span(4).height(4).color_scheme(_fixed("text"))
    if name == "verdict":
        return panel.mappings(_VERDICTS)
    unit, decimals = _UNIT_OF[name]
    return panel.unit(unit).decimals(decimals)


def tally(title: str, query: str, runs: str) -> stat.Panel:
    """Return a panel that shows the query's count. `runs` is the WHERE clause that selects the runs in question.

    InfluxQL answers a count of nothing with no row. That is shown as 0 only if there is such a run, so that an empty
    database does not seem to hold a run without violations.
    """
    (name,) = _columns(query)
    zero = rows(f'SELECT 0 * count("twin_s") AS "{name}" FROM "loop" {runs}', "B")
    panel = figure(title, query).with_target(zero).transformations([Transformation("merge", options={})])
    return panel.reduce_options(options.ReduceDataOptions().calcs(["max"]).fields(f"/^{name}$/"))


def listing(title: str, query: str, timed: bool = False, order: str | None = None) -> table.Panel:
    """Return a table of the query's columns, sorted by the column `order`. If `timed`, the time comes first."""
    names = ["Time", *_columns(query)] if timed else _columns(query)
    panel = table.Panel().title(title).with_target(rows(query)).span(12).height(8).no_value("-")
    panel.transformations([*_sorted(order), _only(names)])
    for name in names:
        settings = _unit(name)
        if name == "verdict":
            settings = [Setting("mappings", _VERDICTS), Setting("custom.cellOptions", {"type": "color-text"})]
        elif name == "run":
            settings = [Setting("links", [_TO_ACCURACY]), Setting("custom.width", 220)]
        elif name in _WIDE:
            settings = [Setting("custom.minWidth", 360), Setting("custom.inspect", True)]
        if settings:
            panel.override_by_name(name, settings)
    return panel.min_width(80)


def scatter(title: str, unit: str, x: str, ys: Sequence[str], *queries: str) -> xychart.Panel:
    """Return a plot of the columns `ys` against the column `x`, which every query must have.

    Limits are drawn as lines, and the rest as points. A query's other columns appear in the tooltip. Grafana draws
    a missing value as 0, so a column that can have gaps needs a query of its own that leaves them out.
    """
    names = list(dict.fromkeys(name for query in queries for name in _columns(query)))
    panel = xychart.Panel().title(title).unit(unit).span(12).height(9)
    # Grafana shows "Err" in a plot that has no series. A series with no points keeps the plot blank instead.
    panel.datasource(MIXED_SOURCES).targets([*map(rows, queries, ascii_uppercase), no_rows(x, _BLANK)])
    panel.override_by_name(_BLANK, [_HIDDEN])
    kept = Transformation("filterFieldsByName", options={"include": {"names": [*names, _BLANK]}})
    panel.transformations([*_sorted(x), kept])
    # The manual mapping picks a table by its number, which changes when an earlier query finds nothing.
    panel.mapping(xy.SeriesMapping.AUTO).series([_xy_series(x, y) for y in (*ys, _BLANK)])
    panel.show(xy.XYShowMode.POINTS).point_size(xychart.XychartFieldConfigPointSize().fixed(6))
    panel.point_shape(xy.PointShape.CIRCLE).point_stroke_width(1).legend(_legend())
    panel.tooltip(_tooltip(common.TooltipDisplayMode.SINGLE)).color_scheme(_palette())
    for name in names:
        if name in _LIMITS:
            panel.override_by_name(name, [_RED, _DASHED, Setting("custom.show", xy.XYShowMode.LINES)])
        elif name not in ys and _unit(name):
            panel.override_by_name(name, _unit(name))
    return panel


def bars(title: str, query: str, unit: str, order: str | None = None) -> barchart.Panel:
    """Return a chart with a bar for each value of the query's tag, and with its limits in outline beside it.

    The column `order` sorts the bars, and is not drawn.
    """
    names = [name for name in _columns(query) if name != order]
    panel = barchart.Panel().title(title).with_target(rows(query)).unit(unit).span(12).height(8)
    panel.transformations([*_sorted(order), _only(names)]).x_field(names[0]).color_scheme(_palette())
    panel.legend(_legend()).tooltip(_tooltip()).x_tick_label_max_length(24).axis_soft_min(0)
    for name in names:
        if name in _LIMITS:
            panel.override_by_name(name, [_RED, Setting("custom.fillOpacity", 0)])
    return panel


def over_time(title: str, unit: str, *queries: Query, limits: Sequence[str] = ()) -> timeseries.Panel:
    """Return a plot against the wall clock, with annotations. `limits` names the series that are limits."""
    panel = (
        timeseries.Panel().title(title).targets(list(queries)).unit(unit).span(12).height(8).interval("1s")
    )
    panel.show_points(common.VisibilityMode.ALWAYS).point_size(5).color_scheme(_palette())
    panel.legend(_legend()).tooltip(_tooltip())
    line = [Setting("custom.drawStyle", "line"), Setting("custom.lineInterpolation", "stepAfter")]
    for name in limits:
        panel.override_by_name(name, [_RED, _DASHED, *line, Setting("custom.pointSize", 2)])
    return panel


def _columns(query: str) -> list[str]:
    """Return the names of a query's columns without the time: first its grouping tags, then what it selects."""
    selected, rest = query.split(" FROM ", 1)
    grouping = rest.rpartition(")")[2].partition("GROUP BY")[2]
    return re.findall(r'"([^"]+)"', grouping) + re.findall(r'"([^"]+)"(?:,|$)', selected)


def _only(names: Sequence[str]) -> Transformation:
    """Keep only these columns, in this order. The data source gives grouping tags in no fixed order."""
    order = {name: index for index, name in enumerate(names)}
    return Transformation(
        "organize", options={"includeByName": dict.fromkeys(names, True), "indexByName": order}
    )


def _sorted(name: str | None) -> list[Transformation]:
    return [Transformation("sortBy", options={"sort": [{"field": name}]})] if name else []


def _unit(name: str) -> list[Setting]:
    if name not in _UNIT_OF:
        return []
    unit, decimals = _UNIT_OF[name]
    return [Setting("unit", unit), Setting("decimals", decimals)]


def _xy_series(x: str, y: str) -> xychart.XYSeriesConfig:
    def named(name: str) -> xychart.MatcherConfig:
        return xychart.MatcherConfig().id("byName").options(name)

    return (
        xychart.XYSeriesConfig()
        .x(xychart.XychartXYSeriesConfigX().matcher(named(x)))
        .y(xychart.XychartXYSeriesConfigY().matcher(named(y)))
    )


def _legend() -> options.VizLegendOptions:
    legend = options.VizLegendOptions().show_legend(True).display_mode(common.LegendDisplayMode.LIST)
    return legend.placement(common.LegendPlacement.BOTTOM)


def _tooltip(mode: common.TooltipDisplayMode = common.TooltipDisplayMode.MULTI) -> options.VizTooltipOptions:
    return options.VizTooltipOptions().mode(mode).sort(common.SortOrder.NONE)


def _palette() -> FieldColor:
    return FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC)


def _fixed(colour: str) -> FieldColor:
    return FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(colour)
