"""This module makes the bench the client of an S7 PLC. The bench writes the inputs, and polls the commands.

A CPU may run its program while a request is half served. `bench.tick` therefore goes in a request of its own, after the
other inputs have been confirmed. In lockstep, the commands are read only after the acknowledgement has been seen. Only
a whole exchange is a sign of life, so a link that carries half of one counts as lost.
"""

import asyncio
import logging
import time
from contextlib import suppress

import numpy as np

from adapters.links.inbox import Inbox
from adapters.links.link import RUN, STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.polled import PolledCommands
from adapters.links.read_back import CHECK_S, ReadBack
from adapters.links.s7.connection import Connection, Target
from adapters.links.s7.plc import Plc
from adapters.links.s7.refusals import Refusal, explain
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

POLL_S = 0.001
IDLE_S = 0.1  # The pause between polls once the image has been acknowledged.
RETRY_S = 0.2
REFRESH_S = (
    CHECK_S  # Every input is read back and written this often, since a CPU can restart and stay connected.
)
LINGER_S = 3.0  # The longest wait for the last image to be written.
_EAGER_POLLS = 3  # In lockstep, a quick controller answers within so many polls, and is spared the pause.


class BenchClient:
    """The `Link` of a bench that is the client of an S7 PLC."""

    def __init__(self, target: Target, wiring: Wiring, inbox: Inbox) -> None:
        self.url = target.address.url
        self._target = target
        self._wiring = wiring
        self._inbox = inbox
        self._commands = PolledCommands(inbox)
        self._read_back = ReadBack(wiring.inputs, inbox)
        self._image: Values = np.zeros(len(wiring.table.inputs))
        self._fresh = asyncio.Event()
        self._tried = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._closing = False
        inbox.speed.advice = (
            "put the wires next to each other in one data block, so that fewer requests carry them"
        )

    async def open(self, inputs: Values) -> None:
        _log.info("connecting to %s", self.url)
        self.publish(inputs)
        task = asyncio.create_task(self._keep_connected())
        self._task = task
        await self._tried.wait()
        if task.done():
            self._task = None
            task.result()

    def publish(self, inputs: Values) -> None:
        if inputs[RUN] != self._image[RUN]:
            self._commands.begin_run()
        self._read_back.note_image()
        self._image = inputs.copy()
        self._fresh.set()

    async def close(self) -> None:
        task = self._task
        self._task = None
        if task is None:
            return
        try:
            if self._image[STATE] == FINISHED and self._inbox.heard_at is not None:
                await asyncio.wait([task], timeout=LINGER_S)
        finally:
            self._closing = True  # The library's timeouts can swallow a cancellation.
            task.cancel()
            await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    async def _keep_connected(self) -> None:
        try:
            while not self._closing:
                try:
                    return await self._connect_and_serve()
                except LinkError as error:
                    if self._image[STATE] != FINISHED:
                        self._inbox.mark_lost(str(error))
                except InputError as error:
                    if not self._tried.is_set():
                        raise
                    self._inbox.mark_lost(str(error))  # Otherwise the missing answer could count as a freeze.
                    return self._inbox.fail(error)
                self._tried.set()
                await asyncio.sleep(RETRY_S)
        finally:
            self._tried.set()

    async def _connect_and_serve(self) -> None:
        connection = Connection(self._target)
        try:
            await connection.open()
            plc = Plc(connection, self._wiring)
            try:
                await plc.check()
                await self._serve(plc, connection)
            except Refusal as refusal:
                has_bytes = refusal.area is not None and await plc.has_bytes(refusal.area.block)
                raise explain(refusal, self._target.address, self._wiring, has_bytes) from None
        finally:
            await connection.close()

    async def _serve(self, plc: Plc, connection: Connection) -> None:
        """Exchange signals until the PLC has been shown that the bench has finished."""
        written: Values | None = None
        refresh_at_s = 0.0
        polls = 0
        acknowledged = False
        while not self._closing:
            self._fresh.clear()
            image = self._image
            refresh = self._read_back.now_s >= refresh_at_s
            if refresh and written is not None:
                held = dict(enumerate((await plc.read_inputs()).tolist()))
                self._read_back.compare(held, self._wiring.inputs.encode(written))
            began_s = time.perf_counter()
            requests = connection.requests
            if sends := refresh or image is not written:
                await plc.write_inputs(self._wiring.inputs.encode(image), everything=refresh)
                self._inbox.inputs_taken = True
            if image[STATE] == FINISHED:
                return
            if refresh:
                refresh_at_s = self._read_back.now_s + REFRESH_S
            if image is not written:
                written = image
                polls = 0
                acknowledged = False
            if self._inbox.lockstep:
                acknowledged = await self._poll_in_lockstep(plc, image[TICK], acknowledged)
            else:
                self._commands.take(await plc.read_commands())
            if sends:
                self._inbox.speed.note_exchange(time.perf_counter() - began_s, connection.requests - requests)
            self._tried.set()
            polls += 1
            if acknowledged or not self._inbox.lockstep or polls > _EAGER_POLLS:
                with suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_S if acknowledged else POLL_S):
                        await self._fresh.wait()

    async def _poll_in_lockstep(self, plc: Plc, tick: float, acknowledged: bool) -> bool:
        """Take the commands once the PLC has acknowledged this tick, and return whether they have been taken."""
        shown = self._inbox.ack_in(await plc.read_ack())
        if shown == tick and not acknowledged:
            raws = await plc.read_commands()
            if self._inbox.ack_in(raws) == tick:  # Otherwise the PLC has restarted between the two reads.
                self._commands.take(raws)
                return True
        self._inbox.receive()
        return acknowledged
