"""A controller that knows nothing of `bench.run` sees the cases of a suite follow each other as trains do."""

import asyncio
import sys
from dataclasses import replace

import numpy as np
import pytest

import bench
from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.link import STATE
from adapters.links.wirings import default_wiring
from adapters.store.reader import read_run
from adapters.wiring.export import export_wiring
from bench.controllers.built_in import BuiltIn
from bench.regression.replay import replay
from bench.running import continuity
from bench.running.emulator import Emulator
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.rig import Rig
from bench.running.session import Session
from bench.running.simulation import simulate
from bench.suite.running import Suite
from tests.bench.links.rigs import PATIENT, brief
from tests.bench.running.driving import driven, wiring_of
from tests.kit import PATIENCE_S, cuts, scenario, write_scenario
from tests.peers.cable import free_port
from twin.core.signals import FINISHED, RUNNING, WRAP
from twin.errors import InputError
from twin.planning.plan import plan

QUICK = {"cycle_ms": 100, "step_ms": 50}


async def without_bench_run(folder, case, controls, cases, **options):
    """The result of some cases against an emulator that is never reset, and each image that it was shown, by name."""
    emulator = Emulator(case.job.layout, BuiltIn(), controls)
    whole = default_wiring(emulator.table, "modbus")
    wiring = replace(
        whole, wires=tuple(wire for wire in whole.wires if wire.name != "bench.run"), source="io.csv"
    )
    export_wiring(folder / "io.csv", wiring, case.job)
    url = f"modbus://127.0.0.1:{free_port()}"
    opened = asyncio.Event()
    images = []

    async def control():
        await opened.wait()
        port = controller_end(parse_url(url, listens=False), wiring)
        inputs = await port.open()
        while inputs[STATE] != FINISHED:
            if inputs[STATE] == RUNNING:
                images.append(inputs.copy())
            inputs = await port.exchange(emulator.answer(inputs))
        await port.close()

    options |= {"listen": url, "wiring": folder / "io.csv", "out": folder / "suite", **PATIENT}
    options["say"] = lambda text: text.startswith("listening") and opened.set()
    async with asyncio.timeout(PATIENCE_S), asyncio.TaskGroup() as tasks:
        tasks.create_task(control())
        running = tasks.create_task(bench.accept_async(case, cases, controls=controls, **options))
    return running.result(), dict(
        zip((s.name for s in emulator.table.inputs), np.array(images).T, strict=True)
    )


@pytest.mark.system
async def test_no_input_jumps_between_two_cases(tmp_path):
    cases = ["tight-pairs", "counter-wrap", "mild-tail-wind"]
    result, seen = await without_bench_run(tmp_path, scenario(**QUICK), ["U1", "P2", "S2_1"], cases)
    assert [(case.name, case.verdict) for case in result.cases] == [
        (name, "pass") for name in (cases[1], cases[0], cases[2])
    ]
    for name in ("U1.axles_in", "U1.axles_out", "P2.axles_out"):
        assert set(np.diff(seen[name]) % WRAP) == {0, 1}, name
    assert seen["U1.axles_in"][0] > 60_000 > seen["U1.axles_in"][-1]
    assert set(np.diff(seen["bench.time"]) % WRAP) == {100}
    # A switch is never seen in its other position without having been seen on its way there.
    assert not (seen["S2_1.right"][:-1] * seen["S2_1.left"][1:]).any()
    records = [read_run(tmp_path / "suite" / case.name) for case in result.cases]
    assert ("S2_1",) in [record.job.conditions.switches_right for record in records]
    assert records[1].meta.ending.added_to_counters["U1.axles_in"] == 2
    lasts = np.flatnonzero((seen["U1.cut"][:-1] == 0) & (seen["U1.cut"][1:] > 0))
    assert len(lasts) == 2
    for last in lasts:
        assert [seen[name][last] for name in ("U1b.occupied", "P2c.occupied", "P2c.braked", "P2.cut")] == [
            0
        ] * 4
    assert replay(tmp_path / "suite").exact


@pytest.mark.parametrize(
    ("clock", "key", "first"),
    [
        ("lockstep", None, "winter"),
        ("realtime", None, "counter-wrap"),
        ("lockstep", True, "counter-wrap"),
        ("realtime", False, "winter"),
    ],
)
def test_counters_start_afresh_only_for_a_controller_that_is_told_of_each_run(clock, key, first):
    case = scenario()
    case = replace(case, link=case.link.model_copy(update={"counters_run_on": key}))
    options = RunOptions(controls=["U1"], listen="modbus://127.0.0.1:0", clock=clock)
    assert Suite(case, ["winter", "counter-wrap"], options).cases[0].name == first


