"""The entries of a wiring in TOML."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Literal

from adapters.files.toml_file import located, read_spec, where
from adapters.files.validation import validate
from adapters.wiring.entries import Defaults, Entry, Fields
from adapters.wiring.spellings import data_type, orders, table_name
from twin.errors import InputError, Place


class WiringFile(Defaults):
    format: Literal[1]
    signals: dict[str, Any]


def toml_entries(path: Path) -> tuple[list[Entry], Defaults]:
    file = read_spec(path, WiringFile)
    with located(path):
        _check_defaults(file)
        entries = [
            Entry(name, _fields(given, place), partial(where, path, place))
            for key, value in file.signals.items()
            for name, given, place in _wires(key, value, ("signals", key))
        ]
    return entries, file


def _check_defaults(file: Defaults) -> None:
    for key in Defaults.model_fields:
        try:
            if (text := getattr(file, key)) is None:
                continue
            if key.endswith("order"):
                orders(file.word_order, file.byte_order)
            else:
                (table_name if key == "table" else data_type)(text)
        except InputError as error:
            raise InputError(str(error), (key,)) from None


def _wires(name: str, value: Any, place: Place) -> Iterator[tuple[str, Any, Place]]:
    if isinstance(value, list) and value:
        yield from ((name, item, (*place, index)) for index, item in enumerate(value))
    elif isinstance(value, dict) and value and all(isinstance(v, dict | list) for v in value.values()):
        # To TOML, U1.speed with no quotes is a table within a table.
        for key, inner in value.items():
            yield from _wires(f"{name}.{key}", inner, (*place, key))
    else:
        yield name, value, place


def _fields(given: Any, place: Place) -> Fields:
    if not isinstance(given, dict):
        raise InputError("must be a table such as { address = 40001 }, or a list of them", place)
    try:
        return validate(given, Fields)
    except InputError as error:
        raise InputError(str(error), (*place, *error.place)) from None
