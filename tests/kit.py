"""Ways to build scenarios and to drive the command, shared by many tests."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import bench
from twin import Cut, Job, Wagon
from twin.inputs.conditions import Conditions

CASES = Path(__file__).parents[1] / "cases"
HUMP32 = CASES.parent / "bench" / "samples" / "demo" / "hump32.toml"
HUMPBENCH = [sys.executable, "-m", "bench"]
CALM = {"randomness": {"enabled": False}}
PATIENCE_S = 600  # only so that a hang ends; it allows for compiling on a busy machine


def cuts(*rows):
    """Each row is a track, a mass in tonnes, and optionally a wagon count and a w0."""
    return tuple(_cut(number, *row) for number, row in enumerate(rows, 1))


def _cut(number, track, mass_t, count=1, w0=None):
    wagons = [Wagon(id=f"{number}-{n}", kind="gondola", mass_t=mass_t, w0=w0) for n in range(count)]
    return Cut(number=number, track=track, wagons=wagons)


def scenario(name="small.toml", train=None, **changes):
    loaded = bench.load_scenario(CASES / name)
    conditions = Conditions(**loaded.job.conditions.model_dump() | changes)
    return replace(loaded, job=Job(loaded.job.layout, train or loaded.job.cuts, conditions))


def write_scenario(folder, extra="", yard=CASES / "hump4.toml", train=CASES / "lists/clean.csv"):
    path = folder / "scenario.toml"
    path.write_text(
        f"format = 1\nyard = {json.dumps(str(yard))}\ntrain = {json.dumps(str(train))}\n{extra}", "utf-8"
    )
    return path


def unseal(folder):
    """Take a test's seal away, so that a test can alter its files to make a case that no run would give."""
    for path in Path(folder).glob("seal.*"):
        path.unlink()
    return folder


def humpbench(*arguments, cwd=None):
    command = [*HUMPBENCH, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, timeout=PATIENCE_S)


def humpbench_json(*arguments, code=0, cwd=None):
    done = humpbench(arguments[0], "--json", *arguments[1:], cwd=cwd)
    assert done.returncode == code, done.stderr + done.stdout[:2000]
    return json.loads(done.stdout)


@contextmanager
def listening(*arguments):
    """`humpbench run --json` in the background. Yields the process and the port that it listens on."""
    command = [*HUMPBENCH, "run", "--json", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            said = ""
            while not (found := re.search(r"listening on \S+:(\d+)", said)):
                line = process.stderr.readline()
                assert line, said
                said += line
            yield process, int(found[1])
        finally:
            process.kill()


def result_of(process):
    output, errors = process.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in errors, errors
    return json.loads(output)
