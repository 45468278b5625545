"""Describe the InfluxDB data source, which a provisioning file and Grafana's API take in the same form."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from adapters.store.influx.address import Address
from dashboards.grafana.queries import SOURCE_UID


def data_source(influx: Address, password: bool, secret: Callable[[str], str]) -> dict[str, Any]:
    """Return the data source's settings. It logs in by name and password if `password`, and else with any token.

    `secret` is given the name of an environment variable. It returns either that variable's value or a reference to
    it.
    """
    database, policy = influx.database_and_policy
    settings = {"version": "InfluxQL", "dbName": database, "httpMode": "GET"}
    source = {
        "name": "humpbench",
        "uid": SOURCE_UID,
        "type": "influxdb",
        "access": "proxy",
        # The data source has no setting for a retention policy, but it keeps the parameters of its URL.
        "url": influx.base_url + (f"?{urlencode({'rp': policy})}" if policy else ""),
    }
    if password:
        return source | {
            "basicAuth": True,
            "basicAuthUser": secret("INFLUX_USERNAME"),
            "jsonData": settings,
            "secureJsonData": {"basicAuthPassword": secret("INFLUX_PASSWORD")},
        }
    if not (token := secret("INFLUX_TOKEN").strip()):
        return source | {"jsonData": settings}
    return source | {
        "jsonData": settings | {"httpHeaderName1": "Authorization"},
        "secureJsonData": {"httpHeaderValue1": f"Token {token}"},
    }
