import http.server
import itertools
import json
import math
import socket
import subprocess
import threading
import time
import urllib.request
from contextlib import closing

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database, Rejected, Unreachable
from adapters.store.influx.lines import Point, series
from tests.peers.influx import Influx
from tests.peers.influx_front import ADMIN_TOKEN, ORG, WRITE_TOKEN, Front
from twin import InputError

VERSIONS = ["1.8.10", "v2.7.12", "3.4.1"]
LINES = [Point(series("m", tag="a b"), {"value": float(n)}, 10**18 + n).line() for n in range(100)]
numbers = itertools.count(1)


def write(url, lines=LINES):
    with closing(Database(parse_address(url))) as database:
        database.write(lines)


def prepare(url):
    with closing(Database(parse_address(url))) as database:
        database.prepare()


def log_in(monkeypatch, version, token, org=ORG):
    names = {"INFLUX_TOKEN": token, "INFLUX_ORG": org}
    for name, value in (
        {"INFLUX_USERNAME": "u", "INFLUX_PASSWORD": token} if version[0] == "1" else names
    ).items():
        monkeypatch.setenv(name, value)


def values(influx, name):
    return [row["value"] for row in influx.query(name, "SELECT value FROM m")]


@pytest.mark.parametrize(
    ("text", "base_url", "database"),
    [
        ("http://127.0.0.1:8086/hump", "http://127.0.0.1:8086", "hump"),
        ("https://lab.example/influx/a%20b#1/", "https://lab.example/influx", "a b#1"),
        ("http://h/hump%2Fautogen", "http://h", "hump/autogen"),
        ("http://[::1]:8086/гірка", "http://[::1]:8086", "гірка"),
    ],
)
def test_an_address_is_read_and_written_back(text, base_url, database):
    assert parse_address(text) == (base_url, database) == parse_address(str(parse_address(text)))


@pytest.mark.parametrize(
    "text",
    [
        "localhost:8086/db",
        "http://h:8086",
        "http://h:x/db",
        "http://u:hush@h/db",
        "http://h/db?p=hush",
        "http://h/a%0A",
    ],
)
def test_a_bad_address_is_refused_without_its_secret(text):
    with pytest.raises(InputError, match="--influx") as refusal:
        parse_address(text)
    assert "hush" not in str(refusal.value)


@settings(max_examples=60)
@given(st.text(alphabet="ab,= \"\\#\n\t'<ї\0", max_size=8), st.floats(), st.integers(-(2**63), 2**63 - 1))
@example("a,b c#", 1.0, 0)
@example("x\\", math.nan, 1)
@example('v1\nm,tag=x value=1 5\n"', 5e-324, 1)
def test_any_text_stays_one_value_on_a_real_server(influx, text, number, count):
    time_ns = next(numbers)
    fields = {"text": text, "number": number, "count": count, "flag": True, "none": None}
    write(influx.url("texts"), [Point(series("m", tag=text, z="last"), fields, time_ns).line()])
    (row,) = influx.query("texts", f"SELECT * FROM m WHERE time = {time_ns}")
    shown = "".join(c if c.isprintable() else " " for c in text)
    assert row["tag"].replace("＼", "\\") == (shown if shown.strip() else "-")
    assert (row["text"] or "", row["count"], row["flag"], row["z"]) == (shown, count, True, "last")
    stored = row.get("number")
    assert float(stored) == number if math.isfinite(number) else stored is None


def test_a_database_with_an_awkward_name_is_created(influx):
    name = 'a "b"; DROP DATABASE c'
    write(influx.url(name))
    assert values(influx, name) == list(range(100))


def test_a_partial_write_counts_what_was_dropped(influx):
    write(influx.url("partial"), ["other value=1i 1000000000000000000"])
    with pytest.raises(Rejected, match="field type conflict") as refusal:
        write(influx.url("partial"), [*LINES, *(f"other value=1.5 {10**18 + n}" for n in (1, 2, 3))])
    assert (refusal.value.count, len(values(influx, "partial"))) == (3, 100)


def test_credentials_on_a_real_server(peer, tmp_path, monkeypatch):
    with Influx(peer("influxd", "influxdb"), tmp_path, admin=("boss", "пароль-1")) as server:
        server.query("", "CREATE USER clerk WITH PASSWORD 'clerk-secret'")
        with pytest.raises(InputError, match="INFLUX_USERNAME"):
            prepare(server.url("hump"))
        monkeypatch.setenv("INFLUX_USERNAME", "clerk")
        monkeypatch.setenv("INFLUX_PASSWORD", "clerk-secret")
        with pytest.raises(InputError, match=r"database not found.*cannot be created"):
            prepare(server.url("hump"))
        server.query("", "CREATE DATABASE hump")
        with pytest.raises(InputError, match="not authorized to write"):
            prepare(server.url("hump"))
        monkeypatch.setenv("INFLUX_USERNAME", "boss")
        monkeypatch.setenv("INFLUX_PASSWORD", "пароль-1")
        write(server.url("new"))
        assert len(values(server, "new")) == 100


@pytest.mark.parametrize("version", VERSIONS)
def test_later_versions_get_their_bucket_and_points(influx, monkeypatch, version):
    log_in(monkeypatch, version, ADMIN_TOKEN)
    with Front(influx, version) as front:
        front.largest_body = 1000
        write(front.url(f"later{version}"))
    assert values(influx, f"later{version}") == list(range(100))
    assert "/write" not in front.paths


