"""What the commands that work for minutes share: a look at the output's place beforehand, and a progress bar."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from bench.cli.printing import progress_bar
from bench.wording import counted
from twin.errors import InputError


def check_new_file(path: Path) -> None:
    """Refuse now what could not be written when the work is done."""
    from adapters.store.folder import check_not_reserved

    if os.path.lexists(path):
        raise InputError(f"{path}: it already exists; remove it, or name another file")
    check_not_reserved(path)
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot write in {folder}")


@contextlib.contextmanager
def train_progress() -> Iterator[Callable[[int, int], None]]:
    with progress_bar() as show:
        yield lambda done, total: show(f"{done} of {counted(total, 'train')}", done, total)
