"""This module parses the address of a value in a data block, as STEP 7 and TIA Portal write it."""

import re
from dataclasses import dataclass

from adapters.wiring.wires import Wire
from twin.errors import InputError

MOST_BLOCKS = 65535
BLOCK_BYTES = 65536  # No data block with standard access is longer.

_SIZES = {"X": 1, "B": 1, "W": 2, "D": 4}
_ADDRESS = re.compile(r"(?:%|P#)?DB(\d{1,9})\.DB([XBWD]) ?(\d{1,9})(?:\.(\d{1,9}))?", re.ASCII)
_OTHER_AREA = re.compile(r"%?P?[IEQAM][XBWD]? ?\d+(?:\.\d+)?", re.ASCII)


@dataclass(frozen=True)
class S7Place:
    """One bit of a data block, or the bytes of one value."""

    block: int
    byte: int
    size: int  # In bytes. It is 1 for a bit too.
    bit: int | None = None

    @property
    def end(self) -> int:
        """The number of the first byte after this place."""
        return self.byte + self.size

    def __str__(self) -> str:
        if self.bit is not None or self.size == 8:  # S7 addresses an LREAL by its first bit.
            return f"DB{self.block}.DBX{self.byte}.{self.bit or 0}"
        letter = {1: "B", 2: "W", 4: "D"}[self.size]
        return f"DB{self.block}.DB{letter}{self.byte}"


def place_of(wire: Wire) -> S7Place:
    """Return the place of a wire of an S7 wiring."""
    assert isinstance(wire.place, S7Place)
    return wire.place


def parse_place(text: str) -> S7Place:
    """Return the place that an address such as %DB10.DBW4 names. Raises `InputError` if it names none."""
    spelt = text.strip().upper()
    if _OTHER_AREA.fullmatch(spelt):
        raise InputError(
            f"{text!r} is not in a data block, and the bench reaches only those; "
            "let the program copy the value from or to one, such as DB10.DBW4"
        )
    match = _ADDRESS.fullmatch(spelt)
    if match is None or (match[2] == "X") != (match[4] is not None):
        raise InputError(
            f"{text!r} is no S7 address; write it as DB10.DBX0.3, DB10.DBB1, DB10.DBW4 or DB10.DBD8"
        )
    bit = None if match[4] is None else int(match[4])
    if bit is not None and bit > 7:
        raise InputError(f"a byte has bits 0 to 7, not {bit}")
    if not 1 <= int(match[1]) <= MOST_BLOCKS:
        raise InputError(f"data blocks are numbered from 1 to {MOST_BLOCKS}, not {match[1]}")
    return S7Place(int(match[1]), int(match[3]), _SIZES[match[2]], bit)
