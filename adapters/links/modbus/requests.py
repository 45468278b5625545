"""This module turns a request's bytes into the reply's, with no socket, framing or clock.

A request is handled in two steps, so that the twin can run between them. `accept` checks the request and stores what
it writes, and `answer` does the reading. The checks come in the order that the Modbus standard gives: the function
(exception 01), quantities and lengths (03), and then addresses (02). Only then is anything stored.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import MaskWriteRegisterRequest, ReadWriteMultipleRegistersRequest

from adapters.links.modbus import codec
from adapters.links.modbus.codec import NOUNS, Cells, Words
from adapters.links.modbus.memory import Memory
from adapters.links.modbus.places import BIT_TABLES, Table


class _Function(NamedTuple):
    table: Table
    max_read: int = 0
    max_write: int = 0
    # The bytes before a block of values. If a block follows, the last of them is its byte count.
    head_bytes: int = 5


_WRITE_COIL = 5
_WRITE_REGISTER = 6
_MASK_WRITE = 22
_FUNCTIONS = {
    1: _Function("coil", max_read=codec.MAX_READ_BITS),
    2: _Function("discrete", max_read=codec.MAX_READ_BITS),
    3: _Function("holding", max_read=codec.MAX_READ_REGISTERS),
    4: _Function("input", max_read=codec.MAX_READ_REGISTERS),
    _WRITE_COIL: _Function("coil", max_write=1),
    _WRITE_REGISTER: _Function("holding", max_write=1),
    15: _Function("coil", max_write=codec.MAX_WRITE_BITS, head_bytes=6),
    16: _Function("holding", max_write=codec.MAX_WRITE_REGISTERS, head_bytes=6),
    _MASK_WRITE: _Function("holding", max_write=1, head_bytes=7),
    23: _Function("holding", codec.MAX_READ_REGISTERS, codec.MAX_WRITE_REGISTERS_WITH_READ, 10),
}
_WRITE_FILE = 21
_REPEATED = (1, 2, 3, 4, 16, 23)
_HEADS_KEPT = 1024
_COIL_VALUES = (b"\x00\x00", b"\xff\x00")
_EXCEPTION_FLAG = 0x80
_NOWHERE = range(0)
_NO_CELLS = np.zeros(0, np.int64)


class Request(NamedTuple):
    """A request that has been checked and carried out, and only awaits its reply."""

    pdu: bytes
    reads: Cells = _NO_CELLS
    writes: Cells = _NO_CELLS
    exception: ExcCodes | None = None
    unserved: str | None = None  # Why a read was refused.


class _Refusal(Exception):
    def __init__(self, code: ExcCodes, cause: str) -> None:
        super().__init__(cause)
        self.code = code


class Responder:
    """Answers the requests to one server's memory."""

    def __init__(
        self, memory: Memory, write: Callable[[Cells, Words, Hashable], bool], refuse: Callable[[str], None]
    ) -> None:
        """Make a responder. `write` stores words in cells, or returns False. `refuse` is told of other bad writes."""
        self._memory = memory
        self._write = write
        self._refuse = refuse
        self._requests = DecodePDU(is_server=True)
        # Masters repeat themselves, so a read or a block of registers with a known head is not checked again.
        self._known: dict[tuple[bytes, int], tuple[Cells, Cells]] = {}
        self._probes: set[bytes] = set()

    def accept(self, pdu: bytes, sender: Hashable) -> Request:
        """Check a PDU of at least one byte, store what it writes, and return the request for `answer`."""
        code = pdu[0]
        if (function := _FUNCTIONS.get(code)) is None:
            if code == _WRITE_FILE:
                self._refuse(f"Modbus function {code} is not supported; write with 5, 6, 15, 16, 22 or 23")
            return Request(pdu, exception=ExcCodes.ILLEGAL_FUNCTION)
        key = pdu[: function.head_bytes], len(pdu)
        if known := self._known.get(key):
            request = Request(pdu, *known)
            words = np.frombuffer(pdu, ">u2", offset=function.head_bytes)
        else:
            try:
                reads, writes, values = self._parse(function, pdu)
                request = Request(pdu, *self._locate(function.table, reads, writes))
            except _Refusal as refusal:
                if function.max_write:
                    self._refuse(f"Modbus function {code}: {refusal}")
                    return Request(pdu, exception=refusal.code)
                cause = None if self._is_probe(function.table, pdu) else f"Modbus function {code}: {refusal}"
                return Request(pdu, exception=refusal.code, unserved=cause)
            words = np.array(values, np.uint16)
            if code == _MASK_WRITE:
                kept, added = words
                words = self._memory.words[request.writes] & kept | added & ~kept
            if code in _REPEATED and len(self._known) < _HEADS_KEPT:
                self._known[key] = request.reads, request.writes
        if len(request.writes) and not self._write(request.writes, words, sender):
            return Request(pdu, exception=ExcCodes.ILLEGAL_VALUE)
        return request

    def _is_probe(self, table: Table, pdu: bytes) -> bool:
        """Return whether a refused read is a master's way of finding out where the map ends.

        Such a read asks only once, and for addresses of which none is in the map.
        """
        first = int.from_bytes(pdu[1:3], "big")
        count = int.from_bytes(pdu[3:5], "big")
        if (
            pdu in self._probes
            or len(self._probes) == _HEADS_KEPT
            or self._memory.has_any(table, first, count)
        ):
            return False
        self._probes.add(pdu)
        return True

    def answer(self, request: Request) -> bytes:
        """Return the reply's PDU, from the memory as it is at this moment."""
        code = request.pdu[0]
        if request.exception is not None:
            return bytes([code | _EXCEPTION_FLAG, request.exception])
        if not len(request.reads):
            # The reply to a write echoes its address, and its quantity or single value.
            return request.pdu if code == _MASK_WRITE else request.pdu[:5]
        words = self._memory.words[request.reads]
        # The data is packed here, because pymodbus's responses take a Python step for each value.
        data = (
            np.packbits(words, bitorder="little")
            if _FUNCTIONS[code].table in BIT_TABLES
            else words.astype(">u2")
        )
        return bytes([code, data.nbytes]) + data.tobytes()

    def _parse(self, function: _Function, pdu: bytes) -> tuple[range, range, Sequence[int]]:
        """Return the addresses to read, the addresses to write, and the words, bits or masks to write there."""
        try:
            message = self._requests.decode(pdu)
        except ModbusException:
            raise _Refusal(
                ExcCodes.ILLEGAL_VALUE, "the request is cut short, or its quantity is bad"
            ) from None
        reads = writes = _NOWHERE
        words: Sequence[int] = message.bits if function.table in BIT_TABLES else message.registers
        single = pdu[0] in (_WRITE_COIL, _WRITE_REGISTER, _MASK_WRITE)
        if isinstance(message, MaskWriteRegisterRequest):
            words = [message.and_mask, message.or_mask]
        if isinstance(message, ReadWriteMultipleRegistersRequest):
            reads = _addresses(message.read_address, message.read_count, function.max_read)
            writes = _addresses(message.write_address, message.write_count, function.max_write)
            words = message.write_registers
        elif function.max_read:
            reads = _addresses(message.address, message.count, function.max_read)
        else:
            writes = _addresses(message.address, 1 if single else message.count, function.max_write)
        # pymodbus decodes leniently, so lengths and a coil's value are checked on the bytes.
        block_bytes = 0
        if writes and not single:
            block_bytes = (len(writes) + 7) // 8 if function.table in BIT_TABLES else 2 * len(writes)
            if (stated := pdu[function.head_bytes - 1]) != block_bytes:
                cause = f"the byte count is {stated}, but a quantity of {len(writes)} takes {block_bytes}"
                raise _Refusal(ExcCodes.ILLEGAL_VALUE, cause)
        if len(pdu) != (due := function.head_bytes + block_bytes):
            raise _Refusal(ExcCodes.ILLEGAL_VALUE, f"the request has {len(pdu)} bytes instead of {due}")
        if pdu[0] == _WRITE_COIL and pdu[3:] not in _COIL_VALUES:
            raise _Refusal(ExcCodes.ILLEGAL_VALUE, f"a coil takes 0x0000 or 0xff00, not 0x{pdu[3:].hex()}")
        return reads, writes, words

    def _locate(self, table: Table, reads: range, writes: range) -> tuple[Cells, Cells]:
        to_read = self._memory.locate(table, reads) if reads else _NO_CELLS
        if to_read is None:
            raise _Refusal(ExcCodes.ILLEGAL_ADDRESS, f"cannot read {NOUNS[table]}s {reads[0]} to {reads[-1]}")
        to_write = self._memory.locate(table, writes) if writes else _NO_CELLS
        if to_write is None or (writes and not self._memory.writable(to_write)):
            raise _Refusal(ExcCodes.ILLEGAL_ADDRESS, self._memory.why_unwritable(table, writes))
        return to_read, to_write


def _addresses(first: int, count: int, limit: int) -> range:
    if not 1 <= count <= limit:
        raise _Refusal(ExcCodes.ILLEGAL_VALUE, f"the quantity {count} is not from 1 to {limit}")
    return range(first, first + count)
