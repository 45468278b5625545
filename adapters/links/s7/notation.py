"""This module describes how wiring files and I/O lists give places in the data blocks of an S7 PLC."""

from collections.abc import Hashable
from dataclasses import replace

from adapters.files.tables import Column
from adapters.links.s7.places import BLOCK_BYTES, S7Place, parse_place, place_of
from adapters.wiring.entries import Key, Settings, Value
from adapters.wiring.notation import Notation, with_default_type
from adapters.wiring.wires import DataType, Wire
from twin.core.signals import Signal, SignalTable
from twin.errors import InputError

INPUTS_BLOCK = 100
COMMANDS_BLOCK = 101

_TYPES_BY_SIZE: dict[int, tuple[DataType, ...]] = {
    1: ("uint8",),
    2: ("uint16", "int16"),
    4: ("float32", "int32", "uint32"),
}
_CHOICES_BY_SIZE = {
    1: "a byte, so its type is BYTE or USINT",
    2: "a word, so its type is INT, UINT or WORD",
    4: "a double word, so give its type as REAL, DINT, UDINT or DWORD",
}


class S7Notation(Notation):
    """A place is an `S7Place`, which a file gives as one address."""

    protocol = "s7"
    # Modbus lists often have a column "PLC address" or "Operand" for people. No header here may come within
    # two letters of those, or the table reader would take them for misspellings.
    place_key = Key(Column("s7_address", ("адрес s7", "адреса s7")))
    list_note = "The value, in its unit, is raw x scale + offset."

    def default_wires(self, table: SignalTable) -> list[Wire]:
        return [
            Wire(signal, _word_type(signal), signal.resolution, place=S7Place(block, 2 * index, 2))
            for block, signals in ((INPUTS_BLOCK, table.inputs), (COMMANDS_BLOCK, table.commands))
            for index, signal in enumerate(signals)
        ]

    def place_wire(self, wire: Wire, settings: Settings, defaults: Settings) -> Wire:
        place = parse_place(settings[self.place_key.name])
        kind: DataType
        if place.bit is None:
            kind = _number_type(wire, place, defaults)
        elif wire.type in (None, "bool"):
            kind = "bool"
        elif wire.type == "float64" and place.bit == 0:
            kind = "float64"
            place = S7Place(place.block, place.byte, 8)
        else:
            raise InputError(f"{place} is one bit, which cannot be {wire.type}; use DBB, DBW or DBD")
        if place.end > BLOCK_BYTES:
            raise InputError(f"{place} runs past byte {BLOCK_BYTES - 1}, the last that a data block can have")
        return replace(wire, type=kind, place=place)

    def footprint(self, wire: Wire) -> list[tuple[Hashable, str]]:
        place = place_of(wire)
        if place.bit is not None:
            return [((place.block, place.byte, place.bit), str(place))]
        return [
            ((place.block, byte, bit), f"byte {byte} of DB{place.block}")
            for byte in range(place.byte, place.end)
            for bit in range(8)
        ]

    def written(self, wire: Wire) -> dict[str, Value | None]:
        return {self.place_key.name: str(wire.place)}

    def wired_json(self, wire: Wire) -> object:
        return {"address": str(wire.place), "format": wire.type, "scale": wire.scale}


def _word_type(signal: Signal) -> DataType:
    return "int16" if signal.low < 0 else "uint16"


def _number_type(wire: Wire, place: S7Place, defaults: Settings) -> DataType:
    """Return the type of a byte, a word or a double word. REAL and DINT look alike, so neither is guessed."""
    fitting = _TYPES_BY_SIZE[place.size]
    kind = with_default_type(wire, defaults).type
    if kind is not None and kind in fitting:
        return kind
    if wire.type is not None or place.size == 4:
        hint = f"; write an LREAL as DB{place.block}.DBX{place.byte}.0" if kind == "float64" else ""
        raise InputError(f"{place} is {_CHOICES_BY_SIZE[place.size]}{hint}")
    return "uint8" if place.size == 1 else _word_type(wire.signal)


NOTATION = S7Notation()
