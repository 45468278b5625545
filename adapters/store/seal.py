"""Seal the folder of a finished test, and find out whether it has been changed since.

`seal.json` says what was tested, and holds the criteria and the result. `seal.sha256` lists the SHA-256 of that file
and of every file from which the verdict is derived, in the form that `sha256sum -c` reads. A signature is of that list.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from adapters.files.safe_write import create_files
from adapters.store import signature
from adapters.store.folder import (
    RESULT_NAME,
    SEAL_NAME,
    SHIFT_NAME,
    SIGNATURE_NAME,
    SUITE_NAME,
    SUMS_NAME,
    TRAINS_NAME,
    folder_kind,
)
from adapters.store.opening import open_record
from adapters.store.schema import FILE_NAME, TABLES
from twin.errors import InputError

FORMAT = 1
_LOG_NAME = f"{FILE_NAME}-wal"
# SQLite applies a log or a journal that lies beside a record, so either could change it and leave its bytes alone.
_OF_A_RUN = (FILE_NAME, _LOG_NAME, f"{FILE_NAME}-journal")
_OF_THE_TEST = (SEAL_NAME, SUITE_NAME, SHIFT_NAME, TRAINS_NAME, *_OF_A_RUN)
_LINE = re.compile(r"([0-9a-f]{64})  (.+)")
_RUN_NAME = re.compile(r"\w[\w.-]*")


@dataclass(frozen=True)
class Seal:
    """The state of a test's seal. It is "missing" if the test was sealed, and the seal is no longer with it."""

    state: Literal["intact", "changed", "missing", "none"] = "none"
    sha256: str | None = None  # That of `seal.sha256`. It stands for the whole test.
    changes: list[str] = field(default_factory=list)

    @property
    def broken(self) -> bool:
        """Whether the test has been changed since it was sealed."""
        return self.state == "changed"


def sha256_of(path: Path) -> str:
    """Return the SHA-256 of a file. Raises `InputError` if it cannot be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None


def sha256_of_json(value: object) -> str:
    """Return the SHA-256 of a value as JSON, with sorted keys, ASCII text and no spaces."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _evidence(folder: Path, runs: Sequence[str]) -> Iterator[str]:
    """Yield the relative path of each file that is there and that a seal must cover."""
    for name in (*_OF_THE_TEST, *(f"{run}/{name}" for run in runs for name in _OF_A_RUN)):
        path = folder / name
        # A reader may leave an empty log behind.
        if path.exists() and not (name.endswith(_OF_A_RUN[1:]) and path.stat().st_size == 0):
            yield name


def _sha256_of_rows(record: Path) -> str:
    """Return a hash of what a record holds, however SQLite has shared that out between the file and its log."""
    digest = hashlib.sha256()
    with open_record(record) as database:
        for table in TABLES:
            digest.update(table.encode())
            for row in database.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                digest.update(json.dumps(row, default=repr).encode())
    return digest.hexdigest()


def write_seal(folder: Path, facts: Mapping[str, Any], runs: Sequence[str] = ()) -> None:
    """Seal a folder whose records are closed. `runs` are the folders of a suite's or a shift's runs.

    `facts` go into `seal.json`. Raises `InputError` if a file cannot be read or written.
    """
    names = list(_evidence(folder, runs))
    # If a reader kept a record open, its log is still there, and that reader may yet merge it into the file.
    unmerged = [name.removesuffix("-wal") for name in names if name.endswith(_LOG_NAME)]
    document = {
        "format": FORMAT,
        "kind": folder_kind(folder),
        "sealed": datetime.now(UTC).isoformat(timespec="seconds"),
        "runs": list(runs),
        "rows_sha256": {name: _sha256_of_rows(folder / name) for name in unmerged},
        **facts,
    }
    content = json.dumps(document, indent=1, allow_nan=False).encode() + b"\n"
    hashes = {SEAL_NAME: hashlib.sha256(content).hexdigest()} | {
        name: sha256_of(folder / name) for name in names
    }
    sums = "".join(f"{digest}  {name}\n" for name, digest in hashes.items())
    create_files([(folder / SEAL_NAME, content), (folder / SUMS_NAME, sums.encode())])


