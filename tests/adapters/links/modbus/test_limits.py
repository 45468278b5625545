"""Faulty masters and PLCs: too many, too long, and whatever bytes at all."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.guard import MAX_CONNECTIONS
from adapters.links.modbus import tcp_frames
from adapters.links.modbus.rtu_frames import RequestFinder, frame, has_valid_crc
from adapters.links.sockets import FrameError

PDUS = st.binary(min_size=1, max_size=tcp_frames.MAX_PDU_BYTES)


async def test_the_most_connections(bench, until):
    masters = [await bench.master() for _ in range(MAX_CONNECTIONS)]
    assert await masters[-1].read(0, 1) == [1] and not bench.inbox.remarks
    assert await (await bench.master()).is_dropped()
    assert f"{MAX_CONNECTIONS} are connected, which is the limit" in bench.inbox.remarks[0]
    masters[0].writer.write_eof()
    assert await masters[0].is_dropped() and await (await bench.master()).read(0, 1) == [1]


async def test_the_longest_message(bench):
    master = await bench.master()
    assert await master.ask(b"\x41" * tcp_frames.MAX_PDU_BYTES) == b"\xc1\x01"
    master.send(b"\x41" * (tcp_frames.MAX_PDU_BYTES + 1))
    assert await master.is_dropped() and "longer than the limit of 253 bytes" in bench.inbox.remarks[0]


@pytest.mark.filterwarnings("error")
async def test_a_float_register_that_holds_no_stage(start_bench, wire_up):
    bench = await start_bench(wire_up(("U1a.stage", "float32", "holding", 0)))
    master, signalling_nan = await bench.master(), bytes.fromhex("7f800001")
    bad = [
        *(struct.pack(">f", raw) for raw in (math.nan, math.inf, -math.inf, 3e38, -1, 1.5)),
        signalling_nan,
    ]
    for data in (struct.pack(">f", 2), *bad):
        reply = await master.ask(bytes.fromhex("10 0000 0002 04") + data)
        assert (reply == b"\x90\x03") == (data in bad)
    assert (bench.inbox.refused, bench.inbox.values[0], await master.read(0, 2)) == (len(bad), 2, [0x4000, 0])


@given(st.binary(max_size=12) | st.tuples(st.just(bytes(5)), st.binary(max_size=300)).map(b"".join))
def test_any_bytes_are_a_whole_tcp_frame_a_part_of_one_or_an_error(data):
    try:
        size = tcp_frames.frame_size(bytearray(data))
    except FrameError:
        assert data[2:5] != bytes(3) or data[5] in (0, 1, 255)
        return
    assert len(data) < 6 if size is None else 8 <= size <= 260
    if size is not None and size <= len(data):
        assert tcp_frames.frame(*tcp_frames.unframe(data[:size])) == data[:size]


@given(st.lists(st.binary(max_size=300) | PDUS.map(lambda pdu: frame(7, pdu)) | st.none(), max_size=8))
def test_any_bytes_give_only_sound_rtu_frames_and_leave_little_behind(pieces):
    finder = RequestFinder(7)
    for piece in pieces:
        found = finder.pause() if piece is None else finder.feed(piece)
        assert all(has_valid_crc(one) and one[0] in (0, 7) for one in found) and len(finder.rest) <= 512
