"""Write to one database on an InfluxDB server of any version.

Every write waits for its answer, so no failure goes unseen. From version 1.8 on, points go to /api/v2/write.
Older servers have only /write. InfluxData's client creates buckets, but sends no points, because it takes any status
from 200 to 299 for a write, and InfluxDB 2 answers a wrong path with 200 and its web page.
"""

import json
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote, urlencode

import urllib3
from influxdb_client.client.exceptions import InfluxDBError
from influxdb_client.client.influxdb_client import InfluxDBClient

from adapters.store.influx.address import Address
from twin.errors import InputError

_TIMEOUT_S = 10.0
_FIRST_WITH_V2_WRITE = (1, 8)
_SECRETS = ("INFLUX_TOKEN", "INFLUX_PASSWORD")


class Unreachable(Exception):
    """The server is down, slow or overloaded, so the write is worth trying again."""


class Rejected(Exception):
    """The server will not take `count` of the points. It may have stored the others."""

    def __init__(self, cause: str, count: int) -> None:
        super().__init__(cause)
        self.count = count


class _Refusal(Exception):
    """The server answered with an error status."""

    def __init__(self, status: int, text: str) -> None:
        self.status = status
        self.text = text


class Database:
    """A connection to one database, with the credentials in the `INFLUX_` environment variables.

    `prepare` and `write` raise `InputError` for a wrong token, organisation or name, and `Unreachable` for trouble
    that may go away.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        self._org = os.environ.get("INFLUX_ORG", "").strip()
        self._token = os.environ.get("INFLUX_TOKEN", "").strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise InputError("INFLUX_TOKEN holds characters that no token has")
        self._headers = {"Authorization": f"Token {self._token}"} if self._token else {}
        if (user := os.environ.get("INFLUX_USERNAME")) and not self._token:
            login = f"{user}:{os.environ.get('INFLUX_PASSWORD', '')}"
            basic = urllib3.make_headers(basic_auth=login, basic_auth_encoding="utf-8")
            self._headers = {"Authorization": basic["authorization"]}
        self._http = urllib3.PoolManager(retries=False, timeout=urllib3.Timeout(_TIMEOUT_S))
        self._client = InfluxDBClient(address.base_url, org=self._org or "-", timeout=int(_TIMEOUT_S * 1000))
        self._client.api_client.default_headers.update(self._headers)
        # Any failure clears this, so the next write prepares again.
        self._version: tuple[int, int] | None = None
        self._busy_until = 0.0

    @property
    def asked_wait_s(self) -> float:
        """Return what is left of the time that the server's last `Retry-After` asked us to wait."""
        return max(self._busy_until - time.monotonic(), 0.0)

    def close(self) -> None:
        """Close the connections to the server."""
        self._client.close()  # type: ignore[no-untyped-call]
        self._http.clear()

    def prepare(self) -> None:
        """Make sure that points will be taken, creating the database if it is missing and the server allows."""
        with self._translating_errors():
            self._version = self._identify()
            if self._version[0] == 2 and not self._token:
                raise self._error("InfluxDB 2 needs a token: set INFLUX_TOKEN and INFLUX_ORG")
            if self._version[0] == 2 and not self._org:
                raise self._error("InfluxDB 2 needs an organisation: set INFLUX_ORG")
            if (missing := self._try_writing()) is None:
                return
            try:
                self._create()
            except _Refusal as refusal:
                if refusal.status >= 500:
                    raise
                if self._try_writing() is not None:  # Another run may have just created it.
                    raise self._error(f"{missing}, and it cannot be created: {refusal.text}") from None
            if (missing := self._try_writing()) is not None:
                raise self._error(missing)

    def write(self, lines: Sequence[str]) -> None:
        """Send points in line protocol, in smaller batches if need be. Raises `Rejected` if any are refused."""
        if self._version is None:
            self.prepare()
        with self._translating_errors():
            try:
                return self._post("\n".join(lines).encode())
            except _Refusal as refusal:
                if refusal.status not in (400, 413, 422):
                    raise
                if refusal.status != 413 or len(lines) == 1:
                    dropped = re.search(r"(?s).*\bdropped=([1-9]\d*)\b", refusal.text)
                    # A line that cannot be parsed is quoted, with its users' text, and is not among the dropped.
                    counted = dropped is not None and "unable to parse" not in refusal.text
                    count = min(int(dropped[1]), len(lines)) if dropped and counted else len(lines)
                    raise Rejected(f"the server refused them: {_brief(refusal.text)}", count) from None
        self._write_halves(lines)

    def _write_halves(self, lines: Sequence[str]) -> None:
        """Send a batch that is too large for the server. A refusal in one half does not hold back the other."""
        refusals = []
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            try:
                self.write(half)
            except Rejected as error:
                refusals.append(error)
        if refusals:
            raise Rejected(str(refusals[0]), sum(error.count for error in refusals))

    def _identify(self) -> tuple[int, int]:
        """Return the server's major and minor version.

        A server that gives no number, such as InfluxData's cloud, counts as 3.0. It speaks the API that 3 shares
        with 2.
        """
        try:
            answer = self._request("GET", "/ping")
        except _Refusal as refusal:
            if refusal.status in (401, 403, 429) or refusal.status >= 500:
                raise
            raise self._error(f"this is not InfluxDB: it answers /ping with {refusal.status}") from None
        version = answer.headers.get("X-Influxdb-Version")
        if (
            version is None
            and answer.status != 204
            and not isinstance(_json_object(answer.data).get("version"), str)
        ):
            raise self._error("this is not InfluxDB: its answer to /ping has no version")
        match = re.match(r"v?(\d+)\.(\d+)", version or "")
        return (int(match[1]), int(match[2])) if match else (3, 0)

    def _try_writing(self) -> str | None:
        """Write no points, and return the server's message if the database is missing, or else None.

        This works because servers check the credentials and the database before the body.
        """
        try:
            self._post(b"")
        except _Refusal as refusal:
            if refusal.status == 404:
                return _brief(refusal.text)
            # A 400 that names no organisation or database only complains of the empty body.
            if refusal.status != 400 or re.search(r"(?i)\b(org|bucket|database|db name)", refusal.text):
                raise
        return None

    def _create(self) -> None:
        assert self._version is not None
        name = self.address.database
        if self._version[0] == 1:
            database, policy = (part.replace('"', '\\"') for part in self.address.database_and_policy)
            statement = f'CREATE DATABASE "{database}"' + (f' WITH NAME "{policy}"' if policy else "")
            answer = _json_object(self._request("POST", f"/query?{urlencode({'q': statement})}").data)
            for result in answer.get("results", []):
                if "error" in result:  # These errors come with HTTP 200.
                    raise _Refusal(400, result["error"])
        elif self._version[0] == 2:
            with _as_refusal():
                self._client.buckets_api().create_bucket(bucket_name=name)
        else:
            self._request("POST", "/api/v3/configure/database", json={"db": name})

    def _post(self, body: bytes) -> None:
        assert self._version is not None
        name = self.address.database
        if self._version < _FIRST_WITH_V2_WRITE:
            database, policy = self.address.database_and_policy
            path = f"/write?{urlencode({'db': database, 'rp': policy, 'precision': 'n'})}"
        else:
            query = {"org": self._org or "-", "bucket": name, "precision": "ns"}
            path = f"/api/v2/write?{urlencode(query, quote_via=quote)}"
        if (status := self._request("POST", path, body=body).status) != 204:
            raise self._error(
                f"the server answered a write with HTTP {status}, and only 204 means that points were stored. "
                "Give http://HOST:PORT/DATABASE, and write a slash in the name as %2F"
            )

    def _request(self, method: str, path: str, **content: Any) -> urllib3.BaseHTTPResponse:
        answer = self._http.request(method, self.address.base_url + path, headers=self._headers, **content)
        if answer.status in (429, 503):
            with suppress(urllib3.exceptions.InvalidHeader):
                self._busy_until = time.monotonic() + (urllib3.Retry().get_retry_after(answer) or 0.0)
        if not 200 <= answer.status < 300:
            raise _Refusal(answer.status, _message(answer.data))
        return answer

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """Turn the block's network errors and refusals into `Unreachable` or `InputError`."""
        try:
            yield
        except (urllib3.exceptions.HTTPError, OSError) as error:
            self._version = None
            raise Unreachable(f"{self.address}: {_why_unreachable(error)}") from None
        except _Refusal as refusal:
            self._version = None
            text = f"{_brief(refusal.text)} (HTTP {refusal.status})"
            # InfluxDB 1 reports a mistyped retention policy as a failure of its own.
            mistyped = refusal.text.startswith("retention policy not found")
            if refusal.status in (0, 408, 429) or (refusal.status >= 500 and not mistyped):
                raise Unreachable(f"{self.address}: {text}") from None
            if refusal.status in (401, 403):
                text += "; check INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD"
            raise self._error(text) from None

    def _error(self, cause: str) -> InputError:
        self._version = None
        return InputError(f"--influx {self.address}: {_hide_secrets(cause)}")


