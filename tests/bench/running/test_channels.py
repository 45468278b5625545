"""A run with several links: each carries its own signals, falls back alone, and excuses only its own devices."""

import asyncio
import json
from dataclasses import replace
from functools import partial

import aiomqtt
import numpy as np
import pytest
from pymodbus.client import AsyncModbusTcpClient

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.link import STATE, TICK
from adapters.links.wirings import default_wiring
from adapters.store.metadata import ChannelInfo, ChannelOutcome
from adapters.store.reader import read_run
from adapters.wiring.export import export_wiring
from bench.controllers.built_in import BuiltIn
from bench.running.emulator import Emulator
from bench.running.rig import Rig
from bench.running.simulation import simulate
from bench.verdict.verdict import judge
from tests.bench.links.rigs import PATIENT
from tests.bench.verdict.records import (
    LINKED,
    LOADED,
    TRAIN,
    at_u1,
    craft,
    event,
    off,
    sound_record,
    with_meta,
)
from tests.kit import PATIENCE_S, cuts, scenario
from tests.peers.cable import free_port
from twin.core.signals import FINISHED
from twin.field.signal_table import signal_table
from twin.planning.plan import plan

DEVICES = {"upper": ["U1"], "middle": ["M1", "hump"]}
CONTROLS = ["U1", "M1", "hump"]


def tables(case):
    return [signal_table(case.job.layout, devices) for devices in DEVICES.values()]


async def run_beside(case, path, controls, out, *controllers):
    """The record of a run over the links of a file, whose controllers start once every link is open."""
    opened = asyncio.Event()

    async def later(controller):
        await opened.wait()
        await controller()

    options = {"controls": controls, "wiring": path, "out": out, "say": lambda _: opened.set(), **PATIENT}
    async with asyncio.timeout(PATIENCE_S), asyncio.TaskGroup() as tasks:
        for controller in controllers:
            tasks.create_task(later(controller))
        running = tasks.create_task(bench.run_async(case, **options))
    return read_run(out), running.result()


@pytest.mark.system
async def test_two_links_in_lockstep_give_the_run_that_one_controller_gives_in_process(tmp_path):
    case = scenario(train=cuts((1, 85), (2, 60), (1, 80)), **LOADED)
    urls = {"upper": f"modbus://127.0.0.1:{free_port()}", "middle": f"mqtt://127.0.0.1:{free_port()}"}
    text = "".join(
        f'[links.{name}]\nlisten = "{url}"\ncontrols = {DEVICES[name]}\n' for name, url in urls.items()
    )
    (tmp_path / "links.toml").write_text(f"format = 1\n{text}", "utf-8")

    async def emulate(name):
        emulator = Emulator(case.job.layout, BuiltIn(), DEVICES[name])
        address = parse_url(urls[name], listens=False)
        await emulator.serve(controller_end(address, default_wiring(emulator.table, address.protocol)))

    emulators = (partial(emulate, name) for name in urls)
    run, result = await run_beside(case, tmp_path / "links.toml", CONTROLS, tmp_path / "run", *emulators)
    assert run.passages == simulate(case, CONTROLS).passages != []
    assert [(one.name, one.commands, one.response_basis, one.never_read) for one in result.links] == [
        (name, devices, "bench.ack", []) for name, devices in DEVICES.items()
    ]


