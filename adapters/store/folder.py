"""Make the folder of a run, a suite, a shift or a study, and guard the names of its files.

One run never overwrites another, and a user's output never takes the name of a run's own file.
"""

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
SUITE_LOCK_NAME = ".humpbench-running"
SHIFT_NAME = "shift.json"
STUDY_NAME = "study.sqlite"
TRAINS_NAME = "trains.jsonl"
RESULT_NAME = "result.json"
OLD_RESULT_NAME = "result-format-1.json"
REPORT_NAME = "report.html"
JUNIT_NAME = "junit.xml"
FIRMWARE_LOG_NAME = "firmware.log"
RUN_LOG_NAME = "run.log"
TRACE_NAME = "link-trace.log"
SEAL_NAME = "seal.json"
SUMS_NAME = "seal.sha256"
SIGNATURE_NAME = "seal.sha256.sig"
_CLAIM_NAME = ".humpbench-starting"
# The file that is written first shows what a folder holds.
_KIND_BY_FILE = {FILE_NAME: "run", SUITE_NAME: "suite", SHIFT_NAME: "shift", STUDY_NAME: "study"}
_RESERVED_NAMES = (
    *(*_KIND_BY_FILE, TRAINS_NAME, RESULT_NAME, OLD_RESULT_NAME, FIRMWARE_LOG_NAME),
    *(SEAL_NAME, SUMS_NAME, SIGNATURE_NAME),
)
# Users give these names to files of their own too, so they are reserved only in the folders of `_RUN_KINDS`.
_LOG_NAMES = (RUN_LOG_NAME, TRACE_NAME)
_RUN_KINDS = ("run", "suite", "shift")
_SQLITE_ENDINGS = ("", "-wal", "-shm", "-journal")


def new_run_id(started: datetime) -> str:
    """Return a unique id for a run. Ids sort by their time of starting, in UTC."""
    return f"{started.astimezone(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}"


def folder_kind(folder: Path) -> str | None:
    """Return what the folder holds: "run", "suite", "shift" or "study", or None if it holds none of them."""
    return next((kind for name, kind in _KIND_BY_FILE.items() if os.path.lexists(folder / name)), None)


def check_free(folder: Path) -> None:
    """Raise `InputError` if the folder holds a file that a new run would overwrite, or would take for its own.

    A file named `RUN_LOG_NAME` or `TRACE_NAME` is allowed, since it may be the user's. Whoever writes those logs
    must keep what is there.
    """
    # SQLite would apply a write-ahead log that was left behind to the new record.
    for name in (*_RESERVED_NAMES, REPORT_NAME, JUNIT_NAME, f"{FILE_NAME}-wal"):
        if os.path.lexists(folder / name):
            held = (
                f"a {_KIND_BY_FILE[name]} ({name})"
                if name in _KIND_BY_FILE
                else f"{name}, which would be lost"
            )
            raise InputError(f"{folder}: it already holds {held}; give another folder")


def check_not_reserved(path: Path) -> None:
    """Raise `InputError` if a user's output would be taken for one of a run's own files, or be replaced by one."""
    if path.name.lower() in {name + ending for name in _RESERVED_NAMES for ending in _SQLITE_ENDINGS}:
        raise _reserved_error(path)
    if path.name.lower() in _LOG_NAMES and folder_kind(path.parent) in _RUN_KINDS:
        raise _reserved_error(path)


def check_output_name(path: Path, own_run: Path | None) -> None:
    """Raise `InputError` if an output would be taken for another run's report, or for a log of its own run.

    `own_run` is the folder, or the `run.sqlite`, of the run that the output reports on.
    """
    in_own_folder = (
        own_run is not None
        and path.parent.resolve() == (own_run.parent if own_run.is_file() else own_run).resolve()
    )
    if path.name in (REPORT_NAME, JUNIT_NAME) and (held := folder_kind(path.parent)) and not in_own_folder:
        raise InputError(f"{path}: that is the {path.name} of another {held}; name another file")
    if in_own_folder and path.name.lower() in _LOG_NAMES:  # The folder may hold no record yet.
        raise _reserved_error(path)


def _reserved_error(path: Path) -> InputError:
    return InputError(f"{path}: that name is kept for a run's own files; name another file")


def make_folder(folder: Path | None, name: str, started: datetime) -> Path:
    """Create and return the folder that the user gave, or with None, a new one under `runs`.

    A new folder is named after the local time `started` and `name`. Raises `InputError` if the folder cannot be
    made, or is not free.
    """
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
    """Make a folder as `make_folder` does, and keep other processes out of it until the block ends.

    The block must write the folder's first file, which keeps them out from then on. Raises `InputError` if another
    process has claimed the folder.
    """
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
        check_free(folder)  # Another process may have used the folder since the first check.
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
        if folder_kind(folder) not in _RUN_KINDS:
            raise
        hint = "`humpbench report RUN --out FILE` judges the record, and writes nothing beside it"
        raise InputError(f"{error}; {hint}") from None
