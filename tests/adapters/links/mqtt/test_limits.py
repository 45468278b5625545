"""What a faulty client can and cannot make the bench keep."""

import asyncio
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.guard import MAX_CONNECTIONS
from adapters.links.mqtt import broker, embedded, retained
from adapters.links.mqtt.payloads import MAX_PACKET_BYTES
from adapters.links.mqtt.streams import packet_size
from adapters.links.mqtt.topics import MAX_TOPIC_BYTES, Message
from tests.adapters.links.mqtt.rig import until
from tests.adapters.links.packets import (
    mqtt_connect,
    mqtt_head,
    mqtt_packet,
    mqtt_publish,
    mqtt_subscribe,
    mqtt_text,
)

CMD = "humpbench/cmd"


async def connect(rig, name="plc"):
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.port)
    rig.callback(lambda: writer.transport.abort())  # a writer that nobody holds closes itself
    writer.write(mqtt_connect(name))
    assert await reader.readexactly(4) == b"\x20\2\0\0"
    return reader, writer


@given(st.integers(0, 2**28 - 1), st.binary(max_size=4))
def test_a_packets_size_is_known_once_its_head_is_whole(length, body):
    head = mqtt_head(0x30, length)
    assert packet_size(bytearray(head + body)) == len(head) + length
    assert packet_size(bytearray(head[:-1])) is None


async def test_the_longest_packet(rig, either_broker):
    inbox = await rig.bench()
    _, writer = await connect(rig)
    longest = b" " * (MAX_PACKET_BYTES - len(mqtt_text(CMD)))
    writer.write(mqtt_publish(CMD, longest))
    await until(lambda: inbox.refused)
    assert "longer than the limit of 262144 bytes" in inbox.refusals[0] and not inbox.remarks
    writer.write(mqtt_publish(CMD, longest + b" "))
    await until(lambda: inbox.remarks)
    assert f"longer than the limit of {MAX_PACKET_BYTES} bytes" in inbox.remarks[0] and inbox.refused == 1
    _, writer = await connect(rig, "again")
    await until(lambda: writer.write(mqtt_publish(CMD, b'{"bench.ack":1}')) or inbox.ack)


async def test_the_most_connections(rig):
    inbox = await rig.bench()
    for n in range(MAX_CONNECTIONS):
        await connect(rig, f"plc{n}")
    with pytest.raises((asyncio.IncompleteReadError, ConnectionError)):
        await connect(rig)
    assert inbox.remarks == [f"a client was turned away: {MAX_CONNECTIONS} are connected, which is the limit"]


@pytest.mark.parametrize(
    ("count", "size"), [(retained.MAX_RETAINED_MESSAGES, 6), (16, retained.MAX_RETAINED_BYTES // 16)]
)
def test_the_most_that_clients_may_have_retained(count, size):
    kept = {}
    store, payload = retained.Retained(kept), b"x" * (size - 5)
    assert all(store.keep(Message(f"{n:05}", payload), "plc") for n in (*range(count), 0))
    assert not store.keep(Message("a", b"1"), "plc") and store.keep(Message("bench", b"1"), None)
    assert store.keep(Message("00001", b""), "plc") and store.keep(Message("b", b"1"), "plc")
    assert len(kept) == count + 1 and "a" not in kept


async def test_a_command_counts_though_it_cannot_be_retained(rig, monkeypatch):
    monkeypatch.setattr(retained, "MAX_RETAINED_MESSAGES", 0)
    inbox = await rig.bench()
    (await connect(rig))[1].write(mqtt_publish(CMD, b'{"bench.ack":1}', retain=True))
    await until(lambda: inbox.ack)
    assert "a message was not retained: the limit is" in inbox.remarks[0]


async def test_the_most_filters_and_the_longest(rig):
    inbox = await rig.bench()
    reader, writer = await connect(rig)
    filters = ["x" * (MAX_TOPIC_BYTES + 1), "x" * MAX_TOPIC_BYTES, *map(str, range(broker.MAX_FILTERS))]
    writer.write(mqtt_subscribe(*filters))
    codes = (await reader.readexactly(6 + len(filters)))[6:]
    assert codes == b"\x80" + bytes(broker.MAX_FILTERS) + b"\x80"
    assert [remark.rpartition(" is ")[2] for remark in inbox.remarks] == [
        "2048 bytes in a filter",
        "20000 filters",
    ]
    writer.write(mqtt_packet(0xA2, b"\0\2" + mqtt_text("7")))
    await reader.readexactly(4)
    writer.write(mqtt_subscribe("another"))
    assert (await reader.readexactly(5))[-1] == 0


async def test_a_client_that_never_releases_its_message(rig, monkeypatch):
    monkeypatch.setattr(broker, "MAX_UNRELEASED_S", 0)
    monkeypatch.setattr(embedded, "_CHECK_EVERY_S", 0.01)
    inbox = await rig.bench()
    (await connect(rig))[1].write(mqtt_packet(0x34, mqtt_text(CMD) + b'\0\1{"bench.ack":1}'))
    await until(lambda: inbox.remarks)
    assert "unreleased" in inbox.remarks[0] and inbox.ack == 0


def publish_while_the_bench_stands_still(port, burst):
    """Blocks the event loop until the broker has sent the burst back, and so has sent it to the bench too."""
    with (
        socket.create_connection(("127.0.0.1", port), timeout=60) as client,
        client.makefile("rb") as replies,
    ):
        client.sendall(mqtt_connect("plc") + mqtt_subscribe(CMD) + burst)
        assert replies.read(9 + len(burst))[9:] == burst  # after the two acknowledgements


async def test_a_burst_is_a_backlog_only_until_it_has_been_taken(rig, either_broker):
    inbox, lags_s = await rig.bench(lockstep=False), []
    write = inbox.write
    inbox.write = lambda *given: lags_s.append(inbox.guard.lag_s) or write(*given)
    burst = mqtt_publish(CMD, b'{"U1a.stage":1}') * 900
    if either_broker == "mosquitto":
        publish_while_the_bench_stands_still(rig.port, burst)
    else:
        (await connect(rig))[1].write(burst)
    await until(lambda: inbox.writes == 900 and inbox.guard.lag_s == 0)
    assert inbox.fatal is None and any(lags_s)


async def test_an_event_loop_that_cannot_watch_sockets(rig, mosquitto, monkeypatch):
    """As Windows's."""

    def lacking(*_):
        raise NotImplementedError

    for name in ("add_reader", "add_writer", "remove_reader", "remove_writer"):
        monkeypatch.setattr(asyncio.get_running_loop(), name, lacking)
    await rig.bench("?qos=1")
    await rig.play(rig.emulator("?qos=1"), 9, lambda tick: tick == 4 and mosquitto.restart())
    await until(lambda: all(task.get_coro().__name__ != "_watch" for task in asyncio.all_tasks()))
