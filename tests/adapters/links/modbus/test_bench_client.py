"""The bench as the master of pymodbus's server, and of a PLC made of raw bytes that misbehaves on demand."""

import pytest
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.links.modbus import bench_client
from adapters.links.modbus.notation import NOTATION
from adapters.links.modbus.places import ModbusPlace
from adapters.wiring.wires import Wire
from adapters.wiring.wiring import Wiring
from twin.core.signals import FINISHED
from twin.errors import InputError


@pytest.mark.parametrize("serial", [False, True])
async def test_a_lockstep_cycle_with_pymodbus(cable, start_bench, plc_wiring, serial):
    device = SimDevice(5, simdata=[SimData(0, count=30, datatype=DataType.REGISTERS)])
    if serial:
        server = ModbusSerialServer(device, port=str(cable.ends[1]))
    else:
        server = ModbusTcpServer(device, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    try:
        url = cable.urls[0] if serial else f"modbus://:{server.transport.sockets[0].getsockname()[1]}"
        bench = await start_bench(
            plc_wiring, url=f"{url}?unit=5&timeout_ms=30000", listens=False, lockstep=True
        )
        await server.async_setValues(5, 16, 20, [2, 1, 0, 0, 3])
        await bench.acknowledged(1)
        assert bench.inbox.values.tolist() == [2, 3, 0, 0, 1]
        bench.show({"bench.tick": 2, "bench.state": FINISHED, "U1.speed": 1.5, "U1.cut": 4})
        await bench.link.close()
        assert await server.async_getValues(5, 3, 0, 7) == [2, 2, 0x3FC0, 0, 0, 0, 4]
    finally:
        await server.shutdown()


@pytest.mark.parametrize("write", [16, 6])
async def test_the_tick_comes_last_and_only_the_newest_image_is_sent(plc, connect, until, write):
    plc.functions = {3, write}
    bench = await connect(lockstep=True)
    bench.show({"bench.tick": 2, "U1.cut": 7})
    bench.show({"bench.tick": 3, "U1.cut": 8})
    await until(lambda: plc.words[0] == 3)
    assert [words for words in plc.writes if 0 in words and words != {0: 1}][:1] == [{0: 3}]
    assert plc.writes.index({6: 8}) < plc.writes.index({0: 3}) and {6: 7} not in plc.writes


async def test_a_scan_in_mid_request_gives_no_stale_commands(plc, connect):
    bench = await connect(lockstep=True)
    plc.after_read = lambda address: address == 20 and plc.words.update({20: 2, 24: 3, 21: 1})
    await bench.acknowledged(1)
    assert bench.inbox.values.tolist() == [2, 3, 0, 0, 1]


@pytest.mark.parametrize(("address", "name"), [(3, r"U1.speed \(holding register 2\)"), (21, "bench.ack")])
async def test_a_missing_address_names_its_signal(plc, connect, until, address, name):
    bench = await connect()
    del plc.words[address]
    await until(lambda: bench.inbox.fatal)
    assert "illegal data address" in str(bench.inbox.fatal)
    with pytest.raises(InputError, match=f"refused {name}"):
        await connect()


async def test_a_plc_without_function_23(plc, connect):
    with pytest.raises(InputError, match="set fc23=off"):
        await connect("?fc23=on")


async def test_a_bad_command_is_refused_once_and_holds_up_no_other(plc, connect, until):
    plc.words[20] = 99
    bench = await connect()
    for stage in (1, 2):
        plc.words[24] = stage
        await until(lambda: bench.inbox.values[1] == plc.words[24])
    assert bench.inbox.refused == 1 and bench.inbox.values[0] == 0


@pytest.mark.parametrize("mishap", ["cut", "garbage", "silence", "unnoticed"])
async def test_a_restarted_plc_gets_every_input_again(plc, connect, until, monkeypatch, mishap):
    monkeypatch.setattr(bench_client, "REFRESH_S", 0.02 if mishap == "unnoticed" else 3600)
    bench = await connect("?timeout_ms=200" * (mishap == "silence"))
    await until(lambda: plc.words[0])
    before, plc.words = plc.words, dict.fromkeys(plc.words, 0)
    if mishap == "cut":
        plc.writers[0].close()
    elif mishap == "garbage":
        plc.writers[0].write(b"HTTP/1.1 400 Bad Request")
    elif mishap == "silence":
        plc.mute = True
        await until(lambda: bench.inbox.trouble)
        plc.mute = False
    await until(lambda: plc.words == before and bench.inbox.trouble is None)
    assert mishap == "unnoticed" or list(bench.inbox.changes)[-2:] == [True, False]


async def test_a_bad_command_does_not_hold_up_a_real_one(plc, start_bench, table_of, until):
    table = table_of("U1,hump")
    signals = {signal.name: signal for signal in table}
    rows = [("bench.tick", 1, 0), ("U1a.stage", 1, 20), ("hump.set_speed", 0.01, 21)]
    wires = [
        Wire(signals[name], "uint16", scale, place=ModbusPlace("holding", at)) for name, scale, at in rows
    ]
    plc.words |= {20: 99, 21: 170}
    bench = await start_bench(Wiring(NOTATION, table, tuple(wires), "plc.toml"), url=plc.url, listens=False)
    assert (bench.inbox.refused, bench.inbox.values[-3]) == (1, pytest.approx(1.7))
