"""This module describes the installed copy of the bench, and checks its files against those that were installed."""

import base64
import hashlib
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from bench.controllers.built_in import REFERENCE_VERSIONS
from bench.verdict.rules import RULES

_PACKAGES = ("twin", "adapters", "dashboards", "bench")
_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Installation:
    """Which bench was tested."""

    versions: dict[str, str]  # Those of the bench, of Python and of each library that it needs.
    system: str
    rules: int
    references: dict[str, int]  # The version of each reference controller.
    sha256: str  # That of all the bench's own files.
    files: int
    # The files that differ from the installer's list. It is None if there is no list, as in a checkout.
    altered: list[str] | None


def _own_files() -> dict[str, bytes]:
    """Return the SHA-256 of each of the bench's files, by its relative path."""
    paths = (path for name in _PACKAGES for path in (_ROOT / name).rglob("*"))
    own = (path for path in paths if path.is_file() and "__pycache__" not in path.parts)
    return dict(
        sorted(
            (path.relative_to(_ROOT).as_posix(), hashlib.sha256(path.read_bytes()).digest()) for path in own
        )
    )


def _altered(found: dict[str, bytes]) -> list[str] | None:
    listed = {
        file.as_posix(): file.hash.value
        for file in metadata.files("humpbench") or ()
        if file.parts[0] in _PACKAGES and file.hash and file.hash.mode == "sha256"
    }
    if not listed:
        return None
    written = {name: base64.urlsafe_b64encode(digest).decode().rstrip("=") for name, digest in found.items()}
    return sorted(name for name in listed.keys() | written.keys() if listed.get(name) != written.get(name))


def describe_installation() -> Installation:
    """Return what identifies the running copy of the bench."""
    versions = {"humpbench": metadata.version("humpbench"), "python": platform.python_version()}
    for requirement in metadata.requires("humpbench") or ():
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            with suppress(metadata.PackageNotFoundError):
                versions[name] = metadata.version(name)
    files = _own_files()
    return Installation(
        versions=versions,
        system=f"{platform.system()} on {platform.machine()}",
        rules=RULES,
        references=dict(REFERENCE_VERSIONS),
        sha256=hashlib.sha256(b"".join(name.encode() + digest for name, digest in files.items())).hexdigest(),
        files=len(files),
        altered=_altered(files),
    )
