"""Write a page or a JUnit file, without overwriting anything that cannot be made again.

Such a file names its kind near its start, as in `<!-- humpbench: Test report -->`, and replaces only a file of the
same kind. A mistyped output path therefore cannot destroy an input or a record.
"""

import os
import re
from pathlib import Path

from adapters.files.safe_write import replace_file
from adapters.store.folder import check_not_reserved
from twin.errors import InputError

_MARK = re.compile(rb"<!-- humpbench: ([\w ]+) -->")
_MARK_WITHIN_BYTES = 200


def replace_page(path: Path, text: str) -> None:
    """Write a page or a JUnit file, in place of an earlier one of its kind.

    Raises `InputError` if the name is reserved, if another kind of file is there, or if the file cannot be written.
    """
    kind = _marked_kind(text[:_MARK_WITHIN_BYTES].encode(errors="replace"))
    if kind is not None and text.startswith("<"):
        check_not_reserved(path)
        check_replaceable(path, kind)
    replace_file(path, text)


def check_replaceable(path: Path, kind: str) -> None:
    """Raise `InputError` unless `path` is free, or holds an empty file or a file of this kind."""
    if not os.path.lexists(path):
        return
    try:
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                start = file.read(_MARK_WITHIN_BYTES)
            if not start or _marked_kind(start) == kind:
                return
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    raise InputError(
        f"{path}: it already exists, and is not one of humpbench's {kind!r} files; remove it, or name another file"
    )


def _marked_kind(content: bytes) -> str | None:
    match = _MARK.search(content[:_MARK_WITHIN_BYTES])
    return match[1].decode() if match else None
