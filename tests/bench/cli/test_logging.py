"""`-v`, `-vv` and `--trace-link`, with a stand-in for the work of a command."""

import json
import logging
import re

import pytest
from typer import Exit
from typer.testing import CliRunner

from bench.cli import app
from tests.kit import CASES

PACKAGES = ("bench", "adapters", "dashboards", "twin")
TRACE = "adapters.links.trace"


def logged(stderr):
    """The level and the logger's name in each line of the log."""
    return re.findall(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d+ (\w+) ([\w.]+): ", stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("flags", "levels"),
    [
        ([], []),
        (["-v"], ["INFO", "WARNING"]),
        (["--verbose"], ["INFO", "WARNING"]),
        (["-vv"], ["DEBUG", "INFO", "WARNING"]),
    ],
)
@pytest.mark.parametrize("lowered", [False, True], ids=["as set", "lowered by a run"])
def test_the_verbosity_decides_what_reaches_standard_error(flags, levels, lowered, monkeypatch, tmp_path):
    def write_starter(folder):
        if lowered:
            logging.getLogger("bench").setLevel(logging.DEBUG)
        for package in PACKAGES:
            for level in (logging.DEBUG, logging.INFO, logging.WARNING):
                logging.getLogger(f"{package}.part").log(level, "working")
        logging.getLogger(TRACE).debug("a frame")
        logging.getLogger("some_library").info("a password")
        return []

    monkeypatch.setattr("bench.samples.write_starter", write_starter)
    monkeypatch.setattr(logging.root, "handlers", [])  # Outside pytest, the root logger has none.
    done = CliRunner().invoke(app, [*flags, "init", str(tmp_path), "--json"], catch_exceptions=False)
    assert json.loads(done.stdout) == {"files": []}
    assert logged(done.stderr) == [(level, f"{package}.part") for package in PACKAGES for level in levels]
    assert len(done.stderr.splitlines()) == len(logged(done.stderr))
    assert logging.getLogger("bench").level == logging.NOTSET


@pytest.mark.parametrize("command", ["demo", "run", "accept", "shift", "advise"])
@pytest.mark.parametrize("flags", [[], ["--trace-link"]])
def test_trace_link_reaches_the_options_of_the_run(command, flags, monkeypatch):
    wanted = []

    def record_test(make_test, options):
        wanted.append(options.trace_link)
        raise Exit

    monkeypatch.setattr(f"bench.cli.{command}.record_test", record_test)
    words = [] if command == "demo" else [str(CASES / "small.toml"), "--listen", "modbus://127.0.0.1:0"]
    CliRunner().invoke(app, [command, *words, *flags], catch_exceptions=False)
    assert wanted == [bool(flags)]


@pytest.mark.parametrize(
    ("command", "server"),
    [("emulate", "bench.running.emulator.Emulator"), ("probe", "bench.running.probe.Probe")],
)
@pytest.mark.parametrize("verbosity", [[], ["-vv"]])
@pytest.mark.parametrize("flags", [[], ["--trace-link"]])
def test_a_command_with_no_folder_traces_to_standard_error(command, server, verbosity, flags, monkeypatch):
    async def serve(*_):
        logging.getLogger(TRACE).debug("a frame")

    monkeypatch.setattr(f"{server}.serve", serve)  # The link is therefore never opened.
    words = [command, str(CASES / "small.toml"), "--listen", "modbus://127.0.0.1:5020", "--json"]
    done = CliRunner().invoke(app, [*verbosity, *words, *flags], catch_exceptions=False)
    assert logged(done.stderr).count(("DEBUG", TRACE)) == len(flags)
    assert json.loads(done.stdout)
