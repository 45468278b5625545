import json
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

import twin
from bench.running.rig import Rig
from bench.studies import tasks
from bench.studies.braking_errors import inject_errors
from bench.studies.running import Unfinished
from tests.bench.studies.kit import HELD, TASKS, held_by, process, study, until
from tests.kit import PATIENCE_S, scenario
from twin import InputError
from twin.field.signal_table import signal_table

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    answers = study(tmp_path_factory.mktemp("alone"), workers=1)
    assert len({json.dumps(answer["couplings_mps"]) for answer in answers.values()}) == TASKS
    return answers


@pytest.fixture
def gate(tmp_path):
    (folder := tmp_path / "gate").mkdir()
    yield folder
    (folder / "open").touch()


def started(gate):
    return sorted(int(path.name[0]) for path in gate.glob("*-*"))


def test_a_killed_local_worker_loses_nothing(alone, tmp_path, gate):
    said = []
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(study, tmp_path / "out", gate, workers=2, say=said.append)
        try:
            os.kill(held_by(gate), signal.SIGKILL)
        finally:
            (gate / "open").touch()
        assert list(running.result(PATIENCE_S).items()) == list(alone.items())
    assert started(gate).count(HELD) == 2 and "a worker died" in said[0]


def test_a_study_killed_outright_resumes_and_leaves_no_worker(alone, tmp_path, gate):
    code = "import sys, pathlib; from tests.bench.studies.kit import study;"
    code += "study(*map(pathlib.Path, sys.argv[1:]), workers=2)"
    with process("-c", code, tmp_path / "out", gate) as first:
        worker = held_by(gate)
        until(lambda: TASKS - 1 in started(gate))
        with pytest.raises(InputError, match="another process is running"):
            study(tmp_path / "out")
        first.kill()
    until(
        lambda: (
            not Path(f"/proc/{worker}/cmdline").exists() or not Path(f"/proc/{worker}/cmdline").read_bytes()
        )
    )
    (gate / "open").touch()
    assert study(tmp_path / "out", gate, workers=1) == alone
    assert started(gate).count(0) == 1 and started(gate).count(HELD) == 2


def interrupting(after):
    def progress(done, _):
        if done == after:
            raise KeyboardInterrupt

    return progress


def test_only_the_same_study_resumes(alone, tmp_path, monkeypatch):
    with pytest.raises(Unfinished, match=r"after 2 of 6 trains.*--out"):
        study(tmp_path, question={"sigma": 0.3}, workers=1, progress=interrupting(2))
    with pytest.raises(InputError, match="differs in sigma"):
        study(tmp_path, question={"sigma": 0.4})
    with monkeypatch.context() as patch:
        patch.setattr("bench.studies.journal.code_digest", lambda: "later")
        with pytest.raises(InputError, match="another version"):
            study(tmp_path, question={"sigma": 0.3})
    seen = []
    assert (
        study(tmp_path, question={"sigma": 0.3}, workers=1, progress=lambda done, _: seen.append(done))
        == alone
    )
    assert seen == [2, 3, 4, 5, 6]


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="another version"):
        tasks.perform(tasks.Task("a", dict), "other")


@contextmanager
def cluster(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(process("-m", "distributed.cli.dask_scheduler", "--host", address, *quiet))
        worker = ("-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--no-nanny", *quiet)
        own = ("--nthreads", 1, "--local-directory", tmp_path)
        yield address, [stack.enter_context(process(*worker, *own)) for _ in range(2)]


def test_on_a_cluster_an_interruption_and_a_killed_worker_lose_nothing(alone, tmp_path, gate, monkeypatch):
    monkeypatch.setattr("bench.studies.workers._CONNECT_S", PATIENCE_S)
    with cluster(tmp_path) as (address, workers), ThreadPoolExecutor(1) as thread:
        try:
            with pytest.raises(Unfinished, match="after 1 of 6"):
                study(tmp_path / "out", gate, scheduler=address, progress=interrupting(1))
            running = thread.submit(study, tmp_path / "out", gate, scheduler=address)
            next(worker for worker in workers if worker.pid == held_by(gate)).kill()
        finally:
            (gate / "open").touch()
        assert running.result(PATIENCE_S) == alone
    assert started(gate).count(HELD) == 2


def test_no_scheduler_is_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.studies.workers._CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            study(tmp_path, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")


def finished(loaded, fast, **errors):
    rig = Rig(loaded, twin.plan(loaded.job), signal_table(loaded.job.layout))
    if errors:
        inject_errors(rig, **errors)
    if fast:
        list(rig.run_unrecorded())
    while not rig.hump.over:
        rig.advance(1000)
        rig.hump.drain()
    return rig.hump.state


def test_the_fast_way_moves_every_cut_exactly_as_the_recorded_way():
    loaded = scenario("day.toml")
    fast, slow = (finished(loaded, way, sigma_mps=0.5, levels=("middle", "park")) for way in (True, False))
    assert fast.world["resting"][0] and not slow.world["resting"][0]
    assert fast.cuts["s_m"].tolist() == slow.cuts["s_m"].tolist() and (fast.passages == slow.passages).all()


def test_each_sigma_scales_the_same_errors_at_the_chosen_levels():
    loaded = scenario("day.toml", tracks={"free_m": 700})
    none, small, large = (finished(loaded, True, sigma_mps=sigma).passages for sigma in (0.0, 0.1, 0.2))
    assert (none["target_mps"][:, :2] == large["target_mps"][:, :2]).all()
    small_mps, large_mps = (one["target_mps"][:, 2] - none["target_mps"][:, 2] for one in (small, large))
    assert np.median(np.abs(large_mps - 2 * small_mps)) < 0.002 and large_mps.std() == pytest.approx(
        0.2, rel=0.3
    )
    braked = large["highest_mps"][:, 2] > large["target_mps"][:, 2] + 0.1
    assert np.abs(large["exit_mps"] - large["target_mps"])[braked, 2].max() < 0.08
