"""This module converts between the wires' raw numbers and the 16-bit words that carry them.

Modbus's four tables lie end to end in one array of words, so that a table and an address make one number, a *cell*. A
coil or a discrete input takes a whole cell, which holds 0 or 1.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adapters.links.modbus.places import ADDRESSES, BIT_TABLES, Table, place_of
from adapters.wiring.wires import Bundle, Values, Wire

Words = NDArray[np.uint16]
Cells = NDArray[np.int64]

TABLES: tuple[Table, ...] = ("coil", "discrete", "input", "holding")
WRITABLE = ("coil", "holding")
NOUNS = {
    "coil": "coil",
    "discrete": "discrete input",
    "input": "input register",
    "holding": "holding register",
}
WHOLE_WORD = 0xFFFF

# The most that one request may carry. A PDU has 253 bytes.
MAX_READ_BITS = 2000
MAX_WRITE_BITS = 1968
MAX_READ_REGISTERS = 125
MAX_WRITE_REGISTERS = 123
MAX_WRITE_REGISTERS_WITH_READ = 121


def blank() -> Words:
    """Return the words of all four tables, set to 0."""
    return np.zeros(len(TABLES) * ADDRESSES, np.uint16)


def cell_at(table: Table, address: int) -> int:
    """Return the cell of an address, which counts from 0 in its table."""
    return TABLES.index(table) * ADDRESSES + address


def table_of(cell: int) -> Table:
    """Return the table in which the cell lies."""
    return TABLES[cell // ADDRESSES]


def describe(cell: int) -> str:
    """Return the cell's name for a message, such as "holding register 8"."""
    return f"{NOUNS[table_of(cell)]} {cell % ADDRESSES}"


def span_of(wire: Wire) -> range:
    """Return the cells that the wire takes."""
    place = place_of(wire)
    first = cell_at(place.table, place.address)
    return range(first, first + (1 if _is_flag(wire) else _dtype(wire).itemsize // 2))


def mask_of(wire: Wire) -> int:
    """Return the bits that the wire owns in each of its cells."""
    return WHOLE_WORD if place_of(wire).bit is None else _word_when_on(wire)


def _is_flag(wire: Wire) -> bool:
    return wire.type == "bool" or place_of(wire).bit is not None or place_of(wire).table in BIT_TABLES


def _dtype(wire: Wire) -> np.dtype[np.generic]:
    return np.dtype("uint16" if wire.type in ("uint8", None) else wire.type).newbyteorder(">")


def _word_when_on(wire: Wire) -> int:
    place = place_of(wire)
    bit = place.bit or 0
    swapped = place.byte_order == "little" and place.table not in BIT_TABLES
    return 1 << (bit ^ 8 if swapped else bit)


class _Numbers(NamedTuple):
    """Numeric wires that have the same type and byte order, and so are converted together."""

    wires: Cells
    cells: Cells  # Wire by wire, with the most significant word first.
    dtype: np.dtype[np.generic]
    word: str


class Codec:
    """Stores the raw numbers of one bundle of wires in the tables' words, and loads them again."""

    def __init__(self, bundle: Bundle) -> None:
        self.wires = bundle.wires
        self.spans = [span_of(wire) for wire in self.wires]
        kinds: dict[tuple[np.dtype[np.generic], str], list[int]] = defaultdict(list)
        flags = []
        for n, wire in enumerate(self.wires):
            if _is_flag(wire):
                flags.append(n)
            else:
                kinds[_dtype(wire), ">u2" if place_of(wire).byte_order == "big" else "<u2"].append(n)
        self._numbers = [
            _Numbers(np.array(wires), np.array([cell for n in wires for cell in self._in_order(n)]), *kind)
            for kind, wires in kinds.items()
        ]
        self._flags = np.array(flags, np.int64)
        self._flag_cells = np.array([self.spans[n].start for n in flags], np.int64)
        self._masks = np.array([mask_of(self.wires[n]) for n in flags], np.uint16)
        self._ons = np.array([_word_when_on(self.wires[n]) for n in flags], np.uint16)

    def _in_order(self, n: int) -> range:
        return self.spans[n][:: 1 if place_of(self.wires[n]).word_order == "big" else -1]

    def cells_of(self, name: str) -> set[int]:
        """Return every cell that carries the signal with this name."""
        pairs = zip(self.wires, self.spans, strict=True)
        return {cell for wire, span in pairs if wire.signal.name == name for cell in span}

    def name_at(self, cell: int) -> str | None:
        """Return the name of the first wire that uses the cell, or None if no wire does."""
        return next(
            (wire.name for wire, span in zip(self.wires, self.spans, strict=True) if cell in span), None
        )

    def store(self, raws: Values, words: Words) -> None:
        """Put the raw numbers, which must fit their types, into `words`. Other bits are kept, and NaN becomes 0."""
        raws = np.where(raws == raws, raws, 0.0)
        for wires, cells, dtype, word in self._numbers:
            words[cells] = raws[wires].astype(dtype).view(word)
        if len(self._flags):
            np.bitwise_and.at(words, self._flag_cells, ~self._masks)
            np.bitwise_or.at(words, self._flag_cells, self._ons * (raws[self._flags] != 0))

    def load(self, words: Words) -> Values:
        """Return each wire's raw number from `words`. A float that is not finite becomes NaN.

        A boolean that has a register to itself is on unless the register is 0, because PLCs differ on what true is.
        """
        raws = np.empty(len(self.wires))
        for wires, cells, dtype, word in self._numbers:
            numbers = words[cells].astype(word).view(dtype)
            if dtype.kind == "f":
                with np.errstate(invalid="ignore"):  # Arithmetic on a signalling NaN would print warnings.
                    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
            raws[wires] = numbers
        if len(self._flags):
            raws[self._flags] = (words[self._flag_cells] & self._masks) != 0
        return raws


def owned_bits(codec: Codec) -> Words:
    """Return, for each cell, the bits that the codec's wires own."""
    masks = blank()
    for wire, span in zip(codec.wires, codec.spans, strict=True):
        masks[span.start : span.stop] |= mask_of(wire)
    return masks
