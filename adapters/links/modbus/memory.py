"""This module holds a server's four tables: which addresses exist, what they hold, and which a master may write."""

from collections.abc import Hashable, Sequence

import numpy as np

from adapters.links.modbus.codec import (
    NOUNS,
    TABLES,
    WHOLE_WORD,
    Cells,
    Codec,
    Words,
    blank,
    cell_at,
    owned_bits,
    table_of,
)
from adapters.links.modbus.places import ADDRESSES, ModbusPlace, Table, place_of
from adapters.wiring.wires import Bundle

_UNMAPPED = -1


class Memory:
    """The tables of one server. The server sets the `shown` wires, and its masters set the `taken` wires.

    With `fill_holes`, a table has every address from its first wire or spare to its last. Without it, as in the
    default map, a table has only the wired addresses, so that firmware built for other devices is told so at once. A
    table that has no wires mirrors the holding registers that suit it.
    """

    def __init__(self, shown: Bundle, taken: Bundle, fill_holes: bool, spares: Sequence[Hashable]) -> None:
        self.words = blank()
        self.shown = Codec(shown)
        self.taken = Codec(taken)
        # For each cell that a master may ask for, the cell that holds the value.
        self._routes = np.full(len(self.words), _UNMAPPED)
        self._shown_bits = owned_bits(self.shown)
        taken_bits = owned_bits(self.taken)
        wired = np.flatnonzero(self._shown_bits | taken_bits)
        self._routes[wired] = wired
        self._read_only = (self._shown_bits != 0) & (taken_bits == 0)
        tables = dict(zip(TABLES, self._routes.reshape(len(TABLES), -1), strict=True))
        unused = [table for table in TABLES if tables[table].max() == _UNMAPPED]
        if "discrete" in unused:
            self._mirror_booleans(self.shown, "discrete")
        if fill_holes:
            spare_places = [place for place in spares if isinstance(place, ModbusPlace)]
            for table, routes in tables.items():
                used = np.flatnonzero(routes != _UNMAPPED).tolist()
                if listed := used + [place.address for place in spare_places if place.table == table]:
                    gaps = min(listed) + np.flatnonzero(routes[min(listed) : max(listed) + 1] == _UNMAPPED)
                    routes[gaps] = cell_at(table, 0) + gaps
        if "coil" in unused:
            self._mirror_booleans(self.taken, "coil")
        if "input" in unused:
            mirrored = (
                tables["holding"] != _UNMAPPED if fill_holes else self._read_only[cell_at("holding", 0) :]
            )
            tables["input"][mirrored] = tables["holding"][mirrored]

    def _mirror_booleans(self, codec: Codec, table: Table) -> None:
        for wire, span in zip(codec.wires, codec.spans, strict=True):
            place = place_of(wire)
            alone = place.table == "holding" and place.bit is None and len(span) == 1
            # A coil stores a plain 1, which a number with swapped bytes would take for 256.
            if wire.is_bool and alone and (table == "discrete" or place.byte_order == "big"):
                self._routes[cell_at(table, place.address)] = span.start

    def locate(self, table: Table, addresses: range) -> Cells | None:
        """Return the cells behind these addresses, or None if the table lacks any of them."""
        first = cell_at(table, addresses.start)
        cells = self._routes[first : first + len(addresses)]
        return cells if addresses.stop <= ADDRESSES and _UNMAPPED not in cells.tolist() else None

    def has_any(self, table: Table, first: int, count: int) -> bool:
        """Return whether the table has any of the `count` addresses from `first`."""
        start = cell_at(table, first)
        return bool((self._routes[start : start + min(count, ADDRESSES - first)] != _UNMAPPED).any())

    def shows_any(self, cells: Cells) -> bool:
        """Return whether any of the cells carries a wire that the server sets."""
        return bool(self._shown_bits[cells].any())

    def writable(self, cells: Cells) -> bool:
        """Return whether a master may write all these cells."""
        return not np.count_nonzero(self._read_only[cells])

    def why_unwritable(self, table: Table, addresses: range) -> str:
        """Return, for a message, why the first address that cannot be written is refused."""
        for address in addresses:
            cells = self.locate(table, range(address, address + 1))
            if cells is None or not self.writable(cells):
                break
        for cell in (cell_at(table, address), cell_at("holding", address)) if address < ADDRESSES else ():
            if self._read_only[cell]:
                return f"address {address} is the input {self.shown.name_at(cell)}"
            if name := self.taken.name_at(cell):
                return f"{name} at {address} is a register, not a coil"
        others = [cell % ADDRESSES for span in self.taken.spans for cell in span if table_of(cell) == table]
        hint = f"; commands are at {min(others)} to {max(others)}" if others else ""
        return f"there is no {NOUNS[table]} {address}{hint}"

    def put(self, cells: Cells, words: Words) -> None:
        """Store a master's write. In a word that holds bits of both directions, the server's bits are kept."""
        shown_bits = self._shown_bits[cells]
        self.words[cells] = (self.words[cells] & shown_bits) | (words & (shown_bits ^ WHOLE_WORD))
