"""This module keeps a faulty client from swamping the bench.

No rate of commands is too high in itself: lockstep exchanges thousands a second, and a master may poll without pause.
The harm comes from a backlog. Commands then wait unread, and the twin latches old ones although every tick is on
time. A backlog therefore counts as the bench's own lateness. A backlog that lasts is a flood, and ends the run.
"""

import socket
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

MAX_CONNECTIONS = 128  # macOS lets a process open only 256 files.
MAX_BACKLOG_S = 2.0
FLOOD_MESSAGES = 1000  # A lasting backlog with fewer messages was a stall of the bench, and not a flood.
BACKLOG_BYTES = 1024  # A few requests in flight are not a backlog.


@dataclass
class _Backlog:
    since_s: float
    messages: int = 0


class Guard:
    """Limits the number of one link's clients, and watches each sender's backlog."""

    def __init__(
        self, remark: Callable[[str], None], on_flood: Callable[[str], None] = lambda cause: None
    ) -> None:
        """Make a guard that tells the user of events through `remark`, and reports a flood to `on_flood`."""
        self.remark = remark
        # What the link has seen that may explain why the other end is not heard, such as requests for another unit.
        self.clue: str | None = None
        self._on_flood = on_flood
        self._backlogs: dict[Hashable, _Backlog] = {}

    @property
    def lag_s(self) -> float:
        """The longest time for which a command that is still unread may have waited."""
        now_s = time.perf_counter()
        return now_s - min((backlog.since_s for backlog in self._backlogs.values()), default=now_s)

    def admits(self, connected: int) -> bool:
        """Return whether there is room for one more client, when so many are connected. If not, tell the user."""
        if connected >= MAX_CONNECTIONS:
            self.note_turned_away(f"{MAX_CONNECTIONS} are connected, which is the limit")
        return connected < MAX_CONNECTIONS

    def note_turned_away(self, cause: str) -> None:
        """Tell the user why a client was not let in."""
        self.clue = f"a client was turned away: {cause}"
        self.remark(self.clue)

    def note_disconnected(self, cause: str) -> None:
        """Tell the user why the server closed a client's connection."""
        self.clue = f"a client was disconnected: {cause}"
        self.remark(self.clue)

    def note_backlog(self, sender: Hashable, waiting_bytes: int, sock: Any = None, messages: int = 1) -> None:
        """Note that some of a sender's messages have been taken, and how many bytes wait behind them.

        More bytes may wait in `sock`, the sender's socket. A backlog that has lasted too long is reported as a flood.
        """
        if waiting_bytes <= BACKLOG_BYTES and sock is not None and sender in self._backlogs:
            waiting_bytes += unread_bytes(sock)
        if waiting_bytes <= BACKLOG_BYTES:
            self.forget(sender)
            return
        now_s = time.perf_counter()
        backlog = self._backlogs.setdefault(sender, _Backlog(now_s))
        backlog.messages += messages
        if backlog.messages > FLOOD_MESSAGES and (lasted_s := now_s - backlog.since_s) > MAX_BACKLOG_S:
            self._on_flood(
                f"{sender} flooded the link: the bench took {backlog.messages} messages in {lasted_s:.1f} s "
                f"without catching up, and the limit is {MAX_BACKLOG_S:g} s; send the commands once a cycle"
            )

    def forget(self, sender: Hashable) -> None:
        """Drop a sender's backlog, because the sender has caught up, has gone, or is itself causing the wait."""
        self._backlogs.pop(sender, None)


def unread_bytes(sock: Any) -> int:
    """Return how many bytes wait in a non-blocking socket, counted only far enough to tell a backlog."""
    with suppress(OSError):
        if isinstance(sock, socket.socket):  # The base class's method also looks beneath TLS.
            return len(socket.socket.recv(sock, BACKLOG_BYTES + 1, socket.MSG_PEEK))
        with sock.dup() as duplicate:  # asyncio gives out only a wrapper that cannot read.
            return unread_bytes(duplicate)
    return 0
