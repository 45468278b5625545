"""The bench's end against Snap7's native server, which shares no code with it."""

import asyncio
import contextlib
import os
import struct

import numpy as np
import pytest

import bench
from adapters.links.address import parse_url
from adapters.links.factory import bench_end
from adapters.links.inbox import Inbox
from adapters.links.wirings import default_wiring
from bench.running.emulator import Emulator
from tests.bench.links.rigs import PATIENT, brief
from tests.kit import PATIENCE_S
from tests.peers import native_s7
from tests.peers.native_s7 import READ, WRITE, NativePlc, Tap, reply_to
from twin.errors import InputError

pytestmark = pytest.mark.system

# Inputs, commands and the program's own data lie side by side, even within a byte.
SHEET = """signal,s7 address,type,scale,unit
U1a.occupied,%DB10.DBX0.3,,,
U1b.occupied,%DB10.DBX0.5,,,
U1.cut,DB10.DBB1,,,
bench.tick,DB10.DBW2,INT,,
U1.speed,DB10.DBD4,REAL,,km/h
weather.temperature,DB10.DBW10,INT,0.1,
U1.cut_axles,DB10.DBB13,,,
U1.target_speed,DB10.DBX16.0,LREAL,,
U1.cut_mass,DB10.DBD24,DINT,,kg
U1a.stage,DB10.DBB12,,,
U1b.stage,DB20.DBD100,REAL,,
bench.ack,DB20.DBW0,INT,,
"""
BLOCKS = {10: bytes(32), 20: bytes(104)}


class Rig:
    """A link, a tap and the native server, in a row."""

    def __init__(self, stack, folder):
        self._stack = stack
        self._folder = folder

    async def start(self, blocks, pdu_size=240):
        self.plc = NativePlc(self._folder, blocks, pdu_size)
        self.plc.start()
        self._stack.callback(self.plc.stop)
        self.tap = await self._stack.enter_async_context(Tap(self.plc.port))
        self.url = f"s7://127.0.0.1:{self.tap.port}?timeout_ms=60000"

    async def open(self, wiring, lockstep=True, options="", values=None):
        self.wiring = wiring
        self.inbox = Inbox(wiring, lockstep)
        self.link = bench_end(parse_url(self.url + options, listens=False), wiring, self.inbox)
        self._stack.push_async_callback(self.link.close)
        await self.link.open(self.image(1, values))

    def image(self, tick, values=None):
        values = {"bench.tick": tick, "bench.state": 1} | (values or {})
        return np.array([values.get(signal.name, 0) for signal in self.wiring.table.inputs], float)


