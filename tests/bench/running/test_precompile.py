"""The process that compiles beside a first run makes just the code that the run will look for."""

import subprocess
import sys

import pytest

import bench
from bench.controllers.built_in import BuiltIn, answer
from bench.running import precompile
from bench.running.emulator import Emulator
from bench.running.simulation import simulate
from bench.verdict.verdict import judge
from tests.kit import CASES
from twin.core import functions
from twin.motion.reroll import roll_passage
from twin.simulation.step import cycle


def test_it_compiles_for_the_types_that_a_run_in_another_yard_has():
    scenario = bench.load_scenario(CASES / "small.toml")
    judge(simulate(scenario))
    Emulator(scenario.job.layout, BuiltIn(), None)
    precompile.compile_last_parts()
    assert len(answer.signatures) == len(roll_passage.signatures) == len(cycle._inner._translations) == 1


@pytest.fixture
def started(monkeypatch):
    """The processes that were started. Each only sleeps, in place of compiling."""
    processes = []
    popen = subprocess.Popen

    def sleeper(command, **options):
        processes.append(popen([sys.executable, "-c", "import time; time.sleep(60)"], **options))
        return processes[-1]

    monkeypatch.setattr(precompile.subprocess, "Popen", sleeper)
    monkeypatch.setattr(precompile.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(functions, "_LISTENERS", [])
    return processes


def miss_the_cache():
    for listener in functions._LISTENERS:
        listener("twin.planning.box")


def test_one_process_is_started_when_something_must_be_compiled_and_it_ends_with_the_block(started):
    with precompile.compiling_on_two_cores():
        assert started == []
        miss_the_cache()
        miss_the_cache()
        assert [process.poll() for process in started] == [None]
    assert started[0].poll() is not None


def test_none_is_started_once_the_run_has_begun(started):
    with precompile.compiling_on_two_cores() as stop:
        stop()
        miss_the_cache()
    assert started == []
