"""A run with two channels: each carries its own devices, falls back alone, and excuses only those devices."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest

from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.running.emulator import Emulator
from bench.running.linking import build_channel
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.running.runner import Run
from bench.running.session import Session
from bench.running.simulation import simulate
from bench.verdict.verdict import judge
from tests.bench.links.rigs import PATIENT
from tests.bench.verdict.records import LINKED, LOADED, at_u1, craft, event, off, sound_record, with_meta
from tests.kit import cuts, scenario
from tests.peers.cable import free_port
from twin.field.signal_table import signal_table
from twin.planning.plan import plan

DEVICES = {"upper": ["U1"], "middle": ["M1", "hump"]}
CONTROLS = ["U1", "M1", "hump"]


def tables(case):
    return [signal_table(case.job.layout, devices) for devices in DEVICES.values()]


@pytest.mark.system
async def test_two_links_in_lockstep_give_the_run_that_one_controller_gives_in_process(tmp_path):
    case = scenario(train=cuts((1, 85), (2, 60), (1, 80)), **LOADED)
    opened = asyncio.Event()
    options = RunOptions(controls=CONTROLS, out=tmp_path, say=lambda _: opened.set(), **PATIENT)
    urls = [f"modbus://127.0.0.1:{free_port()}", f"mqtt://127.0.0.1:{free_port()}"]
    channels = [
        build_channel(name, parse_url(url, listens=True), None, table, case.job, options)
        for name, url, table in zip(DEVICES, urls, tables(case), strict=True)
    ]

    async def emulate(channel, url):
        await opened.wait()
        port = controller_end(parse_url(url, listens=False), channel.wiring)
        await Emulator(case.job.layout, BuiltIn(), DEVICES[channel.name]).serve(port)

    await asyncio.gather(Run(case, options, Session(channels, options)).hump(), *map(emulate, channels, urls))
    run = read_run(tmp_path)
    assert run.passages == simulate(case, CONTROLS).passages != []
    assert {channel.name: channel.devices for channel in run.meta.channels} == DEVICES
    assert [(one.name, one.response_basis, one.never_written) for one in run.meta.ending.channels] == [
        ("upper", "bench.ack", []),
        ("middle", "bench.ack", []),
    ]


@pytest.mark.parametrize(("silent", "latched"), [(None, [1, 1, 1]), (0, [0, 1, 1]), (1, [1, 0, 0])])
def test_only_the_silent_channel_falls_back(silent, latched):
    case = scenario()
    table = signal_table(case.job.layout, CONTROLS)
    rig = Rig(case, plan(case.job), table, tables(case))
    for index, own in enumerate(tables(case)):
        rig.receive(index, np.ones(len(own.commands)))
        rig.fall_back(index, index == silent)
    rig.advance(1)
    slots = {signal.name: signal.slot for signal in table.commands}
    names = ("U1a.stage", "M1a.stage", "hump.set_speed")
    assert [rig.hump.state.latched.values[slots[name]] for name in names] == latched


@pytest.mark.parametrize("shares", [[["U1"]], [["U1", "M1", "hump"], ["M1"]]])
def test_each_device_must_be_on_exactly_one_channel(shares):
    case = scenario()
    carried = [signal_table(case.job.layout, devices) for devices in shares]
    with pytest.raises(ValueError, match="exactly one channel"):
        Rig(case, plan(case.job), signal_table(case.job.layout, CONTROLS), carried)


def on_two_channels(run):
    channels = [ChannelInfo(name=name, link="", devices=[name]) for name in ("U1", "S2_1")]
    return with_meta(run, channels=channels)


@pytest.mark.parametrize("kind", ["refused", "lost"])
@pytest.mark.parametrize(("noisy", "verdict"), [("U1", "inconclusive"), ("S2_1", "fail")])
def test_a_noisy_channel_excuses_only_its_own_devices(kind, noisy, verdict):
    sound = sound_record()
    entry_s = at_u1(sound, 8).entry_s
    noise = event(entry_s + 0.5, kind, cause="noise")._replace(channel=noisy)
    run = craft(sound, [noise], [off(sound, 8, 1.0)], test=LINKED)
    assert judge(on_two_channels(run)).verdict == verdict


@pytest.mark.parametrize(("mute", "verdict"), [("U1", "inconclusive"), ("S2_1", "fail")])
def test_a_channel_that_never_wrote_excuses_only_its_own_passages(mute, verdict):
    sound = sound_record()
    run = on_two_channels(craft(sound, passages=[off(sound, 8, 1.0)], test=LINKED))
    outcomes = [ChannelOutcome(name=name, writes=0 if name == mute else 9) for name in ("U1", "S2_1")]
    run = replace(run, meta=run.meta.changed(ending=run.meta.ending.changed(channels=outcomes)))
    assert judge(run).verdict == verdict
