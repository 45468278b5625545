"""Each run leaves a log of its own, which holds no secret and disturbs neither the run nor the application."""

import asyncio
import logging
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import bench
from adapters.store.folder import RUN_LOG_NAME, TRACE_NAME
from bench.running import run_log
from bench.running.options import RunOptions
from tests.bench.links.rigs import against_emulator, brief
from tests.kit import PATIENCE_S, scenario
from tests.peers.cable import free_port
from twin import InputError

LOGGER = logging.getLogger("adapters.example")
TRACE = logging.getLogger("adapters.links.trace")


def text_of(folder, name=RUN_LOG_NAME):
    return (folder / name).read_text("utf-8")


def settings():
    loggers = [*map(logging.getLogger, ("", "bench", "adapters", "dashboards", "twin")), TRACE]
    return [(logger.level, logger.propagate, list(logger.handlers)) for logger in loggers]


def modbus_ends():
    url = f"modbus://127.0.0.1:{free_port()}"
    return ("listen", url), ("connect", url)


def test_the_log_tells_the_run_from_before_its_folder_to_its_verdict(tmp_path):
    said = []
    result = bench.run(scenario(), out=tmp_path, label="плата", say=said.append)
    text = text_of(tmp_path)
    assert all(re.match(r"\d{4}-\S+\+00:00 INFO bench[\w.]*: ", line) for line in text.splitlines())
    steps = [said[0], "numba", "scenario small", "devices under test: ", "planning", "ended at"]
    places = [text.index(step) for step in (*steps, f"verdict: {result.verdict}")]
    assert places == sorted(places)


def test_the_application_gets_only_the_records_that_it_asked_for(tmp_path, caplog, capsys):
    caplog.set_level(logging.INFO, "twin.chosen")
    before = settings()
    with run_log.logged(RunOptions()) as options:
        run_log.write_to(tmp_path)
        options.say("said")
        LOGGER.debug("detail")
        LOGGER.info("news")
        LOGGER.warning("trouble")
        logging.getLogger("twin.chosen").info("chosen")
    assert caplog.messages == ["trouble", "chosen"]
    assert re.findall(r": (.*)", text_of(tmp_path)) == ["said", "news", "trouble", "chosen"]
    assert settings() == before and capsys.readouterr() == ("", "")


def test_the_log_has_details_if_the_bench_logger_has(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "bench")
    with run_log.logged(RunOptions()):
        run_log.write_to(tmp_path)
        LOGGER.debug("detail")
    assert "DEBUG adapters.example: detail" in text_of(tmp_path) and caplog.messages == []


async def test_runs_in_two_tasks_keep_their_logs_apart(tmp_path):
    before = settings()
    names = ("first", "second")
    await asyncio.gather(
        *(bench.run_async(replace(scenario(), name=name), out=tmp_path / name) for name in names)
    )
    for name in names:
        assert re.findall(r"scenario (\w+)", text_of(tmp_path / name)) == [name]
        assert text_of(tmp_path / name).count("verdict: ") == 1
    assert settings() == before


def test_two_threads_keep_their_logs_apart(tmp_path):
    both = threading.Barrier(2, timeout=PATIENCE_S)

    def work(name):
        (tmp_path / name).mkdir()
        with run_log.logged(RunOptions()):
            run_log.write_to(tmp_path / name)
            both.wait()
            LOGGER.info(name)
            both.wait()
        return re.findall(r": (.*)", text_of(tmp_path / name))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [["a"], ["b"]]


def test_logging_does_not_wait_for_the_disk(tmp_path, monkeypatch):
    disk_ready = threading.Event()
    real_open = Path.open

    def slow_open(path, *arguments, **options):
        assert threading.current_thread() is not threading.main_thread()
        disk_ready.wait(PATIENCE_S)
        return real_open(path, *arguments, **options)

    with monkeypatch.context() as patch, run_log.logged(RunOptions()):
        patch.setattr(Path, "open", slow_open)
        run_log.write_to(tmp_path)
        LOGGER.info("one")
        LOGGER.info("two")
        disk_ready.set()
    assert re.findall(r": (.*)", text_of(tmp_path)) == ["one", "two"]


