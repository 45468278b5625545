"""Build the raw InfluxQL queries that Grafana's InfluxDB data source takes. The SDK has no type for them."""

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

SOURCE_UID = "humpbench"
SOURCE = DataSourceRef(type_val="influxdb", uid=SOURCE_UID)

SPREAD = 'count("error_mps") AS "passages", mean("error_mps") AS "mean", stddev("error_mps") AS "sigma"'
EXTREMES = 'min("error_mps") AS "slowest", max("error_mps") AS "fastest"'
ERROR_AND_LIMITS = '"error_mps" AS "error", "limit_mps" AS "upper limit", -1 * "limit_mps" AS "lower limit"'
# Runs may have different limits. The strictest is drawn.
MEAN_LIMITS = 'min("mean_limit_mps") AS "upper limit", -1 * min("mean_limit_mps") AS "lower limit"'
SIGMA_LIMIT = 'min("sigma_limit_mps") AS "limit"'


class Query(Builder[Dataquery]):
    """One query in InfluxQL. `settings` are further keys of its JSON."""

    def __init__(self, text: str, **settings: object) -> None:
        self._settings = {"query": text, "rawQuery": True, "refId": "A", **settings}

    def build(self) -> Dataquery:
        """Return the query in the form that the SDK serialises."""
        return UnknownDataquery(self._settings)


def rows(text: str) -> Query:
    """Return a query whose result is one table: `Time`, then the grouping tags, then the selected columns."""
    return Query(text, resultFormat="table")


def series(text: str, alias: str = "$col", ref: str = "A") -> Query:
    """Return a query whose result is time series, named by `alias`. Each query of a panel needs its own `ref`."""
    return Query(text, resultFormat="time_series", alias=alias, refId=ref)


def where(*tags: str, **variables: str) -> str:
    """Return a WHERE clause that selects the dashboard's time range, and matches tags to dashboard variables.

    Each of `tags` is matched to the variable of the same name. A keyword matches a tag to a variable of another
    name. The format `regex` is stated because the data source's default leaves a value such as `1.2/a` unescaped.
    """
    matches = (
        f'"{tag}" =~ /^${{{name}:regex}}$/' for tag, name in ({t: t for t in tags} | variables).items()
    )
    return " AND ".join(("WHERE $timeFilter", *matches))
