"""Describe the InfluxDB data source, which a provisioning file and Grafana's API take in the same form."""

from collections.abc import Callable
from typing import Any

from adapters.store.influx.address import Address
from dashboards.grafana.queries import SOURCE_UID


def data_source(influx: Address, password: bool, secret: Callable[[str], str]) -> dict[str, Any]:
    """Return the data source's settings. It logs in by name and password if `password`, and else with any token.

    `secret` is given the name of an environment variable. It returns either that variable's value or a reference to
    it.
    """
    settings = {"version": "InfluxQL", "dbName": influx.database, "httpMode": "GET"}
    source = {
        "name": "humpbench",
        "uid": SOURCE_UID,
        "type": "influxdb",
        "access": "proxy",
        "url": influx.base_url,
    }
    if password:
        return source | {
            "basicAuth": True,
            "basicAuthUser": secret("INFLUX_USERNAME"),
            "jsonData": settings,
            "secureJsonData": {"basicAuthPassword": secret("INFLUX_PASSWORD")},
        }
    if not (token := secret("INFLUX_TOKEN")):
        return source | {"jsonData": settings}
    return source | {
        "jsonData": settings | {"httpHeaderName1": "Authorization"},
        "secureJsonData": {"httpHeaderValue1": f"Token {token}"},
    }
