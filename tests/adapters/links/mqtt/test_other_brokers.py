"""Brokers that lack a feature, and clients of another version."""

import asyncio

import pytest

from adapters.links.mqtt import bench_link
from tests.adapters.links.mqtt.rig import lines_until, until


@pytest.mark.parametrize(
    ("connect", "version"),
    [
        (b"\0\4MQTT\5\2\0\x3c\3\x21\0\x14\0\4five", "MQTT 5"),
        (b"\0\4MQTT\5\2\0\x3c\0\0\x80" + b"x" * 128, "MQTT 5"),
        (b"\0\6MQIsdp\3\2\0\x3c\0\5three", "MQTT 3.1"),
        (b"\0\4MQTT\x84\2\0\x3c\0\6bridge", "another version of MQTT"),
    ],
    ids=["properties", "long", "3.1", "bridge"],
)
async def test_another_version_gets_the_refusal_on_which_it_falls_back(rig, connect, version):
    inbox = await rig.bench()
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.port)
    size = len(connect)
    writer.write(b"\x10" + bytes([size] if size < 128 else [size % 128 + 128, size // 128]) + connect)
    assert await reader.read() == b"\x20\2\0\1"
    writer.close()
    assert f"it asked for {version}, and this broker speaks only MQTT 3.1.1" in inbox.why_silent


@pytest.mark.system
async def test_mosquittos_own_version_5_client_understands_the_refusal(rig):
    inbox = await rig.bench()
    assert await rig.pub("humpbench/cmd", "{}", "-V", "5") != 0
    assert await rig.pub("humpbench/cmd", '{"bench.ack": 1}', "-V", "311") == 0
    await until(lambda: inbox.ack == 1)
    assert inbox.why_silent is None


@pytest.mark.system
async def test_a_controller_with_another_prefix_is_named(rig):
    inbox = await rig.bench()
    await rig.pub("hump/cmd", "{}")
    assert (
        "publishes on 'hump/cmd', and the bench waits for a command, such as on humpbench/cmd"
        in inbox.why_silent
    )


@pytest.mark.system
@pytest.mark.parametrize("options", ["?mode=image", "?mode=topics", "?mode=topics&retain=off"])
async def test_a_broker_without_retained_messages(rig, start_mosquitto, options):
    start_mosquitto("retain_available false")
    inbox = await rig.bench(options)
    await rig.play(rig.emulator(options), 5)
    assert ["takes no retained messages" in text for text in inbox.remarks] == [True] * (
        "retain" not in options
    )


@pytest.mark.system
@pytest.mark.parametrize(
    ("setting", "options", "check"),
    [
        ("retain_available false", "?retain=on", "takes retained messages"),
        ("max_qos 0", "?qos=2", "takes QoS 2"),
    ],
)
async def test_a_broker_that_hangs_up_on_what_was_asked_for(rig, start_mosquitto, setting, options, check):
    start_mosquitto(setting)
    inbox = await rig.bench(options)
    assert check in inbox.trouble and not inbox.remarks


@pytest.mark.system
async def test_a_restart_does_not_turn_retention_off(rig, mosquitto):
    inbox = await rig.bench()
    mosquitto.restart()
    await lines_until(await rig.sub("humpbench/status"), "humpbench/status online")
    assert (await rig.retained())["humpbench/status"] == "online" and not inbox.remarks


@pytest.mark.system
async def test_without_retention_a_late_subscriber_still_gets_the_steady_inputs(rig, mosquitto, monkeypatch):
    monkeypatch.setattr(bench_link, "REPEAT_S", 3600)
    await rig.bench("?mode=topics&retain=off", lockstep=False)

    async def tick():
        while True:
            rig.link.publish(rig.image(1))
            await asyncio.sleep(0.02)

    ticking = asyncio.create_task(tick())
    subscriber = await rig.sub("humpbench/in/#")
    for topic in ("U1/target_speed", "bench/state", "U1/target_speed"):
        await lines_until(subscriber, f"humpbench/in/{topic} ")
    ticking.cancel()
    assert await rig.retained() == {}


@pytest.mark.system
@pytest.mark.parametrize("limit", [100, 100_000])
async def test_a_broker_that_drops_the_images_is_named(rig, start_mosquitto, limit):
    start_mosquitto(f"message_size_limit {limit}")
    inbox = await rig.bench()
    await until(lambda: "size of a message" in inbox.why_silent or rig.link.echo_topic is None)
    assert ("size of a message" in inbox.why_silent) == (limit == 100)
