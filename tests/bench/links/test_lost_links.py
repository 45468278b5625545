"""Silence, stalls and second clients: recorded, and never held against the controller."""

import asyncio
import math
import time
from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from adapters.store.record import Event
from bench.verdict.verdict import judge
from tests.bench.links.rigs import ACK, STAGE, Bench, against_emulator, brief, read_state
from tests.kit import CASES, humpbench, scenario
from tests.peers.mosquitto import Mosquitto
from twin import InputError

pytestmark = pytest.mark.system


@pytest.mark.parametrize(("fallback", "stages"), [("release", [1, 0]), ("hold", [1]), ("brake", [1, 4])])
async def test_on_silence_the_retarders_take_the_declared_fallback(fallback, stages, tmp_path):
    test = Bench(brief(fallback=fallback, silence_s=0.5), tmp_path, clock="realtime")
    with await test.master() as master:
        await master.write_register(STAGE, 1)
        result = await test.running
    events = read_run(tmp_path).events
    assert [event.value for event in events if event.kind == "stage"][: len(stages)] == stages
    assert [event.value for event in events if event.kind == "fallback"] == [pytest.approx(0.51, abs=0.02)]
    assert result.verdict == "inconclusive" and not result.passes[0].judged
    assert any(fallback in note for note in result.notes)


async def test_a_long_silence_ends_the_run(tmp_path):
    test = Bench(brief(), tmp_path, clock="realtime", timeout_s=0.3)
    with await test.master() as master:
        await read_state(master)
        result = await test.running
    assert (result.verdict, result.status) == ("inconclusive", "the controller was silent for 0.3 s")


async def test_a_controller_whose_commands_never_arrive_is_not_failed(tmp_path):
    test = Bench(brief(silence_s=600), tmp_path, clock="realtime")
    with await test.master() as master:
        await read_state(master)
        result = await test.running
    assert result.verdict == "inconclusive" and "no command for P1a ever reached" in result.reasons[0]


async def test_a_heartbeat_that_stops_is_silence_though_the_polling_goes_on(tmp_path):
    test = Bench(brief(silence_s=0.5), tmp_path, clock="realtime")
    with await test.master() as master:
        for beat in (1, 2, 3):
            await master.write_register(ACK - 1, beat)
        while (await read_state(master))[1] != 2:  # noqa: ASYNC110 (polling is what a master does)
            await asyncio.sleep(0.05)
    await test.running
    assert [event.kind for event in read_run(tmp_path).events if event.kind in ("fallback", "resumed")][
        -1
    ] == "fallback"


async def test_a_stalling_bench_is_inconclusive_even_for_a_controller_that_never_brakes(tmp_path):
    stalls_s = iter([0, 0, 0.3] * 4)
    stall = {"progress": lambda _: time.sleep(next(stalls_s, 0))}
    test = Bench(brief(silence_s=600), tmp_path, clock="realtime", **stall)
    with await test.master() as master:
        await master.write_register(STAGE, 0)
        result = await test.running
    assert result.passes[0].error_mps > 0.6 and result.passes[0].not_judged_because == "the bench was late"
    assert result.verdict == "inconclusive" and "the bench was late in 1 of 1 passages" in result.reasons
    assert result.timing["overruns"] > 0 and result.timing["lateness_ms"]["max"] >= 280


async def test_commands_that_wait_unread_are_the_benchs_lateness(tmp_path, monkeypatch):
    monkeypatch.setattr("adapters.links.guard.Guard.lag_s", 0.3)
    test = Bench(brief(silence_s=600), tmp_path, clock="realtime")
    with await test.master() as master:
        await master.write_register(STAGE, 0)
        result = await test.running
    assert result.passes[0].error_mps > 0.6 and result.verdict == "inconclusive"
    assert "the bench was late in 1 of 1 passages" in result.reasons


