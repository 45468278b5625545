"""This module defines what a protocol must say about the places of its wires.

A *place* is where a wire ends in the controller: a Modbus address, an MQTT topic or an OPC UA node. Each protocol
has a `Notation`, through which the rest of this package reads, checks, writes and lists places. A protocol whose
place is one piece of text derives its notation from `NamedPlaces`.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace

from adapters.files.tables import Row, Table
from adapters.wiring.entries import Key, Settings, Value, Wired
from adapters.wiring.spellings import data_type, unguarded
from adapters.wiring.wires import Wire
from twin.core.signals import Signal, SignalTable


class CellReader:
    """Reads the cells of one protocol's own columns in a sheet. This base class reads them all as text."""

    def __init__(self, sheet: Table) -> None:
        self.sheet = sheet

    def read(self, row: Row, key: str) -> Value:
        """Return the value of a cell that is not empty. Raises `InputError` if the cell cannot be read."""
        text = self.sheet.text(row, key)
        if self.sheet.code_page and not text.isascii():
            raise self.sheet.error(
                row, "the file is not UTF-8, so these letters are a guess; save it as UTF-8", key
            )
        return unguarded(text)

    def spare(self, row: Row) -> Settings | None:
        """Return the settings of a row that names no signal, if the row reserves a place. This never raises."""
        return None


class Notation(ABC):
    """How one protocol's places are written, checked and listed."""

    protocol: str  # The protocol's name in the table of protocols.
    # The key that gives the place. It also tells which protocol a file is for, so no two protocols share it.
    place_key: Key
    other_keys: tuple[Key, ...] = ()  # Further keys that describe a place.
    place_noun = ""  # Ends the message "KEY goes only with ...", for each of `other_keys`.
    cell_reader = CellReader
    place_is_digits = False  # A spreadsheet would take a place for a number, and drop its zeros.
    toml_note = ""  # A comment at the head of an exported TOML file.
    list_note = ""  # A line below the list that `humpbench signals` prints.

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the protocol's own keys and of `type`, in the order in which an export writes them."""
        return self.place_key.name, "type", *(key.name for key in self.other_keys)

    @property
    def record_key(self) -> str:
        """The key under which a record stores a wire's place."""
        return self.place_key.name

    @abstractmethod
    def default_wires(self, table: SignalTable) -> list[Wire]:
        """Return the default map: one wire for each signal of the table, in the table's order."""

    def listed_wires(self, table: SignalTable) -> list[Wire]:
        """Return the default map as a file would give it."""
        return self.default_wires(table)

    @abstractmethod
    def place_wire(self, wire: Wire, settings: Settings, defaults: Settings) -> Wire:
        """Return the wire with the place and the type that its settings and the file's defaults give.

        Raises `InputError` if the settings name no place, or contradict each other.
        """

    @abstractmethod
    def footprint(self, wire: Wire) -> list[tuple[Hashable, str]]:
        """Return the parts of the controller's map that no other wire may use, each with its name for a message."""

    @abstractmethod
    def written(self, wire: Wire) -> dict[str, Value | None]:
        """Return the protocol's own keys as a file gives them for this wire. None means that a key is left out."""

    def check_together(self, wired: Wired) -> None:  # noqa: B027 (Overriding is optional.)
        """Raise `InputError` for a mistake that shows only when the places of a whole file are compared."""

    def spare_places(self, settings: Settings, defaults: Settings) -> Sequence[Hashable]:
        """Return the places that an entry reserves although it carries nothing in this test. This never raises."""
        return ()

    def wired_json(self, wire: Wire) -> object:
        """Return the wire's place as `humpbench signals --wiring FILE --json` shows it."""
        return str(wire.place)

    def default_json(self, wire: Wire) -> object:
        """Return the place of one of `listed_wires` as `humpbench signals --json` shows it."""
        return self.wired_json(wire)


class NamedPlaces(Notation):
    """A notation in which a place is one piece of text, such as a topic or the name of a variable."""

    @abstractmethod
    def default_place(self, signal: Signal) -> str:
        """Return the signal's place in the default map."""

    @abstractmethod
    def parse_place(self, text: str) -> str:
        """Return the place in its one standard spelling. Raises `InputError` if the text is no such place."""

    def default_wires(self, table: SignalTable) -> list[Wire]:
        return [Wire(signal, place=self.default_place(signal)) for signal in table]

    def place_wire(self, wire: Wire, settings: Settings, defaults: Settings) -> Wire:
        return replace(
            with_default_type(wire, defaults), place=self.parse_place(settings[self.place_key.name])
        )

    def footprint(self, wire: Wire) -> list[tuple[Hashable, str]]:
        return [(wire.place, f"the {self.place_key.name} {wire.place!r}")]

    def written(self, wire: Wire) -> dict[str, Value | None]:
        return {self.place_key.name: str(wire.place)}


def with_default_type(wire: Wire, defaults: Settings) -> Wire:
    """Return the wire with the file's default type, if the wire carries a number and has no type of its own."""
    if wire.type is None and "type" in defaults and not wire.is_bool:
        return replace(wire, type=data_type(defaults["type"]))
    return wire


def place_keys_text(notations: Sequence[Notation], conjunction: str) -> str:
    """Return the keys that give a place as a phrase for a message, such as "address, topic or node"."""
    *others, last = (notation.place_key.name for notation in notations)
    return f"{', '.join(others)} {conjunction} {last}" if others else last
