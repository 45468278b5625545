"""A stand-in, which the rename script deletes."""

from pathlib import Path

from adapters.files.safe_write import create_files


def write_new(path: Path, data: bytes) -> None:
    create_files([(path, data)])
