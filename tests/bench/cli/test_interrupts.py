"""Signals at each stage of a command. A command sends them to itself, so that each comes at an exact place."""

import json
import os
import select
import signal
import subprocess
import sys
import textwrap

import pytest

from tests.kit import CASES, PATIENCE_S

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

PRELUDE = """
import asyncio, atexit, os, signal, sys, time, types
from bench import interrupts
from bench.cli import main
interrupts.ECHO_S = 0
def send(number=signal.SIGTERM):
    signal.raise_signal(number)
def wait():
    for _ in range(6000):
        time.sleep(0.01)
    print("not interrupted")
"""


def program(setup, *arguments):
    return [sys.executable, "-c", f"{PRELUDE}{textwrap.dedent(setup)}\nmain()", *map(str, arguments)]


def ending(setup, *arguments, **options):
    done = subprocess.run(
        program(setup, *arguments), capture_output=True, text=True, timeout=PATIENCE_S, **options
    )
    return done.returncode, done.stdout, done.stderr


def as_command(body):
    """A setup in which `body` stands in for the whole application."""
    body = textwrap.indent(textwrap.dedent(body), "    ")
    return (
        f"def app(prog_name):\n{body}\nsys.modules['bench.cli.application'] = types.SimpleNamespace(app=app)"
    )


INTERRUPTED = (3, "", "Interrupted.\n")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_while_the_commands_are_loaded_gives_code_3(name, tmp_path):
    setup = f"""
    class Swallowing:
        def find_spec(self, name, *_):
            if name == "typer":
                try:
                    send(signal.{name})
                except BaseException:
                    pass
    sys.meta_path.insert(0, Swallowing())
    sys.modules["bench.scenario.loading"] = type("Waiting", (), {{"__getattr__": lambda *_: wait()}})()
    """
    assert ending(setup, "check", CASES / "small.toml", cwd=tmp_path) == INTERRUPTED


@pytest.mark.parametrize(
    "body",
    [
        "type('Dropping', (), {'__del__': lambda _: send()})(); wait()",
        "try: send()\nexcept BaseException: raise RuntimeError('from a library')",
        "async def hang(): interrupts.PATIENCE_S = 0.1; send(); wait()\ninterrupts.run(hang())",
    ],
    ids=["dropped by Python", "turned into an error", "in work that never yields"],
)
def test_a_signal_is_not_lost(body):
    assert ending(as_command(body)) == INTERRUPTED


def test_a_second_signal_does_not_break_off_the_tidying_up():
    body = """
    async def work():
        try:
            send(signal.SIGINT)
            await asyncio.Event().wait()
        finally:
            send(signal.SIGINT)
            await asyncio.sleep(0)
            print("tidied", interrupts.is_hurried())
    interrupts.PATIENCE_S = 1e9
    interrupts.run(work())
    """
    assert ending(as_command(body)) == (3, "tidied True\n", "Interrupted.\n")


def test_a_signal_that_is_sent_twice_at_once_hurries_nobody():
    body = "interrupts.ECHO_S = 1e9; interrupts.finish_undisturbed(); send(); send(); print(interrupts.is_hurried())"
    assert ending(as_command(body)) == (0, "False\n", "")


def test_a_signal_long_after_the_first_ends_the_process():
    body = "interrupts.finish_undisturbed(); send(); interrupts.PATIENCE_S = -1; send(); wait()"
    assert ending(as_command(body))[:2] == (3, "")


def test_a_signal_while_python_shuts_down_changes_no_exit_code():
    late = "class Late:\n    def __del__(self, kill=os.kill, pid=os.getpid()): kill(pid, 15)\nlate = Late()\n"
    assert ending(late + as_command("sys.exit(1)")) == (1, "", "")


def test_nohup_is_obeyed():
    setup = "signal.signal(signal.SIGHUP, signal.SIG_IGN)\n" + as_command("send(signal.SIGHUP); sys.exit(0)")
    assert ending(setup) == (0, "", "")


def test_the_end_of_the_callers_pipe_interrupts():
    environment = os.environ | {"HUMPBENCH_STOP_AT_END_OF_INPUT": "1"}
    assert ending(as_command("wait()"), input="", env=environment) == INTERRUPTED


@pytest.mark.system
def test_a_closed_terminal_ends_a_studys_workers_with_no_traceback():
    body = """
    from bench.studies.tasks import Task
    from bench.studies.workers import on_cores
    for _ in on_cores([Task("a", dict), Task("b", dict)], 2, print):
        os.killpg(0, signal.SIGHUP)
        wait()
    """
    assert ending(as_command(body), start_new_session=True) == INTERRUPTED


@pytest.mark.system
def test_a_signal_during_the_report_lets_it_finish(tmp_path):
    setup = """
    from bench.suite import reporting
    report = reporting.report
    reporting.report = lambda *given: send() or report(*given)
    """
    code, output, _ = ending(setup, "run", CASES / "small.toml", "--json", "--out", tmp_path)
    assert (code, json.loads(output)["verdict"]) == (0, "pass") and (tmp_path / "report.html").exists()


@pytest.mark.system
def test_a_second_ctrl_c_in_the_grace_time_kills_the_firmware_and_keeps_the_report(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    firmware = 'exec > "$0"; trap "echo asked" TERM; echo up; while kill -0 $PPID; do sleep 0.1; done'
    setup = "from bench.running import firmware; firmware._GRACE_S = interrupts.PATIENCE_S = 1e9"
    run = ("run", CASES / "small.toml", "--listen", "modbus://127.0.0.1:0", "--wait", PATIENCE_S)
    command = program(setup, *run, "--out", tmp_path / "run", "--", "sh", "-c", firmware, pipe)
    with subprocess.Popen(command, stderr=subprocess.PIPE) as bench, pipe.open("rb", buffering=0) as said:
        assert any(line.startswith(b"waiting for") for line in bench.stderr)
        for line in (b"up\n", b"asked\n"):
            assert said.readline() == line
            bench.send_signal(signal.SIGINT)
        assert select.select([said], [], [], 60)[0] and said.read() == b""
        bench.communicate(timeout=PATIENCE_S)
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert (bench.returncode, result["status"], result["seal"]["state"]) == (
        3,
        "it was interrupted",
        "intact",
    )
