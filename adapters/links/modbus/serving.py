"""This module defines how a server's transport, TCP or RTU, talks to whatever answers its requests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from adapters.links.guard import Guard


@dataclass(eq=False)
class Master:
    """One connection, or a serial line. It has at most one unanswered request."""

    name: str
    reply: Callable[[bytes], None]  # Sends a reply's PDU.

    def __str__(self) -> str:
        return self.name


class Handler(Protocol):
    """The part of a server that answers requests: the bench's or the emulator's."""

    guard: Guard

    def join(self, master: Master) -> None:
        """Note that a master has connected."""

    def leave(self, master: Master) -> None:
        """Note that a master has gone."""

    def handle(self, master: Master, pdu: bytes) -> None:
        """Handle a request. Call `master.reply` once, at once or soon, unless the master first leaves or asks again."""

    def mark_lost(self, cause: str) -> None:
        """Note why no master can reach the server."""


class Listener(Protocol):
    """The part of a server that carries requests and replies."""

    @property
    def url(self) -> str:
        """The server's URL. Once the listener is open, port 0 has become the real port."""

    async def open(self, handler: Handler) -> None:
        """Begin to pass requests to the handler. Raises `InputError` if the port or the line cannot be used."""

    async def close(self) -> None:
        """Drop every master, and release the port or the line."""
