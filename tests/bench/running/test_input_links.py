"""A link that carries only inputs can die without a word. The record must show that, in every run that it spoils."""

import asyncio
import time

import aiomqtt
import pytest

from adapters.store.memory import MemoryWriter
from adapters.store.record import Event
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.running.watchdog import InputWatch
from tests.bench.links.rigs import brief
from tests.kit import PATIENCE_S
from twin.planning.plan import plan

PLC = '[links.plc]\nlisten = "modbus://127.0.0.1:0"\nsignals."P1a.stage" = { address = 40001 }\n'


def linked(folder, url, wire):
    case = brief()
    text = f'format = 1\n{PLC}[links.inputs]\nlisten = "{url}"\nsignals.{wire}'
    (folder / "links.toml").write_text(text, "utf-8")
    table = case.signals(["P1"])
    channels = build_channels(RunOptions(wiring=folder / "links.toml", clock="realtime"), table, case.job)
    rig = Rig(case, plan(case.job), table, [channel.wiring.table for channel in channels])
    rig.writer = MemoryWriter()
    return rig, channels[1]


def watched(rig, channel, heard_s):
    """The link's events, and what was said, in a run of 30 s whose link was last heard at this time."""
    said = []
    began = time.perf_counter()
    channel.inbox.heard_at = began + heard_s
    channel.inbox.begin_run()
    watch = InputWatch(rig, 1, channel, began, said.append)
    watch.deliver(began + 30)
    watch.close()
    rig.flush()
    return [(one.kind, round(one.value)) for one in rig.writer.rows("events", Event) if one.channel], said


@pytest.mark.parametrize(
    ("signal", "heard_s", "events"),
    [
        ("P1.speed", 29, []),
        ("P1.speed", 1, [("pause", 29)]),
        ("P1.speed", -60, [("pause", 30)]),
        ("weather.wind_speed", 1, []),
        ("weather.wind_speed", -60, [("pause", 30)]),
    ],
)
def test_a_silence_to_the_end_of_a_run_is_recorded(tmp_path, signal, heard_s, events):
    rig, channel = linked(
        tmp_path, "modbus://127.0.0.1:0", f'"{signal}" = {{ address = 30001, scale = 0.01 }}'
    )
    assert watched(rig, channel, heard_s) == (events, [])


def test_a_loss_from_the_run_before_is_recorded_and_told_again(tmp_path):
    rig, channel = linked(tmp_path, "modbus://127.0.0.1:0", '"P1.cut" = { address = 30001 }')
    channel.inbox.receive()
    channel.inbox.mark_lost("the cable is out")
    assert watched(rig, channel, 29) == ([("lost", 0)], ["warning: link inputs: the cable is out"])


async def test_the_embedded_broker_takes_the_last_subscribers_leaving_for_a_loss(tmp_path):
    rig, channel = linked(tmp_path, "mqtt://127.0.0.1:0", '"P1.cut" = { topic = "yard/cut" }')
    await channel.link.open(rig.images()[1])
    try:
        async with asyncio.timeout(PATIENCE_S):
            assert channel.inbox.heard_at is None
            async with aiomqtt.Client("127.0.0.1", int(channel.link.url.rpartition(":")[2])) as client:
                await client.subscribe("yard/+")
                await channel.inbox.news()
            while channel.inbox.trouble is None:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
    finally:
        await channel.link.close()
    assert (channel.inbox.trouble, channel.never_read) == (
        "no client is subscribed to the inputs any more",
        [],
    )
