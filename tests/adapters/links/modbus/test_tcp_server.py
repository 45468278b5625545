import asyncio
import errno
import random
import socket
import struct

import pytest

from adapters.links.modbus import bench_server
from twin.core.signals import FINISHED, RUNNING, WAITING
from twin.errors import InputError

pdu = bytes.fromhex
READ_TICK = pdu("03 0000 0001")
ACK_1 = pdu("06 1f44 0001")
ACK_1_AND_READ = pdu("17 0000 0002 1f44 0001 02 0001")


@pytest.fixture(autouse=True)
def _no_limit_rescues_a_test(monkeypatch):
    monkeypatch.setattr(bench_server, "HOLD_S", 3600)
    monkeypatch.setattr(bench_server, "LINGER_S", 3600)


@pytest.mark.parametrize("unit", [0, 1, 17, 247, 255])
async def test_the_unit_and_transaction_are_echoed(bench, unit):
    master = await bench.master()
    master.send(READ_TICK, transaction=0, unit=unit)
    assert await master.receive() == (0, unit, pdu("03 02 0001"))
    master.send(pdu("07"), transaction=65535, unit=unit)
    assert await master.receive() == (65535, unit, pdu("87 01"))


async def test_replies_are_not_delayed_by_nagle(bench):
    await (await bench.master()).read(0, 1)
    (transport,) = bench.link._listener._transports
    assert transport.get_extra_info("socket").getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_a_frame_that_comes_byte_by_byte(bench):
    master, other = await bench.master(), await bench.master()
    for byte in master.frame(ACK_1):
        assert bench.inbox.ack == 0
        master.writer.write(bytes([byte]))
        await other.read(0, 1)
    assert (await master.receive())[2] == ACK_1


async def test_pipelined_frames_are_answered_in_order_even_after_a_half_close(bench):
    master = await bench.master()
    requests = [struct.pack(">BHH", 6, 8003, n) if n % 3 else pdu("07") for n in range(1000)]
    master.writer.write(b"".join(master.frame(request, n) for n, request in enumerate(requests)))
    master.writer.write_eof()
    for n, request in enumerate(requests):
        assert await master.receive() == (n, 1, request if n % 3 else pdu("87 01"))
    assert await master.is_dropped()


async def test_a_master_that_reads_late_holds_up_only_itself(start_bench):
    bench = await start_bench("upper,middle")
    slow = await bench.master()
    await slow.read(0, 1)
    (transport,) = bench.link._listener._transports
    transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    slow.writer.transport.pause_reading()
    slow.writer.write(b"".join(slow.frame(pdu("03 0000 007d"), n) for n in range(3000)))
    other = await bench.master()
    for _ in range(1000):
        assert await other.read(0, 1) == [1]
    assert 0 < transport.get_write_buffer_size() < 70_000
    slow.writer.transport.resume_reading()
    assert [(await slow.receive())[0] for _ in range(3000)] == list(range(3000))


@pytest.mark.parametrize(
    "noise",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        pdu("0001 0001 0006 01 03 0000 0001"),  # another protocol id
        pdu("0001 0000 0000"),
        pdu("0001 0000 0001 01"),
        pdu("0001 0000 00ff 01 03"),
        pdu("01 03 0000 0001 840a"),  # an RTU frame
        random.Random(1).randbytes(5000),
    ],
    ids=lambda noise: noise[:8].hex(),
)
async def test_what_is_not_modbus_costs_only_that_connection(bench, noise):
    other, master = await bench.master(), await bench.master()
    master.writer.write(noise + master.frame(ACK_1))
    assert await master.is_dropped()
    assert await other.read(8004, 1) == [0]


async def test_masters_that_vanish_at_any_point(bench):
    for size in range(40):
        master = await bench.master()
        master.writer.write((master.frame(READ_TICK) * 20)[: size * 5])
        if size % 2:  # a reset instead of a goodbye
            master.writer.get_extra_info("socket").setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
            )
        master.writer.close()
    assert await (await bench.master()).read(0, 1) == [1]


async def test_in_lockstep_an_acknowledgement_is_answered_from_the_next_image(start_bench):
    bench = await start_bench(lockstep=True)
    master, watcher = await bench.master(), await bench.master()
    master.send(ACK_1_AND_READ)
    await bench.acknowledged(1)
    assert await watcher.read(0, 1) == [1]
    assert await watcher.ask(pdu("06 1f43 0005")) == pdu("06 1f43 0005")
    bench.link.publish(bench.image(2))
    bench.link.publish(bench.image(3))
    assert (await master.receive())[2] == pdu("17 04 0002 0001")


async def test_requests_behind_a_held_one_wait_their_turn(start_bench):
    bench = await start_bench(lockstep=True)
    master = await bench.master()
    master.writer.write(b"".join(map(master.frame, [ACK_1, pdu("06 1f40 0002"), READ_TICK])))
    await bench.acknowledged(1)
    await (await bench.master()).read(0, 1)
    bench.link.publish(bench.image(2))
    assert bench.inbox.values[0] == 0  # the stage belongs to the next cycle
    replies = [(await master.receive())[2] for _ in range(3)]
    assert replies == [ACK_1, pdu("06 1f40 0002"), pdu("03 02 0002")]


