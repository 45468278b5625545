"""This module defines a master's transport, which is TCP or RTU.

The transport carries one request at a time, and turns every loss into a prompt `LinkError`. A *PDU* is a request or a
reply without its framing: a function code and its data.
"""

import asyncio
from abc import ABC, abstractmethod

from adapters.links.link import LinkError

_MEANINGS = {1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure"}
# These exceptions do not mean that the request was wrong.
_TEMPORARY = {5: "is busy", 6: "is busy", 10: "has no path to the unit", 11: "gets no answer from the unit"}


class ExceptionReply(Exception):
    """The server refused a request with a Modbus exception, whose number is `code`."""

    def __init__(self, function: int, code: int) -> None:
        meaning = f" ({_MEANINGS[code]})" if code in _MEANINGS else ""
        super().__init__(f"exception {code:02}{meaning} to function {function}")
        self.code = code


class Client(ABC):
    """A master's connection to one server. It waits `reply_s` for a reply, plus the time that the bytes take."""

    character_s = 0.0  # The time that one byte takes on a serial line. It is 0 for TCP.

    def __init__(self, url: str, reply_s: float) -> None:
        self.url = url
        self._reply_s = reply_s
        self._reply: asyncio.Future[bytes] | None = None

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

        Raises `ExceptionReply` if the server refuses the request. Raises `LinkError` if no fitting reply comes, or if
        the server only says that it cannot answer at present.
        """
        if not self.connected:
            raise LinkError(f"the connection to {self.url} is closed")
        loop = asyncio.get_running_loop()
        self._reply = loop.create_future()
        timer = loop.call_later(self._reply_s + (len(pdu) + size) * self.character_s, self._time_out)
        try:
            self._send(pdu, head, size)
            reply = await self._reply
        finally:
            timer.cancel()
        if len(reply) == size and reply.startswith(head):
            return reply
        if len(reply) != 2 or reply[0] != pdu[0] | 0x80:
            raise LinkError(f"{self.url} sent a reply that does not fit the request")
        if reply[1] in _TEMPORARY:
            raise LinkError(f"{self.url} {_TEMPORARY[reply[1]]} (exception {reply[1]:02})")
        raise ExceptionReply(pdu[0], reply[1])

    def _answer(self, pdu: bytes) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_result(pdu)

    def _fail(self, cause: str) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_exception(LinkError(cause))

    def _time_out(self) -> None:
        self._fail(f"{self.url} gave no valid Modbus reply within {self._reply_s:g} s")
