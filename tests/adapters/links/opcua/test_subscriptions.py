"""Deadbands and the other settings of a monitored item, as OPC UA Part 4 gives them."""

from dataclasses import replace

import pytest
from asyncua import ua

from tests.adapters.links.opcua.test_bench_server import Changes, client_of, node


@pytest.mark.system
async def test_a_deadband_is_measured_from_the_value_last_reported(rig):
    await rig.bench(image=rig.showing({"bench.tick": 1, "U1.speed": 6.0}))
    async with client_of(rig.url) as client:
        speed = node(client, "U1.speed")
        limits = await (await speed.get_child("0:EURange")).read_value()
        absolute, in_percent, modified = Changes(), Changes(), Changes()
        subscriptions = [
            await client.create_subscription(2, changes) for changes in (absolute, in_percent, modified)
        ]
        await subscriptions[0].deadband_monitor(speed, 0.3, queuesize=100)
        await subscriptions[1].deadband_monitor(speed, 30 / (limits.High - limits.Low), 2, queuesize=100)
        handle = await subscriptions[2].subscribe_data_change(speed, queuesize=100)
        await subscriptions[2].modify_monitored_item(handle, 2, 100, 0.3)
        for subscription in subscriptions:
            await subscription.subscribe_data_change(node(client, "bench.tick"))
        for tick in range(2, 11):
            rig.link.publish(rig.showing({"bench.tick": tick, "U1.speed": 6.0 - 0.125 * (tick - 1)}))
            await rig.until(
                lambda tick=tick: all(("bench.tick", tick) in one for one in (absolute, in_percent, modified))
            )
        for changes in (absolute, in_percent, modified):
            assert [value for name, value in changes if name == "U1.speed"] == [6.0, 5.625, 5.25, 4.875]

        for name, deadband, kind, code in [
            ("U1a.occupied", 1, 1, "BadFilterNotAllowed"),
            ("U1.speed", -1, 1, "BadDeadbandFilterInvalid"),
            ("U1.speed", 101, 2, "BadDeadbandFilterInvalid"),
            ("U1.sped", 1, 1, "BadNodeIdUnknown"),
        ]:
            with pytest.raises(ua.UaStatusCodeError, match=code):
                await subscriptions[0].deadband_monitor(node(client, name), deadband, kind)
        assert rig.inbox.remarks == [
            "a client asked for the node ns=2;s=U1.sped, which this server does not have"
        ]
        missing = ua.ModifyMonitoredItemsParameters(subscriptions[0].subscription_id)
        missing.ItemsToModify = [ua.MonitoredItemModifyRequest(9999)]
        (result,) = await client.uaclient.modify_monitored_items(missing)
        assert result.StatusCode.name == "BadMonitoredItemIdInvalid"


@pytest.mark.system
async def test_the_range_of_a_variable_is_in_its_own_unit(rig):
    wires = [
        replace(wire, unit="°F", unit_factor=1.8, unit_zero=32)
        if wire.name.endswith(".temperature")
        else wire
        for wire in rig.wiring.wires
    ]
    (wire,) = [wire for wire in wires if wire.unit]
    await rig.bench(wiring=replace(rig.wiring, wires=tuple(wires)))
    async with client_of(rig.url) as client:
        limits = await (await node(client, wire.name).get_child("0:EURange")).read_value()
    assert (limits.Low, limits.High) == pytest.approx(
        (wire.signal.low * 1.8 + 32, wire.signal.high * 1.8 + 32)
    )
