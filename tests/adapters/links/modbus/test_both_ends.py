"""Bench and emulator together, in each role and on each transport, with a map that uses every trick."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from adapters.links.link import LinkError
from adapters.links.modbus import emulator_server
from adapters.links.modbus.places import ModbusPlace
from adapters.links.wirings import default_wiring
from twin.core.signals import FINISHED


def scattered(table, bench_listens):
    wires, plain = [], default_wiring(table, "modbus")
    for n, wire in enumerate(plain.wires):
        read_only = n % 2 and bench_listens == (wire.signal.direction == "input")
        if wire.is_bool and n % 3:
            type, place = "bool", ModbusPlace("discrete" if read_only else "coil", n)
        elif wire.is_bool:
            type, place = (
                "bool",
                ModbusPlace("holding", 900 + (wire.signal.direction == "input"), n // 3 % 16),
            )
        else:
            type, orders = (
                ("int32", "float32", "float64")[n % 3],
                [("big", "little")[n >> k & 1] for k in (1, 2)],
            )
            place = ModbusPlace("input" if read_only else "holding", 4 * n, None, *orders)
        wires.append(replace(wire, type=type, place=place))
    return replace(plain, wires=tuple(wires), source="plc.toml")


@pytest.mark.parametrize("transport", ["tcp", "tcp with 23", "rtu"])
@pytest.mark.parametrize("bench_listens", [True, False])
@pytest.mark.parametrize("own_map", [True, False])
async def test_lockstep_is_exact_across_a_cut(
    start_bench, port_to, table_of, cable, until, transport, bench_listens, own_map
):
    table = table_of("U1,S1_1")
    wiring = scattered(table, bench_listens) if own_map else default_wiring(table, "modbus")
    serial, options = transport == "rtu", f"?timeout_ms=300&fc23={'on' if '23' in transport else 'off'}"
    url = cable.urls[0] if serial else "modbus://:0"
    if bench_listens:
        bench = await start_bench(wiring, lockstep=True, tick=65530, url=url)
        port = port_to(bench, url=(cable.urls[1] if serial else bench.link.url) + options)
        server, image = bench.link, await port.open()
    else:
        server = port = port_to(None, url=url, listens=True, wiring=wiring)
        opening = asyncio.create_task(port.open())
        await until(lambda: not port.url.endswith(":0"))
        url = (cable.urls[1] if serial else port.url) + options
        bench = await start_bench(wiring, lockstep=True, tick=65530, url=url, listens=False)
        image = await opening
    run = asyncio.create_task(bench.run_lockstep(65530, cycles=12))
    rng, sent = np.random.default_rng(1), []
    for tick in [*range(65530, 65536), *range(1, 7)]:
        assert image.tobytes() == bench.image(tick).tobytes()
        if tick == 2 and serial:
            await cable.pull()
            await cable.plug()
        elif tick == 2:
            for connection in list(server._listener._transports):
                connection.abort()
        sent.append([*(rng.integers(signal.high + 1) for signal in table.commands[:-1]), tick])
        image = await port.exchange(np.array(sent[-1], np.float64))
    assert image.tobytes() == bench.image(6, FINISHED).tobytes()
    await port.close()
    assert [commands.tolist() for commands in await run] == sent
    assert bench.inbox.refused == 0 and not bench.inbox.rivals


async def test_a_listening_emulator_gives_up_when_no_bench_comes(port_to, table_of, monkeypatch):
    monkeypatch.setattr(emulator_server, "ARRIVAL_S", 0.01)
    with pytest.raises(LinkError, match="no bench has spoken"):
        await port_to(None, table_of("U1"), "modbus://:0", listens=True).open()
