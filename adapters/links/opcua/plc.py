"""This module reads and writes a wiring's nodes on a PLC's server."""

from collections.abc import Sequence

import numpy as np
from asyncua import ua

from adapters.links.address import Address
from adapters.links.link import LinkError, Values
from adapters.links.opcua.nodes import TYPES, Kind, parse_node, type_name, typed_inputs, variant
from adapters.links.opcua.remote import Remote, good_value, read_item
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from twin.core.signals import WRAP
from twin.errors import InputError

_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel)
_MISSING = ("BadNodeIdUnknown", "BadNodeIdInvalid")
_UNREADABLE = ("BadNotReadable", "BadUserAccessDenied")
_UNWRITABLE = (
    "BadNotWritable",
    "BadUserAccessDenied",
    "BadWriteNotSupported",
    "BadTypeMismatch",
    "BadOutOfRange",
)
_NARROW = (Kind.Boolean, Kind.Byte, Kind.SByte)
_BY_NUMBER = {kind.value: kind for kind in TYPES}
_VALUE = ua.IntegerId(ua.AttributeIds.Value)


class Plc:
    """The nodes as one session finds them. A download to the PLC may move them, or change their types.

    The methods raise `InputError` for what the user must mend, and `LinkError` for what may pass.
    """

    def __init__(self, address: Address, wiring: Wiring, remote: Remote) -> None:
        self._address = address
        self._wiring = wiring
        self._remote = remote
        self._inputs = [self._node(wire) for wire in wiring.inputs.wires]
        self._commands = [self._node(wire) for wire in wiring.commands.wires]
        self._read_items = [read_item(node) for node in self._commands]
        self._ticks = [n for n, wire in enumerate(wiring.inputs.wires) if wire.name == "bench.tick"]
        self._written = np.full(len(self._inputs), np.nan)
        self._kinds: list[Kind] = []
        self._encoder = wiring.inputs

    async def read_types(self, lockstep: bool) -> list[str]:
        """Find each node's type, check that the node suits its wire, and return remarks for the user."""
        wires = (*self._wiring.inputs.wires, *self._wiring.commands.wires)
        attributes = await self._remote.read(
            [read_item(n, a) for n in self._inputs + self._commands for a in _ATTRIBUTES]
        )
        kinds = [self._kind(wire, *attributes[3 * n : 3 * n + 3]) for n, wire in enumerate(wires)]
        self._kinds = kinds[: len(self._inputs)]
        self._encoder = typed_inputs(self._wiring, self._kinds)
        remarks = []
        for wire, kind in zip(wires, kinds, strict=True):
            if lockstep and wire.name in ("bench.tick", "bench.ack") and kind in _NARROW:
                raise self._error(wire, f"is {kind.name}, and lockstep needs 16 bits")
            whole = kind not in (Kind.Float, Kind.Double) and wire.type is None
            if wire.signal.kind == "real" and whole and wire.scale == 1 and wire.form is None:
                remarks.append(
                    f"{wire.name} is rounded to a whole number for its {kind.name} node; set a scale"
                )
        return remarks

    async def write(self, inputs: Values, batch: bool) -> None:
        """Write the inputs that have changed, and then the tick. With `batch`, both go in one request."""
        raws = self._encoder.encode(inputs)
        changed = [n for n in np.flatnonzero(raws != self._written).tolist() if n not in self._ticks]
        for wires in [changed + self._ticks] if batch else [changed, self._ticks]:
            # Send a bare value, because many PLCs refuse a write that carries a status or a timestamp.
            values = [ua.DataValue(variant(raws[n], self._kinds[n]), StatusCode=None) for n in wires]
            items = [
                ua.WriteValue(self._inputs[n], _VALUE, Value=v) for n, v in zip(wires, values, strict=True)
            ]
            for n, result in zip(wires, await self._remote.write(items), strict=True):
                if not result.is_good():
                    wire = self._wiring.inputs.wires[n]
                    if result.name in _UNWRITABLE:
                        raise self._error(wire, f"cannot be written with {raws[n]:g} ({result.name})")
                    raise LinkError(f"{wire.name}: writing {wire.place} gave {result.name}")
        self._written = raws

    async def read(self, wires: Sequence[int]) -> dict[int, float]:
        """Return the raw numbers of the command wires with these indices."""
        raws = {}
        for n, value in zip(
            wires, await self._remote.read([self._read_items[n] for n in wires]), strict=True
        ):
            wire = self._wiring.commands.wires[n]
            raw = good_value(value)
            if not isinstance(raw, int | float):
                raise LinkError(f"{wire.name}: reading {wire.place} gave no number ({_status(value)})")
            signed = value.Value is not None and value.Value.VariantType is Kind.Int16
            raws[n] = float(raw % WRAP if signed and wire.wraps else raw)
        return raws

    def _node(self, wire: Wire) -> ua.NodeId:
        place = parse_node(wire)
        namespaces = self._remote.namespaces
        if place.namespace not in (*namespaces, *range(len(namespaces))):
            raise self._error(
                wire, f"is in no namespace of the server, which has {', '.join(namespaces[1:])}"
            )
        return place.node_id(namespaces)

    def _kind(self, wire: Wire, value: ua.DataValue, data_type: ua.DataValue, access: ua.DataValue) -> Kind:
        is_input = wire.signal.direction == "input"
        if _status(value) in _MISSING:
            raise self._error(wire, "is not on the server")
        if _status(value) == "BadAttributeIdInvalid":
            raise self._error(wire, "is not a variable")
        if not is_input and _status(value) in _UNREADABLE:
            raise self._error(wire, f"cannot be read ({_status(value)})")
        if is_input and isinstance(level := good_value(access), int) and not level & 2:
            raise self._error(wire, "is not writable")
        # The value comes first, since a vendor's type, such as WORD, travels as a built-in one.
        if (held := value.Value) is not None and held.VariantType is not Kind.Null:
            if held.is_array or held.VariantType not in TYPES:
                raise self._error(wire, f"is {type_name(held)}, not a number or a Boolean")
            return held.VariantType
        declared = good_value(data_type)
        if isinstance(declared, ua.NodeId) and declared.NamespaceIndex == 0:
            for number, kind in _BY_NUMBER.items():
                if declared.Identifier == number:
                    return kind
        if _status(value) != "Good":
            raise LinkError(f"{wire.name}: reading {wire.place} gave {_status(value)}")
        raise self._error(wire, "has no value, and no numeric type")

    def _error(self, wire: Wire, cause: str) -> InputError:
        return self._address.error(f"{wire.name}: the node {wire.place} {cause}")


def _status(value: ua.DataValue) -> str:
    return "Good" if value.StatusCode is None else value.StatusCode.name
