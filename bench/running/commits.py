"""This module asks git which commit a controller's program comes from."""

import subprocess
from collections.abc import Iterable
from pathlib import Path

_TIMEOUT_S = 10
# A command may also name a scenario or a wiring, whose repository says nothing of the program.
_DATA_ENDINGS = (".toml", ".csv", ".xlsx", ".json", ".yaml", ".yml", ".ini", ".cfg", ".conf", ".txt", ".log")
# With every tag excluded, `describe` gives the bare hash, and adds "-dirty" if a tracked file was changed.
_DESCRIBE = ("git", "--no-optional-locks", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*")


def commit_of(files: Iterable[str | Path]) -> str | None:
    """Return the commit of the first of these programs that lies in a git repository, or None if none does."""
    for file in map(Path, files):
        try:
            if file.suffix.lower() in _DATA_ENDINGS or not file.is_file():
                continue
            done = subprocess.run(
                _DESCRIBE,
                cwd=file.resolve().parent,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=_TIMEOUT_S,
                check=False,
            )
        except (OSError, ValueError, subprocess.TimeoutExpired):
            continue
        if done.returncode == 0:
            return done.stdout.strip()
    return None
