"""Keep a study's journal, `study.sqlite`, from which an interrupted study resumes.

The journal holds the *question*, which is everything that the answers depend on. It also holds each task's answer,
from the moment that the task ends.
"""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from adapters.store.folder import STUDY_NAME
from bench.studies.tasks import Answer, code_digest
from twin.errors import InputError

FORMAT = 1
# SQLite does not notice a changed digit inside a text, so each row has a checksum.
_TABLES = (
    "CREATE TABLE question (key TEXT PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL)",
    "CREATE TABLE answers (key TEXT PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL, code TEXT NOT NULL)",
)


class OtherQuestion(InputError):
    """The folder holds a study with another question. `differences` names the keys that differ."""

    def __init__(self, folder: Path, before: Mapping[str, Any], changed: Sequence[str]) -> None:
        self.differences = ", ".join(changed)
        held = (
            f"a `study {before.get('study')}`"
            if "study" in changed
            else f"a study that differs in {self.differences}"
        )
        super().__init__(f"{folder}: it holds {held}; ask the same to resume it, or give another folder")


class Journal:
    """The journal in a folder, which is created if there is none. It is locked against other processes until closed.

    Opening it, and each of its methods, raises `InputError` if the file is damaged, too new, locked or unwritable.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / STUDY_NAME
        with self._as_input_error():
            self._database = sqlite3.connect(self._path, timeout=0, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self.close()
                raise

    def _open(self) -> None:
        database = self._database
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
            raise InputError(
                f"{self._path}: this file has format {version}, newer than format {FORMAT}; "
                "update humpbench to read it"
            )
        if version != FORMAT:
            if database.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise self._damaged()
            for statement in (*_TABLES, f"PRAGMA user_version = {FORMAT}"):
                database.execute(statement)
        database.execute("COMMIT")

    def set_question(self, question: Mapping[str, Any]) -> None:
        """Store the question of a new study. Raises `OtherQuestion` if the journal holds a different one."""
        before = self.question()
        asked = json.loads(json.dumps(question, allow_nan=False))
        if not before:
            with self._as_input_error():
                self._database.execute("BEGIN")
                rows = (_row(key, json.dumps(value)) for key, value in asked.items())
                self._database.executemany("INSERT INTO question VALUES (?, ?, ?)", rows)
                self._database.execute("COMMIT")
        elif changed := [key for key in before | asked if before.get(key) != asked.get(key)]:
            raise OtherQuestion(self._path.parent, before, changed)

    def question(self) -> dict[str, Any]:
        """Return the stored question, which is empty in a new journal."""
        return self._read("question")

    def answers(self) -> dict[str, Answer]:
        """Return the answers so far, by the key of their task."""
        return self._read("answers")

    @property
    def has_answers_of_other_code(self) -> bool:
        """Whether another version of humpbench gave any of the answers."""
        with self._as_input_error():
            others = self._database.execute("SELECT 1 FROM answers WHERE code != ?", (code_digest(),))
            return bool(others.fetchone())

    def store_answer(self, task: str, answer: str) -> None:
        """Store the JSON text `answer` under the key `task`, unless that task has an answer already."""
        with self._as_input_error():
            self._database.execute(
                "INSERT OR IGNORE INTO answers VALUES (?, ?, ?, ?)", (*_row(task, answer), code_digest())
            )

    def close(self) -> None:
        """Close the file, and so release its lock."""
        self._database.close()

    def _read(self, table: str) -> dict[str, Any]:
        values = {}
        with self._as_input_error():
            for row in self._database.execute(f"SELECT key, json, crc FROM {table}"):
                if row != _row(*row[:2]):
                    raise self._damaged()
                values[row[0]] = json.loads(row[1])
        return values

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._path}: it is damaged, or is not a study's; run the study in another folder"
        )

    @contextlib.contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError:  # SQLite's message quotes a damaged schema, which need not be UTF-8.
            raise self._damaged() from None
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self._path.parent}: another process is running this study") from None
            if code in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise self._damaged() from None
            raise InputError(f"{self._path}: cannot keep the study: {error}") from None


def _row(key: str, text: str) -> tuple[str, str, int]:
    return key, text, zlib.crc32(f"{key}\n{text}".encode())
