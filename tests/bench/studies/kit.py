"""A small real study, whose tasks can be held at a gate so that a test can act while they run."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from bench.shift.core import hump_shift
from bench.shift.trains import Trains
from bench.studies.braking_errors import inject_errors
from bench.studies.running import StudyOptions, run_tasks
from bench.studies.tasks import Task
from tests.kit import PATIENCE_S, scenario

ROOT = Path(__file__).parents[3]
TASKS, HELD = 6, 3


def until(condition):
    for _ in range(PATIENCE_S * 20):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def one_train(seed, gate):
    """Task `HELD` leaves its process's id at the gate, and waits until there is a file `open` there."""
    if gate is not None:
        (gate / f"{seed}-{os.getpid()}").touch()
        until(lambda: seed != HELD or (gate / "open").exists())
    loaded = scenario(seed=seed)
    (train,) = hump_shift(loaded, Trains(loaded, count=1), prepare=partial(inject_errors, sigma_mps=0.3))
    return asdict(train)


def study(out, gate=None, question=None, **options):
    tasks = [Task(f"seed {seed}", partial(one_train, seed, gate)) for seed in range(TASKS)]
    return run_tasks(
        "toy", question or {}, tasks, scenario(), replace(StudyOptions(out=out), **options)
    ).by_task


def held_by(gate):
    return until(lambda: [int(path.name.split("-")[1]) for path in gate.glob(f"{HELD}-*")])[0]


@contextmanager
def process(*arguments):
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], cwd=ROOT, stderr=subprocess.DEVNULL
    ) as started:
        try:
            yield started
        finally:
            started.kill()
