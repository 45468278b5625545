import asyncio
import json
import shutil
import socket
import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import aiohttp
import pytest

import bench
from adapters.store.reader import read_run
from bench.monitoring.live import judge_so_far
from dashboards.live.feed import Feed


async def receive_all(url):
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}feed") as feed:
        messages = [await feed.receive_json(timeout=120)]
        while messages[-1]["type"] not in ("current", "trouble"):
            messages.append(await feed.receive_json(timeout=120))
        return messages


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "", {}, 200),
        ("GET", "", {"Host": "localhost:1"}, 200),
        ("GET", "", {"Host": "other.example"}, 403),
        ("GET", "feed", {"Origin": "http://other.example"}, 403),
        ("GET", "feed", {"Origin": "null"}, 403),
        ("GET", "feed?traces=x", {}, 400),
        ("GET", "run.sqlite", {}, 404),
        ("POST", "", {}, 405),
    ],
)
async def test_it_only_shows_and_only_to_its_own_page(serve, good, method, path, headers, status):
    async with serve(good.folder) as (_, url), aiohttp.ClientSession() as session:
        assert (await session.request(method, url + path, headers=headers)).status == status


@pytest.mark.system
async def test_a_client_that_never_reads_holds_up_only_itself(serve, good, tmp_path):
    shutil.copy(good.run.path, tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
        while (count := database.execute("SELECT count(*) FROM traces").fetchone()[0]) < 200_000:
            database.execute("INSERT INTO traces SELECT * FROM traces")
    async with asyncio.timeout(120):
        with socket.socket() as deaf:
            deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
            async with serve(tmp_path) as (server, url):
                deaf.connect(("127.0.0.1", urlsplit(url).port))
                deaf.sendall(
                    b"GET /feed HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
                )
                messages = await receive_all(url)
                assert sum(len(message.get("traces", ())) for message in messages) == count
                held = max(request.transport.get_write_buffer_size() for request in server._browsers.values())
                assert 0 < held < 1_000_000 < len(json.dumps(messages)) / 5


def test_the_verdict_waits_for_the_reference_while_the_record_is_open(good, tmp_path):
    shutil.copy(good.run.path, tmp_path)
    feed = Feed(tmp_path, judge_so_far)

    def verdict():
        return json.loads(list(feed.so_far())[-2])["verdict"]

    with closing(sqlite3.connect(tmp_path / "run.sqlite", isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("DELETE FROM meta WHERE key = 'reference'")
        assert verdict() is None
        writer.execute("""INSERT INTO meta VALUES ('reference', '"itself"')""")
        assert verdict()["reasons"] == good.result.reasons
        assert writer.execute("PRAGMA journal_mode = DELETE").fetchone() == ("delete",)


async def test_a_record_that_cannot_be_read_is_named(serve, tmp_path):
    (tmp_path / "run.sqlite").write_text("not a database, though long enough to be taken for one")
    async with serve(tmp_path) as (_, url):
        *_, message = await receive_all(url)
    assert message["type"] == "trouble" and "run.sqlite" in message["text"]


async def test_a_browser_follows_a_suite_from_case_to_case(serve, cases, tmp_path):
    await bench.accept_async(bench.load_scenario(cases / "small.toml"), ["winter", "summer"], out=tmp_path)
    async with (
        serve(tmp_path / "winter") as (server, url),
        aiohttp.ClientSession() as session,
        session.ws_connect(f"{url}feed") as feed,
    ):
        for case in ("winter", "summer"):
            server.feed = Feed(tmp_path / case, judge_so_far) if case == "summer" else server.feed
            messages = [await feed.receive_json(timeout=120)]
            while messages[-1]["type"] != "current":
                messages.append(await feed.receive_json(timeout=120))
            messages = [one for one in messages if one["type"] not in ("folders", "series", "earlier")]
            assert messages[0]["scenario"] == case and messages[-2]["verdict"]["in_suite"]
            assert sum(len(m.get("traces", ())) for m in messages) == len(read_run(tmp_path / case).traces())
