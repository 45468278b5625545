"""Debian's InfluxDB 1.x on loopback, and a client of its own to read it with."""

import base64
import json
import socket
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request

_CONFIG = """reporting-disabled = true
reporting-enabled = false
bind-address = "127.0.0.1:{rpc}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
auth-enabled = {auth}
"""
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Influx:
    """`admin` is a name and a password; with it, the server asks for credentials."""

    def __init__(self, program, folder, admin=None):
        self.program, self.folder, self.admin = program, folder, admin
        self.port, self.process = _free_port(), None

    def __enter__(self):
        self.start()
        if self.admin:
            self.query("", "CREATE USER {} WITH PASSWORD '{}' WITH ALL PRIVILEGES".format(*self.admin))
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        config, auth = self.folder / "influxdb.conf", str(bool(self.admin)).lower()
        config.write_text(_CONFIG.format(folder=self.folder, port=self.port, rpc=_free_port(), auth=auth))
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([self.program, "-config", config], stdout=log, stderr=log)
        for _ in range(1200):
            try:
                return _DIRECT.open(f"http://127.0.0.1:{self.port}/ping", timeout=60).close()
            except OSError:
                assert self.process.poll() is None, (self.folder / "log").read_text()
                time.sleep(0.05)
        raise TimeoutError("influxd did not start")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def url(self, database):
        return f"http://127.0.0.1:{self.port}/{urllib.parse.quote(database)}"

    def query(self, database, text):
        """Every row of every series, with its tags; times in nanoseconds."""
        body = urllib.parse.urlencode({"db": database, "q": text, "epoch": "ns"}).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}/query", body)
        if self.admin:
            request.add_header("Authorization", b"Basic " + base64.b64encode(":".join(self.admin).encode()))
        try:
            with _DIRECT.open(request, timeout=60) as response:
                results = json.load(response)["results"]
        except urllib.error.HTTPError as error:
            raise AssertionError(f"{text}: {error.read().decode()}") from None
        assert not any("error" in result for result in results), (text, results)  # these come with HTTP 200
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for result in results
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]
