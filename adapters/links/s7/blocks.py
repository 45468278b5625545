"""This module holds a copy of a PLC's data blocks, and packs raw numbers into it as S7 does, high byte first."""

import struct
from collections.abc import Iterable

import numpy as np

from adapters.links.s7.areas import Area
from adapters.links.s7.places import place_of
from adapters.wiring.wires import Bundle, DataType, Values, Wire

_FORMATS: dict[DataType | None, struct.Struct] = {
    "uint8": struct.Struct(">B"),
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}


class Blocks:
    """The data blocks that some wires use. Each block is just long enough for them."""

    def __init__(self, wires: Iterable[Wire]) -> None:
        self.sizes: dict[int, int] = {}  # In bytes, by the block's number.
        for place in map(place_of, wires):
            self.sizes[place.block] = max(self.sizes.get(place.block, 0), place.end)
        self._bytes = {block: bytearray(size) for block, size in self.sizes.items()}

    def read(self, area: Area) -> bytes:
        """Return the area's bytes. A bit comes as one byte that is 0 or 1."""
        block = self._bytes[area.block]
        if area.bit is None:
            return bytes(block[area.start : area.end])
        return bytes([block[area.start] >> area.bit & 1])

    def write(self, area: Area, data: bytes) -> None:
        """Change the area, and nothing else. `data` has the form that `read` returns."""
        if area.bit is None:
            self._bytes[area.block][area.start : area.end] = data
        else:
            self._set_bit(area.block, area.start, area.bit, bool(data[0]))

    def store(self, bundle: Bundle, raws: Values) -> None:
        """Put each wire's raw number in its place."""
        for wire, raw in zip(bundle.wires, raws.tolist(), strict=True):
            place = place_of(wire)
            if place.bit is not None:
                self._set_bit(place.block, place.byte, place.bit, bool(raw))
            else:
                number = raw if wire.type in ("float32", "float64") else int(raw)
                _FORMATS[wire.type].pack_into(self._bytes[place.block], place.byte, number)

    def load(self, bundle: Bundle) -> Values:
        """Return the raw number in each wire's place."""
        raws = np.zeros(len(bundle.wires))
        for index, wire in enumerate(bundle.wires):
            place = place_of(wire)
            block = self._bytes[place.block]
            if place.bit is not None:
                raws[index] = block[place.byte] >> place.bit & 1
            else:
                raws[index] = _FORMATS[wire.type].unpack_from(block, place.byte)[0]
        return raws

    def _set_bit(self, block: int, byte: int, bit: int, on: bool) -> None:
        others = self._bytes[block][byte] & ~(1 << bit)
        self._bytes[block][byte] = others | on << bit
