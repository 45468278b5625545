"""This module makes the emulator an S7 PLC. The bench writes its inputs and polls its commands."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.link import ARRIVAL_S, AWAY_S, STATE, TICK, LinkError, Values
from adapters.links.s7.areas import Area
from adapters.links.s7.blocks import Blocks
from adapters.links.s7.jobs import Responder
from adapters.links.s7.places import S7Place
from adapters.links.s7.tcp_server import TcpServer
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED


class EmulatorServer:
    """The `ControllerPort` of an emulator that serves the data blocks of a wiring, with `bench.tick` at `tick`."""

    def __init__(self, address: Address, wiring: Wiring, tick: S7Place) -> None:
        self.url = address.url
        self._wiring = wiring
        self._tick_place = tick
        self._blocks = Blocks(wiring.wires)
        self._server = TcpServer(
            address, lambda: Responder(self._blocks, self._on_job), Guard(self._on_trouble)
        )
        self._image: Values | None = None  # A whole image that has not been returned yet.
        self._tick: float | None = None  # The tick of the last whole image.
        self._arrived = asyncio.Event()
        self._heard_at_s = 0.0
        self.trouble: str | None = None

    async def open(self) -> Values:
        self._show(np.zeros(len(self._wiring.table.commands)))
        await self._server.open()
        try:
            return await self._next_image(ARRIVAL_S)
        except BaseException:
            await self.close()
            raise

    async def exchange(self, commands: Values) -> Values:
        self._show(commands)
        return await self._next_image(AWAY_S)

    async def close(self) -> None:
        await self._server.close()

    def _show(self, commands: Values) -> None:
        self._blocks.store(self._wiring.commands, self._wiring.commands.encode(commands))

    def _on_job(self, written: Sequence[Area]) -> None:
        """Note the bench's job. The bench writes its tick last, so the tick completes an image."""
        self._heard_at_s = time.monotonic()
        self.trouble = None
        tick = self._tick_place
        if not any(area.block == tick.block and area.start <= tick.byte < area.end for area in written):
            return
        image = self._wiring.inputs.decode(self._blocks.load(self._wiring.inputs))
        # The bench writes the same tick again from time to time, and that is not a new cycle.
        if image[TICK] != self._tick or image[STATE] == FINISHED:
            self._tick = image[TICK]
            self._image = image
            self._arrived.set()

    def _on_trouble(self, cause: str) -> None:
        self.trouble = cause

    async def _next_image(self, patience_s: float) -> Values:
        self._heard_at_s = time.monotonic()
        while self._image is None:
            if (left_s := self._heard_at_s + patience_s - time.monotonic()) <= 0:
                cause = f"; {self.trouble}" if self.trouble else ""
                raise LinkError(f"no bench has spoken to {self.url} for {patience_s:g} s{cause}")
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(left_s):
                    await self._arrived.wait()
        image = self._image
        self._image = None
        return image
