"""This module gets a hunt's runs done: in this process, on all cores, on a Dask cluster, or over one shared link."""

import asyncio
import contextlib
import json
import pickle
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from adapters.store.reader import read_run
from adapters.store.record import RunRecord
from adapters.wiring.ranges import WorkingRanges, check_range
from bench.hunt.space import Candidate, Space
from bench.hunt.trials import HuntedController, Runner, Trial, blank_trial
from bench.running.channel import Channel
from bench.running.continuity import Continuity, is_told_of_runs
from bench.running.firmware import check_command
from bench.running.linking import build_channels
from bench.running.options import RunOptions
from bench.running.runner import Run
from bench.running.session import Session
from bench.scenario.loading import Scenario
from bench.studies.running import StudyOptions
from bench.studies.tasks import Task
from bench.studies.workers import Cores, FinishedTasks, in_process, local_cores, on_cluster
from twin.errors import InputError


class Evaluator:
    """Tries candidates and scenarios, and returns their trials in the order given. It counts them in `runs`."""

    def __init__(
        self,
        controller: HuntedController,
        space: Space,
        perform: Callable[[Sequence[Task]], FinishedTasks],
        runner: Runner | None = None,
    ) -> None:
        self.controller = controller
        self.runs = 0
        self.absent: str | None = None  # Why the controller has gone. No run waits for it again.
        self._space = space
        self._perform = perform
        self._runner = runner

    def candidates(self, candidates: Sequence[Candidate]) -> list[Trial]:
        """Try these candidates."""
        return self._do(
            [partial(self.controller.try_candidate, self._space, one, self._runner) for one in candidates]
        )

    def scenarios(self, scenarios: Sequence[Scenario]) -> list[Trial]:
        """Try these scenarios."""
        return self._do([partial(self.controller.try_scenario, one, self._runner) for one in scenarios])

    def record(self, scenario: Scenario, folder: Path) -> RunRecord:
        """Run a scenario on this machine, and keep its folder."""
        self.runs += 1
        return (self._runner or self.controller.record)(scenario, folder)

    def _do(self, works: Sequence[Callable[[], Trial]]) -> list[Trial]:
        tasks = [Task(str(number), work) for number, work in enumerate(works)]
        # The first run compiles the twin. Otherwise each worker would do that for itself.
        first = 0 if self.runs else 1
        trials: dict[str, Trial] = {}
        if self.absent is None:
            with contextlib.closing(self._perform(tasks[first:])) as finished:
                for task, answer in chain(in_process(tasks[:first]), finished):
                    trials[task.key] = json.loads(answer)
                    self.absent = trials[task.key]["absent"]
                    if self.absent is not None:
                        break
        self.runs += len(tasks)
        return [trials.get(task.key) or blank_trial(absent=self.absent) for task in tasks]


@contextlib.contextmanager
def evaluator_for(
    space: Space, controller: HuntedController, options: RunOptions, execution: StudyOptions
) -> Iterator[Evaluator]:
    """Yield the evaluator that suits the controller. Raises `InputError` if it cannot run where `execution` asks."""
    base = space.base
    check_command(options.command, "the firmware")
    channels = build_channels(options, base.signals(controller.controls), base.job)
    cause = _why_only_here(base, channels, options)
    if cause is not None and (execution.scheduler or (execution.workers or 1) > 1):
        raise InputError(f"{'--scheduler' if execution.scheduler else '--workers'}: {cause}")
    workers = execution.workers or (local_cores() if cause is None else 1)
    if channels and not (options.command or all(channel.restarts_controller for channel in channels)):
        with contextlib.closing(_SharedLink(base, channels, options)) as link:
            yield Evaluator(controller, space, in_process, link.record)
    elif execution.scheduler is not None:
        yield Evaluator(
            controller, space, partial(on_cluster, scheduler=execution.scheduler, say=execution.say)
        )
    elif workers > 1:
        with contextlib.closing(Cores(workers, execution.say)) as cores:
            yield Evaluator(controller, space, cores.perform)
    else:
        yield Evaluator(controller, space, in_process)


def _why_only_here(base: Scenario, channels: Sequence[Channel], options: RunOptions) -> str | None:
    """Return why the runs must be made one after another in this process, or None if they need not."""
    for channel in channels:
        address = channel.address
        if not (
            channel.restarts_controller
            or (options.command and address.listens and address.host and not address.port)
        ):
            return "runs can go side by side only if the bench starts the firmware, and listens on port 0"
    try:
        pickle.dumps(base.python)
    except (pickle.PicklingError, AttributeError, TypeError):
        return "this controller's class cannot be sent to another process; name it as FILE.py:NAME"
    return None


class _SharedLink:
    """The link to a controller that the bench does not start. A thread keeps it answered between the runs."""

    def __init__(self, base: Scenario, channels: Sequence[Channel], options: RunOptions) -> None:
        wanted = base.link.counters_run_on
        run_on = not is_told_of_runs(channels) if wanted is None else wanted
        self._options = options
        self._session = Session(channels, options, True, Continuity(channels) if run_on else None)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="link", daemon=True)
        self._thread.start()
        self._one_at_a_time = asyncio.Lock()

    def record(self, scenario: Scenario, folder: Path) -> RunRecord:
        """Run a scenario. Raises `InputError` if the user's wiring cannot carry it."""
        session = self._session
        ranges = WorkingRanges(scenario.job)
        for wiring in (channel.wiring for channel in session.channels if channel.wiring.source is not None):
            for wire in wiring.wires:
                check_range(wire, ranges)
        if session.continuity is not None:
            scenario = session.continuity.with_switches(scenario)
        self._await(Run(scenario, replace(self._options, out=folder), session).hump())
        return read_run(folder)

    def _await(self, work: Coroutine[Any, Any, None]) -> None:
        async def in_turn() -> None:
            async with self._one_at_a_time:  # A run that was cancelled must end before the link closes.
                await work

        future = asyncio.run_coroutine_threadsafe(in_turn(), self._loop)
        try:
            future.result()
        finally:
            future.cancel()

    def close(self) -> None:
        try:
            self._await(self._session.close())
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
