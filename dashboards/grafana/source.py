"""The data source's settings, which a provisioning file and Grafana's API take in the same shape."""

from collections.abc import Callable
from typing import Any

from adapters.store.influx.address import Address
from dashboards.grafana.queries import SOURCE_UID


def data_source(influx: Address, password: bool, secret: Callable[[str], str]) -> dict[str, Any]:
    """`secret` gives what stands for an environment variable: its value, or a reference to it."""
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
