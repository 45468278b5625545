"""A compiled model as the controller: its steps, its instances, and what is left when it goes wrong."""

import asyncio
import contextlib
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import fmpy
import numpy as np
import psutil
import pytest

import bench
from adapters.store.reader import read_run
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from tests.adapters.links.fmu.archives import VARIABLES, files_of, pack
from tests.bench.links.rigs import PATIENT, brief
from tests.kit import PATIENCE_S, scenario
from twin.errors import InputError
from twin.field.signal_table import signal_table
from twin.inputs.conditions import Conditions

SOURCE = Path(__file__).with_name("model.c")
VARIABLES_3 = {
    "P1.speed": (0, "input", "Float64"),
    "P1.target_speed": (1, "input", "Float64"),
    "P1a.stage": (10, "output", "UInt8"),
}


class Call(NamedTuple):
    process: int
    name: str
    time_s: float
    step_s: float
    speed: float


@pytest.fixture(scope="module")
def binary(peer, tmp_path_factory):
    gcc = peer("gcc", "gcc")
    folder = tmp_path_factory.mktemp("model")
    subprocess.run([gcc, "-c", "-fPIC", SOURCE, "-o", folder / "model.o"], check=True)
    # FMPy looks up every function of the standard, whether or not it calls it.
    classes = (fmpy.fmi2.FMU2Slave, fmpy.fmi3.FMU3Slave)
    wanted = {name for kind in classes for name in dir(kind) if name.startswith("fmi")}
    compiled = (folder / "model.o").read_bytes()
    others = [
        f"-Wl,--defsym={name}=never_called" for name in wanted if f"\0{name}\0".encode() not in compiled
    ]
    subprocess.run([gcc, "-shared", folder / "model.o", *others, "-o", folder / "model.so"], check=True)
    return (folder / "model.so").read_bytes()


class Model:
    """Packs the model, and shows what it has done and what it has left behind."""

    def __init__(self, binary, folder):
        self._binary = binary
        self._folder = folder
        self.log = folder / "calls.log"
        self.log.touch()
        self.temporary = folder / "temporary"
        self.temporary.mkdir()

    def url(self, **keywords):
        return f"fmu:{pack(self._folder / 'model.fmu', files_of(**{'binary': self._binary} | keywords))}"

    def calls(self, name=None):
        rows = (line.split() for line in self.log.read_text("utf-8").splitlines())
        calls = [Call(int(process), call, *map(float, numbers)) for process, call, *numbers in rows]
        return [call for call in calls if name in (None, call.name)]

    def remains(self):
        """The processes that still run, and the temporary folders."""
        running = []
        for process in {call.process for call in self.calls()}:
            with contextlib.suppress(psutil.NoSuchProcess):
                if psutil.Process(process).status() != psutil.STATUS_ZOMBIE:
                    running.append(process)
        return [*running, *self.temporary.iterdir()]


