"""Define the task, which is a study's unit of work.

A task is a pure function of its arguments, so it may run on any machine, in any order, or twice.
"""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from twin.errors import InputError

Answer = Any  # Plain JSON.
_PACKAGES = ("twin", "adapters", "bench")


class Task(NamedTuple):
    """One piece of a study, whose answer the journal stores under `key`."""

    # Unique within its study. Keep it the same between releases, or old journals lose their answers.
    key: str
    work: Callable[[], Answer]  # A `functools.partial` of a module's function, so that it can be pickled.
    trains: int = 1  # The size of the task, for the progress bar.


@functools.cache
def code_digest() -> str:
    """Return a digest of the simulation's source, so that answers from different versions are never mixed."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for path in sorted(
        p.relative_to(root).as_posix() for name in _PACKAGES for p in (root / name).rglob("*.py")
    ):
        digest.update((root / path).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def perform(task: Task, code: str) -> str:
    """Do a task and return its answer as JSON text, so that a fresh answer equals one read back from the journal.

    `code` is the `code_digest` of the process that sent the task. Raises `InputError` if this process has another.
    """
    if code != code_digest():
        raise InputError("a worker has another version of humpbench; install the same one on every machine")
    return json.dumps(task.work(), allow_nan=False)
