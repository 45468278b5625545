"""RTU frames on a socket, as a serial device server carries them, and what the bench says of a silent line."""

import asyncio

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.links.modbus.rtu_replies import Replies
from tests.adapters.links.modbus.test_rtu import READ_TICK, TICK, framed
from twin.errors import InputError


async def test_the_bench_as_the_master_of_pymodbus(start_bench, plc_wiring):
    device = SimDevice(5, simdata=[SimData(0, count=30, datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(device, framer=FramerType.RTU, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    try:
        url = f"modbus-rtu://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}?unit=5&baud=9600"
        bench = await start_bench(plc_wiring, url=url, listens=False, lockstep=True)
        await server.async_setValues(5, 16, 20, [2, 1, 0, 0, 3])
        await bench.acknowledged(1)
        assert bench.inbox.values.tolist() == [2, 3, 0, 0, 1]
        bench.show({"bench.tick": 2, "U1.speed": 1.5, "U1.cut": 4})
        await bench.link.close()
        assert await server.async_getValues(5, 3, 0, 7) == [2, 0, 0x3FC0, 0, 0, 0, 4]
    finally:
        await server.shutdown()


async def test_pymodbus_as_the_master_of_the_bench(start_bench):
    bench = await start_bench(url="modbus-rtu://:0?unit=7")
    async with AsyncModbusTcpClient(
        "127.0.0.1", port=bench.port, framer=FramerType.RTU, timeout=30
    ) as client:
        assert (await client.read_holding_registers(0, count=2, device_id=7)).registers == [1, 1]
        await client.write_registers(8000, [2, 3], device_id=7)
        await client.mask_write_register(address=8001, and_mask=0xFFFE, or_mask=0, device_id=7)
    assert bench.inbox.values.tolist() == [2, 2, 0, 0, 0]


async def test_both_ends_in_lockstep(start_bench, port_to):
    bench = await start_bench(url="modbus-rtu://:0", lockstep=True)
    port = port_to(bench, bench.table)
    running = asyncio.create_task(bench.run_lockstep(1, 3))
    image = await port.open()
    for tick in (1, 2, 3):
        assert image.tolist() == pytest.approx(bench.image(tick).tolist())
        image = await port.exchange(bench.inbox.values * 0 + [tick, 0, 0, 0, tick])
    await port.close()
    assert [values[0] for values in await running] == [1, 2, 3]


@pytest.mark.parametrize(
    ("url", "sent", "cause"),
    [
        ("modbus-rtu://:0?unit=7", framed("03 03 0000 0001"), "asks for unit 3, and this end is unit 7"),
        (
            "modbus-rtu://:0?unit=7",
            bytes.fromhex("0001 0000 0006 07 03 0000 0001"),
            "for Modbus TCP listen on",
        ),
        ("modbus://:0", framed("01 03 0000 002b"), "it sends RTU frames"),
        ("modbus://:0", framed("01 06 1f40 0001"), "it sends RTU frames"),
        ("modbus://:0", b"", "has connected, but has asked for no signal"),
    ],
)
async def test_a_master_that_is_not_heard_is_explained(start_bench, until, url, sent, cause):
    bench = await start_bench(url=url)
    (await bench.master()).writer.write(sent)
    await until(lambda: cause in (bench.inbox.why_silent or ""))
    assert bench.inbox.heard_at is None


async def test_noise_and_pieces_from_the_serial_side(start_bench):
    bench = await start_bench(url="modbus-rtu://:0?unit=7")
    master = await bench.master()
    for piece in (b"\xff\0" + READ_TICK[:3], READ_TICK[3:]):
        master.writer.write(piece)
        await asyncio.sleep(0)
    assert await master.reader.readexactly(len(TICK)) == TICK and bench.inbox.why_silent is None


async def test_a_device_server_has_no_parity_of_ours(start_bench):
    with pytest.raises(InputError, match="unknown option 'parity'"):
        await start_bench(url="modbus-rtu://:0?parity=odd")


@pytest.mark.parametrize("echoes", [False, True])
def test_an_echo_is_not_taken_for_the_reply_to_a_write(echoes):
    remarks = []
    replies = Replies("line", 7, remarks.append)
    sent = replies.request(READ_TICK[1:-2], b"\3\2", 4)
    assert replies.feed(sent * echoes + TICK) == TICK[1:-2] and len(remarks) == echoes
    write = bytes.fromhex("16 0001 fffe 0001")
    for reply in (framed("07 96 01"), framed("07" + write.hex())):
        sent = replies.request(write, write, len(write))
        assert replies.feed(sent * echoes) is None
        assert replies.feed(reply) == reply[1:-2]
