"""This module holds a wire's place in a Modbus map, and parses the ways in which people write one.

An address that comes with a table counts from 0. An address with no table is a *reference* of five or six digits: the
first digit names the table, and the others count from 1. Whatever could be read either way is refused.
"""

import re
from dataclasses import dataclass
from typing import Literal

from adapters.wiring.spellings import bare_spelling, choose
from adapters.wiring.wires import DataType, Wire
from twin.errors import InputError

Table = Literal["coil", "discrete", "input", "holding"]
ByteOrder = Literal["big", "little"]

ADDRESSES = 65536  # The number of addresses in each table.
BIT_TABLES = ("coil", "discrete")

_PREFIXES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_TABLES: dict[Table, str] = {
    "coil": "coils 0x",
    "discrete": "discreteinput discreteinputs di 1x",
    "input": "inputregister inputregisters ir 3x",
    "holding": "holdingregister holdingregisters hr 4x",
}
_ORDERS: dict[ByteOrder, str] = {"big": "bigendian be highfirst", "little": "littleendian le lowfirst"}
# A is the most significant byte. Each gives the word order, then the byte order.
_LETTERS: dict[str, tuple[ByteOrder, ByteOrder]] = {
    "abcd": ("big", "big"),
    "cdab": ("little", "big"),
    "badc": ("big", "little"),
    "dcba": ("little", "little"),
}


@dataclass(frozen=True)
class ModbusPlace:
    """Where a wire ends in a Modbus map, and how the bytes of its value are ordered."""

    table: Table
    address: int  # It counts from 0, as in a request.
    bit: int | None = None  # A boolean's bit within a register. Bit 0 is the least significant.
    word_order: ByteOrder = "big"  # With "big", the most significant register comes first.
    byte_order: ByteOrder = "big"  # The order of the two bytes within each register.

    def __str__(self) -> str:
        return f"{self.table} {self.address}" + ("" if self.bit is None else f".{self.bit}")


def place_of(wire: Wire) -> ModbusPlace:
    """Return the place of a wire that belongs to a Modbus wiring."""
    assert isinstance(wire.place, ModbusPlace)
    return wire.place


def table_name(text: str) -> Table:
    """Return the table that the text names, such as holding for "4x". Raises `InputError` if it names none."""
    return choose("table", text, _TABLES)


def orders(word: str | None, byte: str | None) -> tuple[ByteOrder | None, ByteOrder | None]:
    """Return the word order and the byte order, each None if it is not given.

    Four letters such as CDAB, in either argument, give both orders. Raises `InputError` for an unknown order, and if
    the two arguments disagree.
    """
    given: tuple[set[ByteOrder], set[ByteOrder]] = (set(), set())
    for of_key, text in zip(given, (word, byte), strict=True):
        if text is not None and bare_spelling(text) in _LETTERS:
            for of_one, order in zip(given, _LETTERS[bare_spelling(text)], strict=True):
                of_one.add(order)
        elif text is not None:
            of_key.add(choose("order", text, _ORDERS, ", ABCD, CDAB, BADC, DCBA"))
    if any(len(of_one) > 1 for of_one in given):
        raise InputError(f"the word order {word!r} and the byte order {byte!r} disagree; keep one")
    return next(iter(given[0]), None), next(iter(given[1]), None)


def width(kind: DataType | None) -> int:
    """Return how many addresses a value of this type takes."""
    return {"uint32": 2, "int32": 2, "float32": 2, "float64": 4}.get(kind or "", 1)


def looks_like_reference(address: int) -> bool:
    """Return whether an address from 0 could be mistaken for a five-digit reference."""
    return 10001 <= address <= 19999 or 30001 <= address <= 49999


def modbus_address(given: int | float | str, table: Table | None) -> tuple[Table, int, int | None]:
    """Return the table, the address from 0, and the bit if one follows a decimal point.

    `table` is the table that the file names beside the address, if any. Raises `InputError` if the address is
    malformed, out of range or ambiguous.
    """
    text = str(given).strip()
    match = re.fullmatch(r"(0[xX][0-9A-Fa-f]{4}|\d{1,9})(?:[.,](\d{1,2}))?", text, re.ASCII)
    if re.match(r"%?DB\d+\.DB", text, re.IGNORECASE):
        raise InputError(
            f"{text!r} is no Modbus address; for an S7 link, name the key or the column s7_address"
        )
    if match is None:
        raise InputError(
            f"{text!r} is no Modbus address; write it as 40001, 400001 or 40010.3, or give a table and an "
            "address from 0, in decimal or as 0x0010"
        )
    digits = match[1]
    bit = None if match[2] is None else int(match[2])
    if isinstance(given, float) and bit == 1:
        raise InputError(
            f"as a number, {text} may be bit 1 or bit 10; write it as text, or give bit by itself"
        )
    if digits[:2] in ("0x", "0X"):
        # 0x is also how some panels name the coils, and they count from 1.
        if table is None or (table == "coil" and digits[2:].isdigit()):
            raise InputError(
                f"{digits} may be hexadecimal or a coil; give a table and a decimal address from 0"
            )
        return table, int(digits, 16), bit
    if table is None:
        return (*_reference(digits), bit)
    if len(digits) == 6 and digits[0] != "0":
        named, address = _reference(digits)
        if named != table:
            raise InputError(f"{digits} is in the table {named}, not {table}")
        return table, address, bit
    address = int(digits)
    if address >= ADDRESSES:
        raise InputError(f"the address {digits} is beyond the last, {ADDRESSES - 1}")
    if address and (looks_like_reference(address) or (len(digits) >= 5 and digits[0] == "0")):
        plain = str(address)
        if looks_like_reference(address):
            plain = f"{address + 1:06} with no table" if table == "coil" else f"0x{address:04X}"
        raise InputError(
            f"{digits} with a table may count from 1 or from 0. If it is a reference, as 40001 is the first "
            f"holding register, give no table. If it is the address {address} on the wire, write {plain!r}"
        )
    return table, address, bit


def _reference(digits: str) -> tuple[Table, int]:
    number = int(digits)
    if len(digits) < 5:
        coil = f" If it is coil {number:05} without its zeros, write '{number:05}' as text, or the table coil"
        raise InputError(
            f"the address {digits} names no table. If it counts from 0, give its table: coil, discrete, input "
            f"or holding.{f'{coil} and the address {number - 1}' if number else ''}"
        )
    if len(digits) > 6 or digits[0] not in _PREFIXES:
        raise InputError(
            f"{digits} is no reference, which has five or six digits and starts with 0, 1, 3 or 4; "
            "if it counts from 0, give its table"
        )
    if not 1 <= int(digits[1:]) <= ADDRESSES:
        raise InputError(
            f"{digits} is outside {digits[0]}00001 to {digits[0]}{ADDRESSES}: references count from 1. "
            "To count from 0, give a table and drop the first digit"
        )
    return _PREFIXES[digits[0]], int(digits[1:]) - 1