def test_only_lateness_that_could_have_changed_a_pass_sets_it_aside(tmp_path):
    bench.run(scenario("day.toml"), out=tmp_path)
    run = read_run(tmp_path)
    braked = next(p for p in run.passages if (p.cut, p.level) == (2, "upper"))
    commands_s = [
        e.time_s for e in run.events if e.kind == "command" and e.device.startswith(braked.position)
    ]
    during_s = next(time_s for time_s in commands_s if braked.entry_s < time_s < braked.exit_s)
    quiet_s = next(
        t / 10
        for t in range(int(braked.entry_s * 10), 10**4)
        if all(abs(t / 10 - c) > 0.4 for c in commands_s)
    )
    assert quiet_s < braked.exit_s

    def set_aside(time_s, stall_s):
        stall = Event(time_s, "late", None, None, None, None, None, stall_s)
        passes = judge(replace(run, events=[*run.events, stall])).passes
        return not next(p for p in passes if (p.cut, p.level) == (2, "upper")).judged

    assert set_aside(during_s - 0.05, 0.08) and set_aside(quiet_s, 0.3)
    assert (
        not set_aside(during_s, 0.008)
        and not set_aside(quiet_s, 0.08)
        and not set_aside(braked.exit_s + 0.1, 2)
    )


async def test_a_second_client_voids_the_run_and_a_bad_command_is_counted(tmp_path):
    test = Bench(brief(), tmp_path)
    with await test.master() as master, await test.master() as intruder:
        while (seen := await read_state(master))[1] == 1:
            if seen[0] == 50:
                assert (await master.write_register(STAGE, 9)).isError()
                await intruder.write_register(STAGE, 0)
            await master.write_registers(STAGE, [0, 0, seen[0]])
    result = await test.running
    assert result.passes[0].error_mps > 0.6 and result.verdict == "inconclusive"
    assert result.reasons[1].startswith("a second client gave commands") and "P1a.stage" in result.reasons[1]
    assert result.refused_commands == 1 and any("P1a.stage = 9" in note for note in result.notes)


async def test_lockstep_says_which_acknowledgement_it_missed(tmp_path):
    test = Bench(brief(), tmp_path, timeout_s=0.2)
    with await test.master() as master:
        await master.write_register(ACK, 1)
        assert "did not set bench.ack to 2 within 0.2 s" in (await test.running).status


async def test_lockstep_can_wait_for_a_debugger(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.running.waiting.SAY_AFTER_S", 0.01)
    test = Bench(brief(), tmp_path, timeout_s=math.inf)
    with await test.master() as master:
        await master.write_register(ACK, 1)
        while not (await test.said.get()).startswith("waiting without limit for bench.ack = 2"):
            pass
        while (seen := await read_state(master))[1] == 1:
            await master.write_register(ACK, seen[0])
    assert (await test.running).status == "complete"


async def test_a_broker_restart_costs_a_lockstep_run_nothing(peer, tmp_path):
    case = brief()
    with Mosquitto(peer("mosquitto", "mosquitto"), tmp_path) as broker:

        async def restart(exchange, _):
            if exchange == 100:
                await asyncio.to_thread(broker.restart)

        end = ("connect", f"mqtt://127.0.0.1:{broker.port}?mode=topics")
        linked = await against_emulator(case, ["P1"], tmp_path / "linked", end, end, restart)
    assert linked.passes == (await bench.run_async(case, out=tmp_path / "local")).passes
    assert any("losses of the link: 1" in note for note in linked.notes)


@pytest.mark.parametrize("scheme", ["modbus", "mqtt", "opc.tcp"])
def test_listening_beyond_loopback_needs_a_flag(scheme, tmp_path):
    with pytest.raises(InputError, match="add --expose"):
        bench.run(brief(), listen=f"{scheme}://0.0.0.0:0", out=tmp_path)


def test_a_password_stays_out_of_the_record_and_the_output(tmp_path):
    url = "mqtt://plc:s3cret-word@127.0.0.1:0"
    done = humpbench("run", CASES / "small.toml", "--listen", url, "--wait", 0.2, "--out", tmp_path)
    assert done.returncode == 3 and "mqtt://plc@127.0.0.1:" in done.stdout
    assert "s3cret" not in done.stdout + done.stderr
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.iterdir())
