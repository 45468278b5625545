import asyncio
import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
from asyncua import Client, ua

from adapters.links.opcua import session
from twin.errors import InputError

NODE_PEER = Path(__file__).parents[3] / "peers" / "node"
Kind = ua.VariantType


class Changes(list):
    def datachange_notification(self, node, value, data):
        self.append((node.nodeid.Identifier, value))


def node(client, name):
    return client.get_node(f"ns=2;s={name}")


def client_of(url, uri="urn:test:firmware"):
    client = Client(url, timeout=30, watchdog_intervall=600)
    client.application_uri = uri
    return client


async def test_plain_reads_and_writes_and_their_refusals(rig):
    await rig.bench(lockstep=True)
    async with client_of(rig.url) as client:
        await node(client, "U1.speed").read_attributes([ua.AttributeIds.DataType, ua.AttributeIds.Value])
        await client.nodes.objects.get_children()
        assert rig.inbox.heard_at is None
        for name, value, kind, code in [
            ("U1a.stage", 1, Kind.Int32, "BadTypeMismatch"),
            ("U1a.stage", [1], Kind.UInt16, "BadTypeMismatch"),
            ("U1a.stage", 99, Kind.UInt16, "BadOutOfRange"),
            ("U1.speed", 1.0, Kind.Double, "BadNotWritable"),
            ("U9.stage", 1, Kind.UInt16, "BadNodeIdUnknown"),
        ]:
            with pytest.raises(ua.UaStatusCodeError, match=code):
                await node(client, name).write_value(value, kind)
        assert (rig.inbox.refused, await node(client, "U1a.stage").read_value()) == (5, 0)
        inputs, commands = (
            [node(client, s.name) for s in side] for side in (rig.table.inputs, rig.table.commands)
        )
        run = asyncio.create_task(rig.lockstep(1, 5))
        for tick in range(1, 6):
            while (values := await client.read_values(inputs))[0] != tick:
                pass
            assert values == rig.image(tick).tolist()
            answer = [ua.Variant(value, Kind.UInt16) for value in rig.answer(tick)]
            answer[2] = ua.Variant(bool(tick % 2))
            await client.write_values(commands[::-1], answer[::-1])  # one request is taken whole
        assert await node(client, "bench.state").read_value() == 2
    assert await run == [rig.answer(tick) for tick in range(1, 6)]


@pytest.mark.system
async def test_a_quiet_subscriber_lives_until_its_cable_is_pulled_whoever_looks_on(rig, monkeypatch):
    monkeypatch.setattr(session, "_STARVED_MS", 200)
    await rig.bench(image=rig.showing({"bench.tick": 1}))
    firmware, changes = client_of(f"opc.tcp://127.0.0.1:{await rig.relay(rig.port)}"), Changes()
    await firmware.connect()
    subscription = await firmware.create_subscription(20, changes)
    await subscription.subscribe_data_change(
        [node(firmware, n) for n in ("bench.tick", "U1.speed", "U1.cut")]
    )
    assert rig.inbox.alive_at(1e12) == 1e12
    await rig.until(lambda: len(changes) == 3)
    assert changes[-1] == ("bench.tick", 1)
    for tick, speed in ((2, 0), (3, 4.5)):
        rig.link.publish(rig.showing({"bench.tick": tick, "U1.speed": speed}))
        await asyncio.sleep(0)
    await rig.until(lambda: ("bench.tick", 3) in changes)
    assert [change for change in changes[3:] if change != ("bench.tick", 2)] == [
        ("U1.speed", 4.5),
        ("bench.tick", 3),
    ]
    await node(firmware, "U1a.stage").write_value(2, Kind.UInt16)
    async with client_of(rig.url, "urn:test:onlooker") as onlooker:
        await (await onlooker.create_subscription(20, Changes())).subscribe_data_change(
            node(onlooker, "U1.cut")
        )
        rig.pulled = True
        for tick in range(4, 3000):
            rig.link.publish(rig.showing({"bench.tick": tick}))
            await node(onlooker, "bench.tick").read_value()
            await asyncio.sleep(0.02)
            if rig.inbox.trouble:
                break
        assert "stopped collecting" in rig.inbox.trouble
        rig.cut()
        await rig.until(lambda: "disconnected" in rig.inbox.trouble)
        assert rig.inbox.alive_at(1e12) < 1e12
    await firmware.disconnect()


