"""Write a run's record as the run goes on. A thread does the disk's work, so the disk never delays a tick."""

import json
import queue
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Protocol

from adapters.files.safe_write import Draft
from adapters.store.schema import APPLICATION_ID, FORMAT, TABLES, Row, columns_of
from twin.errors import InputError

# A function that returns rows by table. It is called on the writer's thread, to spare the run that work.
Batch = Callable[[], Mapping[str, Iterable[Row]]]
_MAX_WAITING_BATCHES = 64
_READERS_WAIT_S = 3.0


class RowSink(Protocol):
    """Where a run's rows go: to a `RecordWriter`, or to a `MemoryWriter`."""

    @property
    def backlogged(self) -> bool: ...
    def put(self, batch: Batch) -> None: ...
    def check(self) -> None: ...


class RecordWriter:
    """The writer of a new `run.sqlite`, which starts with the values in `meta`.

    Each batch is one transaction, so a record that a crash cut short is whole up to its last batch. Creating the
    writer raises `InputError` if the file exists already or cannot be written.
    """

    def __init__(self, path: Path, meta: Mapping[str, object]) -> None:
        self._path = path
        self._batches: queue.SimpleQueue[Batch | None] = queue.SimpleQueue()
        self._failure: Exception | None = None
        try:
            _create(path, meta)
            self._database = sqlite3.connect(path, check_same_thread=False)
            self._database.execute("PRAGMA synchronous = NORMAL")
        except FileExistsError:
            raise InputError(
                f"{path.parent}: it already holds a run ({path.name}); give another folder"
            ) from None
        except (OSError, sqlite3.Error) as error:
            raise self._cannot_write(error) from None
        self._thread = threading.Thread(target=self._work, name="record", daemon=True)
        self._thread.start()

    @property
    def backlogged(self) -> bool:
        """Whether many batches are waiting. A run with no deadlines should then pause, or it could fill the memory."""
        return self._failure is None and self._batches.qsize() > _MAX_WAITING_BATCHES

    def put(self, batch: Batch) -> None:
        """Queue a batch of rows, and return at once."""
        self._batches.put(batch)

    def put_meta(self, **values: object) -> None:
        """Queue these values for the table `meta`, where each replaces any value of the same key."""
        self.put(lambda: {"meta": _meta_rows(values)})

    def wait(self) -> None:
        """Wait until every queued batch can be read. Raises as `check` does if the writing has failed."""
        written = threading.Event()

        def signal_written() -> dict[str, Iterable[Row]]:
            written.set()
            return {}

        self.put(signal_written)
        while self._thread.is_alive() and not written.wait(0.05):
            pass
        self.check()

    def check(self) -> None:
        """Raise `InputError` if the disk has refused a batch."""
        if isinstance(self._failure, OSError | sqlite3.OperationalError):
            raise self._cannot_write(self._failure)
        if self._failure is not None:
            raise self._failure

    def close(self) -> None:
        """Write the queued batches and close the file. Raises as `check` does if the writing has failed."""
        self._batches.put(None)
        self._thread.join()
        self.check()

    def _work(self) -> None:
        with closing(self._database):
            try:
                while (batch := self._batches.get()) is not None:
                    _commit(self._database, batch())
            except Exception as error:
                self._failure = error
                return
            self._merge_log()

    def _merge_log(self) -> None:
        """Merge the write-ahead log into the file, so that the record also opens from a read-only folder.

        If a reader keeps the file busy, the log stays, and the record is whole all the same.
        """
        give_up_at = time.monotonic() + _READERS_WAIT_S
        while time.monotonic() < give_up_at:
            try:
                self._database.execute("PRAGMA wal_checkpoint")
                # In the mode DELETE, a kill would leave a journal that a read-only reader cannot roll back.
                self._database.execute("PRAGMA journal_mode = MEMORY")
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    return  # The disk is full. The log stays, and is read with the file.
                time.sleep(0.01)

    def _cannot_write(self, error: Exception) -> InputError:
        return InputError(
            f"{self._path}: cannot write the record: {getattr(error, 'strerror', None) or error}"
        )


def _create(path: Path, meta: Mapping[str, object]) -> None:
    """Create the record as a draft first, so that a record never exists without its job and plan."""
    tables = "".join(f"CREATE TABLE {name} ({columns});" for name, columns in TABLES.items())
    with Draft(path) as draft:
        with closing(sqlite3.connect(draft.path)) as database:
            database.executescript(
                "PRAGMA journal_mode = MEMORY; BEGIN;"
                f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; {tables}"
            )
            _commit(database, {"meta": _meta_rows(meta)})
            database.execute("PRAGMA journal_mode = WAL")
        draft.place_as_new()


def _commit(database: sqlite3.Connection, batch: Mapping[str, Iterable[Row]]) -> None:
    with database:
        for table, rows in batch.items():
            marks = ",".join("?" * len(columns_of(table)))
            database.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", rows)


def _meta_rows(values: Mapping[str, object]) -> list[Row]:
    texts = {key: json.dumps(value, ensure_ascii=False, allow_nan=False) for key, value in values.items()}
    # A label or a file's name need not be UTF-8, and SQLite's text must be.
    return [(key, text.encode(errors="replace").decode()) for key, text in texts.items()]
