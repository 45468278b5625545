"""A wire's node: its id, its data type, and a raw number as a value of that type."""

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


class Place(NamedTuple):
    namespace: str | int  # a URI outlives a PLC's next download; an index may not
    identifier: str | int

    def node_id(self, namespaces: Sequence[str]) -> ua.NodeId:
        index = namespaces.index(self.namespace) if isinstance(self.namespace, str) else self.namespace
        return node_id(self.identifier, index)


def node_id(identifier: str | int, namespace: int = 0) -> ua.NodeId:
    typed = ua.String(identifier) if isinstance(identifier, str) else ua.Int32(identifier)
    return ua.NodeId(typed, ua.Int16(namespace))


def place_of(wire: Wire) -> Place:
    found = _NODE.fullmatch(str(wire.place))
    if found is None or int(found["number"] or 0) >= 2**32:
        raise ValueError(
            f"{wire.name}: {wire.place!r} is no node id; write nsu=URI;s=NAME, nsu=URI;i=NUMBER or ns=3;..."
        )
    uri = found["uri"] and found["uri"].replace("%3B", ";").replace("%25", "%")
    return Place(uri or int(found["index"]), found["text"] or int(found["number"]))


def check_places(address: Address, wiring: Wiring) -> None:
    owners: dict[Place, Wire] = {}
    for wire in wiring.wires:
        try:
            other = owners.setdefault(place_of(wire), wire)
        except ValueError as error:
            raise address.error(str(error)) from None
        # One output of a PLC may drive two retarders, but a node has room for only one value of ours.
        both_read = not address.listens and other.signal.direction == wire.signal.direction == "command"
        if other is not wire and not both_read:
            raise address.error(f"{other.name} and {wire.name} are both wired to {wire.place}")


def served_kind(wire: Wire) -> Kind:
    if wire.type is not None:
        return KINDS[wire.type]
    if wire.is_bool:
        return Kind.Boolean
    plain = (wire.scale, wire.offset, wire.unit_factor) == (1, 0, 1)
    return Kind.UInt16 if wire.signal.kind == "int" and plain else Kind.Double


def typed_inputs(wiring: Wiring, kinds: Sequence[Kind]) -> Bundle:
    """The input wires, made to round, saturate and wrap for nodes of these types."""
    wires = [replace(wire, type=TYPES[kind]) for wire, kind in zip(wiring.inputs.wires, kinds, strict=True)]
    return Bundle(wires, wiring.table.inputs)


def variant(raw: float, kind: Kind) -> ua.Variant:
    if kind is Kind.Double:
        return ua.Variant(float(raw), kind)
    if kind is Kind.Boolean:
        return ua.Variant(bool(raw), kind)
    low, high = _RANGES[kind]  # `Exchange` takes Doubles, and a heartbeat may be any of them
    raw = min(max(raw, low), high)
    return ua.Variant(float(raw) if kind is Kind.Float else int(raw), kind)


def type_name(value: ua.Variant) -> str:
    """Return the value's type for a message, such as "Double" or "Double array"."""
    return f"{value.VariantType.name} array" if value.is_array else value.VariantType.name


def doubles(numbers: list[float]) -> ua.Variant:
    return ua.Variant(numbers, Kind.Double)


def status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))
