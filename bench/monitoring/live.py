"""This module serves the live page, for a running test or for the command `watch`.

Beside a test it is a process of its own: `python -m bench.monitoring.live HOST PORT [exact]`. That process prints one
line of JSON, with `url` or `error`. Each line of its input is then a JSON string, the folder of a run that has begun.
When the input ends, the process sends the browsers what is left, and exits.
"""

import asyncio
import contextlib
import errno
import json
import os
import signal
import socket
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.monitoring.inbox import lines_of
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.store.record import RunRecord
    from dashboards.live.feed import Feed

_PATIENCE_S = 6.0  # How long the browsers have to take what is left.
_NICENESS = 5
_PASSAGE_KEYS = (
    "cut position level exit_s target_mps reachable_mps exit_mps error_mps allowance_mps judged counted "
    "not_judged_because"
)


def judge_so_far(run: "RunRecord", over: bool) -> dict[str, Any]:
    """Return the passages so far, as the live page shows them. If the run is `over`, return its verdict too."""
    from bench.monitoring.standing import settled_seal
    from bench.suite.manifest import is_series
    from bench.suite.verdict import judge_part_alone
    from bench.verdict.criteria import Criteria
    from bench.verdict.passages import read_passages
    from bench.verdict.sealing import under_seal
    from bench.verdict.verdict import examine, judge
    from dashboards.units import Units

    verdict = None
    if over:
        findings = examine(run)
        case = judge_part_alone(findings)
        result = judge(run, findings, None if case is None else case.decision)
        result = under_seal(result, settled_seal(run.path))
        passages = result.passes
        in_units = Units.of(run.meta.units).converted(result)
        verdict = {key: getattr(in_units, key) for key in ("verdict", "reasons", "simulated_s")}
        verdict["diagnosis"] = [{"text": one.text, "cuts": one.cuts} for one in in_units.diagnosis]
        verdict["in_suite"] = is_series(run.path.resolve().parent.parent)
    else:
        passages = read_passages(run, Criteria.model_validate(run.meta.criteria.model_dump())).of_controller
    shown = [{key: fields[key] for key in _PASSAGE_KEYS.split()} for fields in map(asdict, passages)]
    return {"passes": shown, "verdict": verdict}


def open_feed(run: Path) -> "Feed":
    """Return the feed of one run, which also tells how its suite or its shift stands."""
    from bench.monitoring.standing import Standing
    from dashboards.live.feed import Feed

    return Feed(run, judge_so_far, Standing(judge_so_far))


def listen(host: str, port: int, exact: bool) -> tuple[socket.socket, str]:
    """Open the page's listening socket, and return it with the page's URL.

    If the port is in use, take a free one instead, unless `exact` is set. Raises `InputError` if the socket cannot be
    opened.
    """
    family, shown = (socket.AF_INET6, f"[{host}]") if ":" in host else (socket.AF_INET, host)
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE and port and not exact:
            return listen(host, 0, exact)
        cause = str(error.strerror or error).partition(" (while")[0]
        raise InputError(f"cannot serve the live page at {shown}:{port}: {cause}") from None
    if listener.getsockname()[0] in ("0.0.0.0", "::"):
        shown = socket.gethostname()
    return listener, f"http://{shown}:{listener.getsockname()[1]}/"


def check_run(path: Path) -> None:
    """Raise `InputError` unless the path is one run's folder or record."""
    from adapters.store.reader import read_run
    from adapters.store.schema import FILE_NAME

    if not (path / FILE_NAME).exists() and (inside := sorted(path.glob(f"*/{FILE_NAME}"))):
        folders = "".join(f"\n  {record.parent}" for record in inside)
        raise InputError(f"{path}: this folder holds runs, and is not one itself; give one of:{folders}")
    read_run(path)


def write_playback(run: Path, out: Path) -> None:
    """Write a page that plays a stored run back with no server. Raises `InputError` if `out` exists."""
    from adapters.store.pages import replace_page
    from dashboards.live.page import render_live_page

    if out.exists():
        raise InputError(f"{out}: it already exists; remove it, or name another file")
    replace_page(out, render_live_page(open_feed(run).so_far()))


async def serve_run(listener: socket.socket, run: Path) -> None:
    """Serve the live page of the run in this folder, until cancelled."""
    from dashboards.live.server import LiveServer

    server = LiveServer(listener)
    server.feed = open_feed(run)
    await server.start()
    try:
        await asyncio.Event().wait()
    finally:
        await server.close(0.0)


async def _serve_bench(listener: socket.socket) -> None:
    from bench.monitoring.standing import Standing
    from dashboards.live.feed import Feed
    from dashboards.live.server import LiveServer

    server = LiveServer(listener)
    await server.start()
    standing = Standing(judge_so_far)
    lines = lines_of(sys.stdin.fileno())
    while line := await asyncio.to_thread(next, lines, b""):
        server.feed = Feed(Path(json.loads(line)), judge_so_far, standing)
    if server.feed is not None:
        server.feed.abandoned = True
    await server.close(_PATIENCE_S)
    os._exit(0)  # Do not wait for a thread that is still importing or judging.


def main(host: str, port: str, exact: str = "") -> None:
    """Serve the runs that the bench names on standard input. Exit with code 2 if the page cannot be served."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # After a Ctrl-C, the bench's last rows are still to come.
    try:
        listener, url = listen(host, int(port), exact == "exact")
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        sys.exit(2)
    print(json.dumps({"url": url}), flush=True)
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)  # The twin has the first claim on the processor.
    asyncio.run(_serve_bench(listener))


if __name__ == "__main__":
    main(*sys.argv[1:])
