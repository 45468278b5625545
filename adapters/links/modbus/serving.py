"""What passes between a server's transport, TCP or RTU, and whatever answers its requests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from adapters.links.guard import Guard


@dataclass(eq=False)
class Master:
    """One connection, or a serial line. It has at most one request in hand."""

    name: str
    reply: Callable[[bytes], None]  # takes a PDU

    def __str__(self) -> str:
        return self.name


class Handler(Protocol):
    guard: Guard

    def join(self, master: Master) -> None: ...

    def leave(self, master: Master) -> None: ...

    def handle(self, master: Master, pdu: bytes) -> None:
        """Call `master.reply` once, now or soon, unless the master leaves or asks something else first."""

    def mark_lost(self, cause: str) -> None:
        """No master can reach the server."""


class Listener(Protocol):
    @property
    def url(self) -> str: ...

    async def open(self, handler: Handler) -> None: ...

    async def close(self) -> None: ...