@pytest.fixture
def model(binary, tmp_path, monkeypatch):
    model = Model(binary, tmp_path)
    monkeypatch.setenv("MODEL_LOG", str(model.log))
    monkeypatch.setenv("TMPDIR", str(model.temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return model


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_model_that_knows_nothing_of_the_bench_brakes_alike_in_fmi_2_and_3(model, tmp_path):
    results = [
        bench.run(brief(), controls=["P1"], connect=model.url(**keywords), out=tmp_path / name, **PATIENT)
        for name, keywords in {"2": {}, "3": {"version": 3, "variables": VARIABLES_3}}.items()
    ]
    assert [(result.status, result.refused_commands) for result in results] == [("complete", 0)] * 2
    assert results[0].passes == results[1].passes and results[0].passes[0].air_m3 > 0
    assert (len(model.calls("terminated")), model.remains()) == (2, [])


@pytest.mark.parametrize(
    ("version", "kind", "name", "value"),
    [
        (2, "Boolean", "P1a.occupied", 1),
        (3, "Float32", "P1.cut", 3),
    ],
)
async def test_each_kind_of_variable_is_set_and_read(model, version, kind, name, value):
    real = "Real" if version == 2 else "Float64"
    variables = {"P1.target_speed": (1, "input", real), name: (2, "input", kind)}
    variables["P1a.stage"] = (12, "output", "Enumeration")
    job = brief().job
    table = signal_table(job.layout, ["P1"])
    (channel,) = build_channels(
        RunOptions(connect=model.url(version=version, variables=variables)), table, job
    )
    values = {"bench.tick": 1, "bench.state": 1, name: value}
    try:
        await channel.link.open(np.array([values.get(signal.name, 0) for signal in table.inputs], float))
        await asyncio.wait_for(channel.inbox.news(), PATIENCE_S)
    finally:
        await channel.link.close()
    assert (channel.inbox.fatal, channel.inbox.ack, channel.inbox.field_commands.tolist()) == (
        None,
        1,
        [value],
    )


def test_the_model_keeps_the_twins_time_through_an_outage_with_its_old_inputs(model, tmp_path):
    case = brief()
    outage = {"kind": "link_outage", "from_s": 1.0, "to_s": 1.5}
    conditions = Conditions(**case.job.conditions.model_dump() | {"faults": [outage]})
    case = replace(case, job=replace(case.job, conditions=conditions))
    (tmp_path / "wiring.csv").write_text(
        "signal,FMU variable,unit\nbench.time,P1.speed,\nP1.target_speed,P1.target_speed,\nP1a.stage,P1a.stage,\n",
        "utf-8",
    )
    url = model.url(variables=VARIABLES | {"spare": (3, "input", "Real")})
    result = bench.run(
        case, controls=["P1"], connect=url, wiring=tmp_path / "wiring.csv", out=tmp_path / "run", **PATIENT
    )

    steps = model.calls("step")
    assert [(step.time_s, step.step_s) for step in steps] == [
        (n * 20 / 1000, 0.02) for n in range(len(steps))
    ]
    stale = [
        step for step in steps if step.speed != round(step.time_s * 1000)
    ]  # The input is the twin's clock.
    assert len(stale) == 25 and {step.speed for step in stale} == {round(stale[0].time_s * 1000) - 20}
    assert result.status == "complete" and any(
        "kept their start values: spare" in note for note in result.notes
    )


def suite(model, out, **keywords):
    variables = {name.replace("P1", "U1"): variable for name, variable in VARIABLES.items()}
    url = model.url(variables=variables | {"U1b.stage": (11, "output", "Integer")}, **keywords)
    cases = ["counter-wrap", "link-faults"]
    return bench.accept(scenario(cycle_ms=500), controls=["U1"], cases=cases, connect=url, out=out, **PATIENT)


def test_each_run_of_a_suite_has_a_new_instance_that_starts_at_time_0(model, tmp_path):
    result = suite(model, tmp_path / "suite")
    ends = [call for call in model.calls() if call.name != "step" or call.time_s == 0]
    assert [call.name for call in ends] == ["initialised", "step", "terminated"] * len(result.cases)
    assert len({call.process for call in ends}) == len(result.cases) >= 2
    assert model.remains() == []


def test_a_crash_makes_a_suite_inconclusive(model, tmp_path):
    result = suite(model, tmp_path / "suite", token="crash")
    assert (result.verdict, model.remains()) == ("inconclusive", [])
    assert "the FMU crashed with SIGSEGV" in result.reasons[0]


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        ("crash", "the FMU crashed with SIGSEGV in its step at 1.000 s"),
        ("exit", "the FMU ended its process with code 0 in its step at 1.000 s"),
        ("error", "fmi2DoStep failed with status 3 .*the solver gave up after 7 tries"),
        ("stop", "the FMU failed in its step at 1.000 s: it asked to end the simulation"),
        ("licence", "the FMU failed in its initialisation: .*no licence was found"),
        ("hang", "the FMU hangs, or is too slow, in its step at"),
    ],
)
def test_a_mishap_is_inconclusive_with_its_cause_and_leaves_only_the_record(model, tmp_path, mishap, cause):
    url = model.url(token=mishap, **{"version": 3, "variables": VARIABLES_3} if mishap == "stop" else {})
    waits = PATIENT | ({"timeout_s": 1} if mishap == "hang" else {})
    result = bench.run(brief(), controls=["P1"], connect=url, out=tmp_path / "run", **waits)

    record = read_run(tmp_path / "run")
    assert result.verdict == "inconclusive" and re.search(cause, result.reasons[0])
    assert record.meta.ending.status == result.status
    assert "freeze" not in {event.kind for event in record.events}
    # A killed process that the bench did not start ends in its own time.
    wait_until(lambda: not model.remains())


def test_a_binary_that_cannot_be_loaded_is_bad_input(model, tmp_path):
    with pytest.raises(
        InputError, match="the FMU failed while it was being loaded: Failed to load shared library"
    ):
        bench.run(
            brief(), controls=["P1"], connect=model.url(binary=b"text"), out=tmp_path / "run", **PATIENT
        )
    assert model.remains() == []


def test_a_killed_bench_leaves_nothing_of_a_hung_model(model):
    program = """
import asyncio, pathlib, sys
from adapters.links.fmu.archive import check_archive
from adapters.links.fmu.process import model_process

async def main(path):
    async with model_process() as model:
        await model.call("load", path, check_archive(pathlib.Path(path)).digest, 2, "model", "hang", [], [])
        await model.call("initialise", [])
        await model.call("step", [], 1, 0.02)

asyncio.run(main(sys.argv[1]))
"""
    with subprocess.Popen([sys.executable, "-c", program, model.url().removeprefix("fmu:")]) as process:
        try:
            wait_until(lambda: len(model.calls("hang")) == 2 or process.poll() is not None)
            assert len(model.remains()) == 3  # The model's process, the one that it started, and the folder.
        finally:
            process.kill()
    wait_until(lambda: not model.remains())
