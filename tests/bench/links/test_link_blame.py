"""Over real connections: the link's failure is never the controller's, and a controller cannot hide behind it."""

import asyncio
import json
import os
import tty

import aiomqtt
import pytest

import bench
from adapters.store.reader import read_run
from tests.adapters.links.modbus.test_rtu import framed
from tests.bench.links.rigs import PATIENT, STAGE, Bench, brief, read_state
from tests.peers.cable import Relay
from tests.peers.mosquitto import Mosquitto

pytestmark = pytest.mark.system

SHEET = """Tag,Signal,Modbus address,Data type,Scale,Unit
RADAR,P1.speed,30001,INT,0.1,km/h
ORDER,P1.target_speed,30002,INT,0.1,km/h
TICK,bench.tick,30003,UINT,,
STATE,bench.state,30004,UINT,,
SPARE,,30005,INT,,
VALVE,P1a.stage,40001,UINT,,
ACK,bench.ack,40002,UINT,,
"""


def kinds(folder):
    return [event.kind for event in read_run(folder).events]


def said_so_far(test):
    return [test.said.get_nowait() for _ in range(test.said.qsize())]


@pytest.mark.parametrize(("count", "verdict"), [(5, "fail"), (6, "inconclusive")])
async def test_a_spare_row_is_served_and_a_read_beyond_it_is_told_at_once(count, verdict, tmp_path):
    """The controller never brakes. That is its own doing only if it was given its inputs."""
    (sheet := tmp_path / "io.csv").write_text(SHEET)
    test = Bench(brief(), tmp_path / "run", wiring=sheet)
    with await test.master() as master:
        while (seen := (await master.read_input_registers(2, count=2)).registers)[1] == 1:
            assert (await master.read_input_registers(0, count=count)).isError() == (count == 6)
            if seen[0] == 3:
                assert any("refused a read" in line for line in said_so_far(test)) == (count == 6)
            await master.write_registers(0, [0, seen[0]])
    result = await test.running
    assert result.verdict == verdict and ("refused a read" in result.reasons[0]) == (count == 6)


@pytest.mark.parametrize(("payload", "verdict"), [("0", "fail"), ('{"stage": 3}', "inconclusive")])
async def test_commands_that_the_bench_cannot_read_fail_nobody(payload, verdict, peer, tmp_path):
    topics = {"bench.tick": "tick", "bench.ack": "ack", "P1.target_speed": "order", "P1a.stage": "stage"}
    wires = "".join(f'"{name}" = {{ topic = "y/{topic}" }}\n' for name, topic in topics.items())
    (wiring := tmp_path / "wiring.toml").write_text(f"format = 1\n[signals]\n{wires}")

    async def control(client):
        await client.subscribe("y/tick")
        async for message in client.messages:
            await client.publish("y/stage", payload)
            await client.publish("y/ack", message.payload)

    with Mosquitto(peer("mosquitto", "mosquitto"), tmp_path) as broker:
        async with aiomqtt.Client("127.0.0.1", broker.port, socket_options=[(6, 1, 1)]) as client:
            controlling = asyncio.create_task(control(client))
            link = {"connect": f"mqtt://127.0.0.1:{broker.port}", "wiring": wiring}
            result = await bench.run_async(brief(), controls=["P1"], out=tmp_path / "run", **PATIENT, **link)
            controlling.cancel()
    assert result.verdict == verdict and ("refused a command" in result.reasons[0]) == (verdict != "fail")


async def test_a_stall_on_the_way_to_the_broker_sets_the_passage_aside(peer, tmp_path):
    """The controller speaks only on change, so its own silence shows nothing."""

    async def control(client, relay):
        await client.subscribe("humpbench/in")
        await client.publish("humpbench/controller", "online")
        async for message in client.messages:
            image = json.loads(message.payload)
            if image["bench.tick"] < 3:
                await client.publish("humpbench/cmd", json.dumps({"P1a.stage": 0}))
            elif image["P1a.occupied"]:
                relay.flowing.clear()
                await asyncio.sleep(3)
                return relay.flowing.set()

    with Mosquitto(peer("mosquitto", "mosquitto"), tmp_path) as broker:
        async with Relay(broker.port) as relay, aiomqtt.Client("127.0.0.1", broker.port) as client:
            controlling = asyncio.create_task(control(client, relay))
            link = {"connect": f"mqtt://127.0.0.1:{relay.port}", "clock": "realtime"}
            result = await bench.run_async(brief(), controls=["P1"], out=tmp_path / "run", **PATIENT, **link)
            await controlling
    assert result.passes[0].error_mps > 0.6 and not result.passes[0].judged
    causes = [event.cause for event in read_run(tmp_path / "run").events if event.kind == "lost"]
    assert result.verdict == "inconclusive" and "stopped answering" in causes[0]


async def test_a_viewer_does_not_hide_the_controllers_loss(tmp_path):
    test = Bench(brief(silence_s=0.5), tmp_path, clock="realtime")
    with await test.master() as viewer:
        with await test.master() as controller:
            for _ in range(10):
                await read_state(viewer)
                await controller.write_register(STAGE, 1)
        while (await read_state(viewer))[1] != 2:  # noqa: ASYNC110 (polling is what a viewer does)
            await asyncio.sleep(0.05)
    result = await test.running
    assert [kind for kind in kinds(tmp_path) if kind in ("fallback", "resumed")][-1] == "fallback"
    assert result.verdict == "inconclusive" and not result.passes[0].judged


async def test_an_adapters_echo_is_no_sign_of_life(tmp_path):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    replies = bytearray()

    def echo():
        replies.extend(data := os.read(ours, 999))
        os.write(ours, data)

    def start(line):
        if line.startswith("listening"):
            os.write(ours, framed("01 03 0000 0001"))

    asyncio.get_running_loop().add_reader(ours, echo)
    link = {"listen": f"modbus-rtu://{os.ttyname(theirs)}", "clock": "realtime", "say": start}
    result = await bench.run_async(brief(silence_s=0.5), controls=["P1"], out=tmp_path, **PATIENT, **link)
    asyncio.get_running_loop().remove_reader(ours)
    os.close(ours)
    os.close(theirs)
    assert len(replies) == 7 and "fallback" in kinds(tmp_path)
    assert any("echoes what the bench sends" in note for note in result.notes)


@pytest.mark.parametrize(("polling", "verdict"), [(True, "fail"), (False, "inconclusive")])
async def test_a_program_that_hangs_in_lockstep_fails_if_its_requests_go_on(polling, verdict, tmp_path):
    test = Bench(brief(), tmp_path, timeout_s=3)
    with await test.master() as master:
        for tick in range(1, 20):
            await master.write_registers(STAGE, [0, 0, tick])
        while polling and (await read_state(master))[1] == 1:  # noqa: ASYNC110 (the link's task lives on)
            await asyncio.sleep(0.02)
        result = await test.running
    assert result.verdict == verdict and ("its requests went on" in result.reasons[0]) == polling


async def test_a_heartbeat_that_stands_still_on_a_live_link_is_recorded_with_its_length(tmp_path):
    test = Bench(brief(), tmp_path, clock="realtime")
    with await test.master() as master:
        beat = 0
        while (seen := await read_state(master))[1] != 2:
            beat += beat < 15 or not 100 < seen[0] <= 200  # 2 s of the twin's time
            await master.write_registers(STAGE, [0, beat])
            await asyncio.sleep(0.02)
    result = await test.running
    longest = max(
        (e for e in read_run(tmp_path).events if e.kind in ("freeze", "pause")), key=lambda e: e.value
    )
    assert longest.value > 1.5 and result.verdict != "pass"
