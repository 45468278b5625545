"""A study's folder: what was asked, and each task's answer as soon as there is one."""

import json
import sqlite3
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.store.folder import make_folder
from bench.studies.tasks import Answer, code_digest
from twin.errors import InputError

FILE_NAME = "study.sqlite"
FORMAT = 1


class Journal:
    """Opening a folder again with the same question resumes it. While it is open, nobody else can."""

    def __init__(self, folder: Path | None, name: str, question: Mapping[str, Any]) -> None:
        resumed = folder is not None and (folder / FILE_NAME).is_file()
        self.folder = folder if folder and resumed else make_folder(folder, name, datetime.now(UTC))
        self._path, asked = self.folder / FILE_NAME, json.loads(json.dumps(question, allow_nan=False))
        try:
            self._database = sqlite3.connect(self._path, timeout=0, isolation_level=None)
        except sqlite3.Error as error:
            raise self._error(error) from None
        try:
            self._open(asked)
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise self._error(error) from None
            raise

    def _open(self, asked: dict[str, Any]) -> None:
        database = self._database
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
            raise InputError(
                f"{self._path}: it has format {version}, and this humpbench reads up to {FORMAT}"
            )
        database.execute("BEGIN")
        database.execute("CREATE TABLE IF NOT EXISTS question (key TEXT PRIMARY KEY, value TEXT NOT NULL)")
        database.execute(
            "CREATE TABLE IF NOT EXISTS answers (task TEXT PRIMARY KEY, code TEXT, answer TEXT NOT NULL)"
        )
        before = {key: json.loads(value) for key, value in database.execute("SELECT * FROM question")}
        if before and (changed := [key for key in before | asked if before.get(key) != asked.get(key)]):
            raise InputError(
                f"{self.folder}: it holds a study that differs in {', '.join(changed)}; "
                "ask the same to resume it, or give another folder"
            )
        database.executemany(
            "INSERT OR IGNORE INTO question VALUES (?, ?)", [(k, json.dumps(v)) for k, v in asked.items()]
        )
        database.execute(f"PRAGMA user_version = {FORMAT}")
        database.execute("COMMIT")

    def answers(self) -> dict[str, Answer]:
        return {
            task: json.loads(text)
            for task, text in self._database.execute("SELECT task, answer FROM answers")
        }

    @property
    def of_other_code(self) -> bool:
        return bool(
            self._database.execute("SELECT 1 FROM answers WHERE code != ?", (code_digest(),)).fetchone()
        )

    def keep(self, task: str, answer: str) -> None:
        try:
            self._database.execute(
                "INSERT OR IGNORE INTO answers VALUES (?, ?, ?)", (task, code_digest(), answer)
            )
        except sqlite3.Error as error:
            raise self._error(error) from None

    def close(self) -> None:
        self._database.close()

    def _error(self, error: sqlite3.Error) -> InputError:
        if "locked" in str(error):
            return InputError(f"{self.folder}: another process is running this study")
        return InputError(f"{self._path}: cannot keep the study: {error}")
