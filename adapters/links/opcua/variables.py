"""The variables of one direction, backed by an array.

Showing an image only swaps the array, so a read never sees half of one. A value is built when a client
reads it, or when it has changed and a client subscribes to it.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, Self, cast

import numpy as np
from asyncua import ua
from asyncua.server.address_space import AddressSpace

from adapters.links.opcua.nodes import Kind, variant
from adapters.wiring.wires import Values


class _Sample(ua.DataValue):
    """Never altered, so a subscription need not copy it, which would be most of its work."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Variables:
    def __init__(self, kinds: Sequence[Kind], raws: Values) -> None:
        self.kinds = kinds
        self.raws = raws
        self._told = raws
        self.index: dict[ua.NodeId, int] = {}
        self._at = datetime.now(UTC)
        self._listeners: list[dict[int, Any]] = []

    def attach(self, space: AddressSpace, ids: Sequence[ua.NodeId]) -> None:
        for wire, node in enumerate(ids):
            self.index[node] = wire
            space.set_attribute_value_callback(node, ua.AttributeIds.Value, partial(self._sample, wire))
            self._listeners.append(space[node].attributes[ua.AttributeIds.Value].datachange_callbacks)

    def show(self, raws: Values) -> None:
        self.raws = raws
        self._at = datetime.now(UTC)

    async def tell(self) -> None:
        """Queue the changes for subscribers. This never yields, so they get whole images."""
        changed = np.flatnonzero(self.raws != self._told)
        self._told = self.raws
        for wire in changed.tolist():
            if listeners := self._listeners[wire]:
                sample = self._sample(wire)
                for handle, listener in list(listeners.items()):
                    await listener(handle, sample)

    def retell(self) -> None:
        """A new subscriber may start from a value that the others were never told of."""
        self._told = np.full_like(self.raws, np.nan)

    def _sample(self, wire: int, *_: object) -> ua.DataValue:
        at = cast(ua.DateTime, self._at)
        return _Sample(variant(self.raws[wire], self.kinds[wire]), SourceTimestamp=at, ServerTimestamp=at)
