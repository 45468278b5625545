"""Perform tasks in this process, on this machine's cores, or on a Dask cluster.

Each of the three ways yields every task with its answer, as JSON text, as soon as the task ends. If a worker dies,
its tasks run again.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from bench import interrupts
from bench.studies.tasks import Task, code_digest, perform
from twin.errors import InputError

FinishedTasks = Generator[tuple[Task, str], None, None]
# A study stops after this many deaths of workers in a row, or of one task's workers on a cluster.
_MAX_LOSSES = 5
_CONNECT_S = 15
_MAX_WORKERS_ON_WINDOWS = 61  # The process pool of Windows refuses more.


class WorkersLost(Exception):
    """The workers keep dying, or the scheduler has gone. The answers so far are safe in the journal."""


def local_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_process(tasks: Sequence[Task]) -> FinishedTasks:
    """Perform the tasks in this process, one after another."""
    for task in tasks:
        yield task, perform(task, code_digest())


def on_cores(tasks: Sequence[Task], workers: int, say: Callable[[str], None]) -> FinishedTasks:
    """Perform the tasks in up to `workers` new processes. Raises `WorkersLost` if those keep dying."""
    with contextlib.closing(Cores(min(workers, len(tasks)), say)) as cores:
        yield from cores.perform(tasks)


class Cores:
    """Worker processes on this machine, which serve one batch of tasks after another until they are closed."""

    def __init__(self, workers: int, say: Callable[[str], None]) -> None:
        self._workers = min(workers, _MAX_WORKERS_ON_WINDOWS) if sys.platform == "win32" else workers
        self._say = say
        self._pool: ProcessPoolExecutor | None = None
        self._others = set(multiprocessing.active_children())

    def perform(self, tasks: Sequence[Task]) -> FinishedTasks:
        """Perform the tasks. Raises `WorkersLost` if the workers keep dying."""
        remaining = {task.key: task for task in tasks}
        losses = 0
        while remaining:
            if self._pool is None:
                # The pool's helper process would die of a closed terminal, and its successor print tracebacks.
                with _kept_from_new_processes("SIGHUP"):
                    self._pool = ProcessPoolExecutor(
                        self._workers, multiprocessing.get_context("spawn"), _become_worker
                    )
            try:
                # A worker that is starting would answer Ctrl-C with a traceback.
                with _kept_from_new_processes("SIGINT"):
                    futures = {
                        self._pool.submit(perform, task, code_digest()): task for task in remaining.values()
                    }
                for future in as_completed(futures):
                    answer = future.result()
                    losses = 0
                    yield remaining.pop(futures.pop(future).key), answer
            except BrokenProcessPool:
                self.close()
                if (losses := losses + 1) == _MAX_LOSSES:
                    raise WorkersLost("the workers keep dying; is memory short? Try --workers 1") from None
                self._say("warning: a worker died; its work is being done again")

    def close(self) -> None:
        """End the workers at once. A worker holds nothing to save, and its task could take another minute."""
        if self._pool is not None:
            for process in set(multiprocessing.active_children()) - self._others:
                process.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None


@contextlib.contextmanager
def _kept_from_new_processes(name: str) -> Iterator[None]:
    """Block a signal in the processes that the block starts, and let no interruption leave one half started."""
    with interrupts.deferred(), contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.Signals[name]})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _become_worker() -> None:
    """Make a new worker ignore Ctrl-C, and end when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def on_cluster(tasks: Sequence[Task], scheduler: str, say: Callable[[str], None]) -> FinishedTasks:
    """Perform the tasks on the Dask cluster whose scheduler has the address `scheduler`.

    Raises `InputError` if the scheduler cannot be reached. Raises `WorkersLost` if the scheduler is lost later, or
    if one task keeps killing its workers.
    """
    import distributed

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach a Dask scheduler at {scheduler}: {error}") from None
    losses = Counter[str]()
    with client:
        if not client.nthreads():
            say(f"waiting for a worker to join {scheduler}")

        def submit(task: Task) -> "distributed.Future[str]":
            future = client.submit(perform, task, code_digest(), pure=False)
            running[future.key] = task
            return future

        running: dict[object, Task] = {}
        finishing = distributed.as_completed([submit(task) for task in tasks], loop=client.loop)
        for future in finishing:
            task = running.pop(future.key)
            try:
                answer = future.result()
            except distributed.KilledWorker:
                losses[task.key] += 1
                if losses[task.key] == _MAX_LOSSES:
                    raise WorkersLost(f"the workers keep dying of the task {task.key}") from None
                finishing.add(submit(task))
                continue
            except (distributed.CancelledError, OSError) as error:
                raise WorkersLost(f"the scheduler at {scheduler} was lost: {error}") from None
            future.release()
            yield task, answer