@pytest.mark.parametrize(
    ("lockstep", "tick", "state"),
    [(False, 1, RUNNING), (True, 2, RUNNING), (True, 1, WAITING), (True, 1, FINISHED)],
)
async def test_nothing_else_is_held(start_bench, lockstep, tick, state):
    bench = await start_bench(lockstep=lockstep, tick=tick, state=state)
    assert await (await bench.master()).ask(ACK_1_AND_READ) == struct.pack(">BBHH", 23, 4, tick, state)


async def test_a_hold_is_bounded(start_bench, monkeypatch):
    monkeypatch.setattr(bench_server, "HOLD_S", 0.01)
    bench = await start_bench(lockstep=True)
    assert await (await bench.master()).ask(ACK_1_AND_READ) == pdu("17 04 0001 0001")


async def test_a_master_may_leave_while_its_reply_is_held(start_bench):
    bench = await start_bench(lockstep=True)
    master = await bench.master()
    master.send(ACK_1)
    await bench.acknowledged(1)
    master.writer.transport.abort()
    other = await bench.master()
    await other.read(0, 1)
    bench.link.publish(bench.image(2))
    assert await other.read(0, 1) == [2]


def finish(bench):
    bench.link.publish(bench.image(5, FINISHED))
    return asyncio.create_task(asyncio.wait_for(bench.link.close(), 30))


async def test_closing_waits_for_no_one_if_no_one_came(bench):
    await finish(bench)


async def test_closing_waits_until_every_connected_master_has_seen_the_end(bench, monkeypatch):
    monkeypatch.setattr(bench_server, "QUIET_S", 0)
    first, second = await bench.master(), await bench.master()
    await second.read(0, 1)
    closing = finish(bench)
    assert await first.read(0, 2) == [5, FINISHED]
    assert await second.read(0, 1) == [5]  # not the state
    assert not (await asyncio.wait([closing], timeout=0.05))[0]
    assert await second.read(1, 1, function=4) == [FINISHED]
    await closing
    assert await first.is_dropped() and await second.is_dropped()


async def test_closing_waits_for_a_master_that_connects_for_each_poll(bench):
    master = await bench.master()
    await master.read(0, 2)
    master.writer.close()
    closing = finish(bench)
    assert not (await asyncio.wait([closing], timeout=0.3))[0]
    master = await bench.master()
    assert await master.read(0, 2) == [5, FINISHED]
    master.writer.close()
    await closing


async def test_closing_does_not_wait_for_a_master_that_polls_for_ever(bench):
    master = await bench.master()
    await master.read(0, 2)
    closing = finish(bench)
    with pytest.raises((asyncio.IncompleteReadError, ConnectionError)):
        while True:
            assert await master.read(0, 2) == [5, FINISHED]
    await closing


async def test_closing_is_bounded(bench, monkeypatch):
    monkeypatch.setattr(bench_server, "LINGER_S", 0.05)
    master = await bench.master()
    await master.read(0, 2)
    await finish(bench)
    assert await master.is_dropped()


async def test_closing_in_mid_run_answers_a_held_request(start_bench):
    bench = await start_bench(lockstep=True)
    master = await bench.master()
    master.send(ACK_1)
    await bench.acknowledged(1)
    await bench.link.close()
    assert (await master.receive())[2] == ACK_1
    assert await master.is_dropped()


async def test_a_port_in_use(bench, start_bench):
    with pytest.raises(InputError, match=f"{bench.port}: cannot listen there: the port is in use"):
        await start_bench(url=bench.link.url)


async def test_a_port_can_be_used_again_at_once(bench, start_bench):
    await (await bench.master()).read(0, 1)
    await bench.link.close()
    again = await start_bench(url=bench.link.url, tick=9)
    assert await (await again.master()).read(0, 1) == [9]


@pytest.mark.parametrize(
    ("step", "error", "cause"),
    [
        ("getaddrinfo", socket.gaierror(socket.EAI_NONAME, ""), "host name is unknown"),
        ("create_server", OSError(errno.EADDRNOTAVAIL, ""), "no such address"),
        ("create_server", OSError(errno.EACCES, ""), "needs privileges"),
    ],
)
async def test_an_address_that_cannot_be_bound(start_bench, monkeypatch, step, error, cause):
    async def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(asyncio.get_running_loop(), step, fail)
    with pytest.raises(InputError, match=cause):
        await start_bench()


async def test_two_masters_that_command_are_named(bench):
    first, second = await bench.master(), await bench.master()
    for master in (first, second, first):
        await master.ask(pdu("06 1f40 0001"))
    one, other = (master.writer.get_extra_info("sockname")[1] for master in (first, second))
    assert bench.inbox.rivals == [f"127.0.0.1:{one} and 127.0.0.1:{other} both wrote U1a.stage"]


async def test_a_master_that_connects_for_each_poll_is_neither_lost_nor_a_rival(bench, until, monkeypatch):
    monkeypatch.setattr(bench_server, "STEADY_S", 3600)
    for _ in range(5):
        master = await bench.master()
        await master.ask(pdu("06 1f40 0001"))
        master.writer.close()
        await until(lambda: not bench.link._masters)
    assert not (bench.inbox.changes or bench.inbox.rivals or bench.inbox.remarks or bench.link._loss_timer)


async def test_a_steady_master_that_leaves_is_lost_until_it_returns(bench, until, monkeypatch):
    monkeypatch.setattr(bench_server, "STEADY_S", 0)
    master = await bench.master()
    await master.ask(pdu("06 1f40 0001"))
    master.writer.close()
    await until(lambda: bench.inbox.trouble)
    await (await bench.master()).read(0, 1)
    assert list(bench.inbox.changes) == [True, False]
