import asyncio
import json
import os
import signal
import time

import pytest

import bench
from adapters.store.reader import read_run
from tests.kit import CASES, PATIENCE_S, humpbench_json, listening, result_of, scenario
from tests.kit import HUMPBENCH as COMMAND
from twin import InputError

pytestmark = pytest.mark.system

EMULATOR = ["--", *COMMAND, "emulate", CASES / "day.toml", "--controls", "U1"]


def test_one_seed_gives_the_same_run_and_another_does_not(tmp_path):
    for name, seed in (("a", 7), ("b", 7), ("c", 8)):
        bench.run(scenario("day.toml", seed=seed), out=tmp_path / name)
    a, b, c = (read_run(tmp_path / name) for name in "abc")
    assert (a.events, a.passages, a.rests, a.traces()) == (b.events, b.passages, b.rests, b.traces())
    assert a.passages != c.passages


def test_the_result_is_derived_from_the_record_alone(tmp_path):
    case = scenario("day.toml")
    result = bench.run(case, out=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "report.html",
        "result.json",
        "run.log",
        "run.sqlite",
        "seal.json",
        "seal.sha256",
    ]
    assert json.loads((tmp_path / "result.json").read_text()) == result.as_dict()
    (tmp_path / "result.json").unlink()
    assert bench.report(tmp_path) == result
    assert read_run(tmp_path).job == case.job
    assert len(result.passes) == 3 * 36 and len(read_run(tmp_path).rests) == 36
    assert result.air_m3 >= sum(p.air_m3 for p in result.passes) - 1e-9 > 0


def test_a_run_never_overwrites_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (bench.run(scenario()) for _ in range(2))
    assert first.folder != second.folder and first.folder.startswith("runs")
    with pytest.raises(InputError, match="already holds a run"):
        bench.run(scenario(), out=first.folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_or_killed_run_leaves_a_readable_record(stop, tmp_path):
    link = [
        "--listen",
        "modbus://127.0.0.1:0",
        "--controls",
        "U1",
        "--wait",
        PATIENCE_S,
        "--timeout",
        PATIENCE_S,
    ]
    with listening(CASES / "day.toml", "--out", tmp_path, *link, *EMULATOR) as (process, _):
        while not read_run(tmp_path).passages:
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(stop)
        if stop != signal.SIGKILL:
            assert result_of(process)["status"] == "it was interrupted" and process.returncode == 3
            assert (tmp_path / "report.html").exists()
        process.wait()
    result = humpbench_json("report", tmp_path)
    assert result["verdict"] == "inconclusive" and "not complete" in result["reasons"][0]
    assert result["passes"] and result["simulated_s"] > 10


async def test_a_cancelled_run_leaves_a_readable_record(tmp_path):
    moved = asyncio.Event()
    task = asyncio.create_task(
        bench.run_async(scenario(), clock="realtime", out=tmp_path, progress=lambda _: moved.set())
    )
    await moved.wait()
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert bench.report(tmp_path).status == "it was interrupted"


def test_the_firmware_does_not_outlive_a_killed_bench(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    firmware = ["sh", "-c", 'exec > "$0"; sleep 1; echo up; sleep 60; echo outlived', pipe]
    link = ["--listen", "modbus://127.0.0.1:0", "--wait", PATIENCE_S, "--out", tmp_path / "run"]
    with listening(CASES / "small.toml", *link, "--", *firmware) as (process, _), pipe.open("rb") as said:
        assert said.readline() == b"up\n"
        process.kill()
        assert said.read() == b""
