"""The folder of a run, a suite, a shift or a study. One never overwrites another."""

import contextlib
import itertools
import json
import os
import secrets
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from adapters.files.safe_write import replace_file
from adapters.store.schema import FILE_NAME
from twin.errors import InputError

SUITE_NAME = "suite.json"
SHIFT_NAME = "shift.json"
STUDY_NAME = "study.sqlite"
TRAINS_NAME = "trains.jsonl"
RESULT_NAME = "result.json"
OLD_RESULT_NAME = "result-format-1.json"
REPORT_NAME = "report.html"
JUNIT_NAME = "junit.xml"
LOG_NAME = "firmware.log"
RUN_LOG_NAME = "run.log"
TRACE_NAME = "link-trace.log"
_CLAIM_NAME = ".humpbench-starting"
# What a folder holds, by the file that is written first.
_KINDS = {FILE_NAME: "run", SUITE_NAME: "suite", SHIFT_NAME: "shift", STUDY_NAME: "study"}
_KEPT = (*_KINDS, TRAINS_NAME, RESULT_NAME, OLD_RESULT_NAME, LOG_NAME)
# Users give these names to files of their own too, so they are reserved only in the folders of `_RUN_KINDS`.
_LOG_NAMES = (RUN_LOG_NAME, TRACE_NAME)
_RUN_KINDS = ("run", "suite", "shift")
_SQLITE_ENDINGS = ("", "-wal", "-shm", "-journal")


def new_run_id(started: datetime) -> str:
    """Ids sort by time, in UTC."""
    return f"{started.astimezone(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}"


def held_in(folder: Path) -> str | None:
    """What it is the folder of: a "run", a "suite", a "shift" or a "study"."""
    return next((kind for name, kind in _KINDS.items() if os.path.lexists(folder / name)), None)


def check_free(folder: Path) -> None:
    # SQLite would take a log that was left behind for the new record's own.
    for name in (*_KEPT, REPORT_NAME, JUNIT_NAME, f"{FILE_NAME}-wal"):
        if os.path.lexists(folder / name):
            held = f"a {_KINDS[name]} ({name})" if name in _KINDS else f"{name}, which would be lost"
            raise InputError(f"{folder}: it already holds {held}; give another folder")


def check_not_reserved(path: Path) -> None:
    """A file that a user names must not pass for part of a record, or be replaced by one later."""
    if path.name.lower() in {name + ending for name in _KEPT for ending in _SQLITE_ENDINGS}:
        raise _reserved_error(path)
    if path.name.lower() in _LOG_NAMES and held_in(path.parent) in _RUN_KINDS:
        raise _reserved_error(path)


def check_not_anothers(path: Path, own: Path | None) -> None:
    """The page or the JUnit file in a run's folder is taken for that run's. `own` is the folder that is reported."""
    ours = own is not None and path.parent.resolve() == (own.parent if own.is_file() else own).resolve()
    if path.name in (REPORT_NAME, JUNIT_NAME) and (held := held_in(path.parent)) and not ours:
        raise InputError(f"{path}: that is the {path.name} of another {held}; name another file")
    if ours and path.name.lower() in _LOG_NAMES:  # The folder may hold no record yet.
        raise _reserved_error(path)


def _reserved_error(path: Path) -> InputError:
    return InputError(f"{path}: that name is kept for a run's own files; name another file")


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


@contextlib.contextmanager
def claim_folder(folder: Path | None, name: str, started: datetime) -> Iterator[Path]:
    """As `make_folder`, but no other process gets it until the block, which writes its first file, has ended."""
    folder = make_folder(folder, name, started)
    claim = folder / _CLAIM_NAME
    try:
        claim.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(
            f"{folder}: another run is starting there, or was killed as it did ({_CLAIM_NAME}); "
            "give another folder"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    try:
        check_free(folder)  # another may have come and let go since the first look
        yield folder
    finally:
        claim.unlink(missing_ok=True)


def write_result(folder: Path, text: str) -> None:
    """Write the folder's `result.json`. Raises `InputError` if it cannot be written.

    An earlier result of format 1 is kept under another name, because no other file holds the verdict that it gave.
    """
    path = folder / RESULT_NAME
    try:
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            old = path.read_text("utf-8")
            if json.loads(old)["format"] == 1 and not (folder / OLD_RESULT_NAME).exists():
                replace_file(folder / OLD_RESULT_NAME, old)
        replace_file(path, text + "\n")
    except InputError as error:
        if held_in(folder) not in _RUN_KINDS:
            raise
        hint = "`humpbench report RUN --out FILE` judges the record, and writes nothing beside it"
        raise InputError(f"{error}; {hint}") from None


def write_whole(path: Path, text: str) -> None:
    """A stand-in, which the rename script deletes."""
    from adapters.store.pages import replace_page

    replace_page(path, text)
