"""Running a study's tasks, or those that an earlier try left."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bench.scenario import AnyPath, Scenario
from bench.shift.core import warm_up
from bench.studies.journal import Journal
from bench.studies.tasks import Answer, Task
from bench.studies.workers import Done, WorkersLost, in_process, local_cores, on_cluster, on_cores
from twin.errors import InputError

_WORTH_A_WORKER = 10  # trains; starting one takes about as long


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    out: AnyPath | None = None  # a folder that holds the same study is resumed
    workers: int | None = None  # processes on this machine; by default one for each core
    scheduler: str | None = None  # a Dask scheduler's address
    say: Callable[[str], None] = lambda text: None
    progress: Callable[[int, int], None] = lambda done, total: None  # in trains

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"--workers is from 1 to 1024, not {self.workers}")


class Unfinished(Exception):
    def __init__(self, cause: str, folder: Path, done: int, total: int) -> None:
        super().__init__(
            f'{cause}, after {done} of {total} trains. To go on, give the same command --out "{folder}"'
        )
        self.folder = folder


class Answers(NamedTuple):
    folder: Path
    by_task: dict[str, Answer]  # in the order of the tasks, however they finished


def scenario_facts(scenario: Scenario) -> dict[str, Any]:
    """All of a scenario that a study's answers can depend on, for its question."""
    job = scenario.job
    parts = {"yard": job.layout.yard, "conditions": job.conditions, "controller": scenario.controller}
    facts = {name: part.model_dump(mode="json") for name, part in (*parts.items(), ("shift", scenario.shift))}
    traffic = scenario.traffic and scenario.traffic.model_dump(mode="json")
    return facts | {"traffic": traffic, "cuts": [cut.model_dump(mode="json") for cut in job.cuts]}


def run_tasks(
    name: str, question: Mapping[str, Any], tasks: Sequence[Task], scenario: Scenario, options: StudyOptions
) -> Answers:
    """`question` is plain JSON, and with `scenario` it must settle every answer. Raises `Unfinished`."""
    assert len({task.key for task in tasks}) == len(tasks)
    out, asked = (
        None if options.out is None else Path(options.out),
        {"study": name, **scenario_facts(scenario), **question},
    )
    with contextlib.closing(Journal(out, f"{scenario.name}-{name}", asked)) as journal:
        had, total = journal.answers().keys(), sum(task.trains for task in tasks)
        left = [task for task in tasks if task.key not in had]
        done = total - sum(task.trains for task in left)
        if left and journal.of_other_code:
            raise InputError(
                f"{journal.folder}: another version of humpbench began this study; give another folder"
            )
        if done:
            options.say(f"Resuming: {done} of {total} trains are done.")
        try:
            options.progress(done, total)
            with contextlib.closing(_finishing(left, scenario, options)) as finishing:
                for task, answer in finishing:
                    journal.keep(task.key, answer)
                    options.progress(done := done + task.trains, total)
        except KeyboardInterrupt:
            raise Unfinished("Interrupted", journal.folder, done, total) from None
        except WorkersLost as error:
            raise Unfinished(f"Stopped: {error}", journal.folder, done, total) from None
        answers = journal.answers()
    return Answers(journal.folder, {task.key: answers[task.key] for task in tasks})


def _finishing(tasks: Sequence[Task], scenario: Scenario, options: StudyOptions) -> Done:
    workers = options.workers or min(local_cores(), sum(task.trains for task in tasks) // _WORTH_A_WORKER)
    if tasks and options.scheduler is not None:
        done = on_cluster(tasks, options.scheduler, options.say)
    elif min(workers, len(tasks)) > 1:
        warm_up(scenario)  # or each worker would compile for itself
        done = on_cores(tasks, workers, options.say)
    else:
        done = in_process(tasks)
    return done
