"""Raw InfluxQL as Grafana's InfluxDB data source takes it, for which the SDK has no type."""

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
    def __init__(self, text: str, **settings: object) -> None:
        self._settings = {"query": text, "rawQuery": True, "refId": "A", **settings}

    def build(self) -> Dataquery:
        return UnknownDataquery(self._settings)


def rows(text: str) -> Query:
    """One frame: `Time`, then the tags that it is grouped by, then the columns under their own names."""
    return Query(text, resultFormat="table")


def series(text: str, alias: str = "$col", ref: str = "A") -> Query:
    return Query(text, resultFormat="time_series", alias=alias, refId=ref)


def where(*tags: str, **variables: str) -> str:
    """The time range, and each tag matched to the variable of its name, or to the one given.

    The format is explicit because the data source's own leaves a value such as `1.2/a` unescaped.
    """
    matches = (
        f'"{tag}" =~ /^${{{name}:regex}}$/' for tag, name in ({t: t for t in tags} | variables).items()
    )
    return " AND ".join(("WHERE $timeFilter", *matches))
