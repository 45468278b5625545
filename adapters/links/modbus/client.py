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
from adapters.links.modbus.pacing import STEPS_MS, Pacing

_MEANINGS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure"}
_WRONG_REQUEST = (1, 2, 3)  # Only these exceptions say that the request itself is wrong.
_BUSY = (b"\5", b"\6")
_OF_A_GATEWAY = {10: "has no path to the unit", 11: "gets no answer from the unit"}
_ATTEMPTS = 3
_WITH_QUANTITY = (1, 2, 3, 4, 15, 16, 23)
_SHORT_REQUEST = 8  # Every device takes a request for this many cells.


class ExceptionReply(Exception):
    """The server refused a request with a Modbus exception, whose number is `code`."""

    def __init__(self, function: int, code: int, answer: str | None = None) -> None:
        """`answer` describes a reply that only amounts to that exception."""
        meaning = f" ({_MEANINGS[code]})" if code in _MEANINGS else ""
        super().__init__(f"{answer or f'exception {code:02}{meaning}'} to function {function}")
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
        self._reconnects = False  # The server takes only one request on a connection.
        self._served: set[bytes] = (
            set()
        )  # The function and the addresses of each request that was ever served.

    @property
    def gap_ms(self) -> int:
        """The pause that the client makes before each request."""
        return self._pacing.gap_ms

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
        attempts = 0
        busy_waits_ms = iter(STEPS_MS)
        while attempts < _ATTEMPTS:
            reply = await self._ask_once(pdu, head, size, places)
            if len(reply) == size and reply.startswith(head):
                self._served.add(places)
                if refusal is not None:
                    self.remark(f"the PLC answered {refusal}, and served the request when it was repeated")
                return reply
            if reply[0] == pdu[0] | 0x80 and reply[1:] in _BUSY:
                if (wait_ms := next(busy_waits_ms, None)) is None:
                    raise LinkError(f"{self.url} is busy (exception {reply[1]:02})")
                await asyncio.sleep(wait_ms / 1000)
                continue
            refusal = self._refusal(pdu, reply, places)
            if refusal.blames_the_request and places not in self._served:
                raise refusal
            attempts += 1
        assert refusal is not None
        if places in self._served and not refusal.blames_the_request:
            raise LinkError(f"{self.url} answers {refusal}")
        raise refusal

    def _refusal(self, pdu: bytes, reply: bytes, places: bytes) -> ExceptionReply:
        """Return the refusal in a reply. Raises `LinkError` if there is none, or if a gateway gave it."""
        if places not in self._served and _is_cut_short(pdu, reply):
            return ExceptionReply(pdu[0], ExcCodes.ILLEGAL_VALUE, "a reply for fewer addresses")
        if len(reply) != 2 or reply[0] != pdu[0] | 0x80:
            raise LinkError(f"{self.url} sent a reply that does not fit the request")
        code = reply[1]
        if code in _OF_A_GATEWAY:
            raise LinkError(f"{self.url} {_OF_A_GATEWAY[code]} (exception {code:02})")
        return ExceptionReply(pdu[0], code)

    async def _reconnect(self) -> None:  # noqa: B027 (Only a client that sets `_reconnects` needs this.)
        """Give the next request a connection of its own."""

    async def _ask_once(self, pdu: bytes, head: bytes, size: int, places: bytes) -> bytes:
        if self._pacing.gap_ms:
            await self._pacing.wait()
        if self._reconnects:
            await self._reconnect()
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
            self._pacing.note_drop()
            raise LinkError(f"{error}{self._hint(places)}") from None
        finally:
            timer.cancel()
        self._heard = True
        if reply[1:] == b"\x0b" and reply[0] & 0x80:  # A gateway's unit has dropped the request.
            self._pacing.note_drop()
        else:
            self._pacing.note_reply()
        return reply

    def _hint(self, places: bytes) -> str:
        """Return what may keep the server from answering a request, to end a message."""
        if places in self._served:
            return (
                "; check whether it needs a pause between requests (gap_ms)" if self._pacing.drops > 1 else ""
            )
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
        self._fail(f"{self.url} gave no valid Modbus reply within {self._reply_s:g} s")


def _is_cut_short(pdu: bytes, reply: bytes) -> bool:
    """Return whether the reply is a proper one, but for only the first of the request's addresses."""
    quantity = int.from_bytes(pdu[3:5], "big")
    if pdu[0] in (15, 16):
        return len(reply) == 5 and reply[:3] == pdu[:3] and int.from_bytes(reply[3:], "big") < quantity
    per_byte = 8.0 if pdu[0] in (1, 2) else 0.5
    return (
        pdu[0] <= 4
        and reply[:2] == bytes([pdu[0], max(len(reply) - 2, 0)])
        and reply[1] * per_byte < quantity
    )
