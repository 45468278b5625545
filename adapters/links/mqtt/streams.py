"""This module gives amqtt the two streams of a client's connection to the embedded broker, with limits on both."""

import asyncio
import re
import time
from collections.abc import Callable

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter

from adapters.links.guard import Guard
from adapters.links.mqtt.payloads import MAX_PACKET_BYTES
from adapters.links.sockets import peer_name

MAX_UNREAD_BYTES = 1 << 20
_LENGTH_BYTES = 4
_HEAD_BYTES = 4  # The bytes before the body of the longest packet.
_ALL_BYTES = 1 << 24
_CONNECT = re.compile(rb"\x10[\x80-\xff]{0,3}[\x00-\x7f](?:\x00\x04MQTT|\x00\x06MQIsdp)(.)", re.DOTALL)


def packet_size(received: bytearray) -> int | None:
    """Return the size of the packet that these bytes begin, or None if they are too few to tell."""
    length = 0
    for place, byte in enumerate(received[1 : 1 + _LENGTH_BYTES]):
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80 or place == _LENGTH_BYTES - 1:
            return 2 + place + length
    return None


class Reader(StreamReaderAdapter):  # type: ignore[misc]
    """Gives amqtt at most one packet in each turn of the event loop. amqtt would take all that have come."""

    def __init__(
        self, stream: asyncio.StreamReader, writer: "Writer", guard: Guard, crowded: Callable[[], bool]
    ) -> None:
        super().__init__(stream)
        self.heard_at = time.monotonic()
        self._stream = stream
        self._peer = writer
        self._guard = guard
        self._crowded = crowded
        self._received = bytearray()
        self._left_bytes = 0  # The bytes that remain of the packet being read.

    async def read(self, n: int = -1) -> bytes:
        """Return the next `n` bytes of the current packet. Asking for more than it has aborts the connection."""
        if n == 0:
            return b""
        if not self._left_bytes:
            await self._next_packet()
        if not 0 < n <= self._left_bytes:
            raise self._abort("it sent a malformed MQTT packet")
        data = bytes(self._received[:n])
        del self._received[:n]
        self._left_bytes -= n
        return data

    async def protocol_level(self) -> int | None:
        """Return the version that the first packet asks for, or None if the packet is no CONNECT. It stays unread."""
        await self._next_packet()
        match = _CONNECT.match(self._received, 0, self._left_bytes)
        return match and match[1][0]

    async def _next_packet(self) -> None:
        name = self._peer.name
        sock = self._peer.socket
        if self._received:
            await asyncio.sleep(0)
        while self._crowded():  # noqa: ASYNC110 (each turn of the loop makes room)
            await asyncio.sleep(0)
        while (size := self._whole_size()) is None:
            self._guard.note_backlog(name, 0, sock, messages=0)
            if not (data := await self._stream.read(_ALL_BYTES)):
                raise asyncio.IncompleteReadError(b"", None)
            self._received += data
            self.heard_at = time.monotonic()
        self._left_bytes = size
        self.heard_at = time.monotonic()
        self._guard.note_backlog(name, len(self._received) - size, sock)

    def _whole_size(self) -> int | None:
        size = packet_size(self._received)
        if size is not None and size > MAX_PACKET_BYTES + _HEAD_BYTES:
            raise self._abort(
                f"it announced an MQTT packet longer than the limit of {MAX_PACKET_BYTES} bytes"
            )
        return size if size is not None and size <= len(self._received) else None

    def _abort(self, cause: str) -> Exception:
        self._guard.note_disconnected(cause)
        self._peer.abort()
        return ConnectionAbortedError(cause)


class Writer(StreamWriterAdapter):  # type: ignore[misc]
    """Writes to a client without waiting, and disconnects a client that leaves too much unread."""

    def __init__(self, stream: asyncio.StreamWriter, guard: Guard) -> None:
        super().__init__(stream)
        self.name = peer_name(stream.transport)
        self.socket = stream.get_extra_info("socket")
        self._transport = stream.transport
        self._guard = guard

    def write(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        if self._transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            self._guard.note_disconnected(f"it left more than the limit of {MAX_UNREAD_BYTES} bytes unread")
            self.abort()
        else:
            self._transport.write(data)

    async def drain(self) -> None:
        """Return at once. While this method waited, amqtt would keep a task for each message."""

    async def close(self) -> None:
        if not self._transport.is_closing():
            self._transport.close()

    def abort(self) -> None:
        """Close the connection at once, and drop whatever has not been sent."""
        self._transport.abort()
