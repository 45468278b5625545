"""A controller that sends commands faster than the bench can take them."""

import asyncio
import contextlib
import os
import struct

import pytest
from asyncua import Client, ua

import bench
from adapters.links import guard
from adapters.links.modbus.rtu_frames import frame
from tests.adapters.links.packets import mqtt_connect, mqtt_publish
from tests.bench.links.rigs import PATIENT
from tests.kit import scenario
from tests.peers.cable import free_port
from tests.peers.mosquitto import Mosquitto

COUNT = 1000
STAGE_1 = struct.pack(">BHH", 6, 8000, 1)


async def send(stack, port, data):
    _, writer = await asyncio.open_connection("127.0.0.1", port)
    stack.callback(lambda: writer.transport.abort())  # a writer that nobody holds closes itself
    writer.write(data)


async def modbus(stack, port):
    await send(stack, port, (struct.pack(">HHHB", 1, 0, 6, 1) + STAGE_1) * COUNT)


async def mqtt(stack, port):
    await send(
        stack, port, mqtt_connect("plc") + mqtt_publish("humpbench/cmd", b'{"U1a.stage":1}') * 5 * COUNT
    )


async def rtu(stack, descriptor):
    pipe = os.fdopen(descriptor, "wb", 0)
    transport, _ = await asyncio.get_running_loop().connect_write_pipe(asyncio.Protocol, pipe)
    stack.callback(transport.abort)
    transport.write(frame(0, STAGE_1) * 5 * COUNT)


async def opcua(stack, port):
    client = Client(f"opc.tcp://127.0.0.1:{port}", timeout=600, watchdog_intervall=600)
    await client.connect()
    stack.push_async_callback(client.disconnect)
    stage = client.get_node("ns=2;s=U1a.stage")
    writes = (stage.write_value(1, ua.VariantType.UInt16) for _ in range(COUNT // 2))
    await asyncio.gather(*writes, return_exceptions=True)


@pytest.mark.parametrize(
    ("flood", "role", "form", "clock"),
    [
        (modbus, "listen", "modbus://127.0.0.1:{}", "realtime"),
        (rtu, "listen", "modbus-rtu://{}", "realtime"),
        (mqtt, "listen", "mqtt://127.0.0.1:{}", "realtime"),
        (mqtt, "connect", "mqtt://127.0.0.1:{}", "lockstep"),
        (opcua, "listen", "opc.tcp://127.0.0.1:{}", "lockstep"),
    ],
)
async def test_a_flood_ends_the_run_without_a_verdict(flood, role, form, clock, peer, tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "MAX_BACKLOG_S", 0)
    monkeypatch.setattr(guard, "FLOOD_MESSAGES", 100)
    async with contextlib.AsyncExitStack() as stack:
        place = ours = free_port()
        if flood is rtu:
            place, line = os.openpty()
            stack.callback(os.close, line)
            ours = os.ttyname(line)
        elif role == "connect":
            place = ours = stack.enter_context(Mosquitto(peer("mosquitto", "mosquitto"), tmp_path)).port
        opened = asyncio.Event()
        options = PATIENT | {role: form.format(ours), "clock": clock, "say": lambda _: opened.set()}
        running = asyncio.create_task(
            bench.run_async(scenario(), controls=["U1"], out=tmp_path / "run", **options)
        )
        await opened.wait()
        await flood(stack, place)
        result = await running
    assert result.verdict == "inconclusive" and "flooded the link" in result.status
    assert "says nothing of the controller" in result.reasons[0]
