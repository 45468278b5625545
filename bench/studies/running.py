"""Run those of a study's tasks that its journal has no answer for, and return all the answers."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from adapters.extras import require_extra
from adapters.store.folder import folder_kind
from bench.scenario.loading import Scenario
from bench.shift.core import warm_up
from bench.studies.journal import Journal
from bench.studies.outputs import new_folder
from bench.studies.tasks import Answer, Task
from bench.studies.workers import FinishedTasks, WorkersLost, in_process, local_cores, on_cluster, on_cores
from bench.wording import counted
from twin.errors import InputError

MAX_WORKERS = 1024
MAX_STUDY_TRAINS = 200_000  # The limit on all the trains of a study, whose answers are summed up in memory.
_MIN_TRAINS_PER_WORKER = 10  # Starting a worker takes about as long as humping this many trains.


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """Where a study runs and where it is stored. None of these options changes its results.

    Raises `InputError` if the options are out of range or do not go together.
    """

    out: Path | None = None  # If this folder holds the same study, that study is resumed.
    workers: int | None = None  # The processes on this machine. The default is up to one for each core.
    scheduler: str | None = None  # The address of a Dask scheduler.
    say: Callable[[str], None] = lambda text: None
    progress: Callable[[int, int], None] = lambda done, total: None  # Both numbers count trains.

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
    """The study was interrupted or lost its workers. The message tells the user how to resume it."""

    def __init__(self, cause: str, folder: Path, done: int, total: int) -> None:
        super().__init__(
            f"{cause}, after {done} of {counted(total, 'train')}. "
            f'To go on, give the same command --out "{folder}"'
        )


class Answers(NamedTuple):
    """The answers of a finished study, and the folder that holds them."""

    folder: Path
    by_task: dict[str, Answer]  # In the order of the tasks, whichever finished first.


def check_size(variants: int, noun: str, trains: int) -> None:
    """Raise `InputError` if `trains` for each of `variants` are too many. Call it before any train is drawn.

    `noun` says what a variant is, for the message: a point, a yard or a controller.
    """
    if variants * trains > MAX_STUDY_TRAINS:
        raise InputError(
            f"{counted(trains, 'train')} for each of {counted(variants, noun)} are {variants * trains} in all, and a "
            f"study humps at most {MAX_STUDY_TRAINS}; give fewer --trains, or split the study"
        )


def _scenario_facts(scenario: Scenario) -> dict[str, Any]:
    """Return everything in a scenario that a study's answers can depend on, as a part of the question."""
    job = scenario.job
    parts = {"yard": job.layout.yard, "conditions": job.conditions, "controller": scenario.controller}
    facts = {name: part.model_dump(mode="json") for name, part in (*parts.items(), ("shift", scenario.shift))}
    if "plant" in facts["conditions"]:  # With a key of its own, a refusal can say that the plant differs.
        facts["plant"] = facts["conditions"].pop("plant")
    traffic = scenario.traffic and scenario.traffic.model_dump(mode="json")
    return facts | {"traffic": traffic, "cuts": [cut.model_dump(mode="json") for cut in job.cuts]}


def run_tasks(
    name: str, question: Mapping[str, Any], tasks: Sequence[Task], scenario: Scenario, options: StudyOptions
) -> Answers:
    """Run or resume the study called `name`, and return the answer of every task.

    `question` is plain JSON. Together with `scenario` it must determine every answer, because a folder is resumed
    whenever both are unchanged.

    Raises `Unfinished` after Ctrl-C or if the workers are lost. Raises `InputError` if the folder holds another
    question, or an unfinished study that another version of humpbench began.
    """
    assert len({task.key for task in tasks}) == len(tasks)
    folder = options.out
    if folder is None or folder_kind(folder) != "study":
        with new_folder(folder, scenario.name, name) as folder:
            Journal(folder).close()
    with contextlib.closing(Journal(folder)) as journal:
        journal.set_question({"study": name, **_scenario_facts(scenario), **question})
        answered = journal.answers().keys()
        total = sum(task.trains for task in tasks)
        remaining = [task for task in tasks if task.key not in answered]
        done = total - sum(task.trains for task in remaining)
        if remaining and journal.has_answers_of_other_code:
            raise InputError(f"{folder}: another version of humpbench began this study; give another folder")
        if not remaining:
            options.say(
                f"The study in {folder} is finished: nothing is simulated, and its results are written anew."
            )
        elif done:
            options.say(f"Resuming after {done} of {counted(total, 'train')}.")
        try:
            options.progress(done, total)
            with contextlib.closing(_perform_tasks(remaining, scenario, options)) as finished:
                for task, answer in finished:
                    journal.store_answer(task.key, answer)
                    done += task.trains
                    options.progress(done, total)
        except KeyboardInterrupt:
            raise Unfinished("Interrupted", folder, done, total) from None
        except WorkersLost as error:
            raise Unfinished(f"Stopped: {error}", folder, done, total) from None
        answers = journal.answers()
    return Answers(folder, {task.key: answers[task.key] for task in tasks})


def _perform_tasks(tasks: Sequence[Task], scenario: Scenario, options: StudyOptions) -> FinishedTasks:
    workers = options.workers or min(
        local_cores(), sum(task.trains for task in tasks) // _MIN_TRAINS_PER_WORKER
    )
    if tasks and options.scheduler is not None:
        return on_cluster(tasks, options.scheduler, options.say)
    if min(workers, len(tasks)) > 1:
        warm_up(scenario)  # Otherwise each worker would compile the twin for itself.
        return on_cores(tasks, workers, options.say)
    return in_process(tasks)
