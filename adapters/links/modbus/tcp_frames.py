"""This module packs and unpacks Modbus TCP frames, for the server and the master alike."""

import struct

from adapters.links.sockets import FrameError

_HEADER = struct.Struct(">HHHB")  # The transaction, the protocol, the length of the rest, and the unit.
_PREFIX = struct.Struct(">2xHH")
MAX_PDU_BYTES = 253


def frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    """Return the frame for a PDU: the header, followed by the PDU."""
    return _HEADER.pack(transaction, 0, len(pdu) + 1, unit) + pdu


def frame_size(received: bytearray) -> int | None:
    """Return the size of the frame that these bytes begin, or None if they are too few to tell.

    Raises `FrameError` if the header is not Modbus's, or announces too long a frame.
    """
    if len(received) < _PREFIX.size:
        return None
    protocol, length = _PREFIX.unpack_from(received)
    if protocol != 0 or length < 2:
        raise FrameError("it does not speak Modbus TCP")
    if length - 1 > MAX_PDU_BYTES:
        raise FrameError(f"it announced a Modbus message longer than the limit of {MAX_PDU_BYTES} bytes")
    return _PREFIX.size + int(length)


def unframe(whole: bytes) -> tuple[int, int, bytes]:
    """Return a whole frame's transaction, unit and PDU."""
    transaction, _, _, unit = _HEADER.unpack_from(whole)
    return transaction, unit, whole[_HEADER.size :]
