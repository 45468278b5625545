import asyncio
import socket
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from adapters.links.link import LinkError
from adapters.links.modbus import bench_server, emulator_client
from twin.core.signals import FINISHED, WAITING
from twin.errors import InputError


@pytest.fixture
def after_each_request(monkeypatch):
    """Has the bench call a function with each request's PDU, once it has dealt with it."""
    handle = bench_server.BenchServer.handle

    def install(then):
        def handle_and_tell(self, master, pdu):
            handle(self, master, pdu)
            then(pdu)

        monkeypatch.setattr(bench_server.BenchServer, "handle", handle_and_tell)

    return install


def ack(bench, tick):
    return np.array([0.0] * (len(bench.table.commands) - 1) + [tick])


@pytest.mark.parametrize(
    ("controls", "requests"),
    [("U1", {23: 1}), ("upper,middle", {23: 1, 3: 1}), ("all", {16: 1, 23: 1, 3: 12})],
)
async def test_lockstep_is_exact_across_the_ticks_wrap_in_the_fewest_requests(
    start_bench, port_to, after_each_request, controls, requests
):
    bench = await start_bench(controls, lockstep=True, tick=65530)
    run = asyncio.create_task(bench.run_lockstep(65530, cycles=40))
    functions = Counter()
    after_each_request(lambda pdu: functions.update(pdu[:1]))
    rng = np.random.default_rng(1)
    port = port_to(bench)
    image, sent = await port.open(), []
    for tick in [*range(65530, 65536), *range(1, 35)]:
        assert image.tobytes() == bench.image(tick).tobytes()
        assert len(sent) <= emulator_client.LOCKSTEP_PROOFS or functions == requests
        functions.clear()
        sent.append([*(rng.integers(signal.high + 1) for signal in bench.table.commands[:-1]), tick])
        image = await port.exchange(np.array(sent[-1], np.float64))
    assert image.tobytes() == bench.image(34, FINISHED).tobytes()  # with no new tick
    assert [commands.tolist() for commands in await run] == sent
    assert bench.inbox.refused == 0


@pytest.mark.parametrize(("count", "writes"), [(121, 1), (122, 2), (242, 2), (243, 3)])
async def test_long_blocks_of_commands_end_with_the_acknowledgement(
    start_bench, port_to, table_of, after_each_request, count, writes
):
    table = table_of("U1")
    extra = [replace(table.commands[-1], name=f"x.{n}") for n in range(count - 2)]
    bench = await start_bench(replace(table, commands=(*extra, *table.commands[-2:])), lockstep=True)
    run = asyncio.create_task(bench.run_lockstep(1, cycles=1))
    port = port_to(bench)
    await port.open()
    acks = []
    after_each_request(lambda pdu: acks.append(bench.inbox.ack))
    await port.exchange(np.arange(count, 0.0, -1))
    assert (await run)[0].tolist() == list(range(count, 0, -1))
    assert acks == [0] * (writes - 1) + [1]


async def test_in_real_time_ticks_between_reads_never_tear_an_image(start_bench, port_to, after_each_request):
    bench = await start_bench("upper,middle")
    rng = np.random.default_rng(2)
    tick = 1

    def perhaps_tick(pdu):
        nonlocal tick
        if rng.random() < 0.3:
            tick += 1
            bench.link.publish(bench.image(tick))

    after_each_request(perhaps_tick)
    port = port_to(bench)
    seen = (await port.open())[0]
    for _ in range(100):
        image = await port.exchange(ack(bench, seen))
        assert image[0] > seen
        seen = int(image[0])
        assert image.tobytes() == bench.image(seen).tobytes()


async def test_a_bench_too_fast_to_read_is_an_error(start_bench, port_to, after_each_request, monkeypatch):
    monkeypatch.setattr(emulator_client, "WHOLE_IMAGE_S", 0.02)
    bench = await start_bench("upper,middle")
    ticks = iter(range(2, 65536))
    after_each_request(lambda pdu: bench.link.publish(bench.image(next(ticks))))
    with pytest.raises(LinkError, match="ticks faster than its 218 inputs can be read"):
        await port_to(bench).open()


async def test_a_waiting_bench_hears_of_the_controller_as_soon_as_it_reads(start_bench, port_to):
    bench = await start_bench(tick=0, state=WAITING)
    port = port_to(bench)
    assert (await port.open())[1] == WAITING
    assert bench.inbox.heard_at is not None
    exchange = asyncio.create_task(port.exchange(ack(bench, 0)))
    await bench.inbox.news()
    bench.link.publish(bench.image(1))
    assert (await exchange).tobytes() == bench.image(1).tobytes()


async def test_another_number_of_signals_is_noticed(start_bench, port_to, table_of):
    small, big = await start_bench("U1"), await start_bench("upper,middle")
    with pytest.raises(InputError, match=r"has 218 inputs and 14 commands.*expects 43 and 4.*--controls"):
        await port_to(big, small.table).open()
    with pytest.raises(InputError, match=r"has 43 inputs and 4 commands.*expects 218 and 14"):
        await port_to(small, big.table).open()
    assert small.inbox.refused == big.inbox.refused == 0


async def test_bits_in_other_places_are_noticed(bench, port_to):
    inputs = bench.table.inputs
    with pytest.raises(InputError, match="another kind of signal at address 8"):
        await port_to(bench, replace(bench.table, inputs=(*inputs[:8], *inputs[9:], inputs[8]))).open()


async def test_a_refused_command_is_an_error(bench, port_to):
    port = port_to(bench)
    await port.open()
    with pytest.raises(LinkError, match="out of range"):
        await port.exchange(np.array([99.0, 0, 0, 0, 1]))


@pytest.fixture
def deaf_port():
    """A port of ours that refuses connections."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder


def url_of(holder):
    return f"modbus://:{holder.getsockname()[1]}"


async def test_it_gives_up_when_no_bench_comes(table_of, port_to, deaf_port, monkeypatch):
    monkeypatch.setattr(emulator_client, "AWAY_S", 0.1)
    with pytest.raises(LinkError, match="nothing accepted a connection"):
        await port_to(None, table_of("U1"), url_of(deaf_port)).open()


async def test_it_waits_for_a_late_bench(start_bench, table_of, port_to, deaf_port):
    opening = asyncio.create_task(port_to(None, table_of("U1"), url_of(deaf_port)).open())
    assert not (await asyncio.wait([opening], timeout=0.1))[0]
    await start_bench("U1", url=url_of(deaf_port), tick=7)
    assert (await opening)[0] == 7


async def test_a_server_that_never_answers(table_of, port_to, deaf_port, monkeypatch):
    monkeypatch.setattr(emulator_client, "AWAY_S", 0)
    deaf_port.listen()
    with pytest.raises(LinkError, match="no valid Modbus reply"):
        await port_to(None, table_of("U1"), url_of(deaf_port) + "?timeout_ms=50").open()


async def test_a_cut_in_mid_request_loses_no_tick(start_bench, port_to, monkeypatch):
    monkeypatch.setattr(bench_server, "HOLD_S", 3600)
    bench = await start_bench(lockstep=True)
    port = port_to(bench)
    await port.open()
    exchange = asyncio.create_task(port.exchange(ack(bench, 1)))
    await bench.acknowledged(1)
    (transport,) = bench.link._listener._transports
    transport.abort()
    bench.link.publish(bench.image(2))
    assert (await exchange).tobytes() == bench.image(2).tobytes()
