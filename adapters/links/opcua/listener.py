"""This module takes a server's connections, and gives asyncua's protocol one whole chunk at a time."""

import asyncio
from collections.abc import Callable
from typing import Any

from asyncua import Server, ua
from asyncua.common.connection import TransportLimits
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol

from adapters.links.opcua.session import Session, SessionHost
from adapters.links.sockets import Connection, FrameError

MAX_MESSAGE_BYTES = 1 << 22
MAX_CHUNK_BYTES = 65535
_LEAST_CHUNK_BYTES = 8192  # A client may not ask for smaller chunks.
_HEADER_BYTES = 12
_TYPES = (b"HEL", b"OPN", b"MSG", b"CLO", b"ERR")


class Listener(BinaryServer):
    """asyncua's TCP server, with limits on the number of clients and the size of their messages."""

    def __init__(self, host: SessionHost, server: Server, ip: str, port: int) -> None:
        chunks = MAX_MESSAGE_BYTES // _LEAST_CHUNK_BYTES + 1
        limits = TransportLimits(MAX_CHUNK_BYTES, MAX_CHUNK_BYTES, chunks, MAX_MESSAGE_BYTES)
        super().__init__(server.iserver, ip, port, limits)
        self._host = host
        self._transports: set[asyncio.Transport] = set()

    def _make_protocol(self) -> Any:
        protocol = _Protocol(self.iserver, self._policies, self.clients, self.closing_tasks, self.limits)
        protocol.host = self._host
        return _Connection(protocol, self._transports)


class _Protocol(OPCUAProtocol):
    """Tells the host when a session gains or loses its connection.

    asyncua keeps a subscriber's session after its socket has closed, and tells nobody.
    """

    host: SessionHost
    done: Callable[[], None]
    _session: Session | None = None

    async def _process_one_msg(self, header: Any, buf: Any) -> bool:
        try:
            keep = await super()._process_one_msg(header, buf)
        except Exception:  # asyncua would only log the error, and leave the client waiting.
            if header.MessageType == ua.MessageType.SecureOpen:
                self.host.on_rejected(
                    f"a client at {self.peer_name[0]} was turned away: its security does not match"
                )
            if self.transport is not None:
                self.transport.close()
            return False
        session = self.processor and self.processor.session
        if session is not self._session and isinstance(session, Session):
            self._session = session
            self.host.on_resumed(session)
        self.done()
        return keep

    def connection_lost(self, ex: BaseException | None) -> None:
        super().connection_lost(ex)
        others = (client.processor.session for client in self.clients if client.processor)
        if self._session is not None and self._session not in others:
            self.host.on_gone(self._session)


class _Connection(Connection):
    """Limits and paces a client. asyncua would gather a chunk of any size, and answer requests without a pause."""

    def __init__(self, protocol: _Protocol, transports: set[asyncio.Transport]) -> None:
        super().__init__(protocol.host.guard, transports)
        self._protocol = protocol
        protocol.done = self.done
        self._message_bytes = 0  # The bytes in the chunks of the current message so far.

    def on_open(self) -> None:
        self._protocol.connection_made(self.transport)

    def on_close(self) -> None:
        self._protocol.connection_lost(None)

    def frame_size(self, received: bytearray) -> int | None:
        if len(received) < _HEADER_BYTES:
            return None
        size = int.from_bytes(received[4:8], "little")
        if received[:3] not in _TYPES or size <= _HEADER_BYTES:
            raise FrameError("it does not speak OPC UA")
        if size > MAX_CHUNK_BYTES:
            raise FrameError(f"it announced an OPC UA chunk longer than the limit of {MAX_CHUNK_BYTES} bytes")
        if self._message_bytes + size > MAX_MESSAGE_BYTES:
            raise FrameError(f"it sent an OPC UA message longer than the limit of {MAX_MESSAGE_BYTES} bytes")
        return size

    def on_frame(self, frame: bytes) -> None:
        self._message_bytes = self._message_bytes + len(frame) if frame[3:4] == b"C" else 0
        self._protocol.data_received(frame)
