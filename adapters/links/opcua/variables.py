"""This module backs a server's variables with an array of raw numbers.

Showing an image only swaps the array, so a read never sees half of an image. A value is built only when a client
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
    """A value that is never altered, so a subscription need not copy it. Copying would be most of its work."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Variables:
    """The variables of one direction, in the order of their wires."""

    def __init__(self, kinds: Sequence[Kind], raws: Values) -> None:
        self.kinds = kinds
        self.raws = raws
        self._notified = raws
        self.index: dict[ua.NodeId, int] = {}
        self._at = datetime.now(UTC)
        self._listeners: list[dict[int, Any]] = []

    def attach(self, space: AddressSpace, ids: Sequence[ua.NodeId]) -> None:
        """Make the nodes with these ids, one for each wire, take their values from the array."""
        for wire, node in enumerate(ids):
            self.index[node] = wire
            space.set_attribute_value_callback(node, ua.AttributeIds.Value, partial(self._sample, wire))
            self._listeners.append(space[node].attributes[ua.AttributeIds.Value].datachange_callbacks)

    def show(self, raws: Values) -> None:
        """Replace the raw numbers of all the variables."""
        self.raws = raws
        self._at = datetime.now(UTC)

    async def notify(self) -> None:
        """Queue the changes for the subscribers. This never yields, so they get whole images."""
        changed = np.flatnonzero(self.raws != self._notified)
        self._notified = self.raws
        for wire in changed.tolist():
            if listeners := self._listeners[wire]:
                sample = self._sample(wire)
                for handle, listener in list(listeners.items()):
                    await listener(handle, sample)

    def forget_notified(self) -> None:
        """Make the next `notify` send every value. A new subscriber may start from one that was never notified."""
        self._notified = np.full_like(self.raws, np.nan)

    def _sample(self, wire: int, *_: object) -> ua.DataValue:
        at = cast(ua.DateTime, self._at)
        return _Sample(variant(self.raws[wire], self.kinds[wire]), SourceTimestamp=at, ServerTimestamp=at)
