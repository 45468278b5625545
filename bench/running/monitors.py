"""The bench's side of its watchers: it starts them, names each run's folder, and lets them finish.

A watcher reads one folder a line from its standard input, as JSON, and answers in lines of JSON. The end of
its input tells it to finish, so it does so after a crash of the bench too.
"""

import contextlib
import json
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.links.address import is_loopback
from bench.running import run_log
from bench.running.options import RunOptions
from twin.errors import InputError

LIVE_HOST = "127.0.0.1"
LIVE_PORT = 8642
_ENDS_WITHIN_S = 30.0


class Companion:
    def __init__(self, module: str, *arguments: str) -> None:
        # -P: a folder named `bench` in the working directory must not stand in for ours. In a session of its
        # own, a Ctrl-C does not reach it, so it still delivers what was recorded until then.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"bench.monitoring.{module}", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def answer(self) -> dict[str, Any]:
        """Its next line; empty if it has gone."""
        assert self._process.stdout is not None
        return dict(json.loads(self._process.stdout.readline() or "{}"))

    def tell(self, folder: Path) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # a watcher's death is no reason to stop a test
            self._process.stdin.write(json.dumps(str(folder.resolve())).encode() + b"\n")
            self._process.stdin.flush()

    def finish(self) -> dict[str, Any]:
        """Wait for its last word."""
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            last = self.answer()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_ENDS_WITHIN_S)
            return last
        finally:
            self._process.kill()
            self._process.wait()
            self._process.stdout.close()


@contextlib.contextmanager
def watched(options: RunOptions) -> Iterator[RunOptions]:
    """Start the watchers that the options ask for, and give options that keep them told."""
    with contextlib.ExitStack() as stack:
        options = stack.enter_context(run_log.logged(options))
        companions = []
        if options.influx:
            companions.append(stack.enter_context(_sending(options)))
        if options.live or options.live_at:
            companions.append(stack.enter_context(_showing(options)))

        def recording(folder: Path) -> None:
            options.recording(folder)
            for companion in companions:
                companion.tell(folder)

        yield replace(options, recording=recording)


@contextlib.contextmanager
def _sending(options: RunOptions) -> Iterator[Companion]:
    from adapters.store.influx.address import parse_address
    from adapters.store.influx.database import Database, Unreachable
    from adapters.store.influx.delivery import Delivery

    address = parse_address(options.influx or "")
    try:
        with contextlib.closing(Database(address)) as database:
            database.prepare()
    except Unreachable as error:
        options.say(f"warning: {error}; the points will wait in the run's record")
    companion = Companion("sender", str(address))
    try:
        yield companion
    finally:
        if not (last := companion.finish()):
            options.say(
                f"warning: the sender stopped early; `humpbench export RUN --influx {address}` sends all"
            )
        elif (delivery := Delivery(**last)).unsent:
            options.say(f"warning: {delivery.describe()}")
        elif delivery.sent:
            options.say(delivery.describe())


@contextlib.contextmanager
def _showing(options: RunOptions) -> Iterator[Companion]:
    if options.live_at is None:
        companion = Companion("live", LIVE_HOST, str(LIVE_PORT))
    else:
        companion = Companion("live", *split_place(options.live_at, "--live-at", options.expose), "exact")
    try:
        first = companion.answer()
        if "url" not in first:
            raise InputError(f"the live page: {first.get('error', 'its server did not start')}")
        options.say(f"The live page is at {first['url']}")
        options.showing(first["url"])
        yield companion
    finally:
        companion.finish()


def split_place(text: str, flag: str, expose: bool) -> tuple[str, str]:
    """HOST:PORT, or a port alone."""
    host, _, port = text.rpartition(":")
    host = host.strip("[]") or LIVE_HOST
    if not (port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InputError(f"{flag}: give HOST:PORT or a port, not {text!r}")
    if not (expose or is_loopback(host)):
        raise InputError(f"{flag}: anyone who can reach {host} could watch; add --expose if you mean that")
    return host, port
