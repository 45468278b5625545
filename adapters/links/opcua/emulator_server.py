"""This module makes the emulator an OPC UA server, as a PLC is. The bench writes its inputs and reads its commands."""

import asyncio
import time
from contextlib import suppress

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.link import ARRIVAL_S, AWAY_S, STATE, TICK, LinkError, Values
from adapters.links.opcua.host import Host
from adapters.links.opcua.session import Session
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED


class EmulatorServer(Host):
    """The `ControllerPort` of an emulator that is the OPC UA server."""

    def __init__(self, address: Address, wiring: Wiring) -> None:
        super().__init__(address, wiring, "emulator", Guard(self.on_rejected))
        self._tick_wire = wiring.inputs.find("bench.tick")
        self._image: Values | None = None  # A whole image that has not been returned yet.
        self._tick: float | None = None  # The tick of the last whole image.
        self._arrived = asyncio.Event()
        self._heard_at = 0.0
        self.trouble: str | None = None

    async def open(self) -> Values:
        await self.start()
        try:
            return await self._next_image(ARRIVAL_S)
        except BaseException:
            await self.stop()
            raise

    async def exchange(self, commands: Values) -> Values:
        self.commands.show(self.wiring.commands.encode(commands))
        self.changed()
        return await self._next_image(AWAY_S)

    async def close(self) -> None:
        await self.stop()

    async def _next_image(self, patience_s: float) -> Values:
        self._heard_at = time.monotonic()
        while self._image is None:
            if (left_s := self._heard_at + patience_s - time.monotonic()) <= 0:
                cause = f"; {self.trouble}" if self.trouble else ""
                raise LinkError(f"no word from a bench at {self.url} for {patience_s:g} s{cause}")
            self._arrived.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(left_s):
                    await self._arrived.wait()
        image = self._image
        self._image = None
        return image

    def take(self, session: Session, raws: dict[int, float]) -> list[int]:
        self.on_polled(session)
        shown = self.inputs.raws.copy()
        shown[list(raws)] = list(raws.values())
        self.inputs.show(shown)
        self.changed()
        if self._tick_wire is None or self._tick_wire in raws:
            image = self.encoder.decode(shown)
            tick = image[TICK]
            # After reconnecting, the bench writes the same tick again, and that is not a new cycle.
            if tick != self._tick or self._tick_wire is None or image[STATE] == FINISHED:
                self._image = image
                self._tick = tick
                self._arrived.set()
        return []

    def on_polled(self, session: Session) -> None:
        self._heard_at = time.monotonic()

    def on_refused(self, session: Session, cause: str) -> None:
        self.on_rejected(cause)

    def on_rejected(self, cause: str) -> None:
        self.trouble = cause

    def on_gone(self, session: Session) -> None:
        """Do nothing, since the bench reconnects by itself."""
