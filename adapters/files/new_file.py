"""Writes a file that did not exist, whole or not at all."""

from contextlib import suppress
from pathlib import Path

from twin.errors import InputError


def write_new(path: Path, data: bytes) -> None:
    created = False
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        with path.open("xb") as file:
            created = True
            file.write(data)
    except FileExistsError:
        raise InputError(f"{path}: it already exists; remove it, or name another file") from None
    except OSError as error:
        if created:  # the first half of a list would read as a whole one
            with suppress(OSError):
                path.unlink()
        raise InputError(f"{path}: cannot write it: {error.strerror or error}") from None
