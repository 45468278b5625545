"""This module finds each wire's variable on a PLC's server, and checks that the variable can carry the wire."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from asyncua import ua

from adapters.links.address import Address
from adapters.links.link import LinkError
from adapters.links.opcua.nodes import TYPES, Kind, place_of, resolve, type_name
from adapters.links.opcua.places import NodePlace
from adapters.links.opcua.remote import Remote, good_value, read_item, status_name
from adapters.wiring.checks import first_few
from adapters.wiring.ranges import WorkingRanges, check_range
from adapters.wiring.wires import Wire
from twin.errors import InputError

_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel)
_MISSING = ("BadNodeIdUnknown", "BadNodeIdInvalid")
_UNREADABLE = ("BadNotReadable", "BadUserAccessDenied")
_NARROW = (Kind.Boolean, Kind.Byte, Kind.SByte)
_BY_NUMBER = {kind.value: kind for kind in TYPES}
_HANDSHAKE = ("bench.tick", "bench.ack")
_MOST_NAMED = 6


class Tag(NamedTuple):
    """A wire's variable in the PLC: a node, or one element of a node's array."""

    wire: Wire
    node: ua.NodeId
    kind: Kind
    element: int | None


def wire_error(address: Address, wire: Wire, cause: str) -> InputError:
    """Return an error that names the link, the wire and its node. `cause` goes on from the node's id."""
    return address.error(f"{wire.name}: the node {wire.place} {cause}")


async def find_tags(address: Address, wires: Sequence[Wire], remote: Remote) -> list[Tag]:
    """Return the wires' tags. Raises `InputError` for what the user must mend, and `LinkError` for what may pass."""
    places = [place_of(wire) for wire in wires]
    found = await _look_up(address, wires, places, remote)
    for n, place in enumerate(places):
        if status_name(found[n][1][0]) in _MISSING and (element := place.as_element()):
            places[n] = element
            (found[n],) = await _look_up(address, [wires[n]], [element], remote)
    tags = [
        Tag(wire, node, _kind(address, wire, place.element, *attributes), place.element)
        for wire, place, (node, attributes) in zip(wires, places, found, strict=True)
    ]
    # Two spellings, such as a namespace's URI and its index, may lead to one variable.
    owners: dict[tuple[ua.NodeId, int | None], Wire] = {}
    for tag in tags:
        other = owners.setdefault((tag.node, tag.element), tag.wire)
        if other is not tag.wire and "input" in (other.signal.direction, tag.wire.signal.direction):
            raise wire_error(address, tag.wire, f"is wired to {other.name} too")
    return tags


async def _look_up(
    address: Address, wires: Sequence[Wire], places: Sequence[NodePlace], remote: Remote
) -> list[tuple[ua.NodeId, list[ua.DataValue]]]:
    nodes = []
    for wire, place in zip(wires, places, strict=True):
        if (node := resolve(place, remote.namespaces)) is None:
            known = ", ".join(map(str, remote.namespaces[1:]))
            raise wire_error(address, wire, f"is in no namespace of the server, which has {known}")
        nodes.append(node)
    values = await remote.read([read_item(node, attribute) for node in nodes for attribute in _ATTRIBUTES])
    count = len(_ATTRIBUTES)
    return [(node, values[count * n : count * (n + 1)]) for n, node in enumerate(nodes)]


def _kind(
    address: Address,
    wire: Wire,
    element: int | None,
    value: ua.DataValue,
    data_type: ua.DataValue,
    access: ua.DataValue,
) -> Kind:
    if cause := _why_out_of_reach(wire, status_name(value), good_value(access)):
        raise wire_error(address, wire, cause)
    # The value comes first, since a vendor's type, such as WORD, travels as a built-in one.
    if (held := value.Value) is not None and held.VariantType is not Kind.Null:
        if cause := _why_unsuitable(held, element):
            raise wire_error(address, wire, cause)
        return held.VariantType
    declared = good_value(data_type)
    if element is None and isinstance(declared, ua.NodeId) and declared.NamespaceIndex == 0:
        for number, kind in _BY_NUMBER.items():
            if declared.Identifier == number:
                return kind
    if status_name(value) != "Good":
        raise LinkError(f"{wire.name}: reading {wire.place} gave {status_name(value)}")
    raise wire_error(
        address, wire, "has no value, and no numeric type" if element is None else "holds no array"
    )


def _why_out_of_reach(wire: Wire, status: str, access_level: object) -> str | None:
    if status in _MISSING:
        return "is not on the server"
    if status == "BadAttributeIdInvalid":
        return "is not a variable"
    if wire.signal.direction == "input":
        return "is not writable" if isinstance(access_level, int) and not access_level & 2 else None
    return f"cannot be read ({status})" if status in _UNREADABLE else None


def _why_unsuitable(held: ua.Variant, element: int | None) -> str | None:
    if held.VariantType not in TYPES:
        return f"is {type_name(held)}, not a number or a Boolean"
    if len(held.Dimensions or ()) > 1:
        return "is an array of several dimensions, and the bench can use only an array of one"
    if element is None:
        return (
            f"is {type_name(held)}; end its id in the index of an element, such as [0]"
            if held.is_array
            else None
        )
    if not held.is_array:
        return f"is {type_name(held)}, not an array"
    if element >= (length := len(held.Value or ())):
        return f"is beyond the end of an array of {length} elements, which count from 0"
    return None


def check_types(
    address: Address, tags: Sequence[Tag], ranges: WorkingRanges | None, lockstep: bool
) -> list[str]:
    """Return remarks on the tags' types. Raises `InputError` if an input would not reach the PLC as it is."""
    remarks = []
    misfits: list[tuple[Wire, str]] = []
    for wire, _, kind, _ in tags:
        if wire.name in _HANDSHAKE:  # In real time, any change of these will do.
            if lockstep and kind in _NARROW:
                raise wire_error(address, wire, f"is {kind.name}, and lockstep needs 16 bits")
            continue
        try:
            warning = ranges and check_range(replace(wire, type=TYPES[kind]), ranges)
        except InputError as error:
            warning = str(error)
            # A narrow command only keeps the PLC from giving some values. It changes none.
            if wire.signal.direction == "input":
                misfits.append((wire, f"is {kind.name}: {error}"))
        whole = kind not in (Kind.Float, Kind.Double)
        if (
            wire.signal.kind == "real"
            and whole
            and wire.scale == 1
            and wire.form is None
            and not wire.is_bool
        ):
            remarks.append(f"{wire.name} is rounded to a whole number for its {kind.name} node; set a scale")
        elif warning:
            remarks.append(f"{wire.name} has a node of the type {kind.name}: {warning}")
    if misfits:
        (wire, cause), *others = misfits
        also = f". The nodes of {first_few((w.name for w, _ in others), _MOST_NAMED)} are too narrow too"
        raise wire_error(address, wire, cause + (also if others else ""))
    return remarks
