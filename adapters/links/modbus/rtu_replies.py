"""This module frames an RTU master's requests, and finds their replies among noise and an adapter's echo."""

from collections.abc import Callable

from adapters.links import trace
from adapters.links.modbus.rtu_frames import find_reply, frame

_KEPT_BYTES = 1024
_ANSWERED_WITH_A_COPY = (5, 6, 22)


class Replies:
    """The replies of one unit. Whether the line echoes is learnt from requests whose reply is no copy of them."""

    def __init__(self, peer: str, unit: int, remark: Callable[[str], None]) -> None:
        self._peer = peer
        self._unit = unit
        self._remark = remark
        self._request = self._received = b""
        self._awaited: tuple[bytes, int] | None = None
        self._echoes = False

    def request(self, pdu: bytes, head: bytes, size: int) -> bytes:
        """Return the frame of a request, and await a reply of `size` bytes that begins with `head`."""
        self._request = frame(self._unit, pdu)
        self._received = b""
        self._awaited = (head, size)
        return self._request

    def feed(self, data: bytes) -> bytes | None:
        """Add received bytes, and return the reply's PDU once it is whole. Other bytes are noise, or a late reply."""
        self._received = (self._received + data)[-_KEPT_BYTES:]
        if self._awaited is None:
            return None
        before, echo, after = self._received.partition(self._request)
        is_copy = self._request[1] in _ANSWERED_WITH_A_COPY
        searched = after if echo and (self._echoes or not is_copy) else before + echo
        if (pdu := find_reply(searched, self._unit, *self._awaited)) is None:
            return None
        if not is_copy:
            if echo and not self._echoes:
                self._remark(f"{self._peer} echoes what the bench sends, and the echo is ignored")
            self._echoes = bool(echo)
        if trace.is_on():
            trace.received(self._peer, frame(self._unit, pdu))
        self._awaited = None
        return pdu

    def give_up(self) -> None:
        """Stop waiting for the reply, and trace what has come in its place."""
        if trace.is_on() and self._received:
            trace.received(self._peer, f"no valid reply: {self._received.hex(' ')}")
        self._awaited = None
