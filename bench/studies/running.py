"""Running a study's tasks, or those that an earlier try left."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from adapters.extras import require_extra
from adapters.store.folder import held_in
from bench.scenario.loading import Scenario
from bench.shift.core import warm_up
from bench.studies.journal import Journal
from bench.studies.outputs import new_folder
from bench.studies.tasks import Answer, Task
from bench.studies.workers import Done, WorkersLost, in_process, local_cores, on_cluster, on_cores
from bench.wording import counted
from twin.errors import InputError

MAX_WORKERS = 1024
MAX_STUDY_TRAINS = 200_000  # in all: their answers are summed up in memory
_WORTH_A_WORKER = 10  # trains; starting one takes about as long


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    out: Path | None = None  # a folder that holds the same study is resumed
    workers: int | None = None  # processes on this machine; by default one for each core
    scheduler: str | None = None  # a Dask scheduler's address
    say: Callable[[str], None] = lambda text: None
    progress: Callable[[int, int], None] = lambda done, total: None  # in trains

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"--workers is from 1 to {MAX_WORKERS}, not {self.workers}")
        if self.scheduler is not None:
            require_extra("cluster", "distributed", "--scheduler")
            if not self.scheduler.strip():
                raise InputError("--scheduler takes an address, such as tcp://HOST:8786")


class Unfinished(Exception):
    def __init__(self, cause: str, folder: Path, done: int, total: int) -> None:
        super().__init__(
            f"{cause}, after {done} of {counted(total, 'train')}. "
            f'To go on, give the same command --out "{folder}"'
        )


class Answers(NamedTuple):
    folder: Path
    by_task: dict[str, Answer]  # in the order of the tasks, however they finished


def check_size(cases: int, noun: str, trains: int) -> None:
    """Call it before any train is drawn. `noun` is what each case is: a point, a yard or a controller."""
    if cases * trains > MAX_STUDY_TRAINS:
        raise InputError(
            f"{counted(trains, 'train')} for each of {counted(cases, noun)} are {cases * trains} in all, and a "
            f"study humps at most {MAX_STUDY_TRAINS}; give fewer --trains, or split the study"
        )


def _scenario_facts(scenario: Scenario) -> dict[str, Any]:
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
    folder = options.out
    if folder is None or held_in(folder) != "study":
        with new_folder(folder, scenario.name, name) as folder:
            Journal(folder).close()
    with contextlib.closing(Journal(folder)) as journal:
        journal.ask({"study": name, **_scenario_facts(scenario), **question})
        had = journal.answers().keys()
        total = sum(task.trains for task in tasks)
        left = [task for task in tasks if task.key not in had]
        done = total - sum(task.trains for task in left)
        if left and journal.of_other_code:
            raise InputError(f"{folder}: another version of humpbench began this study; give another folder")
        if not left:
            options.say(
                f"The study in {folder} is finished: nothing is simulated, and its results are written anew."
            )
        elif done:
            options.say(f"Resuming after {done} of {counted(total, 'train')}.")
        try:
            options.progress(done, total)
            with contextlib.closing(_finishing(left, scenario, options)) as finishing:
                for task, answer in finishing:
                    journal.keep(task.key, answer)
                    options.progress(done := done + task.trains, total)
        except KeyboardInterrupt:
            raise Unfinished("Interrupted", folder, done, total) from None
        except WorkersLost as error:
            raise Unfinished(f"Stopped: {error}", folder, done, total) from None
        answers = journal.answers()
    return Answers(folder, {task.key: answers[task.key] for task in tasks})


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
