"""This module builds the address space: an object for each device, which holds a variable for each wire.

A signal's name ends in a dot and a word, and the other ids end in a slash and a word. No device's name can therefore
make two ids alike.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from asyncua import Node, Server, ua

from adapters.links.address import Address
from adapters.links.opcua import nodes
from adapters.links.opcua.nodes import Kind, node_id, place_of, resolve, served_kind
from adapters.links.opcua.notation import NAMESPACE
from adapters.links.opcua.places import NodePlace
from adapters.wiring.wires import Bundle, Wire
from adapters.wiring.wiring import Wiring

OWN_NAMESPACE = 2  # The index of `NAMESPACE`, which follows the standard's and the server's.
_UNITS_URI = "http://www.opcfoundation.org/UA/units/un/cefact"
_UNIT_CODES = {
    "m/s": "MTS",
    "km/h": "KMH",
    "m": "MTR",
    "m²": "MTK",
    "t": "TNE",
    "kg": "KGM",
    "ms": "C26",
    "s": "SEC",
    "°C": "CEL",
    "°": "DD",
}


async def add_wires(
    server: Server, address: Address, wiring: Wiring, writable: Bundle
) -> dict[Wire, ua.NodeId]:
    """Add a variable for each wire, and return the variables' ids. Clients may write those of `writable`.

    Raises `InputError` if a wire's node id is taken.
    """
    namespaces = await _register(server, [place_of(wire) for wire in wiring.wires])
    devices: dict[str, Node] = {}
    names: Counter[str] = Counter()
    ids = {}
    for wire in wiring.wires:
        device = wire.signal.device
        if device not in devices:
            devices[device] = await server.nodes.objects.add_object(
                node_id(f"{device}/Device", OWN_NAMESPACE), ua.QualifiedName(device, OWN_NAMESPACE)
            )
        node = resolve(place_of(wire), namespaces)
        assert node is not None
        ids[wire] = node
        if ids[wire].NamespaceIndex == 0 or ids[wire] in server.iserver.aspace:
            raise address.error(f"{wire.name}: the node id {wire.place} is taken")
        names[wire.name] += 1
        name = wire.name.removeprefix(f"{device}.") + (f" ({n})" if (n := names[wire.name]) > 1 else "")
        await _add_variable(server, devices[device], ids[wire], name, wire, wire in writable.wires)
    return ids


async def add_method(server: Server, wiring: Wiring) -> None:
    """Add the nodes of the method `Exchange`, with the names of its wires. The session answers the calls."""
    link = await server.nodes.objects.add_object(
        node_id(nodes.LINK, OWN_NAMESPACE), ua.QualifiedName("Link", OWN_NAMESPACE)
    )
    arguments = []
    for side, identifier, bundle in (
        ("Command", nodes.COMMAND_NAMES, wiring.commands),
        ("Input", nodes.INPUT_NAMES, wiring.inputs),
    ):
        names = ua.Variant([wire.name for wire in bundle.wires], Kind.String, is_array=True)
        await link.add_property(
            node_id(identifier, OWN_NAMESPACE), ua.QualifiedName(f"{side}Names", OWN_NAMESPACE), names
        )
        argument = ua.Argument(
            Name=ua.String(f"{side}s"),
            DataType=node_id(Kind.Double.value),
            ValueRank=ua.Int32(1),
            ArrayDimensions=[ua.UInt32(len(bundle.wires))],
            Description=ua.LocalizedText(f"In the order of {side}Names"),
        )
        arguments.append([argument])
    await link.add_method(
        node_id(nodes.EXCHANGE, OWN_NAMESPACE), ua.QualifiedName("Exchange", OWN_NAMESPACE), None, *arguments
    )


async def _register(server: Server, places: Sequence[NodePlace]) -> list[str]:
    wanted = [place.uris[0] if isinstance(place.namespace, str) else place.namespace for place in places]
    await server.register_namespace(NAMESPACE)
    # An index in the wiring stays that index, so those that go by URI come after.
    for index in range(OWN_NAMESPACE + 1, max((n for n in wanted if isinstance(n, int)), default=0) + 1):
        await server.register_namespace(f"{NAMESPACE}:{index}")
    for uri in dict.fromkeys(wanted):
        if isinstance(uri, str):
            await server.register_namespace(uri)
    return list(await server.get_namespace_array())


async def _add_variable(
    server: Server, device: Node, at: ua.NodeId, name: str, wire: Wire, writable: bool
) -> None:
    kind = served_kind(wire)
    unit = wire.unit or wire.signal.unit
    scaled = (wire.scale, wire.offset) != (1, 0)
    meaning = wire.signal.meaning if wire.stage is None else f"On for stage {wire.stage}"
    if wire.invert:
        meaning += "; inverted"
    if wire.form is not None:
        meaning += "; " + ", ".join(f"{key} {value}" for key, value in wire.form.keys().items())
    if scaled:
        meaning += f"; raw × {wire.scale:g} + {wire.offset:g} {unit}".rstrip()
    access = ua.Byte(3 if writable else 1)
    attributes = ua.VariableAttributes(
        DisplayName=ua.LocalizedText(name),
        Description=ua.LocalizedText(meaning),
        Value=nodes.variant(0, kind),
        DataType=node_id(kind.value),
        ValueRank=ua.Int32(-1),
        AccessLevel=access,
        UserAccessLevel=access,
    )
    analog = kind is not Kind.Boolean
    item = ua.AddNodesItem()
    item.ParentNodeId = device.nodeid
    item.RequestedNewNodeId = at
    item.ReferenceTypeId = node_id(ua.ObjectIds.HasComponent)
    item.BrowseName = ua.QualifiedName(name, OWN_NAMESPACE)
    item.NodeClass = ua.NodeClass.Variable
    item.NodeAttributes = attributes
    definition = ua.ObjectIds.AnalogItemType if analog else ua.ObjectIds.BaseDataVariableType
    item.TypeDefinition = node_id(definition)
    (await server.iserver.isession.add_nodes([item]))[0].StatusCode.check()
    if not analog:
        return
    in_unit = np.array([wire.signal.low, wire.signal.high]) * wire.unit_factor + wire.unit_zero
    ends = (in_unit - wire.offset) / wire.scale
    if wire.form is not None:
        ends = np.array([wire.form.raw(end) for end in ends])
    if kind not in (Kind.Float, Kind.Double):
        limits = np.iinfo(nodes.TYPES[kind])
        wrapped = wire.wraps and kind is Kind.Int16
        ends = np.array([limits.min, limits.max]) if wrapped else np.clip(ends, limits.min, limits.max)
    properties: dict[str, object] = {"EURange": ua.Range(ua.Double(ends.min()), ua.Double(ends.max()))}
    if unit and not scaled and wire.form is None:  # A scaled count is not in that unit.
        code = _UNIT_CODES.get(unit)
        properties["EngineeringUnits"] = ua.EUInformation(
            ua.String(_UNITS_URI),
            ua.Int32(int.from_bytes(code.encode()) if code else -1),
            ua.LocalizedText(unit),
            ua.LocalizedText(unit),
        )
    for key, value in properties.items():
        await server.get_node(at).add_property(
            node_id(f"{at.to_string()}/{key}", OWN_NAMESPACE),
            ua.QualifiedName(key, 0),
            value,
            datatype=node_id(getattr(ua.ObjectIds, type(value).__name__)),
        )
