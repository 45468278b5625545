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
    urls: list[str]
    warnings: list[str]


def push(url: str, influx: Address, password: bool, force: bool) -> Pushed:
    """Makes the data source if there is none. If a dashboard there differs, nothing is sent."""
    grafana = _Grafana(url)
    boards = {board["uid"]: board for board in map(json.loads, documents().values())}
    stored = {uid: grafana.call("GET", f"/api/dashboards/uid/{uid}") for uid in boards}
    differing = [
        uid for uid, found in stored.items() if found and not _holds(found.get("dashboard"), boards[uid])
    ]
    if differing and not force:
        raise InputError(
            f"{grafana.url}: {', '.join(differing)}: edited, or of another version; --force overwrites"
        )
    warnings = _ensure_source(grafana, influx, password)
    for uid, board in boards.items():
        if force or not stored[uid]:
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
    found = grafana.call("GET", f"/api/datasources/uid/{SOURCE_UID}")
    if not found:
        if password and not os.environ.get("INFLUX_USERNAME"):
            raise InputError("--auth password: set INFLUX_USERNAME and INFLUX_PASSWORD")
        grafana.call(
            "POST", "/api/datasources", data_source(influx, password, lambda name: os.environ.get(name, ""))
        )
        return []
    database = found.get("jsonData", {}).get("dbName") or found.get("database")
    if (found.get("url"), database) == (influx.base_url, influx.database):
        return []
    return [
        f"the data source {SOURCE_UID} was left as it is, and does not read {influx.base_url}/{influx.database}"
    ]


def _holds(stored: Any, ours: Any) -> bool:
    """Whether all of ours is there. Grafana adds keys of its own, and drops empty ones."""
    if isinstance(ours, dict) and isinstance(stored, dict):
        return all(_holds(stored.get(key), value) for key, value in ours.items())
    if isinstance(ours, list) and isinstance(stored, list):
        theirs = [item for item in stored if not (isinstance(item, dict) and item.get("builtIn"))]
        return len(theirs) == len(ours) and all(map(_holds, theirs, ours))
    return bool(stored == ours or (stored is None and not ours))


class _Grafana:
    def __init__(self, url: str) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except ValueError:
            parts = urllib3.util.Url()
        # The text is not repeated, as it may hold a password.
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
        """The answer, which is empty when a GET finds nothing. Redirects are not followed."""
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
            hint = f"; {_LOGIN}, of an account with the Admin role" * (response.status in (401, 403))
            raise InputError(f"{place}: {answer.get('message', 'refused')}{hint}")
        return answer
