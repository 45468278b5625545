"""Putting a file in place: whole or not at all, and never over something that cannot be made again.

A page or a JUnit file names its kind near its start, as `<!-- humpbench: Test report -->`, and replaces only a
file of that kind. So a slip in an output's path costs no input and no record.
"""

import os
import re
import secrets
from pathlib import Path

from twin.errors import InputError

_MARK = re.compile(rb"<!-- humpbench: ([\w ]+) -->")
_MARK_WITHIN_BYTES = 200


def draft_of(path: Path) -> Path:
    """Beside it, so that a rename is all that is left to do."""
    return path.parent / f".humpbench-{secrets.token_hex(6)}.draft"


def place_new(draft: Path, path: Path) -> None:
    """Raise `FileExistsError` if the name is taken, even by another process at this very moment."""
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # FAT and some shares have no hard links
        path.touch(exist_ok=False)
        draft.replace(path)
    else:
        draft.unlink()


def kind_of(content: bytes) -> str | None:
    found = _MARK.search(content[:_MARK_WITHIN_BYTES])
    return found[1].decode() if found else None


def check_replaceable(path: Path, kind: str) -> None:
    """Raise `InputError` unless nothing is there, or an empty file, or one of this kind."""
    if not os.path.lexists(path):
        return
    try:
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                start = file.read(_MARK_WITHIN_BYTES)
            if not start or kind_of(start) == kind:
                return
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    raise InputError(
        f"{path}: it already exists, and is no {kind} that humpbench wrote; remove it, or name another file"
    )
