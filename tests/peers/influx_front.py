"""A stand-in for the HTTP side of InfluxDB 1.8, 2 and 3, none of which can be installed here.

It follows their API references for versions, credentials and buckets, and hands the points to a real 1.x.
"""

import base64
import http.client
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

ORG, ORG_ID = "yard lab", "0123456789abcdef"
ADMIN_TOKEN, WRITE_TOKEN = "all-access-7f3a", "write-only-91bc"


class Front(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self, influx, version):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.influx, self.version = influx, version
        self.largest_body = 10**9
        self.answering = threading.Event()  # while it is clear, points hang
        self.answering.set()
        self.failures = []  # statuses to give after storing the points all the same
        self.paths = []
        self.retry_after = None  # goes with each 429
        self.refusal = None  # the text of a 422 to give for any points

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that gave up."""

    def url(self, database):
        return f"http://127.0.0.1:{self.server_port}/{database}"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.paths.append(parts.path)
        status, document = self._answer(parts.path, dict(parse_qsl(parts.query)), body)
        payload = b"" if document is None else json.dumps(document).encode()
        self.send_response(status)
        self.send_header("X-Influxdb-Version", self.server.version)
        if status == 429 and self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(payload)))
        self.end_headers()
        self.wfile.write(payload)

    do_POST = do_GET

    def log_message(self, *_):
        """Quiet."""

    def _answer(self, path, query, body):
        major, given = self.server.version.lstrip("v")[0], self.headers.get("Authorization", "")
        token = given.removeprefix("Token ")
        if major == "1":
            token = base64.b64decode(given.removeprefix("Basic ")).decode().partition(":")[2]
        if major == "2" and not path.startswith(("/ping", "/api/v2/")):
            return 200, "the web page"
        if path == "/ping" and major != "3":
            return 204, None
        if token not in (ADMIN_TOKEN, WRITE_TOKEN):
            return 401, {"code": "unauthorized", "message": f"unauthorized access with {token}"}
        if path == "/ping":
            return 200, {"version": self.server.version}
        if path == "/api/v2/write":
            return self._write(major, query, body)
        if token != ADMIN_TOKEN:
            return 403, {"code": "forbidden", "message": "insufficient permissions"}
        if (major, path) == ("1", "/query"):
            return 200, {"results": [{"series": self.server.influx.query("", query["q"])}]}
        if (major, path) == ("2", "/api/v2/orgs") and query["org"] == ORG:
            return 200, {"orgs": [{"id": ORG_ID, "name": ORG}]}
        if (major, path) == ("2", "/api/v2/buckets") and json.loads(body)["orgID"] == ORG_ID:
            self._create(json.loads(body)["name"])
            return 201, {"name": json.loads(body)["name"], "retentionRules": []}
        return 404, {"code": "not found", "message": "not found"}

    def _create(self, name):
        self.server.influx.query("", f'CREATE DATABASE "{name}"')

    def _write(self, major, query, body):
        assert query["precision"] == "ns"
        bucket = query["bucket"]
        if major == "2" and query["org"] != ORG:
            return 404, {"code": "not found", "message": f'organization name "{query["org"]}" not found'}
        if major == "3":
            if not bucket[0].isalnum():
                return 400, {"error": "db name did not start with a number or letter"}
            self._create(bucket)
        if {"name": bucket} not in self.server.influx.query("", "SHOW DATABASES"):
            return 404, {"code": "not found", "message": f'bucket "{bucket}" not found'}
        if not body and major != "1":
            return 400, {"message": "incoming write was empty" if major == "3" else "writing requires points"}
        if len(body) > self.server.largest_body:
            return 413, {"code": "request too large", "message": "points batch is too large"}
        if body and self.server.refusal:
            return 422, {"message": self.server.refusal}
        self.server.answering.wait()
        real = http.client.HTTPConnection("127.0.0.1", self.server.influx.port)
        real.request("POST", f"/write?{urlencode({'db': bucket})}", body)
        answer = real.getresponse()
        status, text = answer.status, answer.read()
        real.close()
        if body and self.server.failures:
            return self.server.failures.pop(), {"message": "timeout"}
        return (204, None) if status == 204 else (422, {"message": json.loads(text)["error"]})
