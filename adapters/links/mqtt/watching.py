"""This module lets aiomqtt watch a socket on any event loop.

aiomqtt needs `add_reader` and `add_writer`. Windows's default loop lacks them, and its other loop cannot start the
firmware. On Windows, a worker thread therefore waits for the socket.
"""

import asyncio
import select
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_WAIT_S = 0.1  # A thread cannot be cancelled, so it must not wait long.


class WatchingLoop:
    """Stands in for the running event loop, and supplies the four methods for watching sockets if it lacks them."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._watches: dict[tuple[int, bool], asyncio.Task[None]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loop, name)

    def add_reader(self, descriptor: int, callback: Callable[[], object]) -> None:
        try:
            self._loop.add_reader(descriptor, callback)
        except NotImplementedError:
            self._start(descriptor, False, callback)

    def add_writer(self, descriptor: int, callback: Callable[[], object]) -> None:
        try:
            self._loop.add_writer(descriptor, callback)
        except NotImplementedError:
            self._start(descriptor, True, callback)

    def remove_reader(self, descriptor: int) -> None:
        try:
            self._loop.remove_reader(descriptor)
        except NotImplementedError:
            self._stop(descriptor, False)

    def remove_writer(self, descriptor: int) -> None:
        try:
            self._loop.remove_writer(descriptor)
        except NotImplementedError:
            self._stop(descriptor, True)

    def _start(self, descriptor: int, writing: bool, callback: Callable[[], object]) -> None:
        self._stop(descriptor, writing)
        self._watches[descriptor, writing] = self._loop.create_task(_watch(descriptor, writing, callback))

    def _stop(self, descriptor: int, writing: bool) -> None:
        if watch := self._watches.pop((descriptor, writing), None):
            watch.cancel()


async def _watch(descriptor: int, writing: bool, callback: Callable[[], object]) -> None:
    def ready(wait_s: float) -> bool:
        if writing:
            return any(select.select([], [descriptor], [], wait_s))
        return any(select.select([descriptor], [], [], wait_s))

    with suppress(OSError):  # The socket has been closed.
        while True:
            if ready(0) or await asyncio.to_thread(ready, _WAIT_S):
                callback()
                await asyncio.sleep(0)
