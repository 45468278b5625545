"""This module serves ISO on TCP (RFC 1006), which carries S7's messages. It accepts any rack and any slot."""

import asyncio
import logging
import struct
from collections.abc import Callable

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.logs import limited
from adapters.links.s7.jobs import Responder
from adapters.links.sockets import Connection, FrameError, listening

_log = limited(logging.getLogger(__name__))

_HEADER = struct.Struct(">BxH")  # The version, and the length of the whole frame.
_VERSION = 3
_FRAME_BYTES = range(7, 2048)
_CONNECT = 0xE0
_CONFIRM = 0xD0
_DISCONNECT = 0x80
_DATA = b"\x02\xf0\x80"  # It begins a frame that holds a whole PDU.
_CONNECT_BYTES = 7  # The part of a request to connect that comes before its parameters.
_NOT_S7 = "it does not speak S7"


class _Connection(Connection):
    def __init__(self, responder: Responder, guard: Guard, transports: set[asyncio.Transport]) -> None:
        super().__init__(guard, transports)
        self._responder = responder

    def on_open(self) -> None:
        """Do nothing, since the client speaks first."""

    def on_close(self) -> None:
        """Do nothing, since the bench reconnects by itself."""

    def frame_size(self, received: bytearray) -> int | None:
        if len(received) < _HEADER.size:
            return None
        version, size = _HEADER.unpack_from(received)
        if version != _VERSION or size not in _FRAME_BYTES:
            raise FrameError(_NOT_S7)
        return int(size)

    def on_frame(self, frame: bytes) -> None:
        content = frame[_HEADER.size :]
        if content[1] == _DISCONNECT:
            self.transport.close()
            return
        try:
            answer = self._answer(content)
        except FrameError as error:
            self._guard.note_disconnected(str(error))
            self.transport.close()
            return
        self.transport.write(_HEADER.pack(_VERSION, _HEADER.size + len(answer)) + answer)
        self.done()

    def _answer(self, content: bytes) -> bytes:
        if content[1] == _CONNECT and len(content) >= _CONNECT_BYTES:
            # The confirmation names the client's reference and then ours, and agrees to all its parameters.
            return bytes([content[0], _CONFIRM]) + content[4:6] + b"\x00\x01\x00" + content[_CONNECT_BYTES:]
        if not content.startswith(_DATA):
            raise FrameError(_NOT_S7)
        job = content[len(_DATA) :]
        reply = self._responder.answer(job)
        if trace.is_on():
            trace.received(self.name, job)
            trace.sent(self.name, reply)
        return _DATA + reply


class TcpServer:
    """Listens at an address, and gives each client a `Responder` of its own."""

    def __init__(self, address: Address, new_responder: Callable[[], Responder], guard: Guard) -> None:
        self._address = address
        self._new_responder = new_responder
        self._guard = guard
        self._server: asyncio.Server | None = None
        self._transports: set[asyncio.Transport] = set()

    async def open(self) -> None:
        """Start to listen. Raises `InputError` if that is not possible."""
        async with listening(self._address) as host:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: _Connection(self._new_responder(), self._guard, self._transports),
                host,
                self._address.port,
            )
        _log.info("listening on %s", self._address.bare_url)

    async def close(self) -> None:
        """Stop listening, and drop every client."""
        server = self._server
        self._server = None
        if server is None:
            return
        server.close()
        await asyncio.sleep(0)  # A connection that was just accepted appears in the next turn of the loop.
        for transport in list(self._transports):
            transport.abort()
        await asyncio.sleep(0)  # The sockets close in the turn after that.
