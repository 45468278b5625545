"""This module starts a test's monitors, which are the InfluxDB sender and the live page, and lets them finish.

Each monitor is a process of `bench.monitoring`. It reads the folder of each new run from its standard input, as one
line of JSON, and answers in lines of JSON. The end of its input tells it to finish, so it also finishes after a crash
of the bench.
"""

import contextlib
import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.links.address import is_loopback
from adapters.processes.tree import APART
from bench import interrupts
from bench.running import run_log
from bench.running.options import RunOptions
from twin.errors import InputError

LIVE_HOST = "127.0.0.1"
LIVE_PORT = 8642
_PAGE_ENDS_WITHIN_S = 30.0
_POLL_S = 0.1


class MonitorProcess:
    """The process of one monitor: `python -m bench.monitoring.MODULE ARGUMENTS`."""

    def __init__(self, module: str, *arguments: str) -> None:
        self.last_run: Path | None = None
        # With -P, a folder named `bench` in the working directory cannot stand in for this package. The monitor
        # stands apart, so a Ctrl-C does not reach it, and it still delivers what was recorded.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"bench.monitoring.{module}", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **APART,
        )

    def read_answer(self) -> dict[str, Any]:
        """Wait for the monitor's next line, and return it. The answer is empty if the process has ended."""
        assert self._process.stdout is not None
        return dict(json.loads(self._process.stdout.readline() or "{}"))

    def add_run(self, folder: Path) -> None:
        """Tell the monitor that a run has begun in this folder."""
        self.last_run = folder
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # A monitor's death is no reason to stop a test.
            self._process.stdin.write(json.dumps(str(folder.resolve())).encode() + b"\n")
            self._process.stdin.flush()

    def finish(self, limit_s: float = math.inf) -> dict[str, Any]:
        """Tell the monitor to finish, wait for it to end, and return its last answer.

        After `limit_s`, or a second Ctrl-C, the monitor is killed and the answer is empty.
        """
        assert self._process.stdin is not None and self._process.stdout is not None
        deadline = time.monotonic() + limit_s
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            while time.monotonic() < deadline and not interrupts.is_hurried():
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(_POLL_S)  # An answer is short, so the pipe holds it meanwhile.
                    return self.read_answer()
            return {}
        finally:
            self._process.kill()
            self._process.wait()
            self._process.stdout.close()


@contextlib.contextmanager
def with_log_and_monitors(options: RunOptions) -> Iterator[RunOptions]:
    """Keep the test's log for the block, and run the monitors that the options ask for.

    Yield the options to run the test with: their callbacks also feed the log and the monitors. Raises `InputError` if
    the address of InfluxDB or of the live page cannot be used.
    """
    with contextlib.ExitStack() as stack:
        options = stack.enter_context(run_log.logged(options))
        monitors = []
        if options.influx:
            monitors.append(stack.enter_context(_influx_sender(options)))
        if options.live or options.live_at:
            monitors.append(stack.enter_context(_live_page(options)))

        def recording(folder: Path) -> None:
            options.recording(folder)
            for monitor in monitors:
                monitor.add_run(folder)

        yield replace(options, recording=recording)


@contextlib.contextmanager
def _influx_sender(options: RunOptions) -> Iterator[MonitorProcess]:
    from adapters.store.influx.address import parse_address
    from adapters.store.influx.database import Database, Unreachable
    from adapters.store.influx.delivery import Delivery

    address = parse_address(options.influx or "")
    try:
        with contextlib.closing(Database(address)) as database:
            database.prepare()
    except Unreachable as error:
        options.say(f"warning: {error}; the points will wait in the run's record")
    monitor = MonitorProcess("sender", str(address))
    try:
        yield monitor
    finally:
        if not (last := monitor.finish()):
            options.say(
                f"warning: the sender stopped early; `humpbench export RUN --influx {address}` sends all"
            )
        elif (delivery := Delivery(**last)).unsent:
            options.say(f"warning: {delivery.describe()}")
        elif delivery.sent:
            options.say(delivery.describe())


@contextlib.contextmanager
def _live_page(options: RunOptions) -> Iterator[MonitorProcess]:
    if options.live_at is None:
        monitor = MonitorProcess("live", LIVE_HOST, str(LIVE_PORT))
    else:
        monitor = MonitorProcess(
            "live", *split_host_port(options.live_at, "--live-at", options.expose), "exact"
        )
    try:
        first = monitor.read_answer()
        if "url" not in first:
            raise InputError(f"the live page: {first.get('error', 'its server did not start')}")
        options.say(f"The live page is at {first['url']}")
        options.showing(first["url"])
        yield monitor
    finally:
        monitor.finish(_PAGE_ENDS_WITHIN_S)
        if monitor.last_run is not None:
            folder = f'"{monitor.last_run}"' if " " in str(monitor.last_run) else monitor.last_run
            options.say(f"The live page is no longer served. To see it again: humpbench watch {folder}")


def split_host_port(text: str, flag: str, expose: bool) -> tuple[str, str]:
    """Return the host and the port in a text that is HOST:PORT, or a port alone.

    Raises `InputError`, naming `flag`, if the text is malformed, or if the host is beyond loopback and `expose` is
    not set.
    """
    host, _, port = text.rpartition(":")
    host = host.strip("[]") or LIVE_HOST
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InputError(f"{flag}: give HOST:PORT or a port, not {text!r}")
    if not (expose or is_loopback(host)):
        raise InputError(f"{flag}: anyone who can reach {host} could watch; add --expose if you mean that")
    return host, port
