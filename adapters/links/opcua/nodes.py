"""This module gives a wire's node its id and its data type, and turns a raw number into a value of that type."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from asyncua import ua

import adapters.links.opcua.patches  # noqa: F401 (Every end imports this module, and so gets the patches.)
from adapters.links.address import Address
from adapters.wiring.wires import Bundle, DataType, Wire
from adapters.wiring.wiring import Wiring

# The server's own nodes, in the namespace of the default wiring.
LINK = "Link"
EXCHANGE = "Link/Exchange"
INPUT_NAMES = "Link/InputNames"
COMMAND_NAMES = "Link/CommandNames"
PRODUCT_URI = "urn:humpbench"

Kind = ua.VariantType
KINDS: dict[DataType, Kind] = {
    "bool": Kind.Boolean,
    "uint8": Kind.Byte,
    "uint16": Kind.UInt16,
    "int16": Kind.Int16,
    "uint32": Kind.UInt32,
    "int32": Kind.Int32,
    "float32": Kind.Float,
    "float64": Kind.Double,
}
TYPES: dict[Kind, DataType] = {kind: name for name, kind in KINDS.items()}
TYPES |= {Kind.SByte: "int16", Kind.Int64: "int32", Kind.UInt64: "uint32"}
_RANGES: dict[Kind, tuple[float, float]] = {
    **{kind: (np.iinfo(name).min, np.iinfo(name).max) for kind, name in TYPES.items() if "int" in name},
    Kind.SByte: (-128, 127),
    Kind.Float: (float(np.finfo(np.float32).min), float(np.finfo(np.float32).max)),
}

_NODE = re.compile(
    r"(?:nsu=(?P<uri>[^;]+)|ns=(?P<index>[0-9]{1,4}));(?:s=(?P<text>.+)|i=(?P<number>[0-9]{1,10}))"
)


class ParsedNode(NamedTuple):
    """A node id as a wiring gives it, before its namespace has been looked up on a server."""

    namespace: str | int  # A URI survives a PLC's next download, but an index may not.
    identifier: str | int

    def node_id(self, namespaces: Sequence[str]) -> ua.NodeId:
        """Return the node's id on a server that has these namespaces."""
        index = namespaces.index(self.namespace) if isinstance(self.namespace, str) else self.namespace
        return node_id(self.identifier, index)


def node_id(identifier: str | int, namespace: int = 0) -> ua.NodeId:
    """Return asyncua's node id for a name or a number, in the namespace with this index."""
    typed = ua.String(identifier) if isinstance(identifier, str) else ua.Int32(identifier)
    return ua.NodeId(typed, ua.Int16(namespace))


def parse_node(wire: Wire) -> ParsedNode:
    """Return the wire's node. Raises `ValueError` unless the node id has a name or a number."""
    match = _NODE.fullmatch(str(wire.place))
    if match is None or int(match["number"] or 0) >= 2**32:
        raise ValueError(
            f"{wire.name}: {wire.place!r} is no node id; write nsu=URI;s=NAME, nsu=URI;i=NUMBER or ns=3;..."
        )
    uri = match["uri"] and match["uri"].replace("%3B", ";").replace("%25", "%")
    return ParsedNode(uri or int(match["index"]), match["text"] or int(match["number"]))


def check_places(address: Address, wiring: Wiring) -> None:
    """Raise `InputError` if a wire has a bad node id, or if two wires share a node that cannot be shared."""
    owners: dict[ParsedNode, Wire] = {}
    for wire in wiring.wires:
        try:
            other = owners.setdefault(parse_node(wire), wire)
        except ValueError as error:
            raise address.error(str(error)) from None
        # One output of a PLC may drive two retarders, but a node can hold only one of the bench's values.
        both_read = not address.listens and other.signal.direction == wire.signal.direction == "command"
        if other is not wire and not both_read:
            raise address.error(f"{other.name} and {wire.name} are both wired to {wire.place}")


def served_kind(wire: Wire) -> Kind:
    """Return the type that the wire's variable has on the bench's or the emulator's own server."""
    if wire.type is not None:
        return KINDS[wire.type]
    if wire.is_bool:
        return Kind.Boolean
    plain = (wire.scale, wire.offset, wire.unit_factor) == (1, 0, 1)
    return Kind.UInt16 if wire.signal.kind == "int" and plain else Kind.Double


def typed_inputs(wiring: Wiring, kinds: Sequence[Kind]) -> Bundle:
    """Return the input wires, set to round, saturate and wrap for nodes of these types."""
    wires = [replace(wire, type=TYPES[kind]) for wire, kind in zip(wiring.inputs.wires, kinds, strict=True)]
    return Bundle(wires, wiring.table.inputs)


def variant(raw: float, kind: Kind) -> ua.Variant:
    """Return a raw number as a value of this type, limited to the type's range."""
    if kind is Kind.Double:
        return ua.Variant(float(raw), kind)
    if kind is Kind.Boolean:
        return ua.Variant(bool(raw), kind)
    low, high = _RANGES[kind]  # `Exchange` takes Doubles, and a heartbeat may be any Double.
    raw = min(max(raw, low), high)
    return ua.Variant(float(raw) if kind is Kind.Float else int(raw), kind)


def type_name(value: ua.Variant) -> str:
    """Return the value's type for a message, such as "Double" or "Double array"."""
    return f"{value.VariantType.name} array" if value.is_array else value.VariantType.name


def doubles(numbers: list[float]) -> ua.Variant:
    """Return the numbers as an array of Doubles."""
    return ua.Variant(numbers, Kind.Double)


def status(code: int) -> ua.StatusCode:
    """Return asyncua's status for a numeric code."""
    return ua.StatusCode(ua.UInt32(code))
