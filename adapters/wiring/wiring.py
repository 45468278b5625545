"""This module holds the wiring of one link."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

from adapters.wiring.notation import Notation
from adapters.wiring.ranges import WorkingRanges
from adapters.wiring.wires import Bundle, Wire
from twin.core.signals import SignalTable


@dataclass(frozen=True)
class Wiring:
    """All the wires of one link. An input may have no wire, or several."""

    notation: Notation
    table: SignalTable
    wires: tuple[Wire, ...]
    source: str | None = None  # The file that it was read from, or None for a default map.
    spares: tuple[Hashable, ...] = ()  # Places that the file lists, and that carry nothing in this test.
    # The values that the wires must carry in this test, for a link that learns their types only from the PLC.
    ranges: WorkingRanges | None = field(default=None, compare=False)

    @property
    def protocol(self) -> str:
        """The name of the protocol, such as "modbus"."""
        return self.notation.protocol

    @cached_property
    def inputs(self) -> Bundle:
        """The wires that go to the controller."""
        return Bundle([wire for wire in self.wires if wire.signal.direction == "input"], self.table.inputs)

    @cached_property
    def commands(self) -> Bundle:
        """The wires that come from the controller."""
        return Bundle(
            [wire for wire in self.wires if wire.signal.direction == "command"], self.table.commands
        )
