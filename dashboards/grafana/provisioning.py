"""Write a folder that Grafana loads when it starts. It holds the dashboards, their provider and the data source."""

import hashlib
import json
from pathlib import Path
from typing import Any

from adapters.files.safe_write import replace_file
from adapters.store.influx.address import Address
from dashboards.grafana import documents
from dashboards.grafana.source import data_source
from twin.errors import InputError

# This file holds the digests of what was written. They tell a user's edit from a file of an older version.
_DIGESTS_NAME = ".humpbench-digests"
_SECRET = "\0"  # Marks a reference to an environment variable, until the real dollar signs have been escaped.


def write_folder(
    folder: Path, influx: Address, seen_at: str | None, password: bool, force: bool
) -> list[Path]:
    """Write the provisioning files into `folder`, and return their paths.

    `seen_at` is the path at which Grafana will find the dashboards, if that is not where they are written. With
    `password`, Grafana logs in to InfluxDB by name and password instead of a token.

    Raises `InputError` if a file cannot be written. Unless `force` is set, it also raises that error and writes
    nothing if the user has edited one of the files.
    """
    provider = {
        "name": "humpbench",
        "type": "file",
        "folder": "humpbench",
        "options": {"path": seen_at or str((folder / "dashboards").resolve())},
    }
    source = data_source(influx, password, lambda name: _SECRET + name)
    texts = {f"dashboards/{name}": text for name, text in documents().items()} | {
        "provisioning/dashboards/humpbench.yaml": _yaml("providers", provider),
        "provisioning/datasources/humpbench.yaml": _yaml("datasources", source),
    }
    contents = {folder / name: text.encode() for name, text in texts.items()}
    digests_path = folder / _DIGESTS_NAME
    try:
        written_digests = digests_path.read_bytes().split() if digests_path.exists() else []
        stale = {
            path: data for path, data in contents.items() if not path.exists() or path.read_bytes() != data
        }
        edited = [
            str(path) for path in stale if path.exists() and _digest(path.read_bytes()) not in written_digests
        ]
        if edited and not force:
            raise InputError(f"{', '.join(edited)}: edited, or not written by humpbench; --force overwrites")
        for path, data in stale.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_file(path, data.decode())
        for kind in ("alerting", "plugins"):  # Grafana logs an error at each start if either is missing.
            (folder / "provisioning" / kind).mkdir(exist_ok=True)
        replace_file(digests_path, "".join(f"{_digest(data).decode()}\n" for data in contents.values()))
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from error
    return list(contents)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _yaml(key: str, entry: dict[str, Any]) -> str:
    return f"apiVersion: 1\n{key}:\n  - " + "\n    ".join(_lines(entry)) + "\n"


def _lines(mapping: dict[str, Any]) -> list[str]:
    lines = []
    for key, value in mapping.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {line}" for line in _lines(value))]
            continue
        if isinstance(value, str):
            # Grafana reads $NAME from its environment, and $$ as a dollar sign.
            value = value.replace("$", "$$").replace(_SECRET, "$")
        lines.append(f"{key}: {json.dumps(value, ensure_ascii=False)}")
    return lines