@contextmanager
def _as_refusal() -> Iterator[None]:
    """Turn an error of InfluxData's client into a `_Refusal`."""
    try:
        yield
    except InfluxDBError as error:
        text = getattr(error, "body", None) or getattr(error, "reason", None) or error.message
        raise _Refusal(getattr(error, "status", 400), _message(text)) from None


def _why_unreachable(error: Exception) -> str:
    if isinstance(error, urllib3.exceptions.NewConnectionError):
        return f"cannot connect ({getattr(error.__cause__, 'strerror', None) or 'no route'})"
    if isinstance(error, urllib3.exceptions.TimeoutError):
        return f"no answer within {_TIMEOUT_S:g} s"
    return (
        f"TLS failed: {error}" if isinstance(error, urllib3.exceptions.SSLError) else "the connection broke"
    )


def _json_object(body: bytes | str) -> dict[str, Any]:
    try:
        document = json.loads(body)
    except ValueError:
        return {}
    return document if isinstance(document, dict) else {}


def _message(body: bytes | str) -> str:
    document = _json_object(body)
    text = document.get("message") or document.get("error") or body
    return _hide_secrets(text.decode(errors="replace") if isinstance(text, bytes) else str(text))


def _brief(text: str) -> str:
    return " ".join(text.split())[:300] or "no reason given"


def _hide_secrets(text: str) -> str:
    for secret in filter(None, (os.environ.get(name, "").strip() for name in _SECRETS)):
        text = text.replace(secret, "***")
    return text
