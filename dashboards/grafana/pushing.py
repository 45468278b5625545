"""Send the dashboards to a running Grafana, through its HTTP API."""

import json
import os
from dataclasses import dataclass
from typing import Any

import urllib3

from adapters.store.influx.address import Address
from dashboards.grafana import documents
from dashboards.grafana.queries import SOURCE_UID
from dashboards.grafana.source import data_source
from twin.errors import InputError

_TIMEOUT_S = 30.0
_LOGIN = "set GRAFANA_TOKEN, or GRAFANA_USER and GRAFANA_PASSWORD"


@dataclass(frozen=True)
class Pushed:
    """The addresses of the dashboards in Grafana, and any warnings for the user."""

    urls: list[str]
    warnings: list[str]


def push(url: str, influx: Address, password: bool, force: bool) -> Pushed:
    """Send the dashboards to the Grafana at `url`, and create the data source if there is none.

    With `password`, the data source logs in to InfluxDB by name and password instead of a token. Raises
    `InputError` if Grafana cannot be reached or refuses. Unless `force` is set, it also raises that error and sends
    nothing if a dashboard in Grafana differs from ours. If Grafana loads that one from a file, `force` does not help.
    """
    grafana = _Grafana(url)
    boards = {board["uid"]: board for board in map(json.loads, documents().values())}
    stored = {uid: grafana.call("GET", f"/api/dashboards/uid/{uid}") for uid in boards}
    differing = [
        uid
        for uid, answer in stored.items()
        if answer and not _contains(answer.get("dashboard"), boards[uid])
    ]
    # Grafana refuses to save over a dashboard that it loads from a file.
    from_files = {uid for uid, answer in stored.items() if answer.get("meta", {}).get("provisioned")}
    if fixed := [uid for uid in differing if uid in from_files]:
        raise InputError(
            f"{grafana.url}: {', '.join(fixed)}: Grafana loads another version from a file, which a push cannot "
            "replace; write the files again with `humpbench dashboards DIR`"
        )
    if differing and not force:
        raise InputError(
            f"{grafana.url}: {', '.join(differing)}: edited, or of another version; --force overwrites"
        )
    warnings = _ensure_source(grafana, influx, password)
    for uid, board in boards.items():
        if (force and uid not in from_files) or not stored[uid]:
            folder = stored[uid].get("meta", {}).get("folderUid", "")
            body = {
                "dashboard": board,
                "folderUid": folder,
                "overwrite": force,
                "message": "humpbench dashboards",
            }
            grafana.call("POST", "/api/dashboards/db", body)
    return Pushed([f"{grafana.url}/d/{uid}" for uid in boards], warnings)


def _ensure_source(grafana: "_Grafana", influx: Address, password: bool) -> list[str]:
    """Create the data source if it is missing. Return a warning if one exists that cannot serve the dashboards."""
    existing = grafana.call("GET", f"/api/datasources/uid/{SOURCE_UID}")
    wanted = data_source(influx, password, lambda name: os.environ.get(name, ""))
    if not existing:
        if password and not os.environ.get("INFLUX_USERNAME"):
            raise InputError("--auth password: set INFLUX_USERNAME and INFLUX_PASSWORD")
        grafana.call("POST", "/api/datasources", wanted)
        return []
    settings = existing.get("jsonData") or {}
    left = f"the data source {SOURCE_UID} was left as it is, and"
    if (existing.get("type"), settings.get("version") or "InfluxQL") != ("influxdb", "InfluxQL"):
        return [f"{left} the dashboards need it to be InfluxDB with the query language InfluxQL"]
    database = settings.get("dbName") or existing.get("database")
    if (existing.get("url"), database) != (wanted["url"], wanted["jsonData"]["dbName"]):
        return [f"{left} does not read {influx.base_url}/{influx.database}"]
    return []


def _contains(stored: Any, ours: Any) -> bool:
    """Tell whether `stored` contains all of `ours`. Grafana adds keys of its own, and drops empty ones."""
    if isinstance(ours, dict) and isinstance(stored, dict):
        return all(_contains(stored.get(key), value) for key, value in ours.items())
    if isinstance(ours, list) and isinstance(stored, list):
        theirs = [item for item in stored if not (isinstance(item, dict) and item.get("builtIn"))]
        return len(theirs) == len(ours) and all(map(_contains, theirs, ours))
    return bool(stored == ours or (stored is None and not ours))


class _Grafana:
    """A client of Grafana's HTTP API, which takes its login from the environment."""

    def __init__(self, url: str) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except ValueError:
            parts = urllib3.util.Url()
        # The messages do not repeat the URL, because it may hold a password.
        if parts.auth:
            raise InputError(f"--push: keep credentials out of the URL: {_LOGIN}")
        if parts.scheme not in ("http", "https") or not parts.host or parts.query or parts.fragment:
            raise InputError("--push: expected Grafana's address, such as http://127.0.0.1:3000")
        self.url = parts.url.rstrip("/")
        self._headers: dict[str, str] = {}
        if token := os.environ.get("GRAFANA_TOKEN", "").strip():
            if not (token.isascii() and token.isprintable()):
                raise InputError("GRAFANA_TOKEN: it has characters that no token has")
            self._headers = {"Authorization": f"Bearer {token}"}
        elif user := os.environ.get("GRAFANA_USER"):
            login = f"{user}:{os.environ.get('GRAFANA_PASSWORD', '')}"
            self._headers = urllib3.make_headers(basic_auth=login, basic_auth_encoding="utf-8")

    def call(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        """Make one request and return its JSON, which is empty if a GET finds nothing. Redirects are not followed."""
        try:
            response = urllib3.request(
                method, self.url + path, json=body, headers=self._headers, timeout=_TIMEOUT_S, retries=False
            )
        except urllib3.exceptions.HTTPError as error:
            raise InputError(f"{self.url}: Grafana cannot be reached: {error.__cause__ or error}") from error
        try:
            answer = response.json()
        except ValueError:
            answer = None
        place = f"{self.url}: {method} {path}: HTTP {response.status}"
        if not isinstance(answer, dict):
            raise InputError(f"{place}: the answer is not from Grafana's API; check the address")
        if response.status == 404 and method == "GET":
            return {}
        if response.status != 200:
            hint = f"; {_LOGIN}, of an account with the Admin role" if response.status in (401, 403) else ""
            raise InputError(f"{place}: {answer.get('message', 'refused')}{hint}")
        return answer
