"""Each function and exception, byte for byte. 0x1f40 is 8000."""

import random
import struct
from dataclasses import replace

import pytest

pdu = bytes.fromhex


@pytest.mark.parametrize("function", [3, 4])
async def test_inputs_are_holding_and_input_registers(bench, function):
    bench.show({"bench.tick": 65535, "weather.temperature": -12.5, "U1.speed": 5.432, "U1.speed_valid": 1})
    words = await (await bench.master()).read(0, 10, function)
    assert words == [65535, 0, 0, 0, 0, 65536 - 125, 0, 0, 5432, 1]


async def test_booleans_are_discrete_inputs_with_the_first_in_the_lowest_bit(bench):
    bench.show({"U1a.occupied": 1, "U1a.released": 1, "U1b.manual": 1, "S1_1.left": 1})
    reply = await (await bench.master()).ask(struct.pack(">BHH", 2, bench.address["U1a.occupied"], 12))
    assert reply == bytes([2, 2, 0b1000_0101, 0b0010])


@pytest.mark.parametrize(
    ("request_", "reply", "commands"),
    [
        ("05 1f42 ff00", "05 1f42 ff00", [0, 0, 1, 0, 0]),
        ("05 1f42 0000", "05 1f42 0000", [0, 0, 0, 0, 0]),
        ("06 1f41 0003", "06 1f41 0003", [0, 3, 0, 0, 0]),
        ("0f 1f42 0001 01 01", "0f 1f42 0001", [0, 0, 1, 0, 0]),
        ("10 1f40 0005 0a 0001 0002 0001 ffff 0007", "10 1f40 0005", [1, 2, 1, 65535, 7]),
        ("17 0000 0002 1f40 0001 02 0002", "17 04 0001 0001", [2, 0, 0, 0, 0]),
        ("17 1f40 0002 1f41 0001 02 0003", "17 04 0000 0003", [0, 3, 0, 0, 0]),  # the write comes first
    ],
)
async def test_writes_reach_the_inbox_and_read_back(bench, request_, reply, commands):
    master = await bench.master()
    assert await master.ask(pdu(request_)) == pdu(reply)
    assert bench.inbox.values.tolist() == commands
    assert bench.inbox.heard_at is not None and bench.inbox.refused == 0
    assert await master.read(8000, 5) == commands
    assert await master.ask(pdu("01 1f42 0001")) == bytes([1, 1, commands[2]])


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        *((f"{function:02x}", 1) for function in (0, 7, 8, 17, 20, 24, 43, 100, 0x80, 0x83, 0xFF)),
        ("01 1f40 0001", 2),  # a stage is no coil
        ("01 0009 0001", 2),  # nor is an input
        ("02 0008 0002", 2),  # a speed is no bit
        ("02 1f42 0001", 2),
        ("02 0000 07d0", 2),  # the largest quantity passes, and fails on its addresses
        ("03 002e 0002", 2),  # one past the last input
        ("03 1f3f 0002", 2),
        ("03 1f44 0002", 2),
        ("03 ffff 007d", 2),
        ("04 1f40 0001", 2),
        ("01 1f42 0000", 3),
        ("01 1f42 07d1", 3),
        ("02 0009 07d1", 3),
        ("03 0000 0000", 3),
        ("03 ffff 007e", 3),  # the quantity is checked before the address
        ("04 0000 007e", 3),
        ("03", 3),
        ("03 0000 00", 3),
        ("03 0000 0001 00", 3),
    ],
)
async def test_bad_reads_and_functions_are_not_refused_commands(bench, request_, code):
    master = await bench.master()
    assert await master.ask(pdu(request_)) == bytes([pdu(request_)[0] | 0x80, code])
    assert bench.inbox.refused == 0
    assert await master.read(43, 1) in ([0], [1])


