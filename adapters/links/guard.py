"""What keeps a faulty client from swamping the bench.

No number of commands a second is too many as such: lockstep exchanges thousands, and a master may poll without
pause. What does harm is a backlog. Commands then wait unread, and the twin latches old ones although every tick
is on time. So a backlog counts as the bench's own lateness, and one that lasts is a flood, which ends the run.
"""

import socket
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

MAX_CONNECTIONS = 128  # macOS gives a process 256 files
MAX_BACKLOG_S = 2.0
FLOOD_MESSAGES = 1000  # a backlog that lasts with fewer was a stall of the bench, and not a flood
BACKLOG_BYTES = 1024  # a few requests in flight are no backlog


@dataclass
class _Backlog:
    since_s: float
    messages: int = 0


class Guard:
    def __init__(
        self, remark: Callable[[str], None], on_flood: Callable[[str], None] = lambda cause: None
    ) -> None:
        self.remark = remark
        self._on_flood = on_flood
        self._backlogs: dict[Hashable, _Backlog] = {}

    @property
    def lag_s(self) -> float:
        """The longest that a command now unread may have waited."""
        now_s = time.perf_counter()
        return now_s - min((backlog.since_s for backlog in self._backlogs.values()), default=now_s)

    def admits(self, connected: int) -> bool:
        """Whether there is room for a client besides so many."""
        if connected >= MAX_CONNECTIONS:
            self.turn_away(f"{MAX_CONNECTIONS} are connected, which is the limit")
        return connected < MAX_CONNECTIONS

    def turn_away(self, cause: str) -> None:
        self.remark(f"a client was turned away: {cause}")

    def disconnect(self, cause: str) -> None:
        self.remark(f"a client was disconnected: {cause}")

    def note(self, sender: Hashable, waiting_bytes: int, sock: Any = None, messages: int = 1) -> None:
        """Messages of this sender's have been taken. So many bytes wait behind them, and more may in `sock`."""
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
        """It has gone, or whatever waits now waits by its own doing."""
        self._backlogs.pop(sender, None)


def unread_bytes(sock: Any) -> int:
    """What the system holds for a socket that does not block, counted just far enough to tell a backlog."""
    with suppress(OSError):
        if isinstance(sock, socket.socket):  # the plain method also looks beneath TLS
            return len(socket.socket.recv(sock, BACKLOG_BYTES + 1, socket.MSG_PEEK))
        with sock.dup() as own:  # asyncio lends only a wrapper that cannot read
            return unread_bytes(own)
    return 0