@pytest.fixture
async def rig(tmp_path):
    if not native_s7.is_installed():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs python-snap7 2: {native_s7.INSTALL}")
    async with contextlib.AsyncExitStack() as stack:
        yield Rig(stack, tmp_path)


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110 (the PLC's memory tells nobody when it changes)
            await asyncio.sleep(0.001)


@pytest.mark.parametrize("fill", [0x00, 0xFF])
async def test_inputs_arrive_in_s7s_own_forms_and_nothing_else_changes(rig, read, fill):
    await rig.start({number: bytes([fill]) * len(content) for number, content in BLOCKS.items()})
    values = {"U1a.occupied": 1, "U1.cut": 7, "U1.speed": 5, "weather.temperature": -12.3}
    await rig.open(
        read(SHEET), values=values | {"U1.cut_axles": 8, "U1.target_speed": 4.321, "U1.cut_mass": 85}
    )

    expected = bytearray([fill]) * 32
    expected[0] = fill & ~0b100000 | 0b1000
    struct.pack_into(">Bhf", expected, 1, 7, 1, 18.0)
    struct.pack_into(">h", expected, 10, -123)
    expected[13] = 8
    struct.pack_into(">di", expected, 16, 4.321, 85000)
    assert (rig.plc.blocks[10][:], rig.plc.blocks[20][:]) == (expected, bytes([fill]) * 104)


async def test_a_bit_that_the_program_changes_meanwhile_is_never_written_back(rig, read):
    await rig.start(BLOCKS)
    seen = []

    def count_in_the_low_bits(job):
        byte = rig.plc.get(10, 0, "B")
        seen.append(byte & 7)
        rig.plc.put(10, 0, byte & ~7 | len(seen) % 8, "B")

    rig.tap.after = count_in_the_low_bits
    await rig.open(read(SHEET))
    for tick in range(2, 6):
        rig.link.publish(rig.image(tick, {"U1a.occupied": tick % 2}))
        await until(lambda tick=tick: rig.plc.get(10, 2) == tick)
        assert rig.plc.get(10, 0, "B") >> 3 == tick % 2
    assert seen == [count % 8 for count in range(len(seen))]


@pytest.mark.parametrize("pdu_size", [240, 480])
async def test_a_whole_yard_goes_in_pdus_of_the_granted_size_with_the_tick_last(rig, table_of, pdu_size):
    wiring = default_wiring(table_of("all"), "s7")
    count = len(wiring.table.inputs)
    await rig.start({100: bytes(2 * count), 101: bytes(2 * len(wiring.table.commands))}, pdu_size)
    await rig.open(
        wiring, lockstep=False, values={signal.name: signal.resolution for signal in wiring.table.inputs}
    )

    assert rig.plc.blocks[100][:] == b"\0\1" * count
    assert pdu_size - 8 < max(*(job.size for job in rig.tap.jobs), *rig.tap.reply_sizes) <= pdu_size
    writes = [job.items for job in rig.tap.jobs if job.function == WRITE]
    assert writes.index([(100, 0, 2)]) > 2 * count // pdu_size
    before_tick = [item for items in writes[: writes.index([(100, 0, 2)])] for item in items]
    assert (min(start for _, start, _ in before_tick), sum(size for *_, size in before_tick)) == (
        2,
        2 * count - 2,
    )


async def test_lockstep_takes_no_command_that_was_read_with_the_first_sight_of_the_acknowledgement(rig, read):
    """A CPU may run its program in the middle of a read, which then gives old commands and a new acknowledgement."""
    await rig.start(BLOCKS)
    await rig.open(read(SHEET))

    def finish_the_scan(job):
        if job.function == READ and (20, 0, 2) in job.items:
            rig.plc.put(10, 12, 3, "B")
            rig.plc.put(20, 100, 2, ">f")

    def acknowledge(frame, job):
        rig.plc.put(20, 0, 1)
        rig.tap.after = finish_the_scan

    rig.tap.answer = acknowledge
    await until(lambda: rig.inbox.ack == 1)
    assert (rig.inbox.field_commands.tolist(), rig.inbox.writes) == ([3, 2], 1)


async def test_real_time_refuses_a_bad_command_once_and_takes_the_others(rig, read):
    await rig.start(BLOCKS)
    rig.plc.put(20, 100, float("nan"), ">f")
    await rig.open(read(SHEET), lockstep=False)
    rig.plc.put(10, 12, 4, "B")
    await until(lambda: rig.inbox.values[0] == 4)
    assert (rig.inbox.refused, rig.inbox.field_commands.tolist()) == (1, [4, 0])


async def test_after_a_power_cut_the_loss_is_recorded_and_every_input_is_written_again(rig, read):
    await rig.start(BLOCKS)
    await rig.open(read(SHEET), values={"U1.cut": 7, "U1a.occupied": 1})
    before = rig.plc.blocks[10][:]
    rig.plc.stop()
    await until(lambda: rig.inbox.trouble)
    rig.plc.blocks[10][:] = bytes(32)
    rig.plc.start()
    await until(lambda: not rig.inbox.trouble)
    assert (list(rig.inbox.changes), rig.plc.blocks[10][:]) == ([True, False], before)


def no_put_get(frame, job):
    return job and reply_to(frame, error=0x8104)


def write_protected(frame, job):
    if job and job.function == WRITE:
        return reply_to(frame, parameters=frame[17:19], data=b"\3" * len(job.items))


@pytest.mark.parametrize(
    ("db20", "answer", "cause"),
    [
        (None, None, r"the PLC has no DB20, and \S+ needs 104 bytes of it"),
        (bytes(102), None, r"DB20 is too short: \S+ needs 104 bytes of it, up to U1b.stage at DB20.DBD100"),
        (b"", None, "first byte of DB20 can be read, so it is an optimised block"),
        (bytes(104), no_put_get, "does not permit PUT/GET"),
        (bytes(104), write_protected, "does not allow access to DB10"),
    ],
    ids=["missing", "short", "optimised", "put-get", "protected"],
)
async def test_a_refusal_is_bad_input_with_its_usual_cause_and_nothing_is_written(
    rig, read, db20, answer, cause
):
    await rig.start({10: bytes(32)} | ({} if db20 is None else {20: db20}))
    rig.tap.answer = answer or rig.tap.answer
    with pytest.raises(InputError, match=cause):
        await rig.open(read(SHEET))
    assert rig.plc.blocks[10][:] == bytes(32)


async def test_a_refusal_in_the_middle_of_a_run_is_a_loss_and_ends_it(rig, read):
    await rig.start(BLOCKS)
    await rig.open(read(SHEET))
    rig.tap.answer = no_put_get
    await until(lambda: rig.inbox.fatal)
    assert isinstance(rig.inbox.fatal, InputError) and "PUT/GET" in rig.inbox.trouble


@pytest.mark.parametrize(("options", "is_there"), [("&rack=1&slot=3", True), ("", False)])
async def test_the_cpu_is_asked_for_by_its_rack_and_slot(rig, read, options, is_there):
    await rig.start(BLOCKS)
    rig.tap.answer = lambda frame, job: b"" if frame[5] == 0xE0 and b"\xc2\2\1\x23" not in frame else None
    await rig.open(read(SHEET), options=options)
    assert (rig.inbox.heard_at is not None) == is_there
    assert is_there or "turned down a connection to rack 0, slot 1" in rig.inbox.trouble


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda frame: reply_to(frame, error=0x8302), "refused a request with error 0x8302"),
        (
            lambda frame: reply_to(frame, parameters=b"\4\1", data=b"\xff\4\0\x10\1\1"),
            "2 bytes in place of 1",
        ),
        (lambda frame: reply_to(bytes(13), parameters=b"\4\1"), "it answered another request"),
        (lambda frame: b"HTTP/1.1 400 Bad Request\r\n", "is closed"),
    ],
    ids=["busy", "short", "stale", "foreign"],
)
async def test_a_link_whose_reads_fail_is_lost_though_its_writes_succeed(rig, read, reply, cause):
    await rig.start(BLOCKS)
    await rig.open(read(SHEET), lockstep=False)
    rig.tap.answer = lambda frame, job: reply(frame) if job and job.items[0] == (10, 12, 1) else None
    await until(lambda: rig.inbox.trouble)
    heard_at = rig.inbox.heard_at
    rig.link.publish(rig.image(2))
    await until(lambda: rig.plc.get(10, 2) == 2)
    assert cause in rig.inbox.trouble
    assert (rig.inbox.heard_at, list(rig.inbox.changes), rig.inbox.fatal) == (heard_at, [True], None)


async def test_a_program_in_the_native_server_gives_the_same_run_as_in_process(rig, tmp_path):
    case = brief()
    program = Emulator(case.job.layout, case.controller, ["P1"])
    inputs = program.table.inputs
    await rig.start({100: bytes(2 * len(inputs)), 101: bytes(2 * len(program.table.commands))})

    def scan(job):
        image = [
            rig.plc.get(100, 2 * n, ">h" if s.low < 0 else ">H") * s.resolution for n, s in enumerate(inputs)
        ]
        if image[0] != rig.plc.get(101, 4):
            for n, command in enumerate(program.answer(np.array(image))):
                rig.plc.put(101, 2 * n, int(command))

    rig.tap.after = scan
    linked = await bench.run_async(case, controls=["P1"], connect=rig.url, out=tmp_path / "linked", **PATIENT)
    local = await bench.run_async(case, controls=["P1"], out=tmp_path / "local")
    assert (linked.status, linked.refused_commands, linked.passes) == ("complete", 0, local.passes)
    assert linked.passes[0].air_m3 > 0
    assert rig.plc.get(100, 2) == 2  # The PLC was told that the bench has finished.
