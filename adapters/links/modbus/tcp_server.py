"""This module serves Modbus on a TCP port: as Modbus TCP, or as the RTU frames of a serial device server.

pymodbus's server does not suit: the handler must know which connection asked, and must be able to send a held reply
from within `publish`.
"""

import asyncio
import logging
from dataclasses import replace

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.modbus import rtu_frames, tcp_frames
from adapters.links.modbus.rtu_station import Station
from adapters.links.modbus.serial_line import character_time_s, unit_of
from adapters.links.modbus.serving import Handler, Master
from adapters.links.sockets import Connection, FrameError, listening

_log = limited(logging.getLogger(__name__))

_BYTES_PER_TURN = 256  # This is the longest RTU frame.


def _is_rtu(received: bytearray) -> bool:
    """Return whether the bytes are an RTU request. A read of address 0 looks like the start of a long TCP frame."""
    is_whole_tcp_frame = received[2:6] == max(len(received) - 6, 0).to_bytes(4, "big")
    return not is_whole_tcp_frame and rtu_frames.is_request(bytes(received))


class _Connection(Connection):
    def __init__(self, handler: Handler, transports: set[asyncio.Transport]) -> None:
        super().__init__(handler.guard, transports)
        self._handler = handler
        self._transaction = self._unit = 0
        self._speaks_tcp = False

    def on_open(self) -> None:
        self._master = Master(self.name, self._reply)
        self._handler.join(self._master)

    def on_close(self) -> None:
        self._handler.leave(self._master)

    def frame_size(self, received: bytearray) -> int | None:
        if not self._speaks_tcp and _is_rtu(received):
            raise FrameError("it sends RTU frames; for those, listen on modbus-rtu://HOST:PORT")
        return tcp_frames.frame_size(received)

    def on_frame(self, frame: bytes) -> None:
        self._speaks_tcp = True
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


class _RtuConnection(Connection):
    def __init__(self, handler: Handler, transports: set[asyncio.Transport], address: Address) -> None:
        super().__init__(handler.guard, transports)
        self._handler = handler
        self._address = address

    def on_open(self) -> None:
        address = self._address
        if_noise = "check the settings of its serial line, and for Modbus TCP listen on modbus://"
        self._station = Station(
            self.name, unit_of(address), character_time_s(address), self._handler, self._send, if_noise
        )
        self._handler.join(self._station.master)

    def on_close(self) -> None:
        self._station.reset()
        self._handler.leave(self._station.master)

    def frame_size(self, received: bytearray) -> int | None:
        """Take whatever has come. The station finds the frames, since the serial line may have added noise."""
        return min(len(received), _BYTES_PER_TURN) or None

    def on_frame(self, frame: bytes) -> None:
        self._station.receive(frame)
        self.done()

    def _send(self, frame: bytes) -> None:
        if not self.transport.is_closing():
            if trace.is_on():
                trace.sent(self.name, frame)
            self.transport.write(frame)


class TcpServer:
    """The `Listener` for a TCP port. It answers for every unit, or with `rtu` for the address's own."""

    def __init__(self, address: Address, rtu: bool = False) -> None:
        self._address = address
        self._rtu = rtu
        self._server: asyncio.Server | None = None
        self._transports: set[asyncio.Transport] = set()

    @property
    def url(self) -> str:
        return self._address.url

    async def open(self, handler: Handler) -> None:
        def connection() -> Connection:
            if self._rtu:
                return _RtuConnection(handler, self._transports, self._address)
            return _Connection(handler, self._transports)

        async with listening(self._address) as host:
            self._server = await asyncio.get_running_loop().create_server(
                connection, host, self._address.port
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
