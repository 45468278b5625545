"""This module makes the bench the client of a PLC's server. The bench writes the inputs, and polls the commands.

OPC UA leaves the order of the nodes within one request to the server. The tick is therefore written in a request of
its own. In lockstep, the commands are read only after the acknowledgement has been seen. The option `batch=on` is for
a server that keeps the order: one write then ends with the tick, and one read begins with the acknowledgement.
"""

import asyncio
import logging
import time
from contextlib import suppress

import numpy as np

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.opcua.plc import CHECKS_FOR_ALL, Plc
from adapters.links.opcua.remote import Remote
from adapters.links.opcua.security import Identity, Security
from adapters.links.opcua.tags import check_types, find_tags
from adapters.links.read_back import CHECK_S, ReadBack
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError

_log = limited(logging.getLogger(__name__))

POLL_S = 0.002
RETRY_S = 0.2
LINGER_S = 2.0
_EAGER_POLLS = 3  # A fast controller answers within so many polls, and is spared the pause.


class BenchClient:
    """The `Link` of a bench that is the OPC UA client."""

    def __init__(self, address: Address, wiring: Wiring, inbox: Inbox) -> None:
        self._address = address
        self._wiring = wiring
        self._inbox = inbox
        self._security = Security(address, "bench")
        self._batch = address.switch("batch", False) if "batch" in address.options else None
        self._ack = wiring.commands.find("bench.ack")
        self._others = [n for n in range(len(wiring.commands.wires)) if n != self._ack]
        self._all = self._others if self._ack is None else [self._ack, *self._others]
        self._image: Values = np.zeros(len(wiring.table.inputs))
        self._read_back = ReadBack(wiring.inputs, inbox)
        self._taken: dict[int, float] = {}
        self._fresh = asyncio.Event()
        self._tried = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._closing = False
        inbox.speed.advice = (
            "wire fewer signals, or raise the share of the PLC's time that its server may take"
        )

    @property
    def url(self) -> str:
        return self._address.url

    async def open(self, inputs: Values) -> None:
        _log.info("connecting to %s", self._address.bare_url)
        self.publish(inputs)
        self._task = asyncio.create_task(self._keep_connected(self._security.identity()))
        for warning in self._security.warnings():
            self._inbox.remark(warning)
        await self._tried.wait()
        if self._task.done():
            task = self._task
            self._task = None
            task.result()

    def publish(self, inputs: Values) -> None:
        self._read_back.note_image()
        self._image = inputs
        self._fresh.set()

    async def close(self) -> None:
        task = self._task
        self._task = None
        if task is None:
            return
        if self._image[STATE] == FINISHED and self._inbox.heard_at is not None:
            await asyncio.wait([task], timeout=LINGER_S)
        self._closing = True  # asyncua can swallow a cancellation.
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()

    async def _keep_connected(self, identity: Identity | None) -> None:
        try:
            while not self._closing:
                remote = Remote(self._address, self._security, identity)
                try:
                    await remote.connect()
                    return await self._serve(remote)
                except LinkError as error:
                    if self._image[STATE] != FINISHED:
                        self._inbox.mark_lost(str(error))
                except InputError as error:
                    if not self._tried.is_set():
                        raise
                    return self._inbox.fail(error)
                finally:
                    await remote.close()
                self._tried.set()
                await asyncio.sleep(RETRY_S)
        finally:
            self._tried.set()

    async def _find_plc(self, remote: Remote) -> Plc:
        wiring = self._wiring
        tags = await find_tags(self._address, (*wiring.inputs.wires, *wiring.commands.wires), remote)
        for remark in check_types(self._address, tags, wiring.ranges, self._inbox.lockstep):
            self._inbox.remark(remark)
        return Plc(self._address, wiring, remote, tags, self._inbox.remark)

    async def _serve(self, remote: Remote) -> None:
        plc = await self._find_plc(remote)
        batch = remote.is_ours if self._batch is None else self._batch
        self._taken.clear()
        self._fresh.set()
        tick = polls = 0
        checked_s = self._read_back.now_s
        while not self._closing:
            began_s = time.perf_counter()
            requests = remote.requests
            if fresh := self._fresh.is_set():
                self._fresh.clear()
                image = self._image
                await plc.write(image, batch)
                self._inbox.inputs_taken = True
                if image[STATE] == FINISHED:
                    return
                tick = int(image[TICK])
                polls = 0
            self._take(await self._poll(plc, tick, batch))
            if fresh:
                self._inbox.speed.note_exchange(time.perf_counter() - began_s, remote.requests - requests)
            self._tried.set()
            if self._read_back.now_s - checked_s > CHECK_S / CHECKS_FOR_ALL:
                checked_s = self._read_back.now_s
                if await plc.check_inputs(self._read_back):
                    self._fresh.set()
            polls += 1
            if not self._inbox.lockstep or self._inbox.ack == tick or polls > _EAGER_POLLS:
                await asyncio.sleep(0)  # The runner may have the next image at once.
                if not self._fresh.is_set():
                    with suppress(TimeoutError):
                        async with asyncio.timeout(POLL_S):
                            await self._fresh.wait()

    async def _poll(self, plc: Plc, tick: int, batch: bool) -> dict[int, float]:
        if not self._inbox.lockstep or self._ack is None:
            return await plc.read(self._all)
        raws = await plc.read(self._all if batch else [self._ack])
        candidates = self._inbox.raws.copy()
        candidates[self._ack] = raws[self._ack]
        if not batch and self._inbox.ack_in(candidates) == tick:
            raws |= await plc.read(self._others)
        return raws

    def _take(self, raws: dict[int, float]) -> None:
        """Pass only the changes to the inbox, so that a number out of range is refused once and not at every poll."""
        self._inbox.receive()
        wires = self._wiring.commands.wires
        changed = {wires[n].signal.name for n, raw in raws.items() if repr(raw) != repr(self._taken.get(n))}
        if changed:
            self._inbox.write_each({n: raw for n, raw in raws.items() if wires[n].signal.name in changed})
            self._taken |= raws