def remove_seal(folder: Path) -> None:
    """Remove the seal of a test that is about to go on."""
    for name in (SUMS_NAME, SEAL_NAME):
        (folder / name).unlink(missing_ok=True)


def _has_seal(folder: Path) -> bool:
    return any(os.path.lexists(folder / name) for name in (SEAL_NAME, SUMS_NAME, SIGNATURE_NAME))


def sealed_folder(path: Path) -> Path | None:
    """Return the folder whose seal covers a test or a record, or None. For a case, that is its suite's folder."""
    path = path.resolve()
    if path.is_file() and path.name != FILE_NAME:
        return None
    folder = path.parent if path.is_file() else path
    if _has_seal(folder):
        return folder
    if folder_kind(folder.parent) in ("suite", "shift") and _has_seal(folder.parent):
        facts = read_facts(folder.parent)
        return folder.parent if facts is None or folder.name in facts["runs"] else None
    return None


def read_facts(folder: Path) -> dict[str, Any] | None:
    """Return what `seal.json` holds, or None if it is missing or damaged. It says nothing of whether that is true."""
    try:
        facts = json.loads((folder / SEAL_NAME).read_bytes())
        sound = all(map(_RUN_NAME.fullmatch, facts["runs"])) and isinstance(facts["rows_sha256"], dict)
        return dict(facts) if sound and isinstance(facts["format"], int) else None
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return None


def result_was_edited(path: Path) -> bool:
    """Return whether a sealed test's `result.json` gives another verdict than its seal, under the same rules."""
    folder = sealed_folder(path)
    if folder is None or (facts := read_facts(folder)) is None:
        return False
    try:
        shown = json.loads((folder / RESULT_NAME).read_bytes())
        same_terms = shown["rules"] == facts["rules"] and shown["seal"]["state"] == "intact"
        return bool(same_terms and shown["verdict"] != facts["verdict"])
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return False


def _read_sums(folder: Path) -> dict[str, str] | None:
    try:
        lines = (folder / SUMS_NAME).read_bytes().decode().splitlines()
    except (OSError, ValueError):
        return None
    sums = {found[2]: found[1] for line in lines if (found := _LINE.fullmatch(line))}
    return sums if len(sums) == len(lines) else None


def check_seal(path: Path) -> Seal:
    """Return the state of the seal that covers a test or a record. A signature, if there is one, must fit too.

    Raises `InputError` if the seal is of a newer format, or if a file cannot be read.
    """
    if (folder := sealed_folder(path)) is None:
        return Seal()
    facts = read_facts(folder)
    sums = _read_sums(folder)
    if facts is None or sums is None:
        name = SEAL_NAME if facts is None else SUMS_NAME
        return Seal("changed", None, [f"{name} is {'damaged' if (folder / name).exists() else 'missing'}"])
    if facts["format"] > FORMAT and sums.get(SEAL_NAME) == sha256_of(folder / SEAL_NAME):
        raise InputError(
            f"{folder / SEAL_NAME}: it has format {facts['format']}, and this humpbench reads up to {FORMAT}"
        )
    changes = list(_changes(folder, facts, sums))
    signed = os.path.lexists(folder / SIGNATURE_NAME)
    if signed and signature.can_check() and signature.signer_of(folder) is None:
        changes.append(f"the signature does not fit {SUMS_NAME}")
    return Seal("changed" if changes else "intact", sha256_of(folder / SUMS_NAME), changes)


def _changes(folder: Path, facts: Mapping[str, Any], sums: Mapping[str, str]) -> Iterator[str]:
    found = {name: sha256_of(folder / name) for name in _evidence(folder, facts["runs"])}
    for name in dict.fromkeys((*sums, *found)):
        record = name.removesuffix("-wal")
        if found.get(name) == sums.get(name) or (record in found and _same_rows(folder, record, facts)):
            continue
        yield f"{name} {'is missing' if name not in found else 'was changed' if name in sums else 'was added'}"


def _same_rows(folder: Path, record: str, facts: Mapping[str, Any]) -> bool:
    try:
        return record in facts["rows_sha256"] and facts["rows_sha256"][record] == _sha256_of_rows(
            folder / record
        )
    except InputError:
        return False
