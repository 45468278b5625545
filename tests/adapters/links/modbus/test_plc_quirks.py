"""The bench as the master of PLCs that share registers with it, or that have limits of their own."""

import time
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.links.modbus import bench_client, pacing
from adapters.links.modbus.pacing import FEW_REPLIES, STEPS_MS, Pacing
from twin.errors import InputError


@pytest.fixture(autouse=True)
def prompt_retries(monkeypatch):
    monkeypatch.setattr(bench_client, "RETRY_S", 0.005)


@pytest.fixture
def bits(wire_up):
    return wire_up(
        ("bench.tick", "uint16", "holding", 0),
        ("U1a.occupied", "bool", "holding", 1, 0),
        ("U1b.occupied", "bool", "holding", 1, 9),
        ("U1.cut", "uint16", "holding", 2),
        ("U1a.stage", "uint16", "holding", 20),
    )


def quantity(pdu):
    return int.from_bytes(pdu[3:5], "big")


@pytest.mark.parametrize("on_22", [None, 1, 4, 0], ids=["served", "illegal", "failure", "ignored"])
@pytest.mark.parametrize("write", [16, 6])
async def test_the_other_bits_of_a_register_stay_the_plcs(plc, start_bench, bits, until, on_22, write):
    plc.functions = {3, write, 22}
    plc.quirk = lambda pdu: on_22 if pdu[0] == 22 else None
    bench = await start_bench(bits, url=plc.url + "?timeout_ms=200" * (on_22 == 0), listens=False)
    for tick, others, a, b in [(2, 0xF0F0, 1, 0), (3, 0x0C0E, 0, 1), (4, 0xFDFE, 0, 0)]:
        plc.words[1] = plc.words[1] & 0x0201 | others
        bench.show({"bench.tick": tick, "U1a.occupied": a, "U1b.occupied": b, "U1.cut": tick})
        await until(lambda: plc.words[0] == tick)  # noqa: B023
        assert (plc.words[1], plc.words[2]) == (others | a | b << 9, tick)
    assert any("did not serve function 22" in text for text in bench.inbox.remarks) == (on_22 is not None)


async def test_the_user_may_give_up_the_other_bits(plc, start_bench, bits):
    plc.words[1] = 0xF0F0
    await start_bench(bits, url=f"{plc.url}?other_bits=clear", listens=False)
    assert plc.words[1] & 0xF0F0 == 0 and {function for function, *_ in plc.requests} == {3, 16}


async def test_pymodbus_agrees_on_the_masks(start_bench, bits, until):
    server = ModbusTcpServer(
        SimDevice(1, simdata=[SimData(0, count=30, values=0xF0F1, datatype=DataType.REGISTERS)]),
        address=("127.0.0.1", 0),
    )
    await server.serve_forever(background=True)
    try:
        bench = await start_bench(
            bits, url=f"modbus://:{server.transport.sockets[0].getsockname()[1]}", listens=False
        )
        bench.show({"bench.tick": 2, "U1b.occupied": 1})
        await bench.link.close()
        assert await server.async_getValues(1, 3, 0, 2) == [2, 0xF2F0] and not bench.inbox.remarks
    finally:
        await server.shutdown()


@pytest.fixture
def whole_map(plc):
    plc.words = dict.fromkeys([*range(100), *range(8000, 8005)], 0)


@pytest.mark.parametrize(("most", "code"), [(32, 3), (8, 2), (2, 4), (1, 3)])
@pytest.mark.parametrize("options", ["", "?fc23=on"])
async def test_long_requests_are_split_and_the_tick_stays_last(
    plc, whole_map, start_bench, until, most, code, options
):
    plc.quirk = lambda pdu: code if quantity(pdu) > most or pdu[0] == 23 else None
    bench = await start_bench(url=plc.url + options, listens=False, lockstep=True)
    seen = dict(plc.words)
    plc.writes.clear()
    bench.link.publish(image := bench.image(2))
    await until(lambda: plc.words[0] == 2)
    for words in plc.writes:
        if seen.get(0) != 2:
            seen |= words
    assert [seen[n] for n in range(len(image))] == [raw % 65536 for raw in bench.wiring.inputs.encode(image)]
    plc.words |= {8000: 2, 8001: 3, 8004: 2}
    await bench.acknowledged(2)
    assert bench.inbox.values.tolist() == [2, 3, 0, 0, 2]
    assert all("sends shorter ones" in text for text in bench.inbox.remarks) and bench.inbox.remarks


async def test_a_plc_that_ignores_long_requests_is_told_of_the_option(plc, whole_map, start_bench):
    plc.quirk = lambda pdu: 0 if quantity(pdu) > 16 else None
    bench = await start_bench(url=f"{plc.url}?timeout_ms=20", listens=False)
    assert "max_registers" in bench.inbox.trouble and "that its unit is 1" in bench.inbox.trouble
    bench = await start_bench(url=f"{plc.url}?max_registers=16", listens=False)
    assert bench.inbox.heard_at is not None and not bench.inbox.remarks


@pytest.mark.parametrize("code", [2, 3, 4, 6, 8])
async def test_a_single_exception_is_no_mistake_and_no_loss(plc, connect, until, code):
    numbers = count()
    bench = await connect()
    plc.quirk = lambda pdu: code if next(numbers) == 3 else None
    await until(lambda: len(plc.requests) > 30)
    assert (bench.inbox.fatal, list(bench.inbox.changes)) == (None, [])
    assert len(bench.inbox.remarks) == (code != 6)


