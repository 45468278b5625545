"""This module serves Modbus TCP.

pymodbus's server does not suit: the handler must know which connection asked, and must be able to send a held reply
from within `publish`.
"""

import asyncio
import logging
from dataclasses import replace

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.modbus import tcp_frames
from adapters.links.modbus.serving import Handler, Master
from adapters.links.sockets import Connection, listening

_log = limited(logging.getLogger(__name__))


class _Connection(Connection):
    def __init__(self, handler: Handler, transports: set[asyncio.Transport]) -> None:
        super().__init__(handler.guard, transports)
        self._handler = handler
        self._transaction = self._unit = 0

    def on_open(self) -> None:
        self._master = Master(self.name, self._reply)
        self._handler.join(self._master)

    def on_close(self) -> None:
        self._handler.leave(self._master)

    def frame_size(self, received: bytearray) -> int | None:
        return tcp_frames.frame_size(received)

    def on_frame(self, frame: bytes) -> None:
        if trace.is_on():
            trace.received(self.name, frame)
        self._transaction, self._unit, pdu = tcp_frames.unframe(frame)
        self._handler.handle(self._master, pdu)

    def _reply(self, pdu: bytes) -> None:
        if not self.transport.is_closing():
            frame = tcp_frames.frame(self._transaction, self._unit, pdu)
            if trace.is_on():
                trace.sent(self.name, frame)
            self.transport.write(frame)
            self.done()


class TcpServer:
    """The `Listener` for a TCP port. It answers for every unit."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._server: asyncio.Server | None = None
        self._transports: set[asyncio.Transport] = set()

    @property
    def url(self) -> str:
        return self._address.url

    async def open(self, handler: Handler) -> None:
        async with listening(self._address) as host:
            self._server = await asyncio.get_running_loop().create_server(
                lambda: _Connection(handler, self._transports), host, self._address.port
            )
        self._address = replace(self._address, port=self._server.sockets[0].getsockname()[1])
        _log.info("listening on %s", self._address.bare_url)

    async def close(self) -> None:
        server = self._server
        self._server = None
        if server is None:
            return
        server.close()
        await asyncio.sleep(0)  # A connection that was just accepted appears in the next turn of the loop.
        # Replies already handed to the kernel still go out. Any others are for a master that never reads.
        for transport in list(self._transports):
            transport.abort()
        await asyncio.sleep(0)  # The sockets close in the turn after that.
