"""This module reads a wiring file that names several links, each in a table `[links.NAME]`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import ConfigDict, Field

from adapters.files.toml_file import file_and_line, locating_errors, read_spec
from adapters.files.validation import validate
from adapters.wiring.entries import Entry, Settings
from adapters.wiring.from_toml import entries_in, with_defaults
from adapters.wiring.notation import Notation
from twin.errors import InputError, Place
from twin.inputs.spec import Spec

MAX_LINKS = 64
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")  # The name becomes part of an environment variable's.
_SOURCES = ("controls", "wiring", "signals")


class _AnyFile(Spec):
    model_config = ConfigDict(extra="ignore")

    links: Any = None


class _LinksFile(Spec):
    format: Literal[1]
    links: dict[str, dict[str, Any]] = Field(min_length=1, max_length=MAX_LINKS)


class LinkTable(NamedTuple):
    """One link as the file gives it. It has exactly one of `controls`, `wiring` and `entries`."""

    path: Path
    name: str
    url: str
    listens: bool  # The bench is this link's server.
    controls: list[str] | None  # The devices for which it has its protocol's default map.
    wiring: Path | None  # Another file, which holds its wires.
    entries: list[Entry]
    defaults: Settings

    def error(self, cause: str, *keys: str) -> InputError:
        """Return an error that points to this link's table, or to one of its keys."""
        return InputError(f"{file_and_line(self.path, ('links', self.name, *keys))}: {self.name}: {cause}")


def names_links(path: Path) -> bool:
    """Return whether a wiring file names its links itself. Raises `InputError` for TOML that cannot be read."""
    return path.suffix.lower() == ".toml" and read_spec(path, _AnyFile).links is not None


def read_link_tables(path: Path, notations: Sequence[Notation]) -> list[LinkTable]:
    """Return the file's links, in its order. Raises `InputError`, with the line, for a key that is wrong."""
    model = with_defaults(
        notations,
        listen=(str | None, None),
        connect=(str | None, None),
        controls=(list[str] | None, None),
        wiring=(str | None, None),
        signals=(dict[str, Any] | None, None),
    )
    tables: list[LinkTable] = []
    for name, given in read_spec(path, _LinksFile).links.items():
        at = ("links", name)
        with locating_errors(path):
            _check_name(name, tables, at)
            table = _validated(given, model, at)
        keys = dict(table)
        entries, defaults = entries_in(path, table, at, notations)
        listens = keys["listen"] is not None
        url = keys["listen" if listens else "connect"]
        wiring = None if keys["wiring"] is None else path.parent / keys["wiring"]
        tables.append(LinkTable(path, name, url, listens, keys["controls"], wiring, entries, defaults))
    return tables


def _check_name(name: str, earlier: Sequence[LinkTable], at: Place) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            "a link's name is up to 32 Latin letters, digits and underscores, and begins with a letter", at
        )
    for other in earlier:
        if other.name.upper() == name.upper():
            raise InputError(f"this name differs from {other.name!r} only in its case", at)


def _validated(given: dict[str, Any], model: type[Spec], at: Place) -> Spec:
    try:
        table = validate(given, model)
    except InputError as error:
        raise InputError(str(error), (*at, *error.place)) from None
    if ("listen" in given) == ("connect" in given):
        raise InputError("give the link's URL as either listen or connect", at)
    if sum(bool(given.get(key)) for key in _SOURCES) != 1:
        raise InputError(
            "say what the link carries with one of controls (the default map of those devices), "
            "wiring (a file) and signals (a table)",
            at,
        )
    for key in given.keys() - {"listen", "connect", *_SOURCES} if "signals" not in given else ():
        raise InputError("this default is only for the wires in the link's own table signals", (*at, key))
    return table
