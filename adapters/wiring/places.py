"""The far end of a wire: a Modbus address, an MQTT topic or an OPC UA node.

A Modbus address with a table counts from 0. One with no table is a reference of five or six digits, whose
first names the table and whose others count from 1. Whatever could be either is refused.
"""

import re

from adapters.wiring.wires import DataType, Table
from twin.errors import InputError

ADDRESSES = 65536

_PREFIXES: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
_NODE = re.compile(
    r"(?:nsu=(?P<uri>[^;\s]+)|ns=(?P<index>\d{1,5}));"
    r"(?:i=(?P<number>\d{1,10})|(?P<name>s=\S(?:.*\S)?|b=[A-Za-z0-9+/]+={0,2}"
    r"|g=[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}))",
    re.ASCII,
)


def width(kind: DataType | None) -> int:
    """How many addresses a value takes."""
    return {"uint32": 2, "int32": 2, "float32": 2, "float64": 4}.get(kind or "", 1)


def looks_like_reference(address: int) -> bool:
    return 10001 <= address <= 19999 or 30001 <= address <= 49999


def modbus_address(given: int | float | str, table: Table | None) -> tuple[Table, int, int | None]:
    """The table, the address from 0, and the bit if one follows a point."""
    text = str(given).strip()
    found = re.fullmatch(r"(0[xX][0-9A-Fa-f]{4}|\d{1,9})(?:[.,](\d{1,2}))?", text, re.ASCII)
    if found is None:
        raise InputError(
            f"{text!r} is no Modbus address; write it as 40001, 400001 or 40010.3, or give a table and an "
            "address from 0, in decimal or as 0x0010"
        )
    digits = found[1]
    bit = None if found[2] is None else int(found[2])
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


def checked_topic(topic: str) -> str:
    if "+" in topic or "#" in topic:
        raise InputError(f"the topic {topic!r} has a wildcard (+ or #); name one topic")
    if topic.startswith("$"):
        raise InputError(f"the topic {topic!r} starts with $, which brokers keep for themselves")
    if not topic or topic != topic.strip() or not topic.isprintable() or len(topic.encode()) > 65535:
        raise InputError("a topic is printable text of 1 to 65535 bytes, with no space at either end")
    return topic


def checked_node(node: str) -> str:
    """The node id in one spelling, so that two names for a node compare equal."""
    found = _NODE.fullmatch(node) if node.isprintable() else None
    if found is None or int(found["index"] or 0) >= 2**16 or int(found["number"] or 0) >= 2**32:
        raise InputError(f"{node!r} is no node id; write nsu=URI;s=NAME, nsu=URI;i=NUMBER or ns=INDEX;s=NAME")
    space = f"nsu={found['uri']}" if found["uri"] else f"ns={int(found['index'])}"
    name = found["name"] or f"i={int(found['number'])}"
    return f"{space};{name.lower() if name.startswith('g=') else name}"
