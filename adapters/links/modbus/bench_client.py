"""This module makes the bench the master of a PLC. The bench writes the inputs, and polls the commands.

A PLC's program may run while a request is half served. `bench.tick` therefore goes in a request of its own, after the
other inputs. In lockstep, the commands are read only after the acknowledgement has been seen. With the option `fc23`,
the user promises that the PLC serves each request whole, which saves both of those requests.
"""

import asyncio
import logging
import time
from contextlib import suppress

import numpy as np

from adapters.links.inbox import Inbox
from adapters.links.link import RUN, STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.modbus.client import Client
from adapters.links.modbus.remote import Habits, Refused, Remote
from adapters.links.polled import PolledCommands
from adapters.links.read_back import CHECK_S, ReadBack
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

POLL_S = 0.001
RETRY_S = 0.1
REFRESH_S = (
    CHECK_S  # Every input is read back and written this often, in case the PLC has restarted unnoticed.
)
LINGER_S = 3.0  # The longest wait for the last image to be written.
# In lockstep, so many polls go without a pause, since a quick controller answers within them.
_EAGER_POLLS = 8
_ADVICE = "put the wires in adjacent registers, so that fewer requests carry them"
_ADVICE_FOR_RTU = f"raise the baud rate, wire fewer signals, or {_ADVICE}"


class BenchClient:
    """The `Link` of a bench that is the Modbus master."""

    def __init__(self, client: Client, wiring: Wiring, inbox: Inbox, habits: Habits) -> None:
        self.url = client.url
        self._client = client
        self._wiring = wiring
        self._inbox = inbox
        self._remote = Remote(client, wiring.inputs, wiring.commands, "bench.tick", not habits.fc23, habits)
        self._ack_blocks = self._remote.blocks_of("bench.ack")
        # The acknowledgement's blocks come first.
        self._blocks = list(dict.fromkeys(self._ack_blocks + self._remote.blocks))
        self._fc23 = habits.fc23
        self._ack = wiring.commands.find("bench.ack")
        self._newest = self._written = np.zeros(0)
        self._refresh_at_s = 0.0  # It is 0 until the PLC has had a whole image on this connection.
        self._polls = 0
        self._acknowledged = False
        self._commands = PolledCommands(inbox)
        self._read_back = ReadBack(wiring.inputs, inbox)
        self._reads_back: bool | None = (
            None  # Whether the PLC lets the inputs be read, once that has been tried.
        )
        self._wake = asyncio.Event()
        self._delivered = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    async def open(self, inputs: Values) -> None:
        _log.info("connecting to %s", self.url)
        self.publish(inputs)
        try:
            await self._turn()
        except BaseException:
            self._client.close()
            raise
        self._task = asyncio.create_task(self._run())

    def publish(self, inputs: Values) -> None:
        if len(self._newest) and inputs[RUN] != self._newest[RUN]:
            self._commands.begin_run()
        self._read_back.note_image()
        self._newest = inputs.copy()
        self._delivered.clear()
        self._wake.set()

    async def close(self) -> None:
        task = self._task
        self._task = None
        if task is None:
            return
        try:
            if self._inbox.heard_at is not None and not task.done():
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._delivered.wait(), LINGER_S)
        finally:
            task.cancel()
            await asyncio.wait([task])
            self._client.close()
        await asyncio.sleep(0)  # The socket closes in the next turn of the loop.

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while True:
                if pause_s := await self._turn():
                    self._wake.clear()
                    timer = loop.call_later(pause_s, self._wake.set)
                    await self._wake.wait()
                    timer.cancel()
        except InputError as error:
            self._inbox.fail(error)
            self._delivered.set()

    async def _turn(self) -> float:
        """Write and poll once. Return how many seconds to pause, unless a new image comes sooner."""
        try:
            pause_s = await self._exchange()
        except LinkError as error:
            self._refresh_at_s = 0.0
            if self._written is not self._newest or self._written[STATE] != FINISHED:
                self._inbox.mark_lost(str(error))
            await asyncio.sleep(RETRY_S)
            return 0.0
        return pause_s if self._written is self._newest else 0.0

    async def _exchange(self) -> float:
        if self._written is self._newest and self._written[STATE] == FINISHED:
            return REFRESH_S  # The controller may leave from here on, and that is no loss.
        if not self._client.connected:
            self._refresh_at_s = 0.0
            await self._client.connect()
        image = self._newest
        fresh = not self._refresh_at_s
        finished = image[STATE] == FINISHED
        lockstep = self._inbox.lockstep and bool(self._ack_blocks)
        polled = [] if finished else self._ack_blocks if lockstep and not fresh else self._blocks
        everything = finished or self._read_back.now_s >= self._refresh_at_s
        if everything and not (fresh or finished):
            await self._check_inputs()
        if everything or image is not self._written:
            began_s = time.perf_counter()
            requests = self._client.requests
            await self._remote.send(self._wiring.inputs.encode(image), everything, polled)
            self._inbox.speed.note_exchange(time.perf_counter() - began_s, self._client.requests - requests)
            self._inbox.inputs_taken = True
            if everything:
                self._refresh_at_s = self._read_back.now_s + REFRESH_S
                self._inbox.speed.advice = self._advice()
            if image is not self._written:
                self._written = image
                self._polls = 0
                self._acknowledged = False
            if image is self._newest:
                self._delivered.set()
        else:
            await self._remote.fetch(polled)
        if finished or (lockstep and self._acknowledged):
            self._inbox.receive()
            return RETRY_S
        if not lockstep:
            self._commands.take(self._remote.load())
            return POLL_S
        return await self._take_if_acknowledged(image[TICK])

    def _advice(self) -> str:
        advice = _ADVICE_FOR_RTU if self._client.character_s else _ADVICE
        gap_ms = self._client.gap_ms
        return f"the bench waits {gap_ms} ms before each request (gap_ms), so {advice}" if gap_ms else advice

    async def _check_inputs(self) -> None:
        if self._reads_back is False:
            return
        try:
            held = await self._remote.read_back()
        except Refused:
            self._reads_back = False
            return
        except LinkError:
            self._reads_back = bool(
                self._reads_back
            )  # Some PLCs ignore a read of a place that they only take.
            raise
        self._reads_back = True
        self._read_back.compare(dict(enumerate(held.tolist())), self._wiring.inputs.encode(self._written))

    async def _take_if_acknowledged(self, tick: float) -> float:
        raws = self._remote.load()
        if self._inbox.ack_in(raws) != tick:
            self._inbox.receive()
            self._polls += 1
            return POLL_S if self._polls > _EAGER_POLLS else 0.0
        if not (self._fc23 and self._remote.reads_at_once):
            acknowledgement = raws[self._ack]
            await self._remote.fetch(self._blocks)
            raws = self._remote.load()
            if raws[self._ack] != acknowledgement:  # The PLC has restarted between the two reads.
                return 0.0
        self._commands.take(raws)
        self._acknowledged = True
        return RETRY_S
