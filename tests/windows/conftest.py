"""These tests run in a Windows Python, against the installed package. `make test-windows` runs them under Wine."""

import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
PATIENCE_S = 900  # only so that a hang ends; it allows for compiling under Wine on a busy machine
SCENARIO = """format = 1
yard = "yard.toml"
train = "train.csv"
humping_speed_mps = 1.4
seed = 1
cycle_ms = 100
"""


class Bench:
    """The installed command, in a folder whose name has a space and Cyrillic letters."""

    program = str(Path(sys.executable).with_name("humpbench.exe"))
    patient = ("--wait", str(PATIENCE_S), "--timeout", str(PATIENCE_S))
    patience_s = PATIENCE_S

    def __init__(self, folder):
        self.folder = folder / "горка 1"
        self.folder.mkdir()
        shutil.copy(CHECKOUT / "cases/hump4.toml", self.folder / "yard.toml")
        (self.folder / "train.csv").write_text(
            "cut,track,wagons,kind,mass_t\n1,1,1,gondola,84\n2,2,1,tank,78\n"
        )
        (self.folder / "scenario.toml").write_text(SCENARIO)
        self._started = []

    def start(self, *words):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(
            [self.program, *map(str, words)], cwd=self.folder, encoding="utf-8", **pipes
        )
        self._started.append(process)
        return process

    def call(self, *words):
        """The exit code, the output and the messages of a command."""
        process = self.start(*words)
        output, messages = process.communicate(timeout=PATIENCE_S)
        assert "Traceback" not in messages, messages
        return process.returncode, output, messages

    def result(self, command, *words):
        code, output, messages = self.call(command, "--json", *words)
        assert code in (0, 1, 3), messages
        return json.loads(output)

    def close(self):
        for process in self._started:
            with process:
                process.kill()


@pytest.fixture
def bench(tmp_path):
    yield (made := Bench(tmp_path))
    made.close()


@pytest.fixture(scope="session")
def in_process(tmp_path_factory):
    """The result with no link. This run also compiles the twin."""
    return Bench(tmp_path_factory.mktemp("in-process")).result("run", "scenario.toml", "--controls", "U1")


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@pytest.fixture
def given():
    """`given(NAME)` is an environment variable that names a peer. `under_wine.py` sets each of them."""
    return lambda name: os.environ.get(name) or pytest.skip(f"needs {name}")
