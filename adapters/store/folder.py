"""A run's folder. A run never overwrites another."""

import itertools
import os
import secrets
from datetime import UTC, datetime
from pathlib import Path

from adapters.store.schema import FILE_NAME
from twin.errors import InputError

RESULT_NAME = "result.json"
REPORT_NAME = "report.html"


def new_run_id(started: datetime) -> str:
    """Ids sort by time, in UTC."""
    return f"{started.astimezone(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}"


def check_free(folder: Path) -> None:
    for name in (FILE_NAME, RESULT_NAME, REPORT_NAME, "suite.json", "study.sqlite"):
        if (folder / name).exists():
            raise InputError(f"{folder}: it already holds a run ({name}); give another folder")


def make_folder(folder: Path | None, name: str, started: datetime) -> Path:
    """The folder that the user gave, or a new one under `runs`."""
    stem = Path("runs") / f"{started.astimezone():%Y%m%d-%H%M%S}-{name}"
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
            check_free(folder)
            return folder
        stem.parent.mkdir(exist_ok=True)
        for number in itertools.count(1):
            fresh = stem if number == 1 else stem.with_name(f"{stem.name}-{number}")
            try:
                fresh.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(f"{folder or stem}: cannot make the run's folder: {error.strerror}") from None
    return fresh


def write_whole(path: Path, text: str) -> None:
    """Write a file so that a crash or a full disk leaves the old one, and never half of the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
