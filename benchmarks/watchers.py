"""What being watched costs a real-time run, against the same run unwatched. It needs influxd."""

import asyncio
import contextlib
import signal
import socket
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import bench
from benchmarks.speed import CASES

SECONDS = 35
_UPGRADE = (
    "GET /feed HTTP/1.1\r\nHost: {}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: aHVtcGJlbmNoLXdhdGNoZQ==\r\n\r\n"
)


async def timed(name: str, out: Path, **options: Any) -> None:
    path = CASES / "day.toml"
    emulator = [
        sys.executable,
        "-m",
        "bench",
        "emulate",
        str(path),
        "--controls",
        "upper",
        "--connect",
        "{url}",
    ]
    link: dict[str, Any] = {
        "controls": ["upper"],
        "listen": "modbus://127.0.0.1:0",
        "command": emulator,
        "clock": "realtime",
    }
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(SECONDS):
            await bench.run_async(bench.load_scenario(path), out=out, **link, **options)
    timing = bench.report(out).timing or {}
    p99 = ", ".join(f"{key} {timing[f'{key}_ms']['p99']:.2f} ms" for key in ("lateness", "work"))
    print(f"{name}: p99 {p99}; {timing['overruns']} overruns in {timing['ticks']} ticks")


async def main() -> None:
    peer = import_module("tests.peers.influx")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(peer.Influx("influxd", folder / "influx"))

        def never_read(url: str) -> None:
            place = urlsplit(url)
            browser = stack.enter_context(socket.create_connection((place.hostname, place.port or 0)))
            browser.sendall(_UPGRADE.format(place.netloc).encode())
            assert b" 101 " in browser.recv(64)

        watched = {"influx": server.url("hump"), "live_at": "127.0.0.1:0", "showing": never_read}
        await timed("unwatched", folder / "a")
        await timed("InfluxDB, and a browser that never reads", folder / "b", **watched)
        await timed(
            "the same, with the database frozen",
            folder / "c",
            recording=lambda _: server.process.send_signal(signal.SIGSTOP),
            **watched,
        )


if __name__ == "__main__":
    asyncio.run(main())
