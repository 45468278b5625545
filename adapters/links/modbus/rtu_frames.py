"""Finding RTU frames in a stream of bytes.

The standard ends a frame with a short silence, but USB adapters and pseudo-terminals keep no such time. So a
frame is known by its length and CRC. After noise, only frames that end exactly where the bytes do are believed:
register data is full of plausible headers, and trying them all would now and then pass a CRC by chance.
"""

from pymodbus.framer import FramerRTU

BROADCAST = 0
_LONGEST = 256
# By function: where the byte count is, if there is one, and the frame's length without the counted bytes.
_REQUESTS = {**dict.fromkeys(range(1, 7), (0, 8)), 15: (6, 9), 16: (6, 9), 22: (0, 10), 23: (10, 13)}
_REPLIES = {
    **dict.fromkeys((1, 2, 3, 4, 23), (2, 5)),
    **dict.fromkeys((5, 6, 15, 16), (0, 8)),
    **dict.fromkeys(range(0x81, 0x100), (0, 5)),
}


def frame(unit: int, pdu: bytes) -> bytes:
    body = bytes([unit]) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def is_sound(data: bytes) -> bool:
    return len(data) >= 4 and FramerRTU.compute_CRC(data[:-2]) == int.from_bytes(data[-2:], "big")


def _length(data: bytes, shapes: dict[int, tuple[int, int]]) -> int | None:
    """Of the frame that `data` begins; too long for it if that cannot be told yet, and None if it is none."""
    if len(data) < 2:
        return _LONGEST
    if data[1] not in shapes:
        return None
    count_at, length = shapes[data[1]]
    return length + (data[count_at] if 0 < count_at < len(data) else 0)


class RequestFinder:
    """Gives the frames for one unit, and broadcasts."""

    def __init__(self, unit: int) -> None:
        self._unit = unit
        self.rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        self.rest += data
        frames = []
        while length := self._sound_length(self.rest):
            frames.append(self.rest[:length])
            self.rest = self.rest[length:]
        self.rest = self.rest[-2 * _LONGEST :]
        if not self._unfinished():
            frames += self._resynchronise()
        return self._ours(frames)

    def pause(self) -> list[bytes]:
        """The line has been silent, so what is left may be noise, or a function of unknown length."""
        if is_sound(self.rest) and self.rest[1] < 0x80:
            frames = [self.rest]
            self.rest = b""
        elif not (frames := self._resynchronise()) and not self._unfinished():
            self.rest = b""
        return self._ours(frames)

    def _ours(self, frames: list[bytes]) -> list[bytes]:
        return [found for found in frames if found[0] in (self._unit, BROADCAST)]

    def _unfinished(self) -> bool:
        return (_length(self.rest, _REQUESTS) or 0) > len(self.rest)

    def _sound_length(self, data: bytes) -> int | None:
        """On a shared line, other units' replies pass by too."""
        ours = not data or data[0] in (self._unit, BROADCAST)
        for shapes in (_REQUESTS,) if ours else (_REQUESTS, _REPLIES):
            length = _length(data, shapes)
            if length and length <= len(data) and is_sound(data[:length]):
                return length
        return None

    def _resynchronise(self) -> list[bytes]:
        for start in range(1, len(self.rest)):
            if self.rest[start] not in (self._unit, BROADCAST):
                continue
            frames = []
            rest = self.rest[start:]
            while length := self._sound_length(rest):
                frames.append(rest[:length])
                rest = rest[length:]
            if not rest:
                self.rest = b""
                return frames
        return []


def find_reply(data: bytes, unit: int, head: bytes, size: int) -> bytes | None:
    """The PDU of `size` bytes that begins with `head`, or that function's exception, wherever it is."""
    for start, length in ((bytes([unit]) + head, size + 3), (bytes([unit, head[0] | 0x80]), 5)):
        at = data.find(start)
        while at >= 0:
            if len(data) < at + length:
                return None
            if is_sound(data[at : at + length]):
                return data[at + 1 : at + length - 2]
            at = data.find(start, at + 1)
    return None
