"""This module patches aiomqtt's client. It is the only module that uses private parts of aiomqtt and paho.

Unpatched, the client waits out its timeout when the broker hangs up early, cannot abandon a connection, takes a
message of any size, and does not run on Windows's default event loop.
"""

import asyncio
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import aiomqtt

from adapters.links.guard import unread_bytes
from adapters.links.mqtt.payloads import MAX_PACKET_BYTES
from adapters.links.mqtt.watching import WatchingLoop


class HangUpError(aiomqtt.MqttError):
    """The broker closed the connection without answering CONNECT."""


class PahoClient(aiomqtt.Client):
    """An aiomqtt client for one connection."""

    def __init__(
        self, on_read: Callable[[int], None], on_oversized: Callable[[], None], **options: Any
    ) -> None:
        """Make a client with aiomqtt's `options`.

        After each read, `on_read` is called with the number of bytes that are still unread. `on_oversized` is called
        when too long a packet ends the connection.
        """
        super().__init__(**options)
        self._loop = WatchingLoop()  # type: ignore[assignment]
        self._dropped = False
        paho: Any = self._client
        read = paho.loop_read
        receive = paho._sock_recv

        def read_and_tell() -> None:
            read()
            on_read(0 if paho.socket() is None else unread_bytes(paho.socket()))

        def receive_within_limit(size: int) -> Any:
            if size <= MAX_PACKET_BYTES:  # paho asks for a packet's whole body at once.
                return receive(size)
            on_oversized()
            return b""  # To paho, this means that the broker has hung up.

        paho.loop_read = read_and_tell
        paho._sock_recv = receive_within_limit

    def drop(self, tasks: Sequence[asyncio.Future[Any]] = ()) -> None:
        """Abandon the connection without DISCONNECT, even if it is still being made, and cancel its tasks."""
        self._dropped = True
        for future in (self._connected, self._disconnected, *tasks):
            future.add_done_callback(lambda done: done.cancelled() or done.exception())
        _shut(self._client.socket())
        for task in tasks:
            task.cancel()

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._dropped:  # The thread that connects cannot be cancelled.
            _shut(sock)
        else:
            super()._on_socket_open(client, userdata, sock)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        self._loop.call_soon_threadsafe(self._write, sock)

    def _write(self, sock: socket.socket) -> None:
        """Write what is due, if the socket is open. aiomqtt would watch a closed socket, and print a traceback."""
        if sock.fileno() >= 0:
            self._client.loop_write()
        if sock.fileno() >= 0 and self._client.want_write():
            self._loop.add_writer(sock.fileno(), self._client.loop_write)

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        if not self._connected.done():
            self._connected.set_exception(HangUpError("it hung up without an answer"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **named)


def _shut(sock: object) -> None:
    if isinstance(sock, socket.socket):
        with suppress(OSError):
            # paho then reads the end of the stream, and tidies up.
            socket.socket.shutdown(sock, socket.SHUT_RDWR)
