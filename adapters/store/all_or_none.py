"""A stand-in, which the rename script deletes."""

from collections.abc import Sequence
from pathlib import Path

from adapters.files.safe_write import Content, create_files
from adapters.store.folder import check_not_reserved


def write_all(files: Sequence[tuple[Path, Content]]) -> None:
    for path, _ in files:
        check_not_reserved(path)
    create_files(files)
