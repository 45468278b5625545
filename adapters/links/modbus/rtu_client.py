"""This module carries a master's requests over a serial line, as Modbus RTU."""

from collections.abc import Callable

from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.modbus.client import Client
from adapters.links.modbus.rtu_replies import Replies
from adapters.links.modbus.serial_line import SerialLine
from twin.errors import InputError


class RtuClient(Client):
    """The `Client` for one unit on a serial line."""

    def __init__(self, address: Address, reply_s: float, remark: Callable[[str], None]) -> None:
        super().__init__(address, reply_s, remark)
        self._line = SerialLine(address)
        self.character_s = self._line.character_s
        self.settings_to_check = f"that it is {self._line.settings}"
        self._replies = Replies(address.path, self._line.unit, remark)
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
        self._line.send(self._replies.request(pdu, head, size))

    def _take(self, data: bytes) -> None:
        if pdu := self._replies.feed(data):
            self._answer(pdu)

    def _time_out(self) -> None:
        self._replies.give_up()
        super()._time_out()