@pytest.mark.parametrize(("name", "logger"), [(RUN_LOG_NAME, LOGGER), (TRACE_NAME, TRACE)])
def test_a_full_file_says_so_and_keeps_its_last_lines(name, logger, tmp_path, monkeypatch):
    monkeypatch.setitem(run_log._LIMIT_BYTES, name, 1000)
    with run_log.logged(RunOptions()):
        run_log.start_link_trace()
        run_log.write_to(tmp_path)
        for number in range(1000):
            logger.info("line %d", number)
    lines = text_of(tmp_path, name).splitlines()
    assert len(lines) < 120 and f"{name} stops here" in lines[-101]
    assert lines[0].endswith("line 0") and lines[-1].endswith("line 999")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_ends_the_log_and_not_the_run(tmp_path, monkeypatch, capfd):
    real_open = Path.open

    def open_on_full_disk(path, *arguments, **options):
        if path.name == RUN_LOG_NAME:
            return real_open(Path("/dev/full"), "wb", buffering=0)
        return real_open(path, *arguments, **options)

    usual = bench.run(scenario(), out=tmp_path / "usual")
    monkeypatch.setattr(Path, "open", open_on_full_disk)
    result = bench.run(scenario(), out=tmp_path / "full")
    assert (result.verdict, result.reasons) == (usual.verdict, usual.reasons)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("test", [bench.run, bench.accept])
def test_a_refused_test_leaves_its_folder_empty(test, tmp_path, monkeypatch):
    def refuse(job):
        raise InputError("no plan")

    monkeypatch.setattr("bench.running.runner.plan", refuse)
    with pytest.raises(InputError, match="no plan"):
        test(scenario(), controls=["U1"], out=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_file_of_the_users_with_the_same_name_is_left_alone(tmp_path):
    (tmp_path / RUN_LOG_NAME).write_text("mine")
    with run_log.logged(RunOptions()):
        run_log.write_to(tmp_path)
        LOGGER.info("news")
        run_log.discard()
    assert text_of(tmp_path) == "mine"


def test_secrets_stay_out(tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "s3cret-token")
    bench.run(
        brief(),
        listen="mqtt://plc:s3cret-word@127.0.0.1:0",
        command=[sys.executable, "-c", "raise SystemExit(7)", "--key=s3cret-key"],
        recording=lambda _: LOGGER.info("a careless line with mqtt://plc:s3cret-word@127.0.0.1"),
        out=tmp_path,
    )
    text = text_of(tmp_path)
    assert "s3cret" not in text and "SystemExit" not in text
    assert "listening on mqtt://plc@127.0.0.1:" in text
    assert f"the firmware {Path(sys.executable).name} had exited, with code 7" in text


@pytest.mark.parametrize("traced", [True, False])
@pytest.mark.system
async def test_the_link_is_traced_only_on_request(traced, tmp_path):
    def progress(_):
        TRACE.debug("a frame")

    await against_emulator(brief(), ["P1"], tmp_path, *modbus_ends(), progress=progress, trace_link=traced)
    assert (tmp_path / TRACE_NAME).exists() == traced
    assert not traced or "DEBUG adapters.links.trace: a frame" in text_of(tmp_path, TRACE_NAME)
    assert "a frame" not in text_of(tmp_path) and not TRACE.isEnabledFor(logging.DEBUG)


@pytest.mark.system
def test_a_silence_is_logged_with_its_fallback(tmp_path):
    read_once = (
        "import socket, sys, time; link = socket.create_connection(('127.0.0.1', int(sys.argv[1])));"
        "link.sendall(bytes.fromhex('000100000006010300000001')); link.recv(99); time.sleep(60)"
    )
    bench.run(
        brief(silence_s=0.1),
        listen="modbus://127.0.0.1:0",
        command=[sys.executable, "-c", read_once, "{port}"],
        clock="realtime",
        timeout_s=0.5,
        out=tmp_path,
    )
    assert re.search(r"channel main: fallback .*was stopped.*silent for 0.5 s", text_of(tmp_path), re.DOTALL)


async def test_a_suite_and_each_of_its_runs_have_their_own_logs(tmp_path):
    cases = ["counter-wrap", "radar-faults"]
    tasks = []
    folders = asyncio.Queue()

    async def like_a_link():
        while True:
            LOGGER.info("the link serves %s", (await folders.get()).name)

    def recording(folder):
        if not tasks:  # The task keeps the context of the first run.
            tasks.append(asyncio.create_task(like_a_link()))
        folders.put_nowait(folder)

    result = await bench.accept_async(scenario(), cases, controls=["U1"], out=tmp_path, recording=recording)
    tasks[0].cancel()
    text = text_of(tmp_path)
    assert "case 2 of 2" in text and f"verdict: {result.verdict}" in text and "planning" not in text
    for case in cases:
        assert re.findall(r"the link serves (.*)", text_of(tmp_path / case)) == [case]
        assert "planning" in text_of(tmp_path / case)