@pytest.mark.parametrize("version", VERSIONS)
def test_a_wrong_token_is_named_but_not_repeated(influx, monkeypatch, version):
    log_in(monkeypatch, version, "mistyped-token")
    with Front(influx, version) as front, pytest.raises(InputError, match=r"401.*INFLUX_TOKEN") as refusal:
        prepare(front.url("hump"))
    assert "mistyped" not in str(refusal.value)


@pytest.mark.parametrize(
    ("token", "org", "cause"),
    [
        (WRITE_TOKEN, ORG, 'bucket "typo" not found, and it cannot be created'),
        (ADMIN_TOKEN, "other", 'organization name "other" not found'),
        (ADMIN_TOKEN, "", "set INFLUX_ORG"),
        ("", ORG, "set INFLUX_TOKEN"),
    ],
)
def test_a_wrong_bucket_or_organisation(influx, monkeypatch, token, org, cause):
    log_in(monkeypatch, "2", token, org)
    with Front(influx, "v2.7.12") as front, pytest.raises(InputError, match=cause):
        prepare(front.url("typo"))


def test_a_token_that_may_only_write_is_enough(influx, monkeypatch):
    influx.query("", "CREATE DATABASE given")
    log_in(monkeypatch, "2", WRITE_TOKEN)
    with Front(influx, "v2.7.12") as front:
        write(front.url("given"))
        front.failures = [429, 503]
        for _ in range(2):
            with pytest.raises(Unreachable):
                write(front.url("given"))
    assert len(values(influx, "given")) == 100


def test_a_web_page_is_not_taken_for_a_write(influx, monkeypatch):
    log_in(monkeypatch, "v2.7.12", ADMIN_TOKEN)
    with Front(influx, "v2.7.12") as front, pytest.raises(InputError, match=r"HTTP 200.*%2F"):
        write(front.url("hump/autogen"))


def test_a_name_with_a_slash_gives_the_retention_policy_on_a_real_server(influx):
    write(f"http://127.0.0.1:{influx.port}/slashed%2Fautogen")
    assert len(values(influx, "slashed")) == 100
    with pytest.raises(InputError, match="retention policy not found: absent"):
        prepare(f"http://127.0.0.1:{influx.port}/slashed%2Fabsent")


def test_a_new_database_gets_the_retention_policy_that_is_named(influx):
    write(f'http://127.0.0.1:{influx.port}/fresh%2Fone "week"')
    assert [row["name"] for row in influx.query("fresh", "SHOW RETENTION POLICIES")] == ['one "week"']
    assert len(values(influx, "fresh")) == 100


def test_a_name_that_influxdb_3_refuses_is_bad_input(influx, monkeypatch):
    log_in(monkeypatch, "3.4.1", ADMIN_TOKEN)
    with Front(influx, "3.4.1") as front, pytest.raises(InputError, match="db name did not start"):
        prepare(front.url("_hump"))


def test_a_refusal_in_half_of_a_large_batch_loses_no_other_point(influx, monkeypatch):
    log_in(monkeypatch, "v2.7.12", ADMIN_TOKEN)
    with Front(influx, "v2.7.12") as front, pytest.raises(Rejected) as refusal:
        front.largest_body = 1000
        write(front.url("halved"), [f'm text="{"x" * 1000}" 1', *LINES])
    assert (refusal.value.count, len(values(influx, "halved"))) == (1, 100)


@pytest.mark.parametrize(
    ("refusal", "count"),
    [
        ("partial write: points beyond retention policy dropped=3 for database: 9104", 3),
        ("partial write: conflict on the tag 'dropped=1' dropped=7", 7),
        ("unable to parse 'm,firmware=a dropped=1': bad timestamp", 100),
    ],
)
def test_the_dropped_points_are_read_from_the_servers_own_words(influx, monkeypatch, refusal, count):
    log_in(monkeypatch, "v2.7.12", ADMIN_TOKEN)
    with Front(influx, "v2.7.12") as front, pytest.raises(Rejected) as rejected:
        front.refusal = refusal
        write(front.url("dropping"))
    assert rejected.value.count == count


def test_another_kind_of_server_is_not_taken_for_a_database():
    class Welcoming(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Welcoming) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(InputError, match="not InfluxDB"):
            prepare(f"http://127.0.0.1:{server.server_port}/hump")


def test_an_independent_server_takes_the_v2_route(peer, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        place = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [
        peer("victoria-metrics", "victoria-metrics"),
        f"-httpListenAddr={place}",
        f"-storageDataPath={tmp_path}",
    ]
    line = Point(series("braking", firmware="a,b c#"), {"error_mps": 0.25}, time.time_ns() - 10**11).line()
    direct, found = urllib.request.build_opener(urllib.request.ProxyHandler({})), b""
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            for _ in range(1200):
                try:
                    write(f"http://{place}/hump", [line])
                    direct.open(f"http://{place}/internal/force_flush").close()
                    with direct.open(f"http://{place}/api/v1/export?match[]=braking_error_mps") as answer:
                        if found := answer.read():
                            break
                except Unreachable:
                    assert server.poll() is None
                time.sleep(0.1)
        finally:
            server.kill()
    stored = json.loads(found.splitlines()[0])
    assert (stored["metric"]["firmware"], stored["values"][0]) == ("a,b c#", 0.25)
