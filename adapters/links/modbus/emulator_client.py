"""This module makes the emulator the master of a bench.

One request with function 23 writes the commands and reads the *head* of the inputs, which holds `bench.tick` and
`bench.state`. Further inputs take further reads. A real-time bench may tick between those reads, so the emulator
reads the head again to make sure that the image is whole. A lockstep bench cannot tick there, so the emulator drops
that read once it knows that the bench is in lockstep.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from pymodbus.constants import ExcCodes

from adapters.links.link import AWAY_S, STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.modbus.client import Client, ExceptionReply
from adapters.links.modbus.map_check import check_map
from adapters.links.modbus.remote import Habits, Refused, Remote
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED, RUNNING, WRAP

_log = limited(logging.getLogger(__name__))

POLL_S = 0.001
RETRY_S = 0.05
WHOLE_IMAGE_S = 5.0  # The longest time to keep trying for an image during which no tick came.
# A bench is in lockstep if every acknowledgement so far, and at least this many, got exactly the next tick
# in reply. A real-time bench gives itself away at once, by replying with the tick that was acknowledged.
LOCKSTEP_PROOFS = 32


class _TooFast(LinkError):
    """The bench ticks faster than its inputs can be read. Reconnecting would not help."""


class EmulatorClient:
    """The `ControllerPort` of an emulator that is the Modbus master."""

    def __init__(self, client: Client, wiring: Wiring, habits: Habits, default_map: bool) -> None:
        self.url = client.url
        self._client = client
        self._wiring = wiring
        self._default_map = default_map
        self._remote = Remote(client, wiring.commands, wiring.inputs, "bench.ack", False, habits)
        self._head = self._remote.blocks_of("bench.tick", "bench.state") or self._remote.blocks[:1]
        self._rest = [block for block in self._remote.blocks if block not in self._head]
        self._has_tick = wiring.inputs.find("bench.tick") is not None
        self._tick = self._state = 0.0  # Both are those of the image that was last returned.
        self._proofs = 0
        self._real_time = False
        self._reached_s = 0.0
        self.trouble: str | None = None

    async def open(self) -> Values:
        try:
            return await self._retry(self._first_image)
        except BaseException:
            self._client.close()
            raise

    async def exchange(self, commands: Values) -> Values:
        raws = self._wiring.commands.encode(commands)
        try:
            return await self._retry(lambda: self._next_image(raws))
        except Refused as refusal:
            if refusal.code == ExcCodes.ILLEGAL_VALUE:
                raise LinkError(f"the bench refused a command as out of range: {refusal}") from None
            raise

    async def close(self) -> None:
        self._client.close()
        await asyncio.sleep(0)  # The socket closes in the next turn of the loop.

    async def _retry(self, attempt: Callable[[], Awaitable[Values]]) -> Values:
        """Return the image that `attempt` gives, reconnecting and trying again until the bench has stayed away.

        Repeating the commands is harmless, because the bench acts on an acknowledgement only once.
        """
        self._reached_s = time.monotonic()
        while True:
            try:
                await self._client.connect()
                image = await attempt()
            except LinkError as error:
                if isinstance(error, _TooFast) or time.monotonic() - self._reached_s > AWAY_S:
                    raise
                _log.debug("trying again: %s", error)
                self.trouble = str(error)
                await asyncio.sleep(RETRY_S)
            else:
                self.trouble = None
                self._tick = image[TICK]
                self._state = image[STATE]
                return image

    async def _first_image(self) -> Values:
        if self._default_map:
            try:
                await check_map(self._client, self._wiring.table)
            except ExceptionReply as reply:
                raise Refused(f"{self.url} is no bench: it answered {reply}", reply.code) from None
        await self._remote.fetch(self._head)
        return await self._complete(self._values())

    async def _next_image(self, raws: Values) -> Values:
        await self._remote.send(raws, True, self._head)
        image = self._values()
        if self._state == RUNNING:
            self._proofs += 1
            self._real_time |= image[TICK] != self._tick % (WRAP - 1) + 1
        while image[TICK] == self._tick and image[STATE] != FINISHED:
            self._reached_s = time.monotonic()
            await asyncio.sleep(POLL_S)
            await self._remote.fetch(self._head)
            image = self._values()
            if not self._has_tick:  # Without a tick, every poll counts as an image.
                break
        return await self._complete(image)

    def _values(self) -> Values:
        return self._wiring.inputs.decode(self._remote.load())

    def _head_bytes(self) -> list[bytes]:
        return [self._remote.words[block.start : block.stop].tobytes() for block in self._head]

    async def _complete(self, image: Values) -> Values:
        """Return the whole image whose head was just read, or a later image if the bench moves on meanwhile."""
        if self._remote.reads_at_once:
            return image
        deadline_s = time.monotonic() + WHOLE_IMAGE_S
        while True:
            await self._remote.fetch(self._rest)
            if not self._has_tick or (self._proofs >= LOCKSTEP_PROOFS and not self._real_time):
                return self._values()
            before = self._head_bytes()
            await self._remote.fetch(self._head)
            if self._head_bytes() == before:
                return self._values()
            if time.monotonic() > deadline_s:
                raise _TooFast(
                    f"the bench at {self.url} ticks faster than its {len(self._wiring.inputs.wires)} inputs can "
                    "be read; lengthen the cycle, or name fewer devices in --controls"
                )
