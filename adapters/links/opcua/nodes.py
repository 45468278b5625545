"""This module gives a wire's node its id and its data type, and turns a raw number into a value of that type."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from asyncua import ua

import adapters.links.opcua.patches  # noqa: F401 (Every end imports this module, and so gets the patches.)
from adapters.links.address import Address
from adapters.links.opcua.places import Identifier, NodePlace, parse_place
from adapters.wiring.wires import Bundle, DataType, Wire
from adapters.wiring.wiring import Wiring
from twin.errors import InputError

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
# A wiring cannot name these types, but a wire can work with them.
TYPES |= cast(dict[Kind, DataType], {Kind.SByte: "int8", Kind.Int64: "int64", Kind.UInt64: "uint64"})
_RANGES: dict[Kind, tuple[float, float]] = {
    **{kind: (np.iinfo(name).min, np.iinfo(name).max) for kind, name in TYPES.items() if "int" in name},
    Kind.Float: (float(np.finfo(np.float32).min), float(np.finfo(np.float32).max)),
}


def node_id(identifier: Identifier, namespace: int = 0) -> ua.NodeId:
    """Return asyncua's node id for an identifier in the namespace with this index."""
    return ua.NodeId(cast(Any, identifier), ua.Int16(namespace))


def place_of(wire: Wire) -> NodePlace:
    """Return the wire's node. Raises `InputError` if its place is no node id."""
    return parse_place(str(wire.place))


def resolve(place: NodePlace, namespaces: Sequence[str]) -> ua.NodeId | None:
    """Return the node's id on a server that has these namespaces, or None if its own is not among them."""
    if isinstance(place.namespace, int):
        index = place.namespace if place.namespace < len(namespaces) else None
    else:
        index = next((namespaces.index(uri) for uri in place.uris if uri in namespaces), None)
    return None if index is None else node_id(place.identifier, index)


def check_places(address: Address, wiring: Wiring) -> None:
    """Raise `InputError` if a wire has a bad node id, or if two wires share a node that cannot be shared."""
    owners: dict[NodePlace, Wire] = {}
    for wire in wiring.wires:
        try:
            place = place_of(wire)
        except InputError as error:
            raise address.error(f"{wire.name}: {error}") from None
        if address.listens and place.element is not None:
            raise address.error(
                f"{wire.name}: this server has no arrays, so {wire.place} needs a node of its own"
            )
        other = owners.setdefault(place, wire)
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
    typed = Bundle(wires, wiring.table.inputs)
    typed.on_saturated = lambda wire: wiring.inputs.on_saturated(wire)
    return typed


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
