"""This module carries a master's requests over a socket, as Modbus TCP."""

import asyncio
import logging

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.links.modbus import tcp_frames
from adapters.links.modbus.client import Client
from adapters.links.sockets import FrameError, describe

_log = limited(logging.getLogger(__name__))

_CONNECT_S = 2.0


class _Connection(asyncio.Protocol):
    def __init__(self, client: "TcpClient") -> None:
        # It is None once the connection is abandoned, so that this one cannot disturb the next.
        self.client: TcpClient | None = client
        self._received = bytearray()

    def data_received(self, data: bytes) -> None:
        self._received += data
        while self.client is not None:
            try:
                size = tcp_frames.frame_size(self._received)
            except FrameError:
                self.client.drop(f"{self.client.url} does not speak Modbus TCP")
                return
            if size is None or len(self._received) < size:
                return
            frame = bytes(self._received[:size])
            del self._received[:size]
            self.client.take(frame)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.client is not None:
            self.client.drop(f"the connection to {self.client.url} is closed")


class TcpClient(Client):
    """The `Client` for a Modbus TCP server."""

    def __init__(self, address: Address, reply_s: float) -> None:
        super().__init__(address.url, reply_s)
        self._address = address
        self._peer = address.host_and_port
        self._unit = address.integer("unit", 0, 255, 1)
        self._open: tuple[asyncio.Transport, _Connection] | None = None
        self._transaction = 0

    @property
    def connected(self) -> bool:
        return self._open is not None and not self._open[0].is_closing()

    async def connect(self) -> None:
        if self.connected:
            return
        self.close()
        try:
            async with asyncio.timeout(_CONNECT_S):
                self._open = await asyncio.get_running_loop().create_connection(
                    lambda: _Connection(self), self._address.host, self._address.port
                )
        except OSError as error:
            raise LinkError(f"nothing accepted a connection at {self.url} ({describe(error)})") from None
        _log.info("connected to %s", self._address.bare_url)

    def close(self) -> None:
        if self._open is not None:
            transport, connection = self._open
            self._open = None
            connection.client = None
            transport.abort()

    def drop(self, cause: str) -> None:
        """Close the connection, and fail the awaited reply with this cause."""
        self.close()
        self._fail(cause)

    def take(self, frame: bytes) -> None:
        """Take a received frame as the reply, unless it belongs to another transaction."""
        if trace.is_on():
            trace.received(self._peer, frame)
        transaction, _, pdu = tcp_frames.unframe(frame)
        if transaction == self._transaction:
            self._answer(pdu)

    def _send(self, pdu: bytes, head: bytes, size: int) -> None:
        assert self._open is not None
        self._transaction = (self._transaction + 1) % 0x10000
        frame = tcp_frames.frame(self._transaction, self._unit, pdu)
        if trace.is_on():
            trace.sent(self._peer, frame)
        self._open[0].write(frame)

    def _time_out(self) -> None:
        super()._time_out()
        self.close()  # A cut cable leaves a socket that looks open.
