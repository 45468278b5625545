"""This module sends records to InfluxDB.

`send_stored` sends a stored run or suite. Beside a running test, the module is a process of its own, which sends each
record while it grows: `python -m bench.monitoring.sender URL`.
"""

import contextlib
import json
import os
import queue
import sys
import threading
import time
from collections import deque
from dataclasses import asdict
from functools import partial
from pathlib import Path

from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database, Unreachable
from adapters.store.influx.delivery import Delivery
from adapters.store.seal import Seal
from bench.monitoring.feed import Feed
from bench.suite.manifest import recorded_runs
from bench.suite.sealing import judged_seal
from twin.errors import InputError

_PERIOD_S = 0.5
_BUSY_SHARE = 0.2  # The sender uses this share of one core, however long the record grows.
_PATIENCE_S = 5.0  # How long to keep trying a failing server once the run is over.
_LONGEST_ASKED_WAIT_S = 120.0  # How long to wait besides, without any progress, if the server asks for it.


class Sender:
    """Sends one record after another. Only the newest can still be growing."""

    def __init__(self, database: Database, seal: Seal | None = None) -> None:
        self._database = database
        self._seal = seal or Seal()
        self._feeds: deque[Feed] = deque()
        self._folders: list[Path] = []
        self._sent = self._unsent = 0
        self._failing_s = 0.0
        self._waited_s = 0.0
        self._trouble: str | None = None

    def add(self, folder: Path) -> None:
        """Queue the record in this folder, after those that were added before."""
        self._feeds.append(Feed(folder, self._seal))
        self._folders.append(folder)

    def catch_up(self) -> None:
        """Send all that has been recorded so far, but stop as soon as the server fails."""
        while self._feeds:
            feed = self._feeds[0]
            newest = len(self._feeds) == 1
            if not (feed.waiting or feed.closed):
                feed.read(not newest, lambda: None)
            while feed.waiting:
                if self._database.asked_wait_s or not self._send_some(feed):
                    return
            if newest:
                return
            if feed.closed:
                self._count(self._feeds.popleft())

    def finish(self) -> Delivery:
        """Send the rest, once no record will grow any more, and return what was delivered."""
        while self._feeds:
            feed = self._feeds.popleft()
            if not feed.closed:
                feed.read(True, partial(self._send_all, feed))
            self._send_all(feed)
            self._count(feed)
        folder = os.path.commonpath(self._folders) if self._folders else ""
        trouble = self._trouble if self._unsent else None
        return Delivery(str(self._database.address), folder, self._sent, self._unsent, trouble)

    def _send_all(self, feed: Feed) -> None:
        while feed.waiting and self._failing_s < _PATIENCE_S:
            if (wait_s := self._database.asked_wait_s) > _LONGEST_ASKED_WAIT_S - self._waited_s:
                self._trouble = f"{self._database.address}: the server asks us to wait {wait_s:.0f} s more"
                return
            time.sleep(wait_s)
            self._waited_s += wait_s
            tried_at = time.monotonic()
            if self._send_some(feed):
                self._failing_s = 0.0
                self._waited_s = 0.0
            else:
                time.sleep(_PERIOD_S)
                self._failing_s += time.monotonic() - tried_at

    def _send_some(self, feed: Feed) -> bool:
        try:
            feed.send_some(self._database)
        except (Unreachable, InputError) as error:
            self._trouble = str(error)
            return False
        return True

    def _count(self, feed: Feed) -> None:
        self._sent += feed.points - feed.unsent
        self._unsent += feed.unsent
        self._trouble = self._trouble if feed.waiting else feed.refusal or self._trouble


def send_stored(folder: Path, url: str) -> Delivery:
    """Send all of a run or a suite, and return what was delivered. A point that is sent again replaces itself."""
    with contextlib.closing(Database(parse_address(url))) as database:
        with contextlib.suppress(Unreachable):
            database.prepare()
        sender = Sender(database, judged_seal(folder))
        for run_folder in recorded_runs(folder):
            sender.add(run_folder)
        return sender.finish()


def _follow(url: str) -> Delivery:
    """Send the records whose folders come on standard input, until that input ends."""
    from bench.monitoring.inbox import lines_of

    folders: queue.SimpleQueue[Path | None] = queue.SimpleQueue()

    def listen() -> None:
        for line in lines_of(sys.stdin.fileno()):
            folders.put(Path(json.loads(line)))
        folders.put(None)

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.closing(Database(parse_address(url))) as database:
        sender = Sender(database)
        rest_s = _PERIOD_S
        while True:
            with contextlib.suppress(queue.Empty):
                if (folder := folders.get(timeout=rest_s)) is None:
                    return sender.finish()
                sender.add(folder)
                continue
            busy_from_s = time.process_time()
            with contextlib.suppress(InputError):  # A record that is locked is read next time.
                sender.catch_up()
            rest_s = max(_PERIOD_S, (time.process_time() - busy_from_s) / _BUSY_SHARE)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    # The pipe breaks if the bench was killed. If a record cannot be read, the bench says so itself.
    with contextlib.suppress(BrokenPipeError, InputError):
        os.write(sys.stdout.fileno(), json.dumps(asdict(_follow(sys.argv[1]))).encode() + b"\n")