@pytest.mark.parametrize(
    ("request_", "code", "cause"),
    [
        ("15 09 06 0001 0000 0001 0001", 1, "function 21 is not supported"),
        ("16 1f40 0000 0063", 3, "U1a.stage = 99"),
        ("16 0000 0000 0001", 2, "the input bench.tick"),
        ("16 1f40 0000", 3, "cut short"),
        ("05 0009 ff00", 2, "address 9 is the input U1.speed_valid"),
        ("05 1f40 ff00", 2, "U1a.stage at 8000 is a register, not a coil"),
        ("0f 1f42 0002 01 03", 2, "bench.heartbeat at 8003 is a register"),
        ("0f 1f42 07b0 f6" + "00" * 246, 2, "bench.heartbeat"),
        ("06 0000 0001", 2, "address 0 is the input bench.tick"),
        ("06 1f3f 0001", 2, "no holding register 7999; commands are at 8000 to 8004"),
        ("10 1f44 0002 04 0001 0001", 2, "no holding register 8005"),
        ("17 0000 0001 0008 0001 02 0001", 2, "the input U1.speed"),
        ("17 002f 0001 1f40 0001 02 0001", 2, "cannot read holding registers 47 to 47"),
        ("05 1f42 0001", 3, "not 0x0001"),
        ("06 1f40 0063", 3, "U1a.stage = 99"),
        ("06 1f40 ffff", 3, "U1a.stage = 65535"),
        ("06 1f40 00", 3, "cut short"),
        ("0f 1f42 0000 00", 3, "quantity 0"),
        ("0f 1f42 07b1 f7" + "00" * 247, 3, "quantity 1969"),
        ("0f 1f42 0001 02 0100", 3, "byte count is 2"),
        ("10 1f40 0000 00", 3, "quantity 0"),
        ("10 1f40 007c f8", 3, "quantity 124"),
        ("10 1f40 0002 02 0001", 3, "byte count is 2"),
        ("10 1f40 0002 04 0001", 3, "8 bytes instead of 10"),
        ("10 1f40 0001 02 0001 0001", 3, "10 bytes instead of 8"),
        ("10 1f40 0005 0a 0001 0001 0002 0000 0001", 3, "S1_1.set = 2"),
        ("17 0000 007e 1f40 0001 02 0001", 3, "quantity 126"),
        ("17 0000 0001 1f40 007a f4", 3, "quantity 122"),
        ("17 0000 0001 1f40 0000 00", 3, "quantity"),
        ("17 0000 0001 1f40 0002 04 0001 0063", 3, "U1b.stage = 99"),
    ],
    ids=lambda value: str(value)[:32],
)
async def test_a_refused_write_stores_nothing_and_is_counted_once(bench, request_, code, cause):
    assert await (await bench.master()).ask(pdu(request_)) == bytes([pdu(request_)[0] | 0x80, code])
    assert not bench.inbox.values.any()
    assert bench.inbox.refused == 1
    assert cause in bench.inbox.refusals[0]


async def test_the_largest_blocks(start_bench, table_of):
    table = table_of("U1,S1_1")
    flags = [replace(table.inputs[9], name=f"in.{n}") for n in range(2000)]
    coils = [replace(table.commands[2], name=f"out.{n}") for n in range(2000)]
    bench = await start_bench(
        replace(table, inputs=(*table.inputs[:2], *flags), commands=(*coils, *table.commands[-2:]))
    )
    master = await bench.master()
    assert await master.read(0, 125) == bench.image(1)[:125].tolist()
    assert await master.ask(pdu("02 0002 07d0")) == pdu("02 fa" + "55" * 250)
    assert await master.ask(pdu("0f 1f40 07b0 f6" + "ff" * 246)) == pdu("0f 1f40 07b0")
    assert await master.ask(pdu("01 1f40 07d0")) == pdu("01 fa" + "ff" * 246 + "00" * 4)
    assert await master.ask(pdu("10 1f40 007b f6" + "0000" * 123)) == pdu("10 1f40 007b")
    reply = await master.ask(pdu("17 1f40 007d 1f40 0079 f2" + "0001" * 121))
    assert reply == pdu("17 fa" + "0001" * 121 + "0000" * 2 + "0001" * 2)


async def test_damaged_requests_get_a_reply_and_never_half_a_write(bench):
    responder = bench.link._responder
    rng = random.Random(1)
    sound = ["01 1f42 0001", "02 0020 0004", "03 0000 0004", "05 1f42 ff00", "06 1f40 0001"]
    sound += ["0f 1f42 0001 01 01", "10 1f40 0002 04 0001 0002", "17 0000 0002 1f40 0001 02 0002"]
    codes = set()
    for _ in range(5000):
        request = bytearray(pdu(rng.choice(sound)) + rng.randbytes(rng.choice([0, 0, 0, 1, 9])))
        request[rng.randrange(len(request))] = rng.randrange(rng.choice([3, 24, 256]))
        del request[rng.randint(1, 60) :]
        responder.accept(pdu("10 1f40 0005 0a" + "0000" * 5), None)
        reply = responder.answer(responder.accept(bytes(request), None))
        assert reply[0] | 0x80 == request[0] | 0x80
        codes.add(reply[1] if reply[0] & 0x80 else 0)
        assert not (reply[0] & 0x80 and bench.inbox.values.any())
    assert codes == {0, 1, 2, 3}


async def test_a_mask_write_changes_only_the_bits_that_it_names(bench):
    master = await bench.master()
    await master.ask(pdu("06 1f40 0003"))
    assert await master.ask(pdu("16 1f40 fffe 0004")) == pdu("16 1f40 fffe 0004")
    assert bench.inbox.values[0] == 2
