"""This module decides which changes a subscriber is told of, as OPC UA Part 4 (DataChangeFilter) and Part 8 ask.

asyncua compares a deadband with the last sample, so a value that drifts in small steps is never reported. It also
ignores a deadband in percent, and fails when a client modifies an item that does not exist.
"""

import math
from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import MonitoredItemData, MonitoredItemService
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # A received filter is not of the subclass in `ua`.

from adapters.links.opcua.nodes import TYPES, Kind, node_id, status

Codes = ua.StatusCodes
_HAS_PROPERTY = node_id(ua.ObjectIds.HasProperty)


class MonitoredItems(MonitoredItemService):
    """The monitored items of one subscription. Each item keeps the value that was last reported."""

    async def _create_data_change_monitored_item(
        self, params: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        if code := self._filter_problem(params.ItemToMonitor, params.RequestedParameters.Filter):
            return ua.MonitoredItemCreateResult(status(code))
        return await super()._create_data_change_monitored_item(params)

    def _modify_monitored_item(self, params: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        item = self._monitored_items.get(params.MonitoredItemId)
        if item is None or item.read_value_id is None:
            return ua.MonitoredItemModifyResult(status(Codes.BadMonitoredItemIdInvalid))
        asked = params.RequestedParameters
        if item.callback_handle is not None:  # Otherwise the item is for events, and keeps its filter.
            if code := self._filter_problem(item.read_value_id, asked.Filter):
                return ua.MonitoredItemModifyResult(status(code))
            item.filter = asked.Filter
        item.client_handle = asked.ClientHandle
        item.queue_size = self._revise_queue_size(asked.QueueSize)
        return ua.MonitoredItemModifyResult(
            RevisedSamplingInterval=self.isub.data.RevisedPublishingInterval,
            RevisedQueueSize=ua.Counter(item.queue_size),
        )

    async def _set_monitoring_mode(self, mode: ua.MonitoringMode, mid: int) -> ua.StatusCode:
        if mode == ua.MonitoringMode.Disabled and (item := self._monitored_items.get(mid)):
            item.mvalue.current_dvalue = None  # Its first value is then reported when it is enabled again.
        return await super()._set_monitoring_mode(mode, mid)

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
    ) -> None:
        if error:
            return await self.trigger_statuschange(error)
        item_id = self._monitored_datachange[handle]
        item = self._monitored_items[item_id]
        if item.mode != ua.MonitoringMode.Disabled and self._is_news(item, value):
            item.mvalue.set_current_datavalue(value)
            change = ua.MonitoredItemNotification(ua.IntegerId(item.client_handle or 0), value)
            await self.isub.enqueue_datachange_event(item_id, change, item.queue_size)

    def _is_news(self, item: MonitoredItemData, value: ua.DataValue) -> bool:
        reported = item.mvalue.current_dvalue
        if reported is None or reported.StatusCode != value.StatusCode:
            return True
        wanted = item.filter
        if not isinstance(wanted, DataChangeFilter):
            return reported.Value != value.Value
        if wanted.Trigger == ua.DataChangeTrigger.Status:
            return False
        if (
            wanted.DeadbandType != ua.DeadbandType.None_
            and value.Value
            and reported.Value
            and item.read_value_id
        ):
            deadband: float = wanted.DeadbandValue
            if wanted.DeadbandType == ua.DeadbandType.Percent:
                deadband *= (self._span(item.read_value_id.NodeId) or 0.0) / 100
            return bool(abs(value.Value.Value - reported.Value.Value) > deadband)
        timed = wanted.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
        return reported.Value != value.Value or (timed and reported.SourceTimestamp != value.SourceTimestamp)

    def _filter_problem(self, target: ua.ReadValueId, wanted: Any) -> int | None:
        """Return the status code with which to refuse a filter, or None if the filter can be used."""
        if not isinstance(wanted, DataChangeFilter):
            return Codes.BadMonitoredItemFilterUnsupported if wanted else None
        if wanted.DeadbandType == ua.DeadbandType.None_ or target.NodeId not in self.aspace:
            return None
        held = self.aspace.read_attribute_value(target.NodeId, ua.AttributeIds.Value).Value or ua.Variant()
        numeric = held.VariantType in TYPES and held.VariantType is not Kind.Boolean and not held.is_array
        if target.AttributeId != ua.AttributeIds.Value or not numeric:
            return Codes.BadFilterNotAllowed
        if wanted.DeadbandType == ua.DeadbandType.Absolute:
            valid = 0 <= wanted.DeadbandValue < math.inf
        else:
            in_percent = wanted.DeadbandType == ua.DeadbandType.Percent
            valid = in_percent and 0 <= wanted.DeadbandValue <= 100 and self._span(target.NodeId) is not None
        return None if valid else Codes.BadDeadbandFilterInvalid

    def _span(self, node: ua.NodeId) -> float | None:
        """Return the width of the node's `EURange`, or None if it has no such property."""
        for reference in self.aspace[node].references:
            if reference.ReferenceTypeId == _HAS_PROPERTY and reference.BrowseName.Name == "EURange":
                limits: Any = self.aspace.read_attribute_value(reference.NodeId, ua.AttributeIds.Value).Value
                return float(limits.Value.High - limits.Value.Low)
        return None
