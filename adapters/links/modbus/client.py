"""This module defines a master's transport, which is TCP or RTU.

The transport carries one request at a time, and turns every loss into a prompt `LinkError`. A *PDU* is a request or a
reply without its framing: a function code and its data.
"""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable

from pymodbus.constants import ExcCodes

from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.modbus.pacing import Pacing

_MEANINGS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure"}
_WRONG_REQUEST = (1, 2, 3)  # Only these exceptions say that the request itself is wrong.
_BUSY = (5, 6)
_OF_A_GATEWAY = {10: "has no path to the unit", 11: "gets no answer from the unit"}
_ATTEMPTS = 3
_WITH_QUANTITY = (1, 2, 3, 4, 15, 16, 23)
_SHORT_REQUEST = 8  # Every device takes a request for this many cells.


class ExceptionReply(Exception):
    """The server refused a request with a Modbus exception, whose number is `code`."""

    def __init__(self, function: int, code: int) -> None:
        meaning = f" ({_MEANINGS[code]})" if code in _MEANINGS else ""
        super().__init__(f"exception {code:02}{meaning} to function {function}")
        self.code = code

    @property
    def blames_the_request(self) -> bool:
        """Whether the exception says that the request is wrong, rather than that the device is in trouble."""
        return self.code in _WRONG_REQUEST


class Client(ABC):
    """A master's connection to one server. It waits `reply_s` for a reply, plus the time that the bytes take."""

    character_s = 0.0  # The time that one byte takes on a serial line. It is 0 for Modbus TCP.
    settings_to_check = ""  # What may be wrong if the server has never answered.

    def __init__(self, address: Address, reply_s: float, remark: Callable[[str], None]) -> None:
        self.url = address.url
        self.remark = remark
        self.requests = 0  # How many have been sent.
        self._reply_s = reply_s
        self._reply: asyncio.Future[bytes] | None = None
        gap_ms = address.integer("gap_ms", 0, 10_000, 0) if "gap_ms" in address.options else None
        self._pacing = Pacing(gap_ms, remark)
        self._heard = False
        self._served: set[bytes] = (
            set()
        )  # The function and the addresses of each request that was ever served.

    @property
    @abstractmethod
    def connected(self) -> bool:
        """Whether a request can be sent."""

    @abstractmethod
    async def connect(self) -> None:
        """Try once to connect, unless the client is connected. Raises `LinkError` if the try fails."""

    @abstractmethod
    def close(self) -> None:
        """Close the connection at once."""

    @abstractmethod
    def _send(self, pdu: bytes, head: bytes, size: int) -> None: ...

    async def ask(self, pdu: bytes, head: bytes, size: int) -> bytes:
        """Send a request and return the reply's PDU, which must begin with `head` and have `size` bytes.

        An exception that may pass is met by asking again. Raises `ExceptionReply` if the server refuses the request.
        Raises `LinkError` if no fitting reply comes, or if the server cannot answer at present.
        """
        places = pdu[:5] if pdu[0] in _WITH_QUANTITY else pdu[:3]
        refusal = None
        for _ in range(_ATTEMPTS):
            reply = await self._ask_once(pdu, head, size, places)
            if len(reply) == size and reply.startswith(head):
                self._pacing.note_reply()
                self._served.add(places)
                if refusal is not None and refusal.code not in _BUSY:
                    self.remark(f"the PLC answered {refusal}, and served the request when it was repeated")
                return reply
            refusal = self._refusal(pdu, reply)
            if refusal.blames_the_request and places not in self._served:
                raise refusal
        assert refusal is not None
        if refusal.code in _BUSY:
            raise LinkError(f"{self.url} is busy (exception {refusal.code:02})")
        if places in self._served and not refusal.blames_the_request:
            raise LinkError(f"{self.url} answers {refusal}")
        raise refusal

    def _refusal(self, pdu: bytes, reply: bytes) -> ExceptionReply:
        """Return the exception in a reply. Raises `LinkError` if there is none, or if a gateway gave it."""
        if len(reply) != 2 or reply[0] != pdu[0] | 0x80:
            raise LinkError(f"{self.url} sent a reply that does not fit the request")
        code = reply[1]
        if code in (*_BUSY, ExcCodes.GATEWAY_NO_RESPONSE):
            self._pacing.note_drop()
        else:
            self._pacing.note_reply()
        if code in _OF_A_GATEWAY:
            raise LinkError(f"{self.url} {_OF_A_GATEWAY[code]} (exception {code:02})")
        return ExceptionReply(pdu[0], code)

    async def _ask_once(self, pdu: bytes, head: bytes, size: int, places: bytes) -> bytes:
        if self._pacing.gap_ms:
            await self._pacing.wait()
        if not self.connected:
            raise LinkError(f"the connection to {self.url} is closed")
        loop = asyncio.get_running_loop()
        self._reply = loop.create_future()
        timer = loop.call_later(self._reply_s + (len(pdu) + size) * self.character_s, self._time_out)
        self.requests += 1
        try:
            self._send(pdu, head, size)
            reply = await self._reply
        except LinkError as error:
            raise LinkError(f"{error}{self._hint(places)}") from None
        finally:
            timer.cancel()
        self._heard = True
        return reply

    def _hint(self, places: bytes) -> str:
        """Return what may keep the server from answering a request that it has never served, to end a message."""
        if places in self._served:
            return ""
        checks = [] if self._heard else [self.settings_to_check]
        if (quantity := int.from_bytes(places[3:5], "big")) > _SHORT_REQUEST:
            checks.append(
                f"whether it takes {quantity} addresses in one request (max_registers sets a limit)"
            )
        return f"; check {', and '.join(checks)}" if checks else ""

    def _answer(self, pdu: bytes) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_result(pdu)

    def _fail(self, cause: str) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_exception(LinkError(cause))

    def _time_out(self) -> None:
        self._pacing.note_drop()
        self._fail(f"{self.url} gave no valid Modbus reply within {self._reply_s:g} s")