@pytest.mark.system
@pytest.mark.parametrize(("subscribes", "verdict"), [(True, "pass"), (False, "inconclusive")])
async def test_one_controller_takes_its_radar_and_its_orders_from_other_links(tmp_path, subscribes, verdict):
    case = scenario(train=TRAIN, **LOADED)
    emulator = Emulator(case.job.layout, BuiltIn(), ["U1"])
    names = [signal.name for signal in emulator.table.inputs]
    orders = [name for name in names if "cut" in name or "target" in name]
    whole = default_wiring(emulator.table, "modbus")
    own = replace(whole, wires=tuple(wire for wire in whole.wires if wire.name not in (*orders, "U1.speed")))
    export_wiring(tmp_path / "plc.csv", own, case.job)
    ports = [free_port() for _ in range(3)]
    topics = "".join(f'"{name}" = {{ topic = "{name}" }}\n' for name in (*orders, "bench.tick"))
    (tmp_path / "links.toml").write_text(
        f"""format = 1
        [links.plc]
        listen = "modbus://127.0.0.1:{ports[0]}"
        wiring = "plc.csv"
        [links.radar]
        listen = "modbus://127.0.0.1:{ports[1]}"
        signals."U1.speed" = {{ address = 30001, scale = 0.001 }}
        signals."U1.speed_valid" = {{ address = 30002 }}
        [links.list]
        listen = "mqtt://127.0.0.1:{ports[2]}/yard?mode=image"
        [links.list.signals]
        {topics}""",
        "utf-8",
    )

    async def control():
        plc = controller_end(
            parse_url(f"modbus://127.0.0.1:{ports[0]}", False), replace(own, source="plc.csv")
        )
        radar = AsyncModbusTcpClient("127.0.0.1", port=ports[1], timeout=60)
        async with aiomqtt.Client("127.0.0.1", ports[2]) as client:
            await radar.connect()
            await client.subscribe("yard/in" if subscribes else "yard/inn")
            inputs = await plc.open()
            while inputs[STATE] != FINISHED:
                inputs[names.index("U1.speed")] = (await radar.read_input_registers(0)).registers[0] * 0.001
                while subscribes:
                    image = json.loads((await anext(client.messages)).payload)
                    if image["bench.tick"] == inputs[TICK]:
                        inputs[[names.index(name) for name in orders]] = [image[name] for name in orders]
                        break
                inputs = await plc.exchange(emulator.answer(inputs))
            radar.close()
            await plc.close()

    run, result = await run_beside(case, tmp_path / "links.toml", ["U1"], tmp_path / "run", control)
    assert result.verdict == verdict, result.reasons
    assert [(link.commands, link.inputs_for) for link in result.links] == [
        (["U1"], []),
        ([], ["U1"]),
        ([], ["U1"]),
    ]
    assert "the controller never read these inputs on the link radar: U1.speed_valid" in result.notes
    if subscribes:
        in_process = simulate(case, ["U1"]).passages
        assert [one.exit_mps for one in run.passages] == pytest.approx(
            [one.exit_mps for one in in_process], abs=0.01
        )
    else:
        assert result.links[2].never_read == [*orders, "bench.tick"]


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


def with_radar_link(run, **outcome):
    channels = [
        ChannelInfo(name="plc", link="", devices=["U1", "S2_1"]),
        ChannelInfo(name="radar", link="", devices=[], inputs_for=outcome.pop("inputs_for", ["U1"])),
    ]
    outcomes = [ChannelOutcome(name="plc", writes=9), ChannelOutcome(name="radar", writes=0, **outcome)]
    return replace(
        run, meta=run.meta.changed(channels=channels, ending=run.meta.ending.changed(channels=outcomes))
    )


@pytest.mark.parametrize("kind", ["refused", "lost", "pause"])
@pytest.mark.parametrize(("served", "verdict"), [("U1", "inconclusive"), ("S2_1", "fail")])
def test_noise_on_a_link_of_inputs_excuses_its_devices_and_earns_no_pass(kind, served, verdict):
    sound = sound_record()
    noise = event(at_u1(sound, 8).entry_s + 0.5, kind, value=0.4, cause="noise")._replace(channel="radar")
    result = judge(
        with_radar_link(craft(sound, [noise], [off(sound, 8, 1.0)], test=LINKED), inputs_for=[served])
    )
    assert result.verdict == verdict
    assert result.reasons[0].startswith("link radar: ") == (verdict == "inconclusive")
    assert [link.losses + link.pauses for link in result.links] == [0, kind != "refused"]


@pytest.mark.parametrize(
    ("taken", "error_mps", "verdict"),
    [(False, 0.0, "pass"), (False, 1.0, "inconclusive"), (True, 1.0, "fail")],
)
def test_a_controller_fails_only_if_it_is_known_to_have_had_every_link(taken, error_mps, verdict):
    sound = sound_record()
    run = craft(sound, passages=[off(sound, 8, error_mps)], test=LINKED)
    assert judge(with_radar_link(run, inputs_taken=taken)).verdict == verdict
