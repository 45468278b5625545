"""This module reads and writes the raw numbers of a wiring in a PLC's data blocks, over one open connection."""

from collections.abc import Sequence

from adapters.links.s7.areas import Area, areas_to_read, areas_to_write
from adapters.links.s7.blocks import Blocks
from adapters.links.s7.connection import Connection
from adapters.links.s7.places import S7Place, place_of
from adapters.links.s7.refusals import Refusal
from adapters.wiring.wires import Bundle, Values
from adapters.wiring.wiring import Wiring


class Plc:
    """The wires in a PLC. Its methods raise `Refusal` if the PLC refuses, and `LinkError` if the connection fails."""

    def __init__(self, connection: Connection, wiring: Wiring) -> None:
        self._connection = connection
        self._wiring = wiring
        self._inputs = Blocks(wiring.inputs.wires)
        self._commands = Blocks(wiring.commands.wires)
        self._written: dict[Area, bytes] = {}
        pdu_size = connection.pdu_size
        ticks, other_inputs = _places(wiring.inputs, "bench.tick")
        acks, other_commands = _places(wiring.commands, "bench.ack")
        self._tick_areas = areas_to_write(ticks, pdu_size)
        self._input_areas = areas_to_write(other_inputs, pdu_size)
        self._held_areas = areas_to_read([*other_inputs, *ticks], pdu_size)
        self._ack_areas = areas_to_read(acks, pdu_size)
        self._command_areas = areas_to_read([*other_commands, *acks], pdu_size)
        self._all_areas = areas_to_read(map(place_of, wiring.wires), pdu_size)

    async def check(self) -> None:
        """Read the place of every wire, so that nothing is written to a PLC that the wiring does not fit."""
        await self._connection.read(self._all_areas)

    async def has_bytes(self, block: int) -> bool:
        """Return whether the first byte of this block can be read."""
        try:
            await self._connection.read([Area(block, 0, 1)])
        except Refusal:
            return False
        return True

    async def write_inputs(self, raws: Values, everything: bool) -> None:
        """Write the inputs that have changed, or `everything`. The tick follows in a request of its own."""
        self._inputs.store(self._wiring.inputs, raws)
        values = {area: self._inputs.read(area) for area in self._input_areas}
        await self._connection.write(
            {area: data for area, data in values.items() if everything or data != self._written.get(area)}
        )
        self._written = values
        await self._connection.write({area: self._inputs.read(area) for area in self._tick_areas})

    async def read_inputs(self) -> Values:
        """Return the raw numbers that the PLC holds for the input wires."""
        held = Blocks(self._wiring.inputs.wires)
        for area, data in zip(self._held_areas, await self._connection.read(self._held_areas), strict=True):
            held.write(area, data)
        return held.load(self._wiring.inputs)

    async def read_ack(self) -> Values:
        """Return the raw numbers of all the command wires, of which only the acknowledgement is read anew."""
        return await self._read(self._ack_areas)

    async def read_commands(self) -> Values:
        """Read and return the raw numbers of all the command wires."""
        if not self._command_areas:  # A panel that only shows hints must still show that it is there.
            await self._connection.read(self._all_areas[:1])
        return await self._read(self._command_areas)

    async def _read(self, areas: Sequence[Area]) -> Values:
        for area, data in zip(areas, await self._connection.read(areas), strict=True):
            self._commands.write(area, data)
        return self._commands.load(self._wiring.commands)


def _places(bundle: Bundle, name: str) -> tuple[list[S7Place], list[S7Place]]:
    """Return the places of the signal with this name, and those of all the other signals."""
    named = [place_of(wire) for wire in bundle.wires if wire.signal.name == name]
    others = [place_of(wire) for wire in bundle.wires if wire.signal.name != name]
    return named, others