async def test_life_counters_tick_between_two_runs_and_go_on_in_the_next(tmp_path, monkeypatch):
    case = brief()
    wiring_of(tmp_path, case, ["P1"], {"hump.life": "", "P1.target_speed": "", "P1a.stage": ""})
    options = RunOptions(listen="mqtt://127.0.0.1:0", wiring=tmp_path / "wiring.toml", clock="realtime")
    (channel,) = build_channels(options, case.signals(["P1"]), case.job)
    table = channel.wiring.table
    life = [signal.name for signal in table.inputs].index("hump.life")
    shown = asyncio.Queue()
    monkeypatch.setattr(channel.link, "publish", lambda image: shown.put_nowait(image[life]))
    now = [0.0]
    monkeypatch.setattr(continuity, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    session = Session([channel], options, True, continuity.Continuity([channel]))
    first, second = (Rig(case, plan(case.job), case.signals(["P1"]), [table]) for _ in range(2))
    await session.begin_run(first)
    await session.start_controller(tmp_path)
    first.advance(round(2 / first.cycle_s))
    await session.release()
    now[0] = 1.0
    assert [await shown.get(), await shown.get()] == [8, 12]
    await session.begin_run(second)
    now[0] = 2.0
    await session.start_controller(tmp_path)
    second.advance(round(1 / second.cycle_s))
    assert second.images()[0][life] == 20
    await session.close()


@pytest.mark.parametrize("command", [{"S1_1.set": ""}, {"S1_1.throw_left": "", "S1_1.throw_right": ""}])
def test_a_switch_that_starts_right_stays_so(tmp_path, command):
    case = scenario(train=cuts((4, 80)), switches_right=["S1_1"])
    wiring = wiring_of(tmp_path, case, ["S1_1"], command | {"S1_1.right": ""})
    run = driven(case, ["S1_1"], lambda inputs, _: {"S1_1.set": 1} if "S1_1.set" in command else {}, wiring)
    assert not [
        event for event in run.events if event.device == "S1_1" and event.kind in ("throw", "misroute")
    ]
    assert run.track_of(1) == 4 and simulate(case).passages[-1].position == "P4"


def test_a_switch_that_the_yard_lacks_cannot_start_right(tmp_path):
    with pytest.raises(InputError, match="line 4: switches_right #1: the yard has no switch 'S1_2'"):
        bench.load_scenario(write_scenario(tmp_path, 'switches_right = ["S1_2"]'))


async def with_reset(folder, code):
    reset = [sys.executable, "-c", code, str(folder / "count"), "a secret"]
    cases = ["counter-wrap", "mild-tail-wind", "hot-tail-wind"]
    return (await without_bench_run(folder, scenario(**QUICK), ["U1"], cases, reset=reset))[0]


@pytest.mark.system
async def test_the_reset_command_runs_between_the_cases_and_is_noted(tmp_path):
    result = await with_reset(tmp_path, "import sys; open(sys.argv[1], 'a').write('x')")
    assert [case.verdict for case in result.cases] == ["pass"] * 3
    assert (tmp_path / "count").read_text("utf-8") == "xx"
    assert any("reset the controller between the cases" in note for note in result.notes)
    assert not [path for path in (tmp_path / "suite").rglob("*.*") if b"a secret" in path.read_bytes()]


@pytest.mark.system
async def test_a_reset_that_fails_is_not_the_controllers_failure(tmp_path):
    result = await with_reset(tmp_path, "raise SystemExit(7)")
    assert [case.verdict for case in result.cases] == ["pass", "inconclusive", "inconclusive"]
    assert result.verdict == "inconclusive" and "ended with code 7" in result.reasons[0]


def test_a_reset_needs_a_link_and_more_than_one_run():
    with pytest.raises(InputError, match="a reset command needs a link"):
        bench.accept(scenario(), reset=["true"])
    with pytest.raises(InputError, match="this is one run"):
        bench.run(scenario(), reset=["true"], listen="modbus://127.0.0.1:0")
    with pytest.raises(InputError, match="the reset command 'no-such-relay' is not a program"):
        bench.accept(scenario(), reset=["no-such-relay"], listen="modbus://127.0.0.1:0")
