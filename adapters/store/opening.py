"""Open a run's record for reading, even while it is written, after a crash, in a read-only folder or on a full disk."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

from adapters.store.folder import folder_kind
from adapters.store.schema import APPLICATION_ID, FILE_NAME, FORMAT, columns_of
from twin.errors import InputError

RowType = TypeVar("RowType", bound=NamedTuple)
_NO_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"
_CANNOT_WRITE = ("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR", "SQLITE_FULL")


def find_record(path: Path) -> Path:
    """Return the `run.sqlite` in a run's folder, or `path` itself if it is a file.

    Raises `InputError` if there is no such file.
    """
    try:
        record = path / FILE_NAME if path.is_dir() else path
        if record.is_file():
            return record
    except OSError as error:
        raise InputError(f"{path}: cannot read the record: {error.strerror}") from None
    if folder_kind(path) == "study":
        raise InputError(
            f"{path}: this folder holds a study, which has no run record; "
            "the same `humpbench study` command finishes it and writes its report"
        )
    raise InputError(f"{record}: there is no run record here")


@contextmanager
def open_record(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a record in one transaction, so that the block sees a fixed state of a record that is still growing.

    Raises `InputError` if the file is not a record, is of a newer format, or gives any SQLite error in the block.
    """
    try:
        with closing(_connect(path)) as database:
            _check_format(path, database)
            yield database
    except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot read the record: {cause}") from None


def _connect(path: Path) -> sqlite3.Connection:
    path = path.resolve()
    uri = path.as_uri()
    if not uri.startswith("file:///"):  # This is a Windows share, and SQLite accepts no host in a URI.
        uri = uri.replace("file://", "file:////", 1)
    try:
        return _begin(f"{uri}?mode=ro")
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith(_CANNOT_WRITE):
            raise
    # The readers of a record that was never closed share an index of its write-ahead log, and the file for that
    # index could not be made. A writer would have made the file, so no writer is at work, and it is safe to keep
    # the index in memory.
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        return _begin(f"{uri}?mode=ro&vfs={_NO_LOCKS}", "PRAGMA locking_mode = EXCLUSIVE;")
    return _begin(f"{uri}?immutable=1&mode=ro")


def _begin(uri: str, settings: str = "") -> sqlite3.Connection:
    database = sqlite3.connect(uri, uri=True)
    try:
        database.executescript(f"{settings} BEGIN; PRAGMA application_id;")
    except sqlite3.Error:
        database.close()
        raise
    return database


def format_of(database: sqlite3.Connection) -> int:
    """Return the number of the record's format."""
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _check_format(path: Path, database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path}: this is not a run record")
    if (version := format_of(database)) > FORMAT:
        raise InputError(f"{path}: the record has format {version}, and this humpbench reads up to {FORMAT}")


def read_rows(database: sqlite3.Connection, table: str, kind: type[RowType]) -> list[RowType]:
    """Return a table's rows in the order of writing, as `kind`.

    A column that the record's format lacks is None, and a table that it lacks has no rows.
    """
    stored = columns_of(table, format_of(database))
    if not stored:
        return []
    names = ", ".join(name if name in stored else "NULL" for name in kind._fields)
    return list(map(kind._make, database.execute(f"SELECT {names} FROM {table} ORDER BY rowid")))
