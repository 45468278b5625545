"""This module makes the emulator a client of the bench's server. One method call is one exchange."""

import asyncio
import logging
import time
from itertools import zip_longest

import numpy as np
from asyncua import ua

from adapters.links.address import Address
from adapters.links.link import AWAY_S, STATE, TICK, LinkError, Values
from adapters.links.logs import limited
from adapters.links.opcua import nodes
from adapters.links.opcua.nodes import doubles, node_id, place_of, resolve, served_kind, typed_inputs
from adapters.links.opcua.notation import NAMESPACE
from adapters.links.opcua.remote import Remote, good_value, read_item
from adapters.links.opcua.security import Identity, Security
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED

_log = limited(logging.getLogger(__name__))

RETRY_S = 0.1
POLL_S = 0.001


class EmulatorClient:
    """The `ControllerPort` of an emulator that is the OPC UA client."""

    def __init__(self, address: Address, wiring: Wiring) -> None:
        self._address = address
        self._wiring = wiring
        self._security = Security(address, "emulator")
        self._decoder = typed_inputs(wiring, [served_kind(wire) for wire in wiring.inputs.wires])
        self._ticks = wiring.inputs.find("bench.tick") is not None
        self._identity: Identity | None = None
        self._remote: Remote | None = None
        self._method = (ua.NodeId(), ua.NodeId())
        self._tick = 0.0
        self.trouble: str | None = None

    async def open(self) -> Values:
        self._identity = self._security.identity()
        try:
            image = await self._retry(None)
        except BaseException:
            await self.close()
            raise
        self._tick = image[TICK]
        return image

    async def exchange(self, commands: Values) -> Values:
        raws = self._wiring.commands.encode(commands)
        while True:
            # Sending the commands twice is harmless: the bench has either latched them or still waits for them.
            image = await self._retry(raws)
            if image[TICK] != self._tick or image[STATE] == FINISHED or not self._ticks:
                self._tick = image[TICK]
                return image
            await asyncio.sleep(POLL_S)

    async def close(self) -> None:
        remote = self._remote
        self._remote = None
        if remote is not None:
            await remote.close()

    async def _retry(self, raws: Values | None) -> Values:
        """Return the image that answers these commands, or with None the first image. Reconnect if need be."""
        deadline_s = None
        while True:
            try:
                remote = self._remote or await self._connect()
                if raws is None:
                    return await self._read(remote)
                result = await remote.call(ua.CallMethodRequest(*self._method, [doubles(raws.tolist())]))
            except LinkError as error:
                _log.debug("trying again: %s", error)
                self.trouble = str(error)
                await self.close()
                deadline_s = deadline_s or time.monotonic() + AWAY_S
                if time.monotonic() >= deadline_s:
                    raise
                await asyncio.sleep(RETRY_S)
                continue
            if not result.StatusCode.is_good():
                cause = (result.InputArgumentResults or [result.StatusCode])[0].name
                raise LinkError(f"the bench at {self._address.url} refused the commands ({cause})")
            return self._decoder.decode(np.array(result.OutputArguments[0].Value, np.float64))

    async def _connect(self) -> Remote:
        self._remote = remote = Remote(self._address, self._security, self._identity)
        await remote.connect()
        self.trouble = None
        if NAMESPACE not in remote.namespaces:
            raise self._address.error(f"the server is not a bench: it has no namespace {NAMESPACE}")
        link, method, *lists = (
            node_id(name, remote.namespaces.index(NAMESPACE))
            for name in (nodes.LINK, nodes.EXCHANGE, nodes.INPUT_NAMES, nodes.COMMAND_NAMES)
        )
        self._method = link, method
        listed = await remote.read([read_item(node) for node in lists])
        for value, bundle in zip(listed, (self._wiring.inputs, self._wiring.commands), strict=True):
            if not isinstance(names := good_value(value), list):
                raise self._address.error("the server is not a bench: it has no Exchange method")
            for theirs, ours in zip_longest(names, (wire.name for wire in bundle.wires), fillvalue="nothing"):
                if theirs != ours:
                    raise self._address.error(
                        f"the bench has {theirs} where the emulator has {ours}; "
                        "give both the same scenario, --controls and wiring"
                    )
        return remote

    async def _read(self, remote: Remote) -> Values:
        """Return the first image without commanding anything. The bench answers one read from one image."""
        wires = self._wiring.inputs.wires
        items = []
        for wire in wires:
            place = place_of(wire)
            if (node := resolve(place, remote.namespaces)) is None:
                raise self._address.error(f"{wire.name}: the bench has no namespace {place.namespace}")
            items.append(read_item(node))
        raws = [good_value(value) for value in await remote.read(items)]
        if None in raws:
            wire = wires[raws.index(None)]
            raise self._address.error(f"{wire.name}: the bench has no node {wire.place}")
        return self._decoder.decode(np.array(raws, np.float64))
