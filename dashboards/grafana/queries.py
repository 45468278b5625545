"""Build the panels' queries. Nearly all are raw InfluxQL, for which the SDK has no type."""

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

SOURCE_UID = "humpbench"
SOURCE = DataSourceRef(type_val="influxdb", uid=SOURCE_UID)
# These two are built into Grafana. A panel on the first lets each of its queries name its own data source.
MIXED_SOURCES = DataSourceRef(type_val="datasource", uid="-- Mixed --")
_GRAFANA = DataSourceRef(type_val="datasource", uid="grafana")

SPREAD = 'count("error_mps") AS "passages", mean("error_mps") AS "mean", stddev("error_mps") AS "sigma"'
EXTREMES = 'min("error_mps") AS "slowest", max("error_mps") AS "fastest"'
ERROR_AND_LIMITS = '"error_mps" AS "error", "limit_mps" AS "upper limit", -1 * "limit_mps" AS "lower limit"'
# Runs may have different limits. The strictest is drawn.
MEAN_LIMITS = 'min("mean_limit_mps") AS "upper limit", -1 * min("mean_limit_mps") AS "lower limit"'
SIGMA_LIMIT = 'min("sigma_limit_mps") AS "limit"'


class Query(Builder[Dataquery]):
    """One query. `settings` are the keys of its JSON."""

    def __init__(self, **settings: object) -> None:
        self._settings = settings

    def build(self) -> Dataquery:
        """Return the query in the form that the SDK serialises."""
        return UnknownDataquery(self._settings)


def influxql(text: str, ref: str, **settings: object) -> Query:
    """Return a query in InfluxQL. Each query of a panel needs its own `ref`."""
    return Query(datasource=SOURCE, query=text, rawQuery=True, refId=ref, **settings)


def rows(text: str, ref: str = "A") -> Query:
    """Return a query whose result is one table: `Time`, then the grouping tags, then the selected columns."""
    return influxql(text, ref, resultFormat="table")


def series(text: str, alias: str = "$col", ref: str = "A") -> Query:
    """Return a query whose result is time series, named by `alias`."""
    return influxql(text, ref, resultFormat="time_series", alias=alias)


def no_rows(*names: str) -> Query:
    """Return a query whose result is always a table with these columns of numbers, and with no rows.

    InfluxQL cannot give that: where no point matches, it gives no columns either. So Grafana itself answers.
    """
    table = {
        "schema": {"refId": "Empty", "fields": [{"name": name, "type": "number"} for name in names]},
        "data": {"values": [[] for _ in names]},
    }
    return Query(datasource=_GRAFANA, queryType="snapshot", snapshot=[table], refId="Empty")


def where(*tags: str, **variables: str) -> str:
    """Return a WHERE clause that selects the dashboard's time range, and matches tags to dashboard variables.

    Each of `tags` is matched to the variable of the same name. A keyword matches a tag to a variable of another
    name. The format `regex` is stated because the data source's default leaves a value such as `1.2/a` unescaped.
    """
    matches = (
        f'"{tag}" =~ /^${{{name}:regex}}$/' for tag, name in ({t: t for t in tags} | variables).items()
    )
    return " AND ".join(("WHERE $timeFilter", *matches))
