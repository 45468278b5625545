"""This module carries a master's requests over a socket: as Modbus TCP, or as RTU frames to a serial device server."""

import asyncio
import logging
from abc import abstractmethod
from collections.abc import Callable

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.links.modbus import tcp_frames
from adapters.links.modbus.client import Client
from adapters.links.modbus.rtu_replies import Replies
from adapters.links.modbus.serial_line import character_time_s, unit_of
from adapters.links.sockets import FrameError, describe

_log = limited(logging.getLogger(__name__))

_CONNECT_S = 2.0
_HANG_UPS_BELIEVED = 3


class _Connection(asyncio.Protocol):
    def __init__(self, client: "SocketClient") -> None:
        # It is None once the connection is abandoned, so that this one cannot disturb the next.
        self.client: SocketClient | None = client
        self._received = bytearray()

    def data_received(self, data: bytes) -> None:
        self._received += data
        if self.client is not None:
            self.client.take(self._received)

    def connection_lost(self, exc: Exception | None) -> None:
        if self.client is not None:
            self.client.hung_up()


class SocketClient(Client):
    """A `Client` with a TCP connection. A subclass supplies the framing."""

    def __init__(self, address: Address, reply_s: float, remark: Callable[[str], None]) -> None:
        super().__init__(address, reply_s, remark)
        self._address = address
        self._peer = address.host_and_port
        self._open: tuple[asyncio.Transport, _Connection] | None = None
        self._replies_here = 0  # How many have come on this connection.
        self._single_replies = 0  # How many connections in a row the server has closed after one reply.

    @abstractmethod
    def take(self, received: bytearray) -> None:
        """Look for the reply in the received bytes, and remove those that have been dealt with."""

    @property
    def connected(self) -> bool:
        return self._open is not None and not self._open[0].is_closing()

    async def connect(self) -> None:
        if self.connected:
            return
        self.close()
        self._replies_here = 0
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

    def hung_up(self) -> None:
        """Note that the server has closed the connection. Some do that after every reply."""
        self._single_replies = self._single_replies + 1 if self._replies_here == 1 else 0
        if self._single_replies == _HANG_UPS_BELIEVED and not self._reconnects:
            self._reconnects = True
            self._pacing.start_again()
            self.remark(
                "the PLC closes the connection after each reply, so the bench connects anew for each request"
            )
        self.drop(f"the connection to {self.url} is closed")

    async def _reconnect(self) -> None:
        self.close()
        await self.connect()

    def _answer(self, pdu: bytes) -> None:
        self._replies_here += 1
        super()._answer(pdu)

    def _write(self, frame: bytes) -> None:
        assert self._open is not None
        if trace.is_on():
            trace.sent(self._peer, frame)
        self._open[0].write(frame)

    def _time_out(self) -> None:
        super()._time_out()
        self.close()  # A cut cable leaves a socket that looks open.


class TcpClient(SocketClient):
    """The `Client` for a Modbus TCP server."""

    def __init__(self, address: Address, reply_s: float, remark: Callable[[str], None]) -> None:
        super().__init__(address, reply_s, remark)
        self._unit = address.integer("unit", 0, 255, 1)
        self._transaction = 0
        self.settings_to_check = f"that its unit is {self._unit}, and that it does not expect RTU frames (modbus-rtu://{self._peer})"

    def take(self, received: bytearray) -> None:
        while True:
            try:
                size = tcp_frames.frame_size(received)
            except FrameError:
                return self.drop(f"{self.url} does not speak Modbus TCP")
            if size is None or len(received) < size:
                return
            frame = bytes(received[:size])
            del received[:size]
            if trace.is_on():
                trace.received(self._peer, frame)
            transaction, _, pdu = tcp_frames.unframe(frame)
            if transaction == self._transaction:
                self._answer(pdu)

    def _send(self, pdu: bytes, head: bytes, size: int) -> None:
        self._transaction = (self._transaction + 1) % 0x10000
        self._write(tcp_frames.frame(self._transaction, self._unit, pdu))


class RtuOverTcpClient(SocketClient):
    """The `Client` for one unit behind a serial device server, which passes RTU frames on as they are."""

    def __init__(self, address: Address, reply_s: float, remark: Callable[[str], None]) -> None:
        super().__init__(address, reply_s, remark)
        self.character_s = character_time_s(address)
        self._replies = Replies(self._peer, unit_of(address), remark)
        self.settings_to_check = (
            f"that its unit is {unit_of(address)}, the settings of its serial line, "
            f"and that it does not expect Modbus TCP (modbus://{self._peer})"
        )

    def take(self, received: bytearray) -> None:
        if pdu := self._replies.feed(bytes(received)):
            self._answer(pdu)
        received.clear()

    def _send(self, pdu: bytes, head: bytes, size: int) -> None:
        self._write(self._replies.request(pdu, head, size))

    def _time_out(self) -> None:
        self._replies.give_up()
        super()._time_out()
