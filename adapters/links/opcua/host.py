"""This module holds the OPC UA server that the bench and the emulator share. It has a node for each wire."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from asyncua import Server, ua

from adapters.links.address import Address
from adapters.links.guard import Guard
from adapters.links.logs import limited
from adapters.links.opcua import tree
from adapters.links.opcua.listener import Listener
from adapters.links.opcua.nodes import PRODUCT_URI, served_kind, status, type_name, typed_inputs
from adapters.links.opcua.security import POLICY, Security
from adapters.links.opcua.session import Session, Users, limit_queues
from adapters.links.opcua.variables import Variables
from adapters.links.sockets import listening
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring

_log = limited(logging.getLogger(__name__))

Codes = ua.StatusCodes
_GOOD = status(Codes.Good)


class Host(ABC):
    """A server whose `role` is "bench" or "emulator". Clients write the bench's commands, or the emulator's inputs."""

    def __init__(self, address: Address, wiring: Wiring, role: str, guard: Guard) -> None:
        self.guard = guard
        self.address = address
        self.wiring = wiring
        self.security = Security(address, role)
        kinds = [served_kind(wire) for wire in wiring.inputs.wires]
        self.encoder = typed_inputs(wiring, kinds)
        self.inputs = Variables(kinds, self.encoder.encode(np.zeros(len(wiring.table.inputs))))
        self.commands = Variables(
            [served_kind(wire) for wire in wiring.commands.wires],
            wiring.commands.encode(np.zeros(len(wiring.table.commands))),
        )
        self.sessions: set[Session] = set()
        self.wires: dict[ua.NodeId, Wire] = {}
        self.closing_nodes: set[ua.NodeId] = set()  # The nodes that come last in a notification.
        self.asked_nodes: set[ua.NodeId] = set()  # The wires' nodes that a client has read or subscribed to.
        self._is_bench = role == "bench"
        self._writable = self.commands if self._is_bench else self.inputs
        self._server: Server | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._changed = asyncio.Event()
        self._has_subscribers = False

    @property
    def url(self) -> str:
        """The server's URL. Once the server has started, port 0 has become the real port."""
        return self.address.url

    @abstractmethod
    def take(self, session: Session, raws: dict[int, float]) -> list[int]:
        """Take the raw numbers of one request, by wire, and return the wires whose numbers are out of range."""

    @abstractmethod
    def on_refused(self, session: Session, cause: str) -> None:
        """Note why a session's write or call was refused."""

    @abstractmethod
    def on_rejected(self, cause: str) -> None:
        """Note why a client was not let in."""

    @abstractmethod
    def on_polled(self, session: Session) -> None:
        """Note that a session has read the value of a wire."""

    @abstractmethod
    def on_gone(self, session: Session) -> None:
        """Note that a session has closed, or has lost its last connection."""

    def on_resumed(self, session: Session) -> None:  # noqa: B027
        """Note that a session, whether new or old, has a new connection."""

    def on_subscribed(self, session: Session) -> None:
        """Note that a session has subscribed to a wire."""
        self._has_subscribers = True
        self.inputs.forget_notified()
        self.commands.forget_notified()

    async def call_exchange(self, session: Session, arguments: Sequence[ua.Variant]) -> ua.CallMethodResult:
        """Return the result of a call of `Exchange`. Only the bench has that method."""
        return ua.CallMethodResult(status(Codes.BadMethodInvalid))

    def changed(self) -> None:
        """Note that values have changed, so that the subscribers are notified."""
        if self._has_subscribers:
            self._changed.set()

    def write(self, session: Session, items: Sequence[ua.WriteValue]) -> list[ua.StatusCode]:
        """Carry out a write request, and return the status of each item."""
        results = []
        raws = {}
        indices = [self._writable.index.get(item.NodeId) for item in items]
        for item, index in zip(items, indices, strict=True):
            if (problem := self._write_problem(item, index)) is not None:
                wire = self.wires.get(item.NodeId)
                self.on_refused(
                    session, f"{wire.name if wire else item.NodeId.to_string()[:100]} {problem[1]}"
                )
            elif index is not None and item.Value.Value is not None:
                raws[index] = float(item.Value.Value.Value)
            results.append(_GOOD if problem is None else status(problem[0]))
        if raws and (out_of_range := self.take(session, raws)):
            return [
                status(Codes.BadOutOfRange) if index in out_of_range else result
                for index, result in zip(indices, results, strict=True)
            ]
        return results

    def _write_problem(self, item: ua.WriteValue, index: int | None) -> tuple[int, str] | None:
        """Return the status code and the cause if the item cannot be written, and otherwise None."""
        if index is None and self._server is not None and item.NodeId not in self._server.iserver.aspace:
            return Codes.BadNodeIdUnknown, "was written, and is no node"
        if index is None or item.AttributeId != ua.AttributeIds.Value:
            return Codes.BadNotWritable, "was written, and is read-only"
        if item.IndexRange:
            return Codes.BadIndexRangeNoData, "was written as part of an array"
        value = item.Value.Value or ua.Variant()
        kind = self._writable.kinds[index]
        if value.VariantType is not kind or value.is_array:
            return Codes.BadTypeMismatch, f"was written as {type_name(value)}, and is {kind.name}"
        if item.Value.StatusCode is not None and item.Value.StatusCode.is_bad():
            return Codes.BadWriteNotSupported, "was written with a bad status"
        return None

    async def start(self) -> None:
        """Build the address space and listen. Raises `InputError` for a bad port, certificate or node id."""
        server = await self._build()
        async with listening(self.address) as ip:
            listener = Listener(self, server, ip, self.address.port)
            await listener.start()
        self.address = replace(self.address, port=listener.port)
        self._server = server
        server.bserver = listener
        server.set_endpoint(self.address.bare_url)
        await server._setup_server_nodes()
        listener.set_policies(server._policies)
        await server.iserver.start()
        _log.info("listening on %s", self.address.bare_url)
        self._tasks.append(asyncio.create_task(self._notify_subscribers()))

    async def stop(self) -> None:
        """Close every session and connection, and release the port."""
        server = self._server
        self._server = None
        if server is None or server.bserver is None:
            return
        if (clock := server.iserver.time_task) is not None:  # asyncua would wait for its clock's next second.
            self._tasks.append(clock)
            server.iserver.time_task = None
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for transport in list(server.iserver.asyncio_transports):
            # A client that has stopped reading must not delay the stop.
            if transport.get_write_buffer_size():
                transport.abort()
        await server.bserver.stop()
        for session in list(self.sessions):
            await session.close_session()
        await asyncio.sleep(0)  # Sockets close in the next turn of the loop.
        await server.bserver._close_tasks()
        await server.iserver.stop()

    async def _build(self) -> Server:
        identity = self.security.identity()
        wiring = self.wiring
        server = Server(user_manager=Users(self.address))
        server.name = f"humpbench {self.security.role}"
        server.product_uri = PRODUCT_URI
        server.manufacturer_name = "humpbench"
        server.application_type = ua.ApplicationType.Server
        await server.init()
        await server.set_application_uri(identity.uri if identity else self.security.uri)
        limit_queues(server.iserver)
        inner: Any = server.iserver
        inner.create_session = lambda peer, **_: Session(self, inner, peer)
        if identity is not None:
            inner.certificate = identity.certificate
            inner.private_key = identity.key
        policy = f"{POLICY}_{self.security.mode.name}" if identity else "NoSecurity"
        server.set_security_policy([ua.SecurityPolicyType[policy]])
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if self.address.user else ua.AnonymousIdentityToken]
        )
        ids = await tree.add_wires(
            server, self.address, wiring, wiring.commands if self._is_bench else wiring.inputs
        )
        if self._is_bench:
            await tree.add_method(server, wiring)
        self.wires = {node: wire for wire, node in ids.items()}
        self.closing_nodes = {node for wire, node in ids.items() if wire.name in ("bench.tick", "bench.ack")}
        self.inputs.attach(inner.aspace, [ids[wire] for wire in wiring.inputs.wires])
        self.commands.attach(inner.aspace, [ids[wire] for wire in wiring.commands.wires])
        return server

    async def _notify_subscribers(self) -> None:
        while await self._changed.wait():
            self._changed.clear()
            await self.commands.notify()
            await self.inputs.notify()
