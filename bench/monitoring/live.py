"""The live page's own process: `python -m bench.monitoring.live HOST PORT [exact]`, and what `watch` does.

It prints one line of JSON, with `url` or `error`. Each line of its input is then a JSON string, the folder of a run
that has begun. When the input ends, the browsers are sent what is left, and it exits.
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

from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.store.record import RunRecord

    pass

_PATIENCE_S = 6.0
_NICENESS = 5
_PASS_KEYS = (
    "cut position level exit_s target_mps reachable_mps exit_mps error_mps allowance_mps judged counted "
    "not_judged_because"
)


def judge_so_far(run: "RunRecord", over: bool) -> dict[str, Any]:
    from bench.suite.manifest import is_series
    from bench.suite.verdict import judge_part_alone
    from bench.verdict.criteria import Criteria
    from bench.verdict.passages import read_passages
    from bench.verdict.verdict import examine, judge

    verdict = None
    if over:
        found = examine(run)
        case = judge_part_alone(found)
        result = judge(run, found, None if case is None else case.decision)
        passes = result.passes
        verdict = {key: getattr(result, key) for key in ("verdict", "reasons", "simulated_s")}
        verdict["in_suite"] = is_series(run.path.resolve().parent.parent)
    else:
        passes = read_passages(run, Criteria.model_validate(run.meta.criteria.model_dump())).ours
    shown = [{key: fields[key] for key in _PASS_KEYS.split()} for fields in map(asdict, passes)]
    return {"passes": shown, "verdict": verdict}


def listen(host: str, port: int, exact: bool) -> tuple[socket.socket, str]:
    """The socket and the page's URL. Unless `exact`, a port in use gives way to a free one."""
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
    """Raise `InputError` unless it is one run's folder or record."""
    from adapters.store.reader import read_run
    from adapters.store.schema import FILE_NAME

    if not (path / FILE_NAME).exists() and (inside := sorted(path.glob(f"*/{FILE_NAME}"))):
        folders = "".join(f"\n  {record.parent}" for record in inside)
        raise InputError(f"{path}: this folder holds runs, and is not one itself; give one of:{folders}")
    read_run(path)


def write_playback(run: Path, out: Path) -> None:
    from adapters.store.folder import write_whole
    from dashboards.live.feed import Feed
    from dashboards.live.page import render_live_page

    if out.exists():
        raise InputError(f"{out}: it already exists; remove it, or name another file")
    write_whole(out, render_live_page(Feed(run, judge_so_far).so_far()))


async def serve_run(listener: socket.socket, run: Path) -> None:
    """Until it is cancelled."""
    from dashboards.live.feed import Feed
    from dashboards.live.server import LiveServer

    server = LiveServer(listener)
    server.feed = Feed(run, judge_so_far)
    await server.start()
    try:
        await asyncio.Event().wait()
    finally:
        await server.close(0.0)


async def _serve_bench(listener: socket.socket) -> None:
    from dashboards.live.feed import Feed
    from dashboards.live.server import LiveServer

    server = LiveServer(listener)
    await server.start()
    while line := await asyncio.to_thread(sys.stdin.readline):
        server.feed = Feed(Path(json.loads(line)), judge_so_far)
    if server.feed is not None:
        server.feed.abandoned = True
    await server.close(_PATIENCE_S)
    os._exit(0)  # a thread may still be importing or judging, for nobody


def main(host: str, port: str, exact: str = "") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the bench, whose last rows are still to come
    try:
        listener, url = listen(host, int(port), exact == "exact")
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        sys.exit(2)
    print(json.dumps({"url": url}), flush=True)
    with contextlib.suppress(AttributeError, OSError):
        os.nice(_NICENESS)  # the twin comes first
    asyncio.run(_serve_bench(listener))


if __name__ == "__main__":
    main(*sys.argv[1:])