@pytest.mark.system
async def test_a_secure_server_lets_no_session_use_the_discovery_channel(rig, tmp_path):
    await rig.bench(f"opc.tcp://127.0.0.1:0?cert={tmp_path}/c.pem&key={tmp_path}/k.pem&trust={tmp_path}")
    client = client_of(rig.url)
    await client.connect_sessionless()
    await client.uaclient.create_session(ua.CreateSessionParameters())
    with pytest.raises(ua.UaStatusCodeError, match="BadSecurityPolicyRejected"):
        await client.activate_session()
    await client.disconnect()
    assert "uses no security" in rig.inbox.trouble


@pytest.mark.system
async def test_a_wiring_sets_ids_and_types_and_a_port_in_use_is_bad_input(rig):
    wires = {wire.name: wire for wire in rig.wiring.wires}
    speed = replace(wires["U1.speed"], place="ns=4;i=7", type="int16", scale=0.01)
    wiring = replace(rig.wiring, wires=(speed, replace(wires["U1a.stage"], place='nsu=urn:plc;s="DB"."a;b"')))
    await rig.bench(wiring=wiring, image=rig.showing({"U1.speed": 4.567}))
    async with client_of(rig.url) as client:
        assert (await client.get_node("ns=4;i=7").read_data_value()).Value == ua.Variant(457, Kind.Int16)
        stage = ua.NodeId('"DB"."a;b"', await client.get_namespace_index("urn:plc"))
        await client.get_node(stage).write_value(2, Kind.UInt16)
    assert rig.inbox.values[0] == 2
    with pytest.raises(InputError, match="the port is in use"):
        await rig.bench(rig.url)
    with pytest.raises(InputError, match=r"U1\.speed: 'speed' is no node id"):
        await rig.bench(wiring=replace(wiring, wires=(replace(speed, place="speed"),)))


@pytest.mark.parametrize("secure", [False, True])
async def test_node_opcua_browses_subscribes_writes_and_calls(rig, peer, tmp_path, secure):
    program = peer("node", "nodejs")
    if not (NODE_PEER / "node_modules" / "node-opcua-client").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs node-opcua-client: npm install --no-package-lock --prefix tests/peers/node"
        )
    url = f"opc.tcp://eng:pw@127.0.0.1:0?cert={tmp_path}/c.der&key={tmp_path}/k.pem"
    await rig.bench(url if secure else "opc.tcp://127.0.0.1:0", lockstep=True)
    arguments = [NODE_PEER / "controller.js", rig.url, tmp_path / "pki", *["eng", "pw"] * secure]
    process = await asyncio.create_subprocess_exec(
        program,
        *arguments,
        stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path)},
    )
    try:
        latched, (output, _) = await asyncio.gather(rig.lockstep(1, 10), process.communicate())
    finally:
        if process.returncode is None:
            process.kill()
    report = json.loads(output.splitlines()[-1])
    assert latched == [rig.answer(tick) for tick in range(1, 11)]
    assert report["images"] == [rig.image(tick).tolist() for tick in range(1, 11)]
    assert report["names"] == [signal.name for signal in rig.table.inputs]
    assert {"bench", "U1", "U1a", "S1_1", "Link"} <= set(report["objects"])
    assert report["speed"] == {
        "unit": "m/s",
        "unitId": 5067859,
        "high": pytest.approx(65.535),
        "type": "ns=0;i=11",
    }
    assert report["refusals"] == ["BadTypeMismatch", "BadOutOfRange", "BadNotWritable"]
