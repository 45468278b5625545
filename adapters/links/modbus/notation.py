"""This module describes how wiring files and I/O lists give Modbus places."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import asdict, replace

from adapters.files.tables import Column, Row, Table
from adapters.links.modbus.default_map import default_map
from adapters.links.modbus.places import (
    ADDRESSES,
    BIT_TABLES,
    ByteOrder,
    ModbusPlace,
    looks_like_reference,
    modbus_address,
    orders,
    place_of,
    table_name,
    width,
)
from adapters.wiring.entries import Key, Settings, Value, Wired
from adapters.wiring.notation import CellReader, Notation, with_default_type
from adapters.wiring.spellings import data_type, unguarded
from adapters.wiring.wires import Wire
from twin.core.signals import SignalTable
from twin.errors import InputError


def _orders(settings: Settings) -> tuple[ByteOrder | None, ByteOrder | None]:
    return orders(settings.get("word_order"), settings.get("byte_order"))


class _AddressReader(CellReader):
    """Reads addresses from a sheet, and undoes what a spreadsheet does to text that looks like a number."""

    def __init__(self, sheet: Table) -> None:
        super().__init__(sheet)
        # A program that takes the column for decimals ends every address in .0, which then names no bit.
        self._padded = all(re.fullmatch(r"\d+[.,]0|", sheet.cell(row, "address").text) for row in sheet.rows)

    def read(self, row: Row, key: str) -> Value:
        text = self.sheet.text(row, key)
        if key == "address":
            return self._address(row, self._unpadded(text))
        return self.sheet.integer(row, key, 0, 15) if key == "bit" else unguarded(text)

    def spare(self, row: Row) -> Settings | None:
        if not self.sheet.has(row, "address"):
            return None
        texts = {key: self.sheet.cell(row, key).text for key in ("address", "table", "type")}
        return texts | {"address": self._unpadded(texts["address"])}

    def _unpadded(self, text: str) -> str:
        return re.sub(r"[.,]0$", "", text) if self._padded else text

    def _address(self, row: Row, text: str) -> str | float:
        table = self.sheet
        cell = table.cell(row, "address")
        if cell.is_date:
            raise table.error(row, f"the spreadsheet made this a date ({text}); enter it as text", "address")
        if cell.number is not None and not cell.number.is_integer():
            return cell.number
        if re.fullmatch(r"[1-9]\d{0,2}[., '’]\d{3}", text):
            return re.sub(r"\D", "", text)  # The mark separates thousands, since no bit has three digits.
        if table.sheet.separator is not None and re.fullmatch(r"\d+[.,]1", text):
            table.warn(
                row, f"{text} is read as bit 1, but a spreadsheet saves bit 10 so too; use the column bit"
            )
        return text


class ModbusNotation(Notation):
    """A place is a `ModbusPlace`. A file gives its address, and may add a table, a bit and the order of bytes."""

    protocol = "modbus"
    place_key = Key(
        Column(
            "address",
            (
                "addr",
                "register",
                "modbus address",
                "register address",
                "адрес",
                "адреса",
                "адрес modbus",
                "адреса modbus",
            ),
            loose_names=("регистр", "регістр"),
        ),
        int | float | str,
    )
    other_keys = (
        Key(
            Column("table", ("area", "register type", "modbus table", "таблица", "таблиця")),
            check_default=lambda defaults: table_name(defaults["table"]),
        ),
        Key(Column("word_order", ("порядок слов", "порядок слів")), check_default=_orders),
        Key(Column("byte_order", ("order", "порядок байтов", "порядок байтів")), check_default=_orders),
        Key(Column("bit", ("bit no", "бит", "біт")), int),
    )
    place_noun = "a Modbus address"
    columns = ("table", "address", "bit", "type", "word_order", "byte_order")
    record_key = "register"
    cell_reader = _AddressReader
    place_is_digits = True
    toml_note = "With a table, an address counts from 0."
    list_note = "Addresses count from 0. The value, in its unit, is raw x scale + offset."

    def default_wires(self, table: SignalTable) -> list[Wire]:
        return [
            Wire(signal, register.format, register.scale, place=ModbusPlace("holding", register.address))
            for signal, register in zip(table, default_map(table).values(), strict=True)
        ]

    def place_wire(self, wire: Wire, settings: Settings, defaults: Settings) -> Wire:
        given = settings["address"]
        named = settings.get("table", defaults.get("table"))
        table, address, bit = modbus_address(given, None if named is None else table_name(named))
        if "bit" in settings and bit not in (None, settings["bit"]):
            raise InputError(f"the address names bit {bit}, but bit is {settings['bit']}")
        bit = settings.get("bit", bit)
        if table in BIT_TABLES:
            if bit is not None or wire.type not in (None, "bool"):
                raise InputError(
                    f"the table {table} holds single bits, so it takes no bit and no type but bool"
                )
            return replace(wire, type="bool", place=ModbusPlace(table, address))
        if bit is None:
            kind = with_default_type(wire, defaults).type or ("int16" if wire.signal.low < 0 else "uint16")
        elif not 0 <= bit <= 15:
            raise InputError(f"a register has bits 0 to 15, not {bit}")
        # Lists often give the type of the word that holds the bit.
        elif wire.type in (None, "bool") or (wire.is_bool and wire.type in ("uint16", "int16")):
            kind = "bool"
        else:
            raise InputError(f"{given} with bit {bit} is one bit, which cannot be {wire.type}")
        if address + width(kind) > ADDRESSES:
            raise InputError(
                f"{kind} takes {width(kind)} registers, which run past the last, {ADDRESSES - 1}"
            )
        word, byte = _orders(settings)
        default_word, default_byte = _orders(defaults)
        if bit is None:
            word = (word or default_word) if width(kind) > 1 else None
            place = ModbusPlace(table, address, None, word or "big", byte or default_byte or "big")
        elif byte is None and default_byte == "little":
            raise InputError(
                "the file swaps bytes, so say how this bit is counted: byte_order = 'big' for the register as it "
                "is sent, or 'little' for the swapped word"
            )
        else:
            place = ModbusPlace(table, address, bit ^ 8 if byte == "little" else bit)
        return replace(wire, type=kind, place=place)

    def footprint(self, wire: Wire) -> list[tuple[Hashable, str]]:
        place = place_of(wire)
        bits = range(16) if place.bit is None else [place.bit]
        part = "" if place.bit is None else f"bit {place.bit} of "
        addresses = range(place.address, place.address + width(wire.type))
        names = {address: f"{part}{place.table} address {address} (from 0)" for address in addresses}
        return [((place.table, address, bit), name) for address, name in names.items() for bit in bits]

    def written(self, wire: Wire) -> dict[str, Value | None]:
        place = place_of(wire)
        keys: dict[str, Value | None] = {"table": place.table, "address": place.address, "bit": place.bit}
        if looks_like_reference(place.address) and place.table == "coil":
            keys |= {"table": None, "address": f"{place.address + 1:06}"}
        elif looks_like_reference(place.address):
            keys["address"] = f"0x{place.address:04X}"
        if width(wire.type) > 1:
            keys["word_order"] = place.word_order
        if place.byte_order != "big":
            keys["byte_order"] = place.byte_order
        return keys

    def check_together(self, wired: Wired) -> None:
        """Refuse a reference such as 10001 among six-digit ones: it may be the coil 010001 without its zero."""
        digits = [re.split(r"[.,]", str(entry.settings["address"]))[0] for entry, _ in wired]
        if any(len(text) == 6 and text.isdigit() for text in digits):
            for text, (entry, wire) in zip(digits, wired, strict=True):
                place = place_of(wire)
                if place.table == "discrete" and text == str(10001 + place.address):
                    raise entry.error(
                        f"among six-digit references, {text} may be the coil 0{text} without its zero; "
                        f"write '0{text}' as text, or 10{text[1:]} for the discrete input"
                    )

    def spare_places(self, settings: Settings, defaults: Settings) -> list[ModbusPlace]:
        named = settings.get("table") or defaults.get("table")
        count = 1
        with suppress(InputError):
            count = width(data_type(settings.get("type") or defaults.get("type") or "uint16"))
        try:
            table, first, _ = modbus_address(
                settings.get("address", ""), None if named is None else table_name(named)
            )
        except InputError:
            return []
        count = 1 if table in BIT_TABLES else count
        return [ModbusPlace(table, address) for address in range(first, min(first + count, ADDRESSES))]

    def wired_json(self, wire: Wire) -> object:
        return asdict(place_of(wire)) | {"format": wire.type, "scale": wire.scale}

    def default_json(self, wire: Wire) -> object:
        return {"address": place_of(wire).address, "format": wire.type, "scale": wire.scale}


NOTATION = ModbusNotation()
