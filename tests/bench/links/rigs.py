"""A bench and the emulator at the two ends of a link, in one event loop."""

import asyncio
from contextlib import closing
from dataclasses import replace

from pymodbus.client import AsyncModbusTcpClient

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from bench.running.emulator import Emulator
from bench.running.linking import choose_wiring
from tests.kit import PATIENCE_S, cuts, scenario
from tests.peers.cable import free_port
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard

STAGE, ACK = 8000, 8002  # of P1 in the default Modbus map
PATIENT = {"wait_s": PATIENCE_S, "timeout_s": PATIENCE_S}


def brief(count=1, **link):
    """Cuts that are through the position P1 five seconds after the crest, for tests in real time."""
    case = scenario(train=cuts(*[(1, 85)] * count), start_m=0, humping_speed_mps=3.0)
    park = {"length_m": 8, "grade": 20, "retarder": "P1a", "type": "beam", "position": "P1"}
    elements = [{"length_m": 3, "grade": 45}, park, {"length_m": 500, "grade": 0.6}]
    yard = case.job.layout.yard.model_dump() | {
        "sections": [{"from": "crest", "track": 1, "elements": elements}]
    }
    job = replace(case.job, layout=lay_out(Yard.model_validate(yard)))
    return replace(case, job=job, link=case.link.model_copy(update=link))


class Watched:
    """A controller's port that awaits `hook(exchange, commands)` before each exchange."""

    def __init__(self, port, hook):
        self._port, self._hook, self._count = port, hook, 0
        self.open, self.close = port.open, port.close

    async def exchange(self, commands):
        self._count += 1
        await self._hook(self._count, commands)
        return await self._port.exchange(commands)


async def _nothing(*_):
    pass


async def against_emulator(case, controls, out, ours, theirs, hook=_nothing, test=bench.run_async, **options):
    """`ours` and `theirs` are each ("listen" or "connect", URL)."""
    emulator, address = (
        Emulator(case.job.layout, case.controller, controls),
        parse_url(theirs[1], theirs[0] == "listen"),
    )
    wiring, _ = choose_wiring(options.get("wiring"), address, emulator.table, case.job)
    opened = asyncio.Event()

    async def emulate():
        await opened.wait()
        await emulator.serve(Watched(controller_end(address, wiring), hook))

    options = PATIENT | {ours[0]: ours[1], "say": lambda _: opened.set()} | options
    async with asyncio.timeout(PATIENCE_S), asyncio.TaskGroup() as tasks:
        tasks.create_task(emulate())
        running = tasks.create_task(test(case, controls=controls, out=out, **options))
    return running.result()


class Bench:
    """`brief` in the background, with a Modbus master of the test's own."""

    def __init__(self, case, out, **options):
        self.port, self.said = free_port(), asyncio.Queue()
        options = (
            PATIENT | {"listen": f"modbus://127.0.0.1:{self.port}", "say": self.said.put_nowait} | options
        )
        self.running = asyncio.create_task(bench.run_async(case, controls=["P1"], out=out, **options))
        self._listening = False

    async def master(self):
        while not self._listening:
            self._listening = (await self.said.get()).startswith("listening")
        client = AsyncModbusTcpClient("127.0.0.1", port=self.port, timeout=60, reconnect_delay=0)
        await client.connect()
        return closing(client)


async def read_state(master):
    return (await master.read_holding_registers(0, count=2)).registers
