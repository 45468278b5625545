"""This module serves one unit on a stream of RTU bytes, which a serial line or a TCP connection carries."""

import asyncio
import time
from collections.abc import Callable

from adapters.links import trace
from adapters.links.modbus.rtu_echo import EchoFilter
from adapters.links.modbus.rtu_frames import BROADCAST, RequestFinder, frame
from adapters.links.modbus.serving import Handler, Master

_PAUSE_S = 0.02  # This is longer than the 16 ms for which a USB adapter may keep bytes back.
_WRITES = (5, 6, 15, 16, 22)


class Station:
    """Gives one master's requests to a handler, and sends the replies. `if_noise` says what noise may mean here."""

    def __init__(
        self,
        name: str,
        unit: int,
        character_s: float,
        handler: Handler,
        send: Callable[[bytes], None],
        if_noise: str,
    ) -> None:
        self.master = Master(name, self._reply)
        self._unit = unit
        self._character_s = character_s
        self._handler = handler
        self._send = send
        self._if_noise = if_noise
        self._finder = RequestFinder(unit)
        self._echoes = EchoFilter(character_s)
        self._timer: asyncio.TimerHandle | None = None  # It waits for a pause on the line.
        self._answering = self._addressed = False

    def receive(self, data: bytes) -> int:
        """Take bytes from the master, and return how many requests they completed."""
        self._cancel_timer()
        data = self._echoes.strip(data, time.monotonic())
        if self._echoes.seen:
            self._handler.guard.remark(f"{self.master} echoes what the bench sends, and the echo is ignored")
        self._serve(frames := self._finder.feed(data))
        if self._finder.rest:
            pause_s = _PAUSE_S + 4 * self._character_s
            self._timer = asyncio.get_running_loop().call_later(pause_s, self._paused)
        if not self._addressed:
            self._explain_silence()
        return len(frames)

    def reset(self) -> None:
        """Forget an unfinished request, and send no reply that is still due."""
        self._cancel_timer()
        self._finder.rest = b""
        self._answering = False

    def _explain_silence(self) -> None:
        if (other := self._finder.other_unit) is not None:
            cause = f"asks for unit {other}, and this end is unit {self._unit}; set unit in the URL"
        else:
            cause = f"sends bytes that form no Modbus RTU request; {self._if_noise}"
        self._handler.guard.clue = f"{self.master} {cause}"

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _paused(self) -> None:
        rest = self._finder.rest
        frames = self._finder.pause()
        if trace.is_on() and not frames and not self._finder.rest:
            trace.received(self.master.name, f"no frame for this unit: {rest.hex(' ')}")
        self._serve(frames)

    def _serve(self, frames: list[bytes]) -> None:
        for request in frames:
            if trace.is_on():
                trace.received(self.master.name, request)
            if request[0] != BROADCAST or request[1] in _WRITES:
                self._answering = request[0] != BROADCAST
                self._addressed = True
                self._handler.handle(self.master, request[1:-2])

    def _reply(self, pdu: bytes) -> None:
        if self._answering:
            reply = frame(self._unit, pdu)
            self._echoes.expect(reply, time.monotonic())
            self._send(reply)
