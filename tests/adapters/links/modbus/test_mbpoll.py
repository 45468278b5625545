"""The server against mbpoll, which is built on libmodbus."""

import asyncio

import pytest

from adapters.links.modbus import bench_server
from twin.core.signals import FINISHED, RUNNING

COILS, DISCRETE_INPUTS, INPUT_REGISTERS, HOLDING_REGISTERS = 0, 1, 3, 4


@pytest.fixture
def mbpoll(run_mbpoll):
    async def call(bench, area, address, *, count=1, write=(), unit=1):
        words = ["-a", unit, "-p", bench.port, "-t", area, "-r", address]
        words += ["127.0.0.1", *write] if write else ["-c", count, "127.0.0.1"]
        return await run_mbpoll(*words)

    return call


@pytest.mark.parametrize("unit", [0, 1, 255])
@pytest.mark.parametrize("area", [HOLDING_REGISTERS, INPUT_REGISTERS])
async def test_it_reads_registers(bench, mbpoll, area, unit):
    bench.show({"weather.temperature": -0.3, "U1.speed": 6.25})
    assert await mbpoll(bench, area, 5, count=4, unit=unit) == [65533, 0, 0, 6250]


async def test_it_reads_discrete_inputs(bench, mbpoll):
    bench.show({"U1a.braked": 1, "S1_1.occupied": 1})
    bits = await mbpoll(bench, DISCRETE_INPUTS, bench.address["U1a.occupied"], count=10)
    assert bits == [0, 1, 0, 0, 0, 0, 0, 0, 1, 0]


async def test_it_writes_registers_and_coils(start_bench, mbpoll):
    bench = await start_bench("U1,switches")
    assert await mbpoll(bench, HOLDING_REGISTERS, 8000, write=[1, 2]) == []
    assert await mbpoll(bench, HOLDING_REGISTERS, 8000, write=[3]) == []
    assert await mbpoll(bench, COILS, 8002, write=[1, 0, 0, 1, 1, 0, 0, 0, 1]) == []
    assert await mbpoll(bench, COILS, 8002, write=[0]) == []
    assert bench.inbox.values[:12].tolist() == [3, 2, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0]
    assert await mbpoll(bench, HOLDING_REGISTERS, 8000, count=6) == [3, 2, 0, 0, 0, 1]
    assert await mbpoll(bench, COILS, 8004, count=7) == [0, 1, 1, 0, 0, 0, 1]


async def test_it_understands_the_exceptions(bench, mbpoll):
    assert "Illegal data address" in await mbpoll(bench, HOLDING_REGISTERS, 7000)
    assert "Illegal data address" in await mbpoll(bench, HOLDING_REGISTERS, 8, write=[1])
    assert "Illegal data value" in await mbpoll(bench, HOLDING_REGISTERS, 8000, write=[1, 99])
    assert not bench.inbox.values.any()


async def test_it_drives_a_lockstep_run_to_its_end(start_bench, mbpoll, monkeypatch):
    monkeypatch.setattr(bench_server, "LINGER_S", 30)
    bench = await start_bench("U1", lockstep=True)
    run = asyncio.create_task(bench.run_lockstep(1, cycles=3))
    for tick in (1, 2, 3):
        assert await mbpoll(bench, HOLDING_REGISTERS, 0, count=2) == [tick, RUNNING]
        assert await mbpoll(bench, HOLDING_REGISTERS, 8000, write=[tick, 0, 0, tick]) == []
    assert await mbpoll(bench, HOLDING_REGISTERS, 1) == [FINISHED]
    assert [commands[0] for commands in await run] == [1, 2, 3]
