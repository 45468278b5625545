"""This module packs and unpacks the messages of S7 communication, for the client and the server alike.

A client sends a *job*, and the PLC sends a reply with the same reference. Each has a header, parameters and data. A
job that reads or writes lists the addresses of its items in the parameters, and their values travel in the data.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from snap7.datatypes import S7Area, S7DataTypes, S7WordLen

from adapters.links.s7.areas import Area
from adapters.links.sockets import FrameError

JOB = 1
READ = 0x04
WRITE = 0x05
SETUP = 0xF0
# These are the codes with which a PLC answers one item.
DONE = 0xFF
NOT_ALLOWED = 0x03
OUT_OF_RANGE = 0x05
WRONG_SIZE = 0x07
NO_SUCH_BLOCK = 0x0A
# These are the errors with which it refuses a whole job.
NO_SUCH_SERVICE = 0x8104
TOO_LONG = 0x8500
PROTECTED = 0xD241

_PROTOCOL = 0x32
_REPLY = 3
_REPLIES = (2, _REPLY)  # A reply of the first kind has no data. Both have an error after the header.
_HEADER = struct.Struct(">BB2xHHH")  # The protocol, the kind, the reference, and two lengths.
_ERROR = struct.Struct(">H")
_SETUP = struct.Struct(">BxHHH")  # The function, the jobs that each end may have open, and the PDU size.
_ADDRESS = struct.Struct(">3xBHHB3s")  # The type, the count, the block, the memory area, and the first bit.
_VALUE = struct.Struct(">BBH")  # The code, the form of the value, and its length.
_AS_BIT = 0x03
_AS_BYTES = 0x04
_LENGTH_IN_BITS = (_AS_BYTES, 0x05)
_MALFORMED = "it sent a message that is not S7's"


class Message(NamedTuple):
    """A job or a reply."""

    kind: int
    reference: int
    error: int  # It is 0 in a job, and in the reply to a job that was not refused whole.
    parameters: bytes
    data: bytes


class Item(NamedTuple):
    """The value of one item. In a job its code is 0, and in a reply it has data only if its code is `DONE`."""

    code: int
    data: bytes = b""
    is_bit: bool = False


def job(reference: int, parameters: bytes, data: bytes = b"") -> bytes:
    """Return the PDU of a job."""
    return _HEADER.pack(_PROTOCOL, JOB, reference, len(parameters), len(data)) + parameters + data


def reply(reference: int, parameters: bytes = b"", data: bytes = b"", error: int = 0) -> bytes:
    """Return the PDU of a reply."""
    header = _HEADER.pack(_PROTOCOL, _REPLY, reference, len(parameters), len(data))
    return header + _ERROR.pack(error) + parameters + data


def parse(pdu: bytes) -> Message:
    """Return the message in a PDU. Raises `FrameError` if the PDU is malformed."""
    if len(pdu) < _HEADER.size:
        raise FrameError(_MALFORMED)
    protocol, kind, reference, parameter_bytes, data_bytes = _HEADER.unpack_from(pdu)
    start = _HEADER.size + (_ERROR.size if kind in _REPLIES else 0)
    if protocol != _PROTOCOL or len(pdu) != start + parameter_bytes + data_bytes:
        raise FrameError(_MALFORMED)
    error = int.from_bytes(pdu[_HEADER.size : start])
    return Message(
        kind, reference, error, pdu[start : start + parameter_bytes], pdu[start + parameter_bytes :]
    )


def setup_parameters(pdu_size: int) -> bytes:
    """Return the parameters that ask for this PDU size, or grant it, with one job open at a time."""
    return _SETUP.pack(SETUP, 1, 1, pdu_size)


def pdu_size_in(parameters: bytes) -> int:
    """Return the PDU size that a setup asks for, or grants. Raises `FrameError` if the parameters are no setup's."""
    if len(parameters) != _SETUP.size or parameters[0] != SETUP:
        raise FrameError(_MALFORMED)
    return int(_SETUP.unpack(parameters)[-1])


def item_parameters(function: int, areas: Sequence[Area]) -> bytes:
    """Return the parameters of a job that reads or writes these areas."""
    return bytes([function, len(areas)]) + b"".join(map(_address, areas))


def _address(area: Area) -> bytes:
    if area.bit is None:
        return S7DataTypes.encode_address(S7Area.DB, area.block, area.start, S7WordLen.BYTE, area.size)
    return S7DataTypes.encode_address(S7Area.DB, area.block, 8 * area.start + area.bit, S7WordLen.BIT, 1)


def areas_in(parameters: bytes) -> list[Area]:
    """Return the areas that a job reads or writes. One that is outside the data blocks has the block number 0.

    Raises `FrameError` if the parameters are malformed.
    """
    if len(parameters) < 2 or len(parameters) != 2 + parameters[1] * _ADDRESS.size:
        raise FrameError(_MALFORMED)
    areas = []
    for kind, count, block, memory, first_bit in _ADDRESS.iter_unpack(parameters[2:]):
        if kind not in S7DataTypes.WORD_LEN_SIZE:
            raise FrameError(_MALFORMED)
        start, bit = divmod(int.from_bytes(first_bit), 8)
        number = block if memory == S7Area.DB else 0
        if kind == S7WordLen.BIT:
            areas.append(Area(number, start, 1, bit))
        else:
            areas.append(Area(number, start, S7DataTypes.get_size_bytes(kind, count)))
    return areas


def pack_items(items: Sequence[Item]) -> bytes:
    """Return the data that carries these values. Each begins on an even byte."""
    data = b""
    for item in items:
        data += bytes(len(data) % 2)
        if item.is_bit:
            data += _VALUE.pack(item.code, _AS_BIT, 1) + item.data
        else:
            data += _VALUE.pack(item.code, _AS_BYTES if item.data else 0, 8 * len(item.data)) + item.data
    return data


def unpack_items(data: bytes, count: int) -> Iterator[Item]:
    """Yield the values of so many items. Raises `FrameError` if the data is too short."""
    start = 0
    for _ in range(count):
        start += start % 2
        if len(data) < start + _VALUE.size:
            raise FrameError(_MALFORMED)
        code, form, length = _VALUE.unpack_from(data, start)
        start += _VALUE.size
        size = length // 8 if form in _LENGTH_IN_BITS else length
        if code not in (0, DONE):  # A refused item may state a length, but has no data.
            size = 0
        if len(data) < start + size:
            raise FrameError(_MALFORMED)
        yield Item(code, data[start : start + size], form == _AS_BIT)
        start += size
