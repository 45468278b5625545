"""Nothing that the bench starts outlives it, even behind a batch file."""

import contextlib
import json
import socket
import sys

import pytest

LINK = ("--controls", "U1", "--listen", "modbus://127.0.0.1:0")
# It lives until its connection to the test closes, and the connection closes if it is killed.
RESIDENT = "import socket, sys; socket.create_connection(('127.0.0.1', int(sys.argv[1]))).recv(1)"


class Resident:
    """A program that the batch file `tools/start.bat` starts, and that does not end by itself."""

    def __init__(self, bench, listener):
        self._listener = listener
        (tools := bench.folder / "tools").mkdir()
        (tools / "resident.py").write_text(RESIDENT)
        line = f'"{sys.executable}" tools\\resident.py {listener.getsockname()[1]}'
        (tools / "start.bat").write_text(f"@echo off\n{line}\n", "oem")

    def await_start(self):
        self.connection = self._listener.accept()[0]
        self.connection.settimeout(60)

    def assert_ended(self):
        with self.connection, contextlib.suppress(ConnectionError):
            assert self.connection.recv(1) == b""


@pytest.fixture
def resident(bench, in_process):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(bench.patience_s)
        yield Resident(bench, listener)


def test_firmware_behind_a_batch_file_ends_with_a_killed_bench(bench, resident):
    process = bench.start("run", "scenario.toml", *LINK, *bench.patient, "--", "tools/start.bat")
    resident.await_start()
    process.kill()
    resident.assert_ended()


def test_the_plug_in_stops_the_bench_in_good_order_and_the_firmware_ends(
    bench, resident, humpbench, monkeypatch
):
    monkeypatch.chdir(bench.folder)
    monkeypatch.setattr("pytest_humpbench.process.GRACE_S", bench.patience_s)
    options = {"controls": "U1", "wait": bench.patience_s, "out": "run", "command": ["tools\\start.bat"]}
    with pytest.raises(ZeroDivisionError), humpbench.listening("scenario.toml", **options):
        resident.await_start()
        raise ZeroDivisionError
    resident.assert_ended()
    assert json.loads((bench.folder / "run/result.json").read_bytes())["status"] == "it was interrupted"


def test_a_crash_is_quoted_from_the_end_of_a_capped_log(bench, in_process):
    program = (
        "import os; print('first'); [print('x' * 99) for _ in range(300_000)]; print('last', flush=True)"
    )
    firmware = (sys.executable, "-c", f"{program}; os._exit(-0x3FFFFFFB)")
    result = bench.result("run", "scenario.toml", *LINK, *bench.patient, "--out", "run", "--", *firmware)
    assert "exited with code 0xC0000005" in result["status"]
    log = (bench.folder / "run/firmware.log").read_bytes()
    assert log.startswith(b"first") and log.endswith(b"last\r\n") and len(log) < 11 << 20


def test_a_reset_command_may_be_a_batch_file_in_quotes(bench, in_process):
    (bench.folder / "power relay.bat").write_text("@exit 7\n")
    cases = [
        case["name"]
        for case in bench.result("accept", "scenario.toml", "--controls", "U1", "--list")["cases"]
    ]
    emulator = (bench.program, "emulate", "scenario.toml", "--controls", "U1")
    chosen = ("--cases", ",".join(cases[:2]), "--reset", '"./power relay.bat"')
    result = bench.result("accept", "scenario.toml", *LINK, *bench.patient, *chosen, "--", *emulator)
    assert "power relay.bat ended with code 7" in json.dumps(result)


def test_a_study_runs_on_two_workers(bench, in_process):
    question = ("--sigma", "0.1,0.5", "--grade", "0.6", "--trains", 2)
    code, _, messages = bench.call("study", "accuracy", "scenario.toml", *question, "--workers", 2)
    assert code == 0 and "died" not in messages, messages
