"""A study's unit of work. It is a pure function of its arguments, so it may run anywhere, in any order, or twice."""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from twin.errors import InputError

Answer = Any  # plain JSON
_PACKAGES = ("twin", "adapters", "bench")


class Task(NamedTuple):
    key: str  # unique within its study
    work: Callable[[], Answer]  # a `functools.partial` of a module's function, so that it pickles
    trains: int = 1  # its size, for the progress bar


@functools.cache
def code_digest() -> str:
    """Answers of different code must not be mixed, whether from another day or another machine."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for path in sorted(
        p.relative_to(root).as_posix() for name in _PACKAGES for p in (root / name).rglob("*.py")
    ):
        digest.update((root / path).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def perform(task: Task, code: str) -> str:
    """Every answer goes through JSON, so that a fresh one equals one that was read back."""
    if code != code_digest():
        raise InputError("a worker has another version of humpbench; install the same one on every machine")
    return json.dumps(task.work(), allow_nan=False)
