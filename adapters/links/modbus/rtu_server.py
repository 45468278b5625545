"""This module serves one unit on a serial line, as Modbus RTU."""

import asyncio

from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.modbus.rtu_station import Station
from adapters.links.modbus.serial_line import SerialLine
from adapters.links.modbus.serving import Handler
from twin.errors import InputError

REOPEN_S = 0.1


class RtuServer:
    """The `Listener` for a serial line. If the line vanishes, it keeps trying to reopen the line."""

    def __init__(self, address: Address) -> None:
        self.url = address.url
        self._line = SerialLine(address)
        self._timer: asyncio.TimerHandle | None = None  # It waits for the next try to reopen the line.
        self._joined = False

    async def open(self, handler: Handler) -> None:
        line = self._line
        self._handler = handler
        if_noise = f"this end is {line.settings}"
        self._station = Station(line.path, line.unit, line.character_s, handler, line.send, if_noise)
        try:
            line.open(self._received, self._vanished)
        except LinkError as error:  # The firmware's simulator may be about to create the line.
            self._vanished(str(error))
        handler.join(self._station.master)
        self._joined = True

    async def close(self) -> None:
        await self._line.drain()
        if self._timer is not None:
            self._timer.cancel()
        self._line.close()
        if self._joined:
            self._joined = False
            self._station.reset()
            self._handler.leave(self._station.master)

    def _vanished(self, cause: str) -> None:
        self._station.reset()
        self._handler.guard.forget(self._station.master)
        self._handler.mark_lost(cause)
        self._timer = asyncio.get_running_loop().call_later(REOPEN_S, self._reopen)

    def _reopen(self) -> None:
        try:
            self._line.open(self._received, self._vanished)
        # A device that was just plugged in may not have its permissions yet.
        except (LinkError, InputError) as error:
            self._vanished(str(error))
        else:
            self._handler.mark_lost(
                f"no request for unit {self._line.unit} has come since {self._line.path} appeared"
            )

    def _received(self, data: bytes) -> None:
        requests = self._station.receive(data)
        self._handler.guard.note_backlog(self._station.master, self._line.unread_bytes, messages=requests)
