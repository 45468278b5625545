"""This module uses a second core for the compiling that comes before a first run.

A run compiles the planner, then the twin, and then the loop that joins the twin to its controllers. Meanwhile another
process compiles the parts that the run needs last, and the run then finds those in the cache. Neither process waits for
the other, so the run does not depend on that process.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

from adapters.processes.tree import APART
from bench.controllers.built_in import BuiltIn, answer, new_controller_under_test
from bench.samples import DEMO
from bench.scenario.loading import load_scenario
from twin.core.compile_cache import cache_folder
from twin.core.compiled import compile_for, translate_for
from twin.core.functions import when_compiling
from twin.core.model import build_model
from twin.field.signal_table import new_commands, new_image
from twin.motion.reroll import IMPAIRMENT, RECORDED_RAMP, REROLLED, STRIDE, roll_passage
from twin.simulation.building import build_plant, new_state
from twin.simulation.step import cycle


@contextlib.contextmanager
def compiling_on_two_cores() -> Iterator[Callable[[], None]]:
    """Start the other process if the block has to compile anything, and yield a function that stops it for good.

    Call that function before a run begins, so that the process cannot disturb its timing.
    """
    processes: list[subprocess.Popen[bytes]] = []
    may_start = (os.cpu_count() or 1) > 1

    def start(module: str) -> None:
        nonlocal may_start
        if may_start and cache_folder() is not None:
            may_start = False
            quiet = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]
                processes.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, **APART))

    def stop() -> None:
        nonlocal may_start
        may_start = False
        for process in processes:
            process.kill()
            process.wait()

    when_compiling(start)
    try:
        yield stop
    finally:
        stop()


def compile_last_parts() -> None:
    """Compile the built-in controllers, the twin's cycle and most of the verdict, which serve every yard."""
    job = load_scenario(DEMO).job
    layout = job.layout
    tested = new_controller_under_test(layout, BuiltIn(), (), new_image(layout), new_commands(layout))
    translate_for(answer, job.site, tested)
    model = build_model(job, listed_w0=False)
    plant = build_plant(job, model)
    translate_for(cycle, plant, model, new_state(plant, layout, 1), new_image(layout))
    compile_for(answer, job.site, tested)
    history = (
        np.zeros((1, 2)),
        np.zeros(1),
        np.zeros(1, RECORDED_RAMP),
        np.zeros(1, np.int64),
        np.zeros(1, IMPAIRMENT),
    )
    passage = np.zeros(1, REROLLED)[0]
    compile_for(roll_passage, plant, *history, passage, np.zeros(1, STRIDE), np.zeros((2, 1, 1)), np.zeros(1))


if __name__ == "__main__":
    compile_last_parts()
