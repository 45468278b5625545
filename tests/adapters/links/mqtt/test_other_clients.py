"""The bench's end, with clients that share no code with it."""

import asyncio
import json
import signal

import pytest

from adapters.links.mqtt import broker
from tests.adapters.links.mqtt.rig import line_of, lines_until, until

pytestmark = pytest.mark.system

CMD = "humpbench/cmd"


async def test_an_image_for_a_late_subscriber_and_a_partial_answer(rig, either_broker):
    inbox = await rig.bench()
    topic, text = (await line_of(await rig.sub("humpbench/in"))).split(" ", 1)
    image = json.loads(text)
    assert (topic, list(image)) == ("humpbench/in", [signal.name for signal in rig.wiring.table.inputs])
    assert [*map(float, image.values())] == pytest.approx(rig.image(1).tolist())
    assert (type(image["bench.tick"]), type(image["U1a.occupied"])) == (int, bool)
    await rig.pub(CMD, '{"U1b.stage": 2}')
    await rig.pub(CMD, '{"S1_1.set": true, "bench.ack": 1}')
    await until(lambda: inbox.ack == 1)
    assert (inbox.values.tolist(), inbox.rivals) == ([0, 2, 1, 0, 1], [])


async def test_topics_hold_the_whole_state_for_a_late_subscriber(rig, either_broker):
    inbox = await rig.bench("?mode=topics", lockstep=False)
    await lines_until(await rig.sub("humpbench/status"), "humpbench/status online")
    kept = await rig.retained()
    values = [json.loads(kept[f"humpbench/{wire.place}"]) for wire in rig.wiring.inputs.wires]
    assert [*map(float, values)] == pytest.approx(rig.image(1))
    await rig.pub(f"{CMD}/S1_1/set", "1")
    await rig.pub(f"{CMD}/U1a/stag", "1")
    await until(lambda: inbox.refused)
    assert inbox.values.tolist() == [0, 0, 1, 0, 0]


async def test_bad_commands_are_counted_and_change_nothing(rig, either_broker):
    inbox = await rig.bench()
    bad = ["{", "[" * 50_000, " " * 300_000, '{"U1a.stage": NaN}', '{"U1a.stage": 1, "x": 1}']
    bad += ['{"U1a.stage": 1, "U1b.stage": 99}', '{"U1a.stage": 1.5}', '{"bench.ack": 1e308}']
    for payload in bad:
        await rig.pub(CMD, payload)
    await until(lambda: inbox.refused == len(bad))
    assert not inbox.values.any()


@pytest.mark.parametrize(
    ("mode", "old"),
    [("image", {"": '{"U1a.stage": 2, "bench.ack": 1}'}), ("topics", {"/U1a/stage": "2", "/bench/ack": "1"})],
)
async def test_retained_commands_from_before_the_run_are_ignored(rig, mosquitto, mode, old):
    for rest, payload in old.items():
        await rig.pub(CMD + rest, payload, "-r")
    inbox = await rig.bench(f"?mode={mode}")
    await until(lambda: len(inbox.remarks) == len(old))
    assert "from before the run" in inbox.remarks[0]
    assert (inbox.values.any(), inbox.heard_at) == (False, None)


async def test_commands_retained_during_a_cut_count_and_their_ack_last(rig, mosquitto):
    await rig.pub(f"{CMD}/U1a/stage", "2", "-r")
    inbox = await rig.bench("?mode=topics")
    await lines_until(await rig.sub("humpbench/status"), "humpbench/status online")
    assert f"{CMD}/U1a/stage" not in await rig.retained()
    transport = rig.link._transport
    hold, serve = asyncio.Event(), transport._serve

    async def held(party):
        await hold.wait()
        await serve(party)

    transport._serve = held
    mosquitto.stop()
    await until(lambda: inbox.trouble)
    mosquitto.start()
    await rig.pub(f"{CMD}/bench/ack", "1", "-r")
    await rig.pub(f"{CMD}/U1a/stage", "2", "-r")
    latched, write = [], inbox.write
    inbox.write = lambda *given: (write(*given), latched.append((inbox.ack, inbox.values[0])))[0]
    hold.set()
    await until(lambda: inbox.ack)
    assert latched == [(0, 2), (1, 2)]


