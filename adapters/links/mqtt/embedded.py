"""This module runs the embedded broker. The end sits inside the broker with no socket, and so knows every sender."""

import asyncio
import logging
import ssl
from contextlib import suppress
from dataclasses import replace

from adapters.links.address import Address
from adapters.links.logs import limited
from adapters.links.mqtt.broker import PatchedBroker
from adapters.links.mqtt.transport import LinkEnd, Subscribers
from adapters.links.sockets import listening
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

_CLOSE_S = 1.0
_CHECK_EVERY_S = 0.5
_POLL_S = 0.005


class EmbeddedBroker:
    """The `Transport` of an end that listens."""

    def __init__(self, address: Address, tls: ssl.SSLContext | None) -> None:
        self.address = address
        self.subscribers: Subscribers | None = None
        self._tls = tls
        self._due = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._running: tuple[PatchedBroker, asyncio.Server, LinkEnd] | None = None

    async def open(self, link_end: LinkEnd) -> None:
        broker = PatchedBroker(self.address, link_end)
        self.subscribers = broker
        await broker.start()
        try:
            async with listening(self.address) as host:  # asyncio sets TCP_NODELAY on every connection.
                server = await asyncio.start_server(broker.serve, host, self.address.port, ssl=self._tls)
        except InputError:
            await broker.shutdown()
            raise
        self.address = replace(self.address, port=server.sockets[0].getsockname()[1])
        _log.info("listening on %s", self.address.bare_url)
        self._running = broker, server, link_end
        link_end.on_connect()
        self._tasks = [
            asyncio.create_task(self._publish_loop(broker, link_end)),
            asyncio.create_task(_drop_dead_clients(broker)),
        ]

    def wake(self) -> None:
        self._due.set()

    async def close(self) -> None:
        if self._running is None:
            return
        broker, server, link_end = self._running
        self._running = None
        server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        for message in link_end.outgoing():
            broker.relay(message)
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_S):
                while broker.is_delivering:  # noqa: ASYNC110 (amqtt has no event for it)
                    await asyncio.sleep(_POLL_S)
        await broker.dismiss_clients(_CLOSE_S)
        await broker.shutdown()

    async def _publish_loop(self, broker: PatchedBroker, link_end: LinkEnd) -> None:
        while True:
            while broker.has_backlog:  # noqa: ASYNC110 (each turn of the loop shortens it)
                await asyncio.sleep(0)
            self._due.clear()
            for message in link_end.outgoing():
                broker.relay(message)
            await self._due.wait()


async def _drop_dead_clients(broker: PatchedBroker) -> None:
    while True:
        await asyncio.sleep(_CHECK_EVERY_S)
        broker.drop_dead_clients()
