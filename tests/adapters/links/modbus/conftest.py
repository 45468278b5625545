import asyncio
import re
import struct

import numpy as np
import pytest

from adapters.links.address import parse_url
from adapters.links.factory import bench_end, controller_end
from adapters.links.inbox import Inbox
from adapters.links.modbus.notation import NOTATION
from adapters.links.modbus.places import ModbusPlace
from adapters.links.wirings import default_wiring
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from tests.adapters.links.modbus.plc import Plc
from twin.core.signals import FINISHED, RUNNING, WRAP

PATIENCE_S = 30  # only so that a broken test ends


class RawMaster:
    """A Modbus TCP master that shares no code with the bench."""

    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    @staticmethod
    def frame(pdu, transaction=1, unit=1):
        return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu

    def send(self, pdu, **header):
        self.writer.write(self.frame(pdu, **header))

    async def receive(self):
        async with asyncio.timeout(PATIENCE_S):
            transaction, protocol, length, unit = struct.unpack(">HHHB", await self.reader.readexactly(7))
            assert protocol == 0
            return transaction, unit, await self.reader.readexactly(length - 1)

    async def ask(self, pdu):
        self.send(pdu)
        return (await self.receive())[2]

    async def read(self, address, count, function=3):
        reply = await self.ask(struct.pack(">BHH", function, address, count))
        assert reply[:2] == bytes([function, 2 * count])
        return list(struct.unpack(f">{count}H", reply[2:]))

    async def is_dropped(self):
        try:
            return await asyncio.wait_for(self.reader.read(), PATIENCE_S) == b""
        except ConnectionError:
            return True


class Bench:
    """A link on a free port, with a stand-in for the twin whose every input depends on the tick."""

    def __init__(self, wiring, lockstep, url, listens):
        self.wiring, self.table = wiring, wiring.table
        self.inbox = Inbox(wiring, lockstep)
        self.link = bench_end(parse_url(url, listens), wiring, self.inbox)
        self.address = {wire.name: wire.place.address for wire in wiring.wires}
        self.masters = []

    @property
    def port(self):
        return parse_url(self.link.url, True).port

    def image(self, tick, state=RUNNING):
        values = [tick, state]
        for place, signal in enumerate(self.table.inputs[2:]):
            lowest, highest = round(signal.low / signal.resolution), round(signal.high / signal.resolution)
            values.append((lowest + (tick * 7919 + place * 613) % (highest - lowest + 1)) * signal.resolution)
        return np.array(values, np.float64)

    def show(self, values):
        self.link.publish(np.array([values.get(signal.name, 0.0) for signal in self.table.inputs]))

    async def master(self):
        self.masters.append(RawMaster(*await asyncio.open_connection("127.0.0.1", self.port)))
        return self.masters[-1]

    async def acknowledged(self, tick):
        async with asyncio.timeout(PATIENCE_S):
            while self.inbox.ack != tick:
                await self.inbox.news()

    async def run_lockstep(self, tick, cycles):
        """What the runner does. Returns the commands that latched in each cycle."""
        latched = []
        for cycle in range(1, cycles + 1):
            await self.acknowledged(tick)
            latched.append(self.inbox.values.copy())
            if cycle < cycles:
                tick = tick % (WRAP - 1) + 1
            self.link.publish(self.image(tick, RUNNING if cycle < cycles else FINISHED))
        await self.link.close()
        return latched


class Cable:
    """Two pseudo-terminals joined by socat, under names that outlast it."""

    def __init__(self, program, folder):
        self.program, self.ends = program, (folder / "a", folder / "b")
        self.urls = [f"modbus-rtu://{end}" for end in self.ends]

    async def plug(self):
        ends = (f"pty,raw,echo=0,link={end}" for end in self.ends)
        self.process = await asyncio.create_subprocess_exec(self.program, *ends)
        await _until(lambda: all(end.exists() for end in self.ends))

    async def pull(self):
        if self.process.returncode is None:
            self.process.terminate()
            await self.process.wait()


