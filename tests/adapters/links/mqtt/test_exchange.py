"""Our two ends together."""

import asyncio
import signal
from dataclasses import replace

import pytest

from adapters.links.link import LinkError
from adapters.links.mqtt import client, emulator_link
from tests.adapters.links.mqtt.rig import until
from tests.peers.mosquitto import free_port
from twin.errors import InputError

MODES = ["image", "topics"]


@pytest.mark.parametrize("qos", [0, 1, 2])
@pytest.mark.parametrize("mode", MODES)
async def test_lockstep_is_exact(rig, either_broker, mode, qos):
    rest = f"/yard/7?mode={mode}&qos={qos}"
    await rig.bench(rest)
    await rig.play(rig.emulator(rest), 12)
    assert rig.inbox.remarks == []


@pytest.mark.parametrize("mode", MODES)
async def test_the_emulator_may_be_the_broker_and_come_late(rig, mode):
    rig.port = free_port()
    inbox = await rig.bench(f"?mode={mode}")
    assert "cannot reach the broker" in inbox.trouble
    await rig.play(rig.emulator(f"?mode={mode}", listens=True), 5)


async def test_a_files_wiring(rig, either_broker):
    wires = [replace(wire, place=f"plc/{n}", invert=wire.is_bool) for n, wire in enumerate(rig.wiring.wires)]
    rig.wiring = replace(rig.wiring, wires=tuple(wires), source="wiring.toml")
    await rig.bench()
    await rig.play(rig.emulator(), 5)


@pytest.mark.parametrize("mode", MODES)
async def test_a_broker_restart_loses_nothing(rig, mosquitto, mode):
    inbox = await rig.bench(f"?mode={mode}")
    await rig.play(rig.emulator(f"?mode={mode}"), 12, lambda tick: tick in (4, 7) and mosquitto.restart())
    assert list(inbox.changes)[:4] == [True, False, True, False]


@pytest.mark.parametrize("mode", MODES)
async def test_a_lost_answer_is_given_again(rig, mosquitto, mode):
    await rig.bench(f"?mode={mode}")
    deliver, lost = rig.link.on_message, []

    def lossy(topic, *rest):
        if rig.inbox.ack == 3 and len(lost) < (1 if mode == "image" else 3) and "cmd" in topic:
            lost.append(topic)
        else:
            deliver(topic, *rest)

    rig.link.on_message = lossy
    await rig.play(rig.emulator(f"?mode={mode}"), 6)
    assert lost


@pytest.mark.parametrize("mode", MODES)
async def test_an_earlier_runs_inputs_mislead_no_one_and_nothing_is_left(rig, mosquitto, mode):
    for topic, payload in (
        ("in/bench/state", "2"),
        ("in/bench/tick", "9"),
        ("in/M1/speed", "3"),
        ("in", "{}"),
    ):
        await rig.pub(f"humpbench/{topic}", payload, "-r")
    port = rig.emulator(f"?mode={mode}")
    await rig.bench(f"?mode={mode}")
    await rig.play(port, 3)
    assert await rig.retained() == {"humpbench/status": "offline", "humpbench/controller": "offline"}


async def test_a_slow_link_skips_to_the_newest_image(rig, either_broker):
    await rig.bench("?mode=topics", lockstep=False)
    port = rig.emulator("?mode=topics")
    await port.open()
    for tick in range(2, 500):
        rig.link.publish(rig.image(tick))
    assert (await port.exchange(rig.answer(1))).tolist() == rig.image(499).tolist()


async def test_the_emulator_gives_up_on_a_bench_that_has_gone(rig, either_broker, monkeypatch):
    monkeypatch.setattr(emulator_link, "AWAY_S", 0)
    await rig.bench()
    port = rig.emulator()
    await port.open()
    await rig.link.close()
    with pytest.raises(LinkError):
        await asyncio.wait_for(port.exchange(rig.answer(1)), 30)


async def test_the_emulator_gives_up_on_a_bench_that_never_comes(rig, mosquitto, monkeypatch):
    monkeypatch.setattr(emulator_link, "ARRIVAL_S", 0)
    with pytest.raises(LinkError, match="no bench"):
        await rig.emulator().open()


async def test_a_port_in_use(rig, mosquitto):
    with pytest.raises(InputError, match="cannot listen there"):
        await rig.bench(listens=True)


async def test_a_quiet_controller_outlives_a_broker_restart(rig, mosquitto):
    await rig.pub("humpbench/controller", "offline", "-r")
    inbox = await rig.bench(lockstep=False)
    assert inbox.alive_at(1e9) is None
    await rig.pub("humpbench/cmd", '{"U1a.stage": 1}')
    await until(lambda: inbox.alive_at(1e9) == 1e9)
    mosquitto.stop()
    await until(lambda: inbox.trouble)
    assert inbox.alive_at(1e9) < 1e9
    mosquitto.start()
    await until(lambda: inbox.alive_at(1e9) == 1e9)


@pytest.mark.parametrize("mode", MODES)
async def test_a_cut_connection_loses_nothing(rig, either_broker, mode, monkeypatch):
    made, make = [], client.BrokerClient._new_client
    monkeypatch.setattr(client.BrokerClient, "_new_client", lambda *a: made.append(make(*a)) or made[-1])
    await rig.bench(f"?mode={mode}")
    # The emulator's connection, and then the first one, which with mosquitto is the bench's.
    cuts = {3: lambda: made[-1].drop(), 6: lambda: made[0].drop()}
    await rig.play(rig.emulator(f"?mode={mode}"), 9, lambda tick: tick in cuts and cuts[tick]())
    assert len(made) >= (4 if either_broker == "mosquitto" else 2)


async def test_a_frozen_broker_is_given_one_image_and_does_not_hold_up_the_end(rig, mosquitto, monkeypatch):
    monkeypatch.setattr(client, "_CLOSE_S", 0.05)
    await rig.bench("?qos=1")
    mosquitto.process.send_signal(signal.SIGSTOP)
    pulls, pull = [], rig.link.outgoing
    rig.link.outgoing = lambda: pulls.append(1) or pull()
    for tick in range(2, 200):
        rig.link.publish(rig.image(tick))
        await asyncio.sleep(0)
    assert len(pulls) <= 1
    await asyncio.wait_for(rig.link.close(), 30)
