"""A link that is slow or silent says why, while the bench waits and in the result."""

import asyncio
import socket

import pytest

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.wirings import default_wiring
from adapters.store.reader import read_run
from bench.running.emulator import Emulator
from tests.bench.links.rigs import PATIENT, STAGE, Bench, against_emulator, brief
from tests.kit import PATIENCE_S
from tests.peers.cable import Relay, free_port
from tests.peers.mosquitto import Mosquitto

pytestmark = pytest.mark.system


async def heard(lines, words):
    async with asyncio.timeout(PATIENCE_S):
        while words not in (line := await lines.get()):
            pass
    return line


async def test_the_result_has_the_time_of_a_slow_exchange(tmp_path):
    port = free_port()
    async with Relay(port, delay_s=0.08) as relay:
        ours, theirs = (
            ("connect", f"modbus://127.0.0.1:{relay.port}"),
            ("listen", f"modbus://127.0.0.1:{port}"),
        )
        result = await against_emulator(
            brief(silence_s=600), ["P1"], tmp_path, ours, theirs, clock="realtime"
        )
    assert result.links[0].exchange_ms["median"] >= 480
    assert min(event.value for event in read_run(tmp_path).events if event.kind == "slow") >= 0.32
    assert any("an exchange with the PLC takes" in note and "3 requests" in note for note in result.notes)


@pytest.mark.parametrize("scheme", ["opc.tcp", "s7", "mqtt"])
async def test_every_client_link_says_at_once_that_it_is_slow(scheme, peer, tmp_path):
    case, said = brief(), asyncio.Queue()
    emulator = Emulator(case.job.layout, case.controller, ["P1"])
    with Mosquitto(peer("mosquitto", "mosquitto"), tmp_path) as broker:
        port = broker.port if scheme == "mqtt" else free_port()
        address = parse_url(f"{scheme}://127.0.0.1:{port}", scheme != "mqtt")
        async with Relay(port, delay_s=0.03) as relay:
            options = PATIENT | {"connect": f"{scheme}://127.0.0.1:{relay.port}", "say": said.put_nowait}
            tasks = [
                asyncio.create_task(
                    emulator.serve(controller_end(address, default_wiring(emulator.table, address.protocol)))
                ),
                asyncio.create_task(bench.run_async(case, controls=["P1"], out=tmp_path / "run", **options)),
            ]
            line = await heard(said, "note: the link is slow")
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
    assert ("to acknowledge an image" if scheme == "mqtt" else "an exchange with the PLC") in line


async def test_the_wait_is_explained_anew_when_its_cause_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.running.waiting.SAY_AFTER_S", 0.01)
    test = Bench(brief(silence_s=0.1), tmp_path, clock="realtime")
    assert (await heard(test.said, "waiting for up to")).endswith(str(test.port))
    test.said.put_nowait("listening")
    with await test.master() as master:
        await heard(test.said, "a client has connected, but has asked for no signal")
        await master.write_register(STAGE, 1)
        assert "so the fallback acts" in await heard(test.said, "warning: the controller has been silent")
    test.running.cancel()
    await asyncio.wait([test.running])


@pytest.mark.parametrize("scheme", ["modbus", "opc.tcp", "mqtt"])
async def test_the_emulator_says_why_it_waits(scheme, monkeypatch):
    monkeypatch.setattr("bench.running.waiting.SAY_AFTER_S", 0)
    case, said = brief(), asyncio.Queue()
    emulator = Emulator(case.job.layout, case.controller, ["P1"])
    address = parse_url(f"{scheme}://127.0.0.1:{free_port()}", False)
    port = controller_end(address, default_wiring(emulator.table, address.protocol))
    serving = asyncio.create_task(emulator.serve(port, said.put_nowait))
    assert str(address.port) in await heard(said, "waiting for the bench: ")
    serving.cancel()
    await asyncio.wait([serving])


@pytest.mark.parametrize("scheme", ["mqtt", "opc.tcp"])
async def test_a_peer_that_accepts_and_never_answers_is_named_before_its_timeout(
    scheme, tmp_path, monkeypatch
):
    monkeypatch.setattr("bench.running.waiting.SAY_AFTER_S", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        said, url = asyncio.Queue(), f"{scheme}://127.0.0.1:{mute.getsockname()[1]}"
        running = asyncio.create_task(
            bench.run_async(brief(), connect=url, out=tmp_path, say=said.put_nowait)
        )
        await heard(said, f"waiting for an answer from {url}")
        running.cancel()
        await asyncio.wait([running])
