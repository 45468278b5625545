"""This module checks an FMU's zip archive, and unpacks it."""

import hashlib
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from twin.errors import InputError

DESCRIPTION_NAME = "modelDescription.xml"
MOST_FILES = 100_000
MOST_BYTES = 4 << 30  # When unpacked.
MOST_DESCRIPTION_BYTES = 64 << 20

# A path is unsafe if it could lead out of the folder on any system.
_UNSAFE = re.compile(r"^/|[\\:]|(^|/)\.\.(/|$)")


class Archive(NamedTuple):
    """An archive that has been checked."""

    path: Path
    digest: str  # The file's SHA-256.
    names: list[str]  # The paths of the files in it.


def check_archive(path: Path) -> Archive:
    """Return what the file holds. Raises `InputError` unless it is an FMU's archive, and safe to unpack."""
    try:
        if not path.is_file():
            folder = "it is a folder; name the .fmu file itself"
            raise InputError(folder if path.is_dir() else "there is no such file")
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("the file is not a zip archive, as an FMU is, or it is damaged") from None
    _check_members(members)
    return Archive(path.absolute(), digest, [member.filename for member in members])


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    for member in members:
        if _UNSAFE.search(member.filename):
            raise InputError(
                f"the archive has the unsafe path {member.filename!r}; the paths in an FMU must be relative, "
                "stay inside it, and use forward slashes"
            )
    if len(members) > MOST_FILES or sum(member.file_size for member in members) > MOST_BYTES:
        raise InputError(
            f"the archive is beyond the limit of {MOST_FILES:,} files and {MOST_BYTES >> 30} GiB"
        )
    sizes = [member.file_size for member in members if member.filename == DESCRIPTION_NAME]
    if not sizes:
        raise InputError(f"the archive has no {DESCRIPTION_NAME} at its top, so it is not an FMU")
    if max(sizes) > MOST_DESCRIPTION_BYTES:
        raise InputError(f"its {DESCRIPTION_NAME} is beyond the limit of {MOST_DESCRIPTION_BYTES >> 20} MiB")


def unpack(path: Path, digest: str, folder: Path) -> None:
    """Unpack the archive that `check_archive` gave this digest for. Raises `InputError` if it has changed since."""
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != digest:
            raise InputError("the file has changed since the test began")
        with zipfile.ZipFile(file) as archive:
            archive.extractall(folder)
