"""This module reads and writes a wiring's variables on a PLC's server."""

from collections.abc import Callable, Sequence

import numpy as np
from asyncua import ua

from adapters.links.address import Address
from adapters.links.link import LinkError, Values
from adapters.links.opcua.nodes import Kind, typed_inputs, variant
from adapters.links.opcua.remote import Remote, good_value, read_item, status_name, write_item
from adapters.links.opcua.tags import Tag, wire_error
from adapters.links.read_back import ReadBack
from adapters.wiring.wiring import Wiring
from twin.core.signals import WRAP

CHECKS_FOR_ALL = 10  # It takes this many calls of `check_inputs` to read back every input.
_UNWRITABLE = (
    "BadNotWritable",
    "BadUserAccessDenied",
    "BadWriteNotSupported",
    "BadTypeMismatch",
    "BadOutOfRange",
    "GoodClamped",  # The server has stored another value than it was given.
)
_NO_ELEMENTS = ("BadWriteNotSupported", "BadIndexRangeInvalid", "BadNotSupported", "BadNotImplemented")


class Plc:
    """The tags as one session has found them. A download to the PLC may move them, or change their types.

    The methods raise `InputError` for what the user must mend, and `LinkError` for what may pass.
    """

    def __init__(
        self,
        address: Address,
        wiring: Wiring,
        remote: Remote,
        tags: Sequence[Tag],
        remark: Callable[[str], None],
    ) -> None:
        """`tags` are those of the wiring's inputs, followed by those of its commands."""
        self._address = address
        self._remote = remote
        self._remark = remark
        count = len(wiring.inputs.wires)
        self._inputs = tags[:count]
        self._commands = tags[count:]
        self._read_items = {tag.node: read_item(tag.node) for tag in tags}
        self._encoder = typed_inputs(wiring, [tag.kind for tag in self._inputs])
        self._ticks = [n for n, tag in enumerate(self._inputs) if tag.wire.name == "bench.tick"]
        self._written = np.full(count, np.nan)
        self._has_arrays = any(tag.element is not None for tag in self._inputs)
        self._checks = 0
        self._takes_elements: dict[ua.NodeId, bool] = {}  # Whether an array's elements can be written singly.

    async def write(self, inputs: Values, batch: bool) -> None:
        """Write the inputs that have changed, and then the tick. With `batch`, both go in one request."""
        raws = self._encoder.encode(inputs)
        changed = [n for n in np.flatnonzero(raws != self._written).tolist() if n not in self._ticks]
        for wires in [changed + self._ticks] if batch and not self._has_arrays else [changed, self._ticks]:
            self._written[wires] = raws[wires]
            await self._write([(self._inputs[n], raws[n]) for n in wires])

    async def _write(self, values: Sequence[tuple[Tag, float]]) -> None:
        singly = []
        arrays = set()
        for tag, raw in values:
            if tag.element is None or await self._can_write_element(tag, raw):
                singly.append((tag, raw))
            else:
                arrays.add(tag.node)
        for node in arrays:
            await self._rewrite_array(node)
        results = await self._remote.write([_item(tag, raw) for tag, raw in singly])
        for (tag, raw), result in zip(singly, results, strict=True):
            if result.value:
                self._check_written(tag, raw, result)

    def _check_written(self, tag: Tag, raw: float, result: ua.StatusCode) -> None:
        if result.name in _UNWRITABLE:
            raise wire_error(self._address, tag.wire, f"cannot be written with {raw:g} ({result.name})")
        if not result.is_good():
            raise LinkError(f"{tag.wire.name}: writing {tag.wire.place} gave {result.name}")

    async def _can_write_element(self, tag: Tag, raw: float) -> bool:
        """Return whether the server takes a write of one element of the tag's array. The first call finds out."""
        if tag.node not in self._takes_elements:
            # A server that ignores the index in a read would replace the whole array in a write.
            part = good_value((await self._remote.read([read_item(tag.node, element=tag.element)]))[0])
            takes = isinstance(part, list) and len(part) == 1
            takes = takes and (await self._remote.write([_item(tag, raw)]))[0].name not in _NO_ELEMENTS
            if not takes:
                self._allow_rewriting(tag)
            self._takes_elements[tag.node] = takes
        return self._takes_elements[tag.node]

    def _allow_rewriting(self, tag: Tag) -> None:
        for command in self._commands:
            if command.node == tag.node:
                cause = (
                    "is in an array that the server takes only whole, so a write could undo the command "
                    f"{command.wire.name}; keep inputs and commands in separate arrays"
                )
                raise wire_error(self._address, tag.wire, cause)
        self._remark(
            "the server takes an array only whole, so the bench reads it before it sets its own elements; "
            "an element that the PLC changes between that read and the write is lost"
        )

    async def _rewrite_array(self, node: ua.NodeId) -> None:
        """Set all the bench's elements of an array, since the server may not show the last write yet."""
        pairs = zip(self._inputs, self._written.tolist(), strict=True)
        elements = [(tag, raw) for tag, raw in pairs if tag.node == node and not np.isnan(raw)]
        first, first_raw = elements[0]
        (value,) = await self._remote.read([self._read_items[first.node]])
        array = good_value(value)
        if not isinstance(array, list) or any(_held(tag, value) is None for tag, _ in elements):
            raise _no_number(first, value)
        for tag, raw in elements:
            array[tag.element or 0] = variant(raw, tag.kind).Value
        (result,) = await self._remote.write([write_item(first.node, ua.Variant(array, first.kind))])
        self._check_written(first, first_raw, result)

    async def check_inputs(self, read_back: ReadBack) -> bool:
        """Read back a share of the inputs, and return whether `write` must be called to restore some."""
        self._checks += 1
        due = range(self._checks % CHECKS_FOR_ALL, len(self._inputs), CHECKS_FOR_ALL)
        tags = [self._inputs[n] for n in due]
        held = {}
        for n, tag, value in zip(due, tags, await self._values(tags), strict=True):
            if (raw := _held(tag, value)) is None:  # It cannot be read, so it is written again in any case.
                self._written[n] = np.nan
            else:
                held[n] = raw
        if not read_back.compare(held, self._written):
            self._written[:] = np.nan
        return bool(np.isnan(self._written).any())

    async def read(self, wires: Sequence[int]) -> dict[int, float]:
        """Return the raw numbers of the command wires with these indices."""
        raws = {}
        tags = [self._commands[n] for n in wires]
        for n, tag, value in zip(wires, tags, await self._values(tags), strict=True):
            if (raw := _held(tag, value)) is None:
                raise _no_number(tag, value)
            raws[n] = float(raw % WRAP if tag.kind is Kind.Int16 and tag.wire.wraps else raw)
        return raws

    async def _values(self, tags: Sequence[Tag]) -> list[ua.DataValue]:
        """Return the value of each tag's node. An array is read whole, and only once."""
        nodes = list(dict.fromkeys(tag.node for tag in tags))
        values = await self._remote.read([self._read_items[node] for node in nodes])
        if len(nodes) == len(tags):
            return values
        by_node = dict(zip(nodes, values, strict=True))
        return [by_node[tag.node] for tag in tags]


def _item(tag: Tag, raw: float) -> ua.WriteValue:
    value = variant(raw, tag.kind)
    return write_item(
        tag.node, value if tag.element is None else ua.Variant([value.Value], tag.kind), tag.element
    )


def _held(tag: Tag, value: ua.DataValue) -> float | None:
    """Return the tag's number in its node's value, or None if the value is bad or has no such number."""
    held = good_value(value)
    if tag.element is not None:
        held = held[tag.element] if isinstance(held, list) and tag.element < len(held) else None
    return held if isinstance(held, int | float) else None


def _no_number(tag: Tag, value: ua.DataValue) -> LinkError:
    return LinkError(f"{tag.wire.name}: reading {tag.wire.place} gave no number ({status_name(value)})")