async def _until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110 (any condition at all)
            await asyncio.sleep(0.002)


@pytest.fixture
def until():
    return _until


@pytest.fixture
async def cable(peer, tmp_path):
    cable = Cable(peer("socat", "socat"), tmp_path)
    await cable.plug()
    yield cable
    await cable.pull()


@pytest.fixture
def wire_up(table_of):
    """A wiring from rows of a signal, a type, a table, an address, and the rest of a `ModbusPlace`."""

    def make(*rows):
        table = table_of("U1,S1_1")
        signals = {signal.name: signal for signal in table}
        wires = [Wire(signals[name], type, place=ModbusPlace(*place)) for name, type, *place in rows]
        return Wiring(NOTATION, table, tuple(wires), "plc.toml")

    return make


@pytest.fixture
async def port_to():
    ports = []

    def make(bench, table=None, url=None, listens=False, wiring=None):
        wiring = wiring or (default_wiring(table, "modbus") if table else bench.wiring)
        ports.append(controller_end(parse_url(url or bench.link.url, listens), wiring))
        return ports[-1]

    yield make
    for port in ports:
        await port.close()


@pytest.fixture
def run_mbpoll(peer):
    program = peer("mbpoll", "mbpoll")

    async def call(*words):
        """The values read, or the text of an error."""
        pipe, words = asyncio.subprocess.PIPE, map(str, ["-0", "-1", "-o", 10, *words])
        process = await asyncio.create_subprocess_exec(program, *words, stdout=pipe, stderr=pipe)
        output, errors = await process.communicate()
        return errors.decode() or [
            float(word) for word in re.findall(r"^\[\d+\]:\s+(\S+)", output.decode(), re.M)
        ]

    return call


@pytest.fixture
async def start_bench(table_of, caplog, monkeypatch):
    benches = []

    async def start(
        what="U1,S1_1", *, lockstep=False, tick=1, state=RUNNING, url="modbus://:0", listens=True
    ):
        """`what` is a list of controls, a table or a wiring."""
        what = table_of(what) if isinstance(what, str) else what
        bench = Bench(
            what if isinstance(what, Wiring) else default_wiring(what, "modbus"), lockstep, url, listens
        )
        await bench.link.open(bench.image(tick, state))
        benches.append(bench)
        return bench

    yield start
    monkeypatch.setattr("adapters.links.modbus.bench_client.LINGER_S", 0)
    for bench in benches:
        bench.show({})  # not finished, so that closing waits for no one
        await bench.link.close()
        for master in bench.masters:
            master.writer.close()
    # asyncio only logs an error in a protocol's callback, which a user would see as a traceback.
    assert [record.getMessage() for record in caplog.get_records("call") if record.name == "asyncio"] == []


@pytest.fixture
async def bench(start_bench):
    """In real time. Its commands from 8000: U1a.stage, U1b.stage, S1_1.set, heartbeat and ack."""
    return await start_bench()


@pytest.fixture
async def plc():
    plc = Plc()
    async with await asyncio.start_server(plc.serve, "127.0.0.1", 0) as server:
        plc.url = f"modbus://:{server.sockets[0].getsockname()[1]}"
        yield plc


@pytest.fixture
def plc_wiring(wire_up):
    return wire_up(
        ("bench.tick", "uint16", "holding", 0),
        ("bench.state", "uint16", "holding", 1),
        ("U1.speed", "float32", "holding", 2),
        ("U1.cut", "uint16", "holding", 6),
        ("U1a.stage", "uint16", "holding", 20),
        ("bench.ack", "uint16", "holding", 21),
        ("U1b.stage", "uint16", "holding", 24),
    )


@pytest.fixture
def connect(plc, start_bench, plc_wiring):
    return lambda options="", **more: start_bench(plc_wiring, url=plc.url + options, listens=False, **more)
