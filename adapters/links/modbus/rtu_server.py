"""This module serves one unit on a serial line, as Modbus RTU."""

import asyncio
import time

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.modbus.rtu_echo import EchoFilter
from adapters.links.modbus.rtu_frames import BROADCAST, RequestFinder, frame
from adapters.links.modbus.serial_line import SerialLine
from adapters.links.modbus.serving import Handler, Master
from twin.errors import InputError

REOPEN_S = 0.1
_PAUSE_S = 0.02  # This is longer than the 16 ms for which a USB adapter may keep bytes back.
_WRITES = (5, 6, 15, 16)


class RtuServer:
    """The `Listener` for a serial line. If the line vanishes, it keeps trying to reopen the line."""

    def __init__(self, address: Address) -> None:
        self.url = address.url
        self._line = SerialLine(address)
        self._master = Master(address.path, self._reply)
        self._finder = RequestFinder(self._line.unit)
        self._echoes = EchoFilter(self._line.character_s)
        # It waits for a pause on the line, or for the next try to reopen it.
        self._timer: asyncio.TimerHandle | None = None
        self._joined = self._answering = False

    async def open(self, handler: Handler) -> None:
        self._handler = handler
        try:
            self._line.open(self._received, self._vanished)
        except LinkError as error:  # The firmware's simulator may be about to create the line.
            self._vanished(str(error))
        handler.join(self._master)
        self._joined = True

    async def close(self) -> None:
        await self._line.drain()
        self._cancel_timer()
        self._line.close()
        if self._joined:
            self._joined = False
            self._handler.leave(self._master)

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _vanished(self, cause: str) -> None:
        self._cancel_timer()
        self._finder.rest = b""
        self._answering = False
        self._handler.guard.forget(self._master)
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
                f"no request for unit {self._line.unit} has come since {self._master} appeared"
            )

    def _received(self, data: bytes) -> None:
        self._cancel_timer()
        data = self._echoes.strip(data, time.monotonic())
        if self._echoes.seen:
            self._handler.guard.remark(f"{self._master} echoes what the bench sends, and the echo is ignored")
        self._serve(frames := self._finder.feed(data))
        self._handler.guard.note_backlog(self._master, self._line.unread_bytes, messages=len(frames))
        if self._finder.rest:
            pause_s = _PAUSE_S + 4 * self._line.character_s
            self._timer = asyncio.get_running_loop().call_later(pause_s, self._paused)

    def _paused(self) -> None:
        rest = self._finder.rest
        frames = self._finder.pause()
        if trace.is_on() and not frames and not self._finder.rest:
            trace.received(self._line.path, f"no frame for this unit: {rest.hex(' ')}")
        self._serve(frames)

    def _serve(self, frames: list[bytes]) -> None:
        for request in frames:
            if trace.is_on():
                trace.received(self._line.path, request)
            if request[0] != BROADCAST or request[1] in _WRITES:
                self._answering = request[0] != BROADCAST
                self._handler.handle(self._master, request[1:-2])

    def _reply(self, pdu: bytes) -> None:
        if self._answering:
            reply = frame(self._line.unit, pdu)
            self._echoes.expect(reply, time.monotonic())
            self._line.send(reply)
