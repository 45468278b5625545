"""This module carries a master's requests over a serial line, as Modbus RTU."""

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.modbus.client import Client
from adapters.links.modbus.rtu_frames import find_reply, frame
from adapters.links.modbus.serial_line import SerialLine
from twin.errors import InputError

_KEPT_BYTES = 1024


class RtuClient(Client):
    """The `Client` for one unit on a serial line."""

    def __init__(self, address: Address, reply_s: float) -> None:
        super().__init__(address.url, reply_s)
        self._line = SerialLine(address)
        self.character_s = self._line.character_s
        self._received = b""
        self._awaited: tuple[bytes, int] | None = None
        self._tried = False

    @property
    def connected(self) -> bool:
        return self._line.is_open

    async def connect(self) -> None:
        tried = self._tried
        self._tried = True
        try:
            if not self.connected:
                self._line.open(self._take, self._fail)
        except InputError as error:
            if tried:  # A device that was just plugged in may not have its permissions yet.
                raise LinkError(str(error)) from None
            raise

    def close(self) -> None:
        self._line.close()

    def _send(self, pdu: bytes, head: bytes, size: int) -> None:
        self._received = b""
        self._awaited = (head, size)
        self._line.send(frame(self._line.unit, pdu))

    def _take(self, data: bytes) -> None:
        """Look for the awaited reply. Any other bytes are noise, or a late reply to an abandoned request."""
        self._received = (self._received + data)[-_KEPT_BYTES:]
        if self._awaited and (pdu := find_reply(self._received, self._line.unit, *self._awaited)):
            if trace.is_on():
                trace.received(self._line.path, frame(self._line.unit, pdu))
            self._awaited = None
            self._answer(pdu)

    def _time_out(self) -> None:
        if trace.is_on() and self._received:
            trace.received(self._line.path, f"no valid reply: {self._received.hex(' ')}")
        super()._time_out()
