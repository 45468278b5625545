"""What a faulty client can and cannot make the bench keep."""

import asyncio
import math
import struct

import pytest
from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import variant_from_binary

from adapters.links.opcua import listener, session

Kind = ua.VariantType


@pytest.fixture
async def client(rig):
    await rig.bench()
    client = Client(rig.url, timeout=60, watchdog_intervall=600)
    await client.connect()
    rig.closers.append(client.disconnect)
    return client


@pytest.mark.system
async def test_what_is_no_command_is_refused(rig, client):
    link, stage = client.get_node("ns=2;s=Link"), client.get_node("ns=2;s=U1a.stage")
    wrong = [ua.Variant(math.nan), ua.Variant(2**64 - 1, Kind.UInt64), ua.Variant("1"), ua.Variant()]
    wrong += [ua.Variant([[1], [2]], Kind.UInt16), ua.Variant([ua.Variant(1, Kind.UInt16)], Kind.Variant)]
    for value in wrong:
        with pytest.raises(ua.UaStatusCodeError, match="BadTypeMismatch"):
            await stage.write_value(value)
    arrays = [[raw, 0.0, 0.0, 0.0, 0.0] for raw in (math.nan, math.inf, 1e308, -1.0, 0.5)]
    arrays += [[0.0, 0.0, 0.0, math.nan, 0.0], [0.0] * 6]
    for value in (*map(ua.Variant, arrays), *wrong):
        with pytest.raises(ua.UaStatusCodeError, match="BadInvalidArgument"):
            await link.call_method("2:Exchange", value)
    assert (rig.inbox.refused, rig.inbox.writes) == (2 * len(wrong) + len(arrays), 0)
    # Any changing number is a heartbeat, and its node must still be readable.
    await link.call_method("2:Exchange", ua.Variant([0.0, 0.0, 0.0, 1e12 + 1, 0.0]))
    assert await client.get_node("ns=2;s=bench.heartbeat").read_value() == 65535


def test_an_array_of_nothing_takes_no_memory():
    assert variant_from_binary(Buffer(b"\x80" + struct.pack("<i", 1_000_000))).Value == []


@pytest.mark.system
async def test_the_longest_chunk_and_message(rig, client):
    for size in (listener.MAX_CHUNK_BYTES, listener.MAX_CHUNK_BYTES + 1):
        reader, writer = await asyncio.open_connection("127.0.0.1", rig.port)
        hello = b"HELF" + struct.pack("<6Ii", size, 0, 65535, 65535, 0, 0, size - 32)
        fits = size == listener.MAX_CHUNK_BYTES
        writer.write(hello + b"x" * (size - 32) * fits)
        assert await reader.read(3) == b"ACK" * fits
        writer.close()
    assert "chunk longer than the limit of 65535 bytes" in rig.inbox.remarks[0]
    stage = client.get_node("ns=2;s=U1a.stage")
    with pytest.raises(ua.UaStatusCodeError, match="BadTypeMismatch"):
        await stage.write_value(bytes(listener.MAX_MESSAGE_BYTES - 4096))
    with pytest.raises((ua.UaError, OSError)):
        await stage.write_value(bytes(listener.MAX_MESSAGE_BYTES))
    assert f"message longer than the limit of {listener.MAX_MESSAGE_BYTES} bytes" in rig.inbox.remarks[1]


@pytest.mark.system
async def test_the_most_sessions_subscriptions_items_and_changes(rig, client, monkeypatch):
    for name in ("MAX_SESSIONS", "MAX_SUBSCRIPTIONS", "MAX_MONITORED_ITEMS"):
        monkeypatch.setattr(session, name, 2)
    first, second = [await client.create_subscription(3_600_000, None) for _ in range(2)]
    with pytest.raises(ua.UaStatusCodeError, match="BadTooManySubscriptions"):
        await client.create_subscription(1000, None)
    tick = client.get_node("ns=2;s=bench.tick")
    handles = [await one.subscribe_data_change(tick, queuesize=10**6) for one in (first, second)]
    with pytest.raises(ua.UaStatusCodeError, match="BadTooManyMonitoredItems"):
        await first.subscribe_data_change(tick)
    await second.modify_monitored_item(handles[1], 0, 10**6)
    for n in range(2, 2 * session.MAX_QUEUED):
        rig.link.publish(rig.image(n))
        await asyncio.sleep(0)
    (ours,) = rig.link.sessions
    queues = [queue for one in ours.subscriptions for queue in one._triggered_datachanges.values()]
    assert [*map(len, queues)] == [session.MAX_QUEUED] * 2
    async with Client(rig.url, timeout=60):
        with pytest.raises(ua.UaStatusCodeError, match="BadTooManySessions"):
            await Client(rig.url, timeout=60).connect()
    async with Client(rig.url, timeout=60):
        limits = [remark.rpartition(" is ")[2] for remark in rig.inbox.remarks]
    assert limits == ["2 subscriptions", "2 monitored items", "2 sessions"]
