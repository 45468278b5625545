"""Writing several files so that all of them appear or none, and none takes the place of another."""

import contextlib
import os
from collections.abc import Callable, Sequence
from io import BufferedRandom
from pathlib import Path

from adapters.store.folder import check_not_reserved
from adapters.store.placing import draft_of, place_new
from twin.errors import InputError

Writer = Callable[[BufferedRandom], None]


def write_all(files: Sequence[tuple[Path, Writer]]) -> None:
    drafts: list[Path] = []
    with contextlib.ExitStack() as undo:
        try:
            for path, _ in files:
                _check_free(path)
            for path, write in files:
                for folder in reversed(path.parents):
                    if not folder.is_dir():
                        folder.mkdir()
                        undo.callback(_remove, folder)
                drafts.append(draft_of(path))
                undo.callback(_remove, drafts[-1])
                with drafts[-1].open("w+b") as file:
                    write(file)
            for draft, (path, _) in zip(drafts, files, strict=True):
                _check_free(path)
                place_new(draft, path)
                undo.callback(_remove, path)
        except OSError as error:
            raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
        undo.pop_all()


def _check_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: it already exists; remove it, or name another file")
    check_not_reserved(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()
