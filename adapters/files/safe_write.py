"""Write files so that a crash or a full disk never leaves half of one.

Half of a cut list would read as a whole one. Every file is therefore written as a `Draft` in the same folder, and
gets its real name only when it is complete. `create_files` never overwrites anything, and `replace_file` does.

`adapters.store.folder` and `adapters.store.pages` decide which names a user's output may take.
"""

import os
import secrets
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from io import BufferedRandom
from pathlib import Path
from typing import Self

from twin.errors import InputError

# A file's bytes, or a function that writes them to the open file.
Content = bytes | Callable[[BufferedRandom], object]


class Draft:
    """A temporary file beside `target`. It is removed when the `with` block ends, unless it was put in place.

    Use it directly only for a library, such as SQLite, that must open the file itself. Its methods raise `OSError`.
    """

    def __init__(self, target: Path) -> None:
        self.target = target
        self.path = target.parent / f".humpbench-{secrets.token_hex(6)}.draft"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        _remove(self.path)

    def place_as_new(self) -> None:
        """Give the draft its real name. Raises `FileExistsError` if that is taken, even at this very moment."""
        try:
            os.link(self.path, self.target)
        except FileExistsError:
            raise
        except OSError:  # FAT and some network shares have no hard links.
            self.target.touch(exist_ok=False)
            self.path.replace(self.target)
        else:
            self.path.unlink()


def create_files(files: Sequence[tuple[Path, Content]]) -> None:
    """Create all of these files, with any folders that they need, or else none of them.

    Raises `InputError` if a file exists already or cannot be written.
    """
    for path, _ in files:
        check_absent(path)
    with ExitStack() as undo:
        drafts = []
        try:
            for path, content in files:
                _make_parents(path, undo)
                draft = undo.enter_context(Draft(path))
                with draft.path.open("w+b") as file:
                    if isinstance(content, bytes):
                        file.write(content)
                    else:
                        content(file)
                drafts.append(draft)
            for draft in drafts:
                path = draft.target
                draft.place_as_new()
                undo.callback(_remove, path)
        except OSError as error:
            if isinstance(error, FileExistsError):
                check_absent(path)
            raise _write_error(path, error) from None
        undo.pop_all()


def replace_file(path: Path, text: str) -> None:
    """Write a text file in UTF-8, in place of any that is there.

    Raises `InputError` if the file cannot be written. The old file is then unchanged.
    """
    try:
        with Draft(path) as draft:
            draft.path.write_bytes(text.encode(errors="replace"))  # A file name in the text may not be UTF-8.
            draft.path.replace(path)
    except OSError as error:
        raise _write_error(path, error) from None


def check_absent(path: Path) -> None:
    """Raise `InputError` if anything has this name, even a broken link."""
    if os.path.lexists(path):
        raise InputError(f"{path}: it already exists; remove it, or name another file") from None


def _make_parents(path: Path, undo: ExitStack) -> None:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir()
            undo.callback(_remove, folder)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            path.rmdir()
        else:
            path.unlink()


def _write_error(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot write it: {error.strerror or error}")
