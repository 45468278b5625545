"""This module holds what the protocols' TCP servers share: where they listen, and how they take requests."""

import asyncio
import errno
import logging
import os
import socket
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import cast

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.logs import limited

_log = limited(logging.getLogger(__name__))

_BUFFERED_BYTES = 4096  # With more bytes of unanswered requests, TCP makes the client wait.
_LISTENING_CAUSES = {
    errno.EADDRINUSE: "the port is in use; stop what holds it, or choose another (port 0 picks a free one)",
    errno.EACCES: "the port needs privileges; choose one above 1023",
    **dict.fromkeys(
        (errno.EADDRNOTAVAIL, None),  # Newer versions of asyncio drop the number.
        "this machine has no such address; 0.0.0.0 listens on all that it has",
    ),
}


@asynccontextmanager
async def listening(address: Address) -> AsyncIterator[str]:
    """Yield the IP address to bind. A failure to resolve it, or to bind it in the block, raises `InputError`."""
    try:
        loop = asyncio.get_running_loop()
        candidates = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
        # Bind one address only, or port 0 would become several ports. Most controllers speak only IPv4.
        yield str(min(candidates, key=lambda entry: entry[0] != socket.AF_INET)[4][0])
    except OSError as error:
        cause = _LISTENING_CAUSES.get(error.errno) or describe(error)
        raise address.error(f"cannot listen there: {cause}") from None


def describe(error: OSError) -> str:
    """Return the cause of a socket's error in a few words, for a message."""
    if isinstance(error, socket.gaierror):
        return "the host name is unknown"
    # On Windows, `strerror` does not know the errors of sockets.
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return os.strerror(error.errno).lower() if error.errno else "no answer"


def peer_name(transport: asyncio.BaseTransport) -> str:
    """Return the host and the port at the far end of a connection, for a message."""
    host, port, *_ = transport.get_extra_info("peername") or ("a client", "gone")
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class FrameError(Exception):
    """The stream cannot go on. Nothing marks the next frame, and a guess might turn noise into a command."""


class Connection(asyncio.Protocol, ABC):
    """One client's connection to a server. A subclass supplies the protocol's framing.

    The connection takes requests in order, one in each turn of the event loop, so that a burst cannot delay a tick.
    TCP itself holds back a client that sends faster than that, or that does not read its replies.
    """

    def __init__(self, guard: Guard, transports: set[asyncio.Transport]) -> None:
        self._guard = guard
        self._transports = transports
        self._received = bytearray()
        self._busy = False  # A request is being handled, or the next turn is already scheduled.
        self._congested = self._ended = False

    @abstractmethod
    def on_open(self) -> None:
        """Prepare for a client that has been admitted."""

    @abstractmethod
    def on_close(self) -> None:
        """Tidy up after an admitted client has gone."""

    @abstractmethod
    def frame_size(self, received: bytearray) -> int | None:
        """Return the size of the frame that these bytes begin, or None if they are too few to tell.

        Raises `FrameError` if they cannot begin a frame.
        """

    @abstractmethod
    def on_frame(self, frame: bytes) -> None:
        """Handle one whole frame, and call `done` once it has been dealt with."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)  # asyncio has set TCP_NODELAY on it.
        if not self._guard.admits(len(self._transports)):
            self.transport.abort()
            return
        self.name = peer_name(transport)
        self._socket = transport.get_extra_info("socket")
        self._transports.add(self.transport)
        _log.info("a client at %s has connected", self.name)
        self._guard.clue = self._guard.clue or "a client has connected, but has asked for no signal"
        self.on_open()

    def connection_lost(self, exc: Exception | None) -> None:
        if self.transport in self._transports:
            self._transports.remove(self.transport)
            self._guard.forget(self.name)
            _log.info("the client at %s has gone", self.name)
            self.on_close()

    def data_received(self, data: bytes) -> None:
        self._received += data
        if len(self._received) > _BUFFERED_BYTES:
            self.transport.pause_reading()
        self._serve()

    def eof_received(self) -> bool:
        """Keep the connection open: a client may shut its sending side and still expect the replies."""
        self._ended = True
        self._serve()
        return True

    def pause_writing(self) -> None:
        self._congested = True
        self._guard.forget(self.name)
        self._guard.remark("a client left its replies unread, so its requests had to wait")

    def resume_writing(self) -> None:
        self._congested = False
        self._serve()

    def done(self) -> None:
        """Note that the current request has been dealt with, so that the next one may be taken."""
        if self._received or self._ended or not self.transport.is_reading():
            asyncio.get_running_loop().call_soon(self._take_turn)
        else:
            self._busy = False

    def _take_turn(self) -> None:
        self._busy = False
        self._serve()

    def _serve(self) -> None:
        if self._busy or self._congested or self.transport.is_closing():
            return
        try:
            size = self.frame_size(self._received)
        except FrameError as error:
            self._guard.note_disconnected(str(error))
            self._guard.forget(self.name)
            self.transport.close()
            return
        if size is not None and len(self._received) >= size:
            frame = bytes(self._received[:size])
            self._busy = True
            del self._received[:size]
            self._guard.note_backlog(self.name, len(self._received), self._socket)
            self.on_frame(frame)
        elif self._ended:
            self.transport.close()
        else:
            self._guard.note_backlog(self.name, 0, self._socket, messages=0)
            self.transport.resume_reading()
