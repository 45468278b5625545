"""What PLC tools and their users call data types, Modbus tables, byte orders and directions."""

import re
from collections.abc import Mapping
from typing import TypeVar

from adapters.wiring.wires import ByteOrder, DataType, Protocol, Table
from twin.errors import InputError

T = TypeVar("T", bound=str)

_TYPES: dict[DataType, str] = {
    "bool": "boolean bit",
    "uint8": "u8 byte usint",
    "uint16": "u16 uint word ushort",
    "int16": "i16 s16 int short",
    "uint32": "u32 udint dword",
    "int32": "i32 s32 dint",
    "float32": "f32 real float single",
    "float64": "f64 lreal double",
}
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
_PROTOCOLS: dict[Protocol, str] = {"modbus": "modbustcp modbusrtu", "mqtt": "", "opcua": "opc.tcp"}
_DIRECTIONS = {"input": "in i di ai вход вхід", "command": "cmd output out o q do ao выход вихід команда"}


def _bare(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).casefold().rstrip(".")


def _find(text: str, spellings: Mapping[T, str]) -> T | None:
    bare = _bare(text)
    return next((key for key, others in spellings.items() if bare in (key, *others.split())), None)


def _choose(what: str, text: str, spellings: Mapping[T, str], more: str = "") -> T:
    if (found := _find(text, spellings)) is None:
        raise InputError(f"unknown {what} {text!r}; write one of {', '.join(spellings)}{more}")
    return found


def data_type(text: str) -> DataType:
    return _choose("type", text, _TYPES, ", or a PLC's name such as INT or REAL")


def table_name(text: str) -> Table:
    return _choose("table", text, _TABLES)


def protocol_name(text: str) -> Protocol:
    return _choose("protocol", text, _PROTOCOLS)


def direction(text: str) -> str | None:
    return _find(text, _DIRECTIONS)


def orders(word: str | None, byte: str | None) -> tuple[ByteOrder | None, ByteOrder | None]:
    """The word order and the byte order, where given. Four letters in either key give both."""
    said: tuple[set[ByteOrder], set[ByteOrder]] = (set(), set())
    for own, text in zip(said, (word, byte), strict=True):
        if text is not None and _bare(text) in _LETTERS:
            for each, order in zip(said, _LETTERS[_bare(text)], strict=True):
                each.add(order)
        elif text is not None:
            own.add(_choose("order", text, _ORDERS, ", ABCD, CDAB, BADC, DCBA"))
    if any(len(each) > 1 for each in said):
        raise InputError(f"the word order {word!r} and the byte order {byte!r} disagree; keep one")
    return next(iter(said[0]), None), next(iter(said[1]), None)