async def test_a_controllers_will(rig, either_broker):
    inbox = await rig.bench(lockstep=False)
    will = ["--will-topic", "humpbench/controller", "--will-payload", "offline", "--will-retain"]
    controller = await rig.sub("humpbench/in", *will)
    await line_of(controller)
    assert inbox.heard_at is None  # it might be an onlooker
    await rig.pub("humpbench/controller", "online", "-r")
    await until(lambda: inbox.alive_at(1e9) == 1e9)
    controller.kill()
    await until(lambda: inbox.trouble)
    assert "offline" in inbox.trouble and inbox.alive_at(1e9) < 1e9


async def test_the_benchs_will(rig, mosquitto):
    await rig.bench()
    watcher = await rig.sub("humpbench/status")
    await lines_until(watcher, "humpbench/status online")
    rig.link._transport._task.cancel()  # drops the connection, as a crash would
    assert await line_of(watcher) == "humpbench/status offline"


async def test_the_embedded_broker_notices_a_cut_cable(rig, monkeypatch):
    inbox = await rig.bench(lockstep=False)
    controller = await rig.start("mosquitto_pub", "-t", CMD, "-l", "-i", "plc", "-k", 5)
    controller.stdin.write(b"{}\n")
    await until(lambda: inbox.heard_at)
    controller.send_signal(signal.SIGSTOP)
    monkeypatch.setattr(broker, "_KEEPALIVES_MISSED", 0.01)
    await until(lambda: inbox.trouble)
    assert "'plc', has disconnected" in inbox.trouble


async def test_the_embedded_broker_loses_nothing_sent_before_a_goodbye(rig):
    inbox = await rig.bench(lockstep=False)
    burst = await rig.start("mosquitto_pub", "-t", CMD, "-m", "?", "--repeat", 100)
    await burst.wait()
    await until(lambda: inbox.refused == 100)


async def test_the_embedded_broker_names_a_second_client(rig):
    inbox = await rig.bench(lockstep=False)
    clients = [await rig.start("mosquitto_pub", "-t", CMD, "-l", "-i", name) for name in ("plc", "laptop")]
    for turn, stage in enumerate((1, 2, 0)):
        clients[turn % 2].stdin.write(b'{"U1a.stage": %d}\n' % stage)
        await until(lambda stage=stage: inbox.values[0] == stage)
    assert inbox.rivals == ["client 'plc' and client 'laptop' both wrote U1a.stage"]


async def test_a_second_client_that_signs(rig, mosquitto):
    inbox = await rig.bench(lockstep=False)
    for name in "aba":
        await rig.pub(CMD, json.dumps({"client": name, "U1a.stage": 1}))
    await until(lambda: inbox.rivals)
    assert inbox.rivals == ["client 'a' and client 'b' both wrote U1a.stage"]


async def test_two_different_answers_to_one_tick(rig, mosquitto):
    inbox = await rig.bench()
    for tick, stage in ((2, 1), (2, 1), (3, 1), (3, 2)):
        await rig.pub(CMD, json.dumps({"U1a.stage": stage, "bench.ack": tick}))
    await until(lambda: inbox.rivals)
    assert inbox.rivals == ["tick 3 got two different answers"]


async def test_the_embedded_broker_drops_a_client_that_stops_reading(rig):
    inbox = await rig.bench(lockstep=False)
    will = ["--will-topic", "humpbench/controller", "--will-payload", "offline"]
    sleeper = await rig.sub("humpbench/in", "-t", "bulk", *will)
    await line_of(sleeper)
    sleeper.send_signal(signal.SIGSTOP)
    await rig.pub("bulk", "x" * 1_000_000, "--repeat", 20)
    await until(lambda: inbox.trouble)
    assert "offline" in inbox.trouble
