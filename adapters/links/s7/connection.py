"""This module holds the bench's connection to a PLC, on which it reads and writes areas, one job at a time."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from snap7.async_client import AsyncISOTCPConnection
from snap7.error import S7Error, S7TimeoutError

from adapters.links import trace
from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.logs import limited
from adapters.links.s7 import messages
from adapters.links.s7.areas import Area, requests
from adapters.links.s7.messages import DONE, READ, WRITE, Item, Message
from adapters.links.s7.refusals import Refusal
from adapters.links.sockets import FrameError, describe

_log = limited(logging.getLogger(__name__))

_WANTED_PDU_SIZE = 960  # The most that any CPU grants.
_LEAST_PDU_SIZE = 64
_TRANSPORT_HEADER = 3  # The bytes that ISO on TCP puts before a PDU.
_PROGRAMMING_DEVICE = 0x0100  # The kind of connection, for which a CPU needs no configured partner.
_MOST_EMPTY_FRAMES = 8


class Target(NamedTuple):
    """The CPU that a URL names, and how long the bench waits for each of its replies."""

    address: Address
    rack: int
    slot: int
    reply_s: float


class Connection:
    """One connection to a CPU. Its methods raise `LinkError` if it fails, and it is then of no further use."""

    def __init__(self, target: Target) -> None:
        self.url = target.address.url
        self.pdu_size = 0  # It is known once the connection is open.
        self.requests = 0  # How many have been sent.
        self._target = target
        self._peer = target.address.host_and_port
        self._reference = 0  # That of the last request.
        self._transport = AsyncISOTCPConnection(
            target.address.host,
            target.address.port,
            remote_tsap=_PROGRAMMING_DEVICE | target.rack << 5 | target.slot,
        )

    async def open(self) -> None:
        """Connect, and agree on the size of a PDU."""
        try:
            await self._transport.connect(self._target.reply_s)
            answer = await self._ask(messages.setup_parameters(_WANTED_PDU_SIZE))
            granted = messages.pdu_size_in(answer.parameters)
        except (S7Error, Refusal, FrameError) as error:
            raise LinkError(self._why_not_open(error)) from None
        # The library neither divides a PDU between frames nor joins one, so each must fit a frame.
        self.pdu_size = min(granted, _WANTED_PDU_SIZE, self._transport.pdu_size - _TRANSPORT_HEADER)
        if self.pdu_size < _LEAST_PDU_SIZE:
            raise LinkError(
                f"{self.url} grants a PDU of only {self.pdu_size} bytes, which is too small to use"
            )
        _log.info("connected to %s, with a PDU of %d bytes", self._target.address.bare_url, self.pdu_size)

    def _why_not_open(self, error: Exception) -> str:
        cause = error.__context__  # The library keeps the socket's own error only there.
        if isinstance(error, S7TimeoutError):
            return f"nothing answered at {self.url} within {self._target.reply_s:g} s"
        if isinstance(cause, OSError) and not isinstance(cause, ConnectionResetError | BrokenPipeError):
            return f"nothing accepted a connection at {self.url} ({describe(cause)})"
        return (
            f"{self.url} turned down a connection to rack {self._target.rack}, slot {self._target.slot}; "
            "an S7-1200 or S7-1500 is in slot 1, an S7-300 needs ?slot=2, and an S7-400 is where its hardware "
            "configuration says. If those are right, the CPU may have no connection free"
        )

    async def close(self) -> None:
        """Release the connection, whether or not it was ever opened."""
        await self._transport.disconnect()

    async def read(self, areas: Sequence[Area]) -> list[bytes]:
        """Return the bytes of each area, read in this order. Raises `Refusal` if the PLC refuses any."""
        values = []
        with self._as_link_errors():
            for group in requests(areas, self.pdu_size, writing=False):
                answer = await self._ask(messages.item_parameters(READ, group))
                for area, item in zip(group, messages.unpack_items(answer.data, len(group)), strict=True):
                    if item.code != DONE:
                        raise Refusal(item.code, area)
                    if len(item.data) != area.size:
                        raise FrameError(f"it sent {len(item.data)} bytes in place of {area.size}")
                    values.append(item.data)
        return values

    async def write(self, values: Mapping[Area, bytes]) -> None:
        """Write each area, and return once the PLC has confirmed all. Raises `Refusal` if it refuses any."""
        with self._as_link_errors():
            for group in requests(values, self.pdu_size, writing=True):
                data = messages.pack_items([Item(0, values[area], area.bit is not None) for area in group])
                answer = await self._ask(messages.item_parameters(WRITE, group), data)
                if len(answer.data) != len(group):
                    raise FrameError(f"it confirmed {len(answer.data)} of {len(group)} values")
                for area, code in zip(group, answer.data, strict=True):
                    if code != DONE:
                        raise Refusal(code, area)

    @contextmanager
    def _as_link_errors(self) -> Iterator[None]:
        try:
            yield
        except S7TimeoutError:
            raise LinkError(f"{self.url} did not answer within {self._target.reply_s:g} s") from None
        except S7Error:
            raise LinkError(f"the connection to {self.url} is closed") from None
        except FrameError as error:
            raise LinkError(f"the bench hung up on {self.url}, because {error}") from None

    async def _ask(self, parameters: bytes, data: bytes = b"") -> Message:
        self.requests += 1
        self._reference = self.requests % 0x10000
        pdu = messages.job(self._reference, parameters, data)
        if trace.is_on():
            trace.sent(self._peer, pdu)
        await self._transport.send_data(pdu)
        answer = messages.parse(await self._receive())
        if answer.error:
            raise Refusal(answer.error)
        if answer.reference != self._reference or answer.parameters[:1] != parameters[:1]:
            raise FrameError("it answered another request")
        return answer

    async def _receive(self) -> bytes:
        for _ in range(_MOST_EMPTY_FRAMES):  # ISO on TCP allows an empty frame before a reply.
            if pdu := await self._transport.receive_data():
                if trace.is_on():
                    trace.received(self._peer, pdu)
                return pdu
        raise FrameError("it sent only empty frames")
