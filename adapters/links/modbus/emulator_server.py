"""This module makes the emulator a Modbus server, as a PLC is. The bench writes its inputs and polls its commands."""

import asyncio
import time
from collections.abc import Hashable

import numpy as np

from adapters.links.guard import Guard
from adapters.links.link import ARRIVAL_S, AWAY_S, STATE, TICK, LinkError, Values
from adapters.links.modbus.codec import Cells, Words
from adapters.links.modbus.memory import Memory
from adapters.links.modbus.requests import Responder
from adapters.links.modbus.serving import Listener, Master
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED

_WATCH_S = 0.1


class EmulatorServer:
    """The `ControllerPort` of an emulator that is the Modbus server. It is also the `Handler` of its listener."""

    def __init__(self, listener: Listener, wiring: Wiring, fill_holes: bool) -> None:
        self._listener = listener
        self._wiring = wiring
        self.guard = Guard(self.mark_lost)
        self._memory = Memory(wiring.commands, wiring.inputs, fill_holes, wiring.spares)
        self._responder = Responder(self._memory, self._write, lambda cause: None)
        self._unwritten = {cell for span in self._memory.taken.spans for cell in span}
        self._tick_cells = self._memory.taken.cells_of("bench.tick")
        self._tick: float | None = None  # The tick of the image that was last returned.
        self._raws: Values | None = None  # The newest whole image, until it is taken.
        self._news = asyncio.Event()
        self._heard_s = 0.0
        self._trouble: str | None = None
        self._watch: asyncio.TimerHandle | None = None

    @property
    def url(self) -> str:
        return self._listener.url

    @property
    def trouble(self) -> str | None:
        """Why no bench is heard, if the server knows."""
        return self._trouble or self.guard.clue

    async def open(self) -> Values:
        self._show(np.zeros(len(self._wiring.table.commands)))
        await self._listener.open(self)
        self._wake_periodically()
        try:
            return await self._next_image(ARRIVAL_S)
        except BaseException:
            await self.close()
            raise

    async def exchange(self, commands: Values) -> Values:
        self._show(commands)
        return await self._next_image(AWAY_S)

    async def close(self) -> None:
        if self._watch is not None:
            self._watch.cancel()
        await self._listener.close()

    def join(self, master: Master) -> None:
        pass

    def leave(self, master: Master) -> None:
        pass

    def mark_lost(self, cause: str) -> None:
        self._trouble = cause

    def handle(self, master: Master, pdu: bytes) -> None:
        self._heard_s = time.monotonic()
        self._trouble = self.guard.clue = None
        master.reply(self._responder.answer(self._responder.accept(pdu, master)))

    def _show(self, commands: Values) -> None:
        self._memory.shown.store(self._wiring.commands.encode(commands), self._memory.words)

    def _write(self, cells: Cells, words: Words, sender: Hashable) -> bool:
        """Store the bench's write. The bench writes its tick last, so the tick completes an image."""
        self._memory.put(cells, words)
        written = cells.tolist()
        self._unwritten.difference_update(written)
        if not self._unwritten and not (self._tick_cells and self._tick_cells.isdisjoint(written)):
            self._raws = self._memory.taken.load(self._memory.words)
            self._news.set()
        return True

    def _wake_periodically(self) -> None:
        """Wake `_next_image` to check for silence. One slow timer is cheaper than a timeout on every exchange."""
        self._news.set()
        self._watch = asyncio.get_running_loop().call_later(_WATCH_S, self._wake_periodically)

    async def _next_image(self, patience_s: float) -> Values:
        self._heard_s = time.monotonic()
        while time.monotonic() - self._heard_s < patience_s:
            if self._raws is not None:
                image = self._wiring.inputs.decode(self._raws)
                self._raws = None
                tick = image[TICK]
                if tick != self._tick or image[STATE] == FINISHED or not self._tick_cells:
                    self._tick = tick
                    return image
            self._news.clear()
            await self._news.wait()
        raise LinkError(self.trouble or f"no bench has spoken to {self.url} for {patience_s:g} s")
