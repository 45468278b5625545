import asyncio
import re
import socket
import tomllib
from contextlib import suppress

import numpy as np
import pytest

from adapters.links.address import parse_url
from adapters.links.factory import bench_end, controller_end
from adapters.links.inbox import Inbox
from adapters.links.wirings import default_wiring
from tests.kit import HUMP32
from twin.core.signals import FINISHED, RUNNING, WRAP
from twin.field.signal_table import signal_table
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard

PATIENCE_S = 60  # only so that a broken test ends


class Rig:
    """The ends of one test, and a stand-in for the twin whose every input depends on the tick."""

    def __init__(self, table):
        self.table, self.wiring = table, default_wiring(table, "opcua")
        self.closers, self.cable = [], []

    def image(self, tick, state=RUNNING):
        values = [tick, state]
        for place, signal in enumerate(self.table.inputs[2:]):
            lowest, highest = round(signal.low / signal.resolution), round(signal.high / signal.resolution)
            values.append((lowest + (tick * 7919 + place * 613) % (highest - lowest + 1)) * signal.resolution)
        return np.array(values, np.float64)

    def showing(self, values):
        return np.array([values.get(signal.name, 0) for signal in self.table.inputs], np.float64)

    @staticmethod
    def answer(tick):
        """U1a.stage, U1b.stage, S1_1.set, heartbeat and ack."""
        return [tick % 3, (tick + 1) % 3, tick % 2, 0, tick]

    async def bench(self, url="opc.tcp://127.0.0.1:0", listens=True, lockstep=False, wiring=None, image=None):
        self.inbox = Inbox(wiring or self.wiring, lockstep)
        self.link = bench_end(parse_url(url, listens), wiring or self.wiring, self.inbox)
        self.closers.append(self.link.close)
        await self.link.open(self.image(1) if image is None else image)
        self.port = int(re.search(r"127.0.0.1:(\d+)", self.link.url)[1])
        self.url = f"opc.tcp://127.0.0.1:{self.port}"

    def emulator(self, url, listens=False, wiring=None):
        port = controller_end(parse_url(url, listens), wiring or self.wiring)
        self.closers.append(port.close)
        return port

    async def lockstep(self, tick, cycles):
        """What the runner does. Returns the commands that latched in each cycle."""
        latched = []
        async with asyncio.timeout(PATIENCE_S):
            for cycle in range(1, cycles + 1):
                while self.inbox.ack != tick:
                    assert self.inbox.fatal is None
                    await self.inbox.news()
                latched.append(self.inbox.values.tolist())
                tick = tick % (WRAP - 1) + 1 if cycle < cycles else tick
                self.link.publish(self.image(tick, RUNNING if cycle < cycles else FINISHED))
        await self.link.close()
        return latched

    @staticmethod
    async def until(condition):
        async with asyncio.timeout(PATIENCE_S):
            while not condition():  # noqa: ASYNC110
                await asyncio.sleep(0.005)

    @staticmethod
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    async def relay(self, to, through=0):
        """A cable to that port, which `cut` breaks and `pulled` silences."""
        self.pulled = False

        async def pump(reader, writer):
            with suppress(OSError):
                while data := await reader.read(65536):
                    if not self.pulled:
                        writer.write(data)
            writer.close()

        async def join(reader, writer):
            try:
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", to)
            except OSError:
                return writer.close()
            self.cable += [writer, far_writer]
            await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))

        async def close():
            server.close()
            self.cut()
            await asyncio.sleep(0.01)

        server = await asyncio.start_server(join, "127.0.0.1", through)
        self.closers.append(close)
        return server.sockets[0].getsockname()[1]

    def cut(self):
        while self.cable:
            self.cable.pop().transport.abort()


@pytest.fixture(scope="session")
def neck(cases):
    return lay_out(Yard.model_validate(tomllib.loads(HUMP32.read_text("utf-8"))))


@pytest.fixture
async def rig(neck, caplog):
    rig = Rig(signal_table(neck, ["U1", "S1_1"]))
    yield rig
    for close in reversed(rig.closers):
        await close()
    assert [record.getMessage() for record in caplog.get_records("call")] == []
