"""This module finds Modbus RTU frames in a stream of bytes.

The standard ends a frame with a short silence, but USB adapters and pseudo-terminals do not keep that timing. A frame
is therefore recognised by its length and its CRC. After noise, a frame is accepted only if it ends exactly where the
received bytes end. Register data is full of plausible headers, and trying them all would sometimes match a CRC by
chance.
"""

from pymodbus.framer import FramerRTU

BROADCAST = 0
_LONGEST = 256
# By function: where the byte count is, if there is one, and the frame's length without the counted bytes.
_REQUESTS = {**dict.fromkeys(range(1, 7), (0, 8)), 15: (6, 9), 16: (6, 9), 22: (0, 10), 23: (10, 13)}
_REPLIES = {
    **dict.fromkeys((1, 2, 3, 4, 23), (2, 5)),
    **dict.fromkeys((5, 6, 15, 16), (0, 8)),
    22: (0, 10),
    **dict.fromkeys(range(0x81, 0x100), (0, 5)),
}


def frame(unit: int, pdu: bytes) -> bytes:
    """Return the frame for a PDU: the unit, the PDU and the CRC."""
    body = bytes([unit]) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def has_valid_crc(data: bytes) -> bool:
    """Return whether the bytes are long enough for a frame, and end in their own CRC."""
    return len(data) >= 4 and FramerRTU.compute_CRC(data[:-2]) == int.from_bytes(data[-2:], "big")


def _length(data: bytes, shapes: dict[int, tuple[int, int]]) -> int | None:
    """Return the length of the frame that `data` begins, or None if it begins no known frame.

    If the length cannot be told yet, the result is more than `len(data)`.
    """
    if len(data) < 2:
        return _LONGEST
    if data[1] not in shapes:
        return None
    count_at, length = shapes[data[1]]
    return length + (data[count_at] if 0 < count_at < len(data) else 0)


def is_request(data: bytes) -> bool:
    """Return whether the bytes are exactly one RTU request."""
    return _length(data, _REQUESTS) == len(data) and has_valid_crc(data)


class RequestFinder:
    """Finds the requests for one unit, and the broadcasts. `rest` holds the bytes that form no frame yet."""

    def __init__(self, unit: int) -> None:
        self._unit = unit
        self.rest = b""
        self.other_unit: int | None = None  # The unit of the last frame that was for another one.

    def feed(self, data: bytes) -> list[bytes]:
        """Add received bytes, and return the frames that they complete."""
        self.rest += data
        frames = []
        while length := self._valid_length(self.rest):
            frames.append(self.rest[:length])
            self.rest = self.rest[length:]
        self.rest = self.rest[-2 * _LONGEST :]
        if not self._unfinished():
            frames += self._resynchronise()
        return self._ours(frames)

    def pause(self) -> list[bytes]:
        """Return the frames that a silence on the line completes, and drop noise.

        A request with an unknown function has no known length, so only a silence can end it.
        """
        if has_valid_crc(self.rest) and self.rest[1] < 0x80:
            frames = [self.rest]
            self.rest = b""
        elif not (frames := self._resynchronise()) and not self._unfinished():
            self.rest = b""
        return self._ours(frames)

    def _ours(self, frames: list[bytes]) -> list[bytes]:
        for request in frames:
            if request[0] not in (self._unit, BROADCAST):
                self.other_unit = request[0]
        return [request for request in frames if request[0] in (self._unit, BROADCAST)]

    def _unfinished(self) -> bool:
        return (_length(self.rest, _REQUESTS) or 0) > len(self.rest)

    def _valid_length(self, data: bytes) -> int | None:
        """Return the length of the valid frame that `data` begins, if any. It may be another unit's reply."""
        ours = not data or data[0] in (self._unit, BROADCAST)
        for shapes in (_REQUESTS,) if ours else (_REQUESTS, _REPLIES):
            length = _length(data, shapes)
            if length and length <= len(data) and has_valid_crc(data[:length]):
                return length
        return None

    def _resynchronise(self) -> list[bytes]:
        for start in range(1, len(self.rest)):
            if self.rest[start] not in (self._unit, BROADCAST):
                continue
            frames = []
            rest = self.rest[start:]
            while length := self._valid_length(rest):
                frames.append(rest[:length])
                rest = rest[length:]
            if not rest:
                self.rest = b""
                return frames
        return []


def find_reply(data: bytes, unit: int, head: bytes, size: int) -> bytes | None:
    """Return the unit's reply from anywhere in `data`, or None if the reply is not all there.

    The reply is a PDU of `size` bytes that begins with `head`, or the exception to that function.
    """
    for start, length in ((bytes([unit]) + head, size + 3), (bytes([unit, head[0] | 0x80]), 5)):
        at = data.find(start)
        while at >= 0:
            if len(data) < at + length:
                return None
            if has_valid_crc(data[at : at + length]):
                return data[at + 1 : at + length - 2]
            at = data.find(start, at + 1)
    return None