@pytest.mark.parametrize("from_the_start", [False, True])
async def test_a_stopped_plc_is_lost_and_then_found(plc, connect, until, from_the_start):
    bench = None if from_the_start else await connect()
    plc.quirk = lambda pdu: 4
    bench = bench or await connect()
    await until(lambda: bench.inbox.trouble)
    assert "exception 04" in bench.inbox.trouble
    plc.quirk = lambda pdu: None
    plc.words[20] = 2
    await until(lambda: bench.inbox.values[0] == 2)
    assert (bench.inbox.fatal, bench.inbox.trouble) == (None, None)


async def test_a_value_is_never_split(plc, connect):
    plc.quirk = lambda pdu: 3 if quantity(pdu) > 1 else None
    with pytest.raises(InputError, match=r"refused U1\.speed"):
        await connect()


@pytest.mark.parametrize("code", [0, 11], ids=["dropped", "behind a gateway"])
async def test_the_bench_finds_the_pause_that_a_plc_needs(plc, connect, until, monkeypatch, code):
    monkeypatch.setattr(pacing, "PROOF_REPLIES", 10)
    monkeypatch.setattr(bench_client, "RETRY_S", 0.1)
    times_s = [0.0]

    def hurried(pdu):
        times_s.append(time.perf_counter())
        return code if times_s[-1] - times_s[-2] < 0.02 else None

    plc.quirk = hurried
    bench = await connect("?timeout_ms=100")
    await until(lambda: bench.inbox.remarks)
    assert "gap_ms" in bench.inbox.remarks[0] and bench.inbox.heard_at is not None


async def test_a_given_pause_is_kept_from_the_first_request(plc, connect):
    times_s = []
    plc.quirk = lambda pdu: times_s.append(time.perf_counter())
    await connect("?gap_ms=15")
    assert len(times_s) > 2 and min(b - a for a, b in zip(times_s, times_s[1:], strict=False)) >= 0.015  # noqa: RUF007


@given(st.lists(st.integers(FEW_REPLIES + 1, 70)))
def test_drops_with_several_replies_between_them_never_slow_a_link(runs):
    paced = Pacing(None, pytest.fail)
    for replies in [1, *runs]:
        for _ in range(replies):
            paced.note_reply()
        paced.note_drop()
    assert paced.gap_ms == 0


def test_a_pause_that_does_not_help_is_given_up():
    paced = Pacing(None, pytest.fail)
    gaps_ms = []
    for _ in range(10):
        paced.note_reply()
        paced.note_drop()
        paced.note_drop()  # silence after silence says nothing of haste
        gaps_ms.append(paced.gap_ms)
    assert gaps_ms == [0, *STEPS_MS, 0, 0, 0]


async def test_a_value_beyond_its_register_is_remarked_on(plc, connect, until):
    bench = await connect()
    bench.show({"bench.tick": 2, "U1.cut": 70_000})
    await until(lambda: plc.words[0] == 2)
    assert plc.words[6] == 65535
    assert bench.inbox.remarks == ["U1.cut went beyond what its uint16 holds, and the nearest value was sent"]


async def test_a_busy_plc_is_asked_again_and_the_link_stays_fast(plc, connect, until):
    numbers = count()
    plc.quirk = lambda pdu: 6 if (n := next(numbers)) < 40 and n % 4 else None
    bench = await connect()
    await until(lambda: len(plc.requests) > 120)
    assert (bench.inbox.remarks, list(bench.inbox.changes)) == ([], [])


async def test_a_plc_that_hangs_up_after_each_reply(plc, connect, until):
    plc.one_request = True
    plc.words[20] = 2
    bench = await connect()
    await until(lambda: bench.inbox.values[0] == 2)
    assert bench.inbox.remarks == [
        "the PLC closes the connection after each reply, so the bench connects anew for each request"
    ]


async def test_a_plc_that_serves_only_the_start_of_a_long_request(plc, whole_map, start_bench):
    answer = plc.answer
    plc.answer = lambda pdu: answer(pdu[:3] + min(quantity(pdu), 4).to_bytes(2, "big") + pdu[5:])
    plc.words[8004] = 1
    bench = await start_bench(url=plc.url, listens=False)
    raws = bench.wiring.inputs.encode(bench.image(1))
    assert [plc.words[n] for n in range(len(raws))] == [raw % 65536 for raw in raws] and bench.inbox.ack == 1


@pytest.mark.parametrize("readable", [True, False])
async def test_a_reset_is_recorded_and_undone(plc, connect, until, monkeypatch, readable):
    monkeypatch.setattr(bench_client, "REFRESH_S", 0.01)
    plc.quirk = lambda pdu: 2 if pdu[:3] == b"\3\0\6" and not readable else None
    bench = await connect()
    await until(lambda: plc.requests.count((16, 6, 1)) > 2 and plc.requests[-1][1] == 20)
    before, plc.words[6] = plc.words[6], 0
    await until(lambda: plc.words[6] == before)
    assert [kind for kind, *_ in bench.inbox.hindrances] == [
        "overwritten"
    ] * readable and not bench.inbox.fatal
