"""This module reads the entries of a wiring in TOML."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pydantic import create_model

from adapters.files.toml_file import file_and_line, locating_errors, read_spec
from adapters.files.validation import validate
from adapters.wiring.entries import COMMON_KEYS, TYPE_KEY, Entry, Key, Settings
from adapters.wiring.notation import Notation
from twin.errors import InputError, Place
from twin.inputs.spec import Spec


def toml_entries(path: Path, notations: Sequence[Notation]) -> tuple[list[Entry], Settings]:
    """Return the file's entries, and the defaults that it gives once for all of them.

    Raises `InputError`, with the line, for an unknown key, a value of the wrong type or a bad default.
    """
    file = read_spec(path, with_defaults(notations, format=(Literal[1], ...), signals=(dict[str, Any], ...)))
    return entries_in(path, file, (), notations)


def with_defaults(notations: Sequence[Notation], **fields: Any) -> type[Spec]:
    """Return the model of a table that has these fields, and may give defaults for its wires."""
    return _model(_default_keys(notations), **fields)


def entries_in(
    path: Path, table: Spec, at: Place, notations: Sequence[Notation]
) -> tuple[list[Entry], Settings]:
    """Return the entries under `signals` in a table of `with_defaults`, and its defaults. `at` is its place."""
    default_keys = _default_keys(notations)
    places = [notation.place_key for notation in notations]
    wire_model = _model([*default_keys, *places, *_other_keys(notations), *COMMON_KEYS])
    given_keys = _given_keys(table)
    defaults = {key.name: given_keys[key.name] for key in default_keys if key.name in given_keys}
    with locating_errors(path):
        _check_defaults(defaults, default_keys, at)
        entries = [
            Entry(name, _settings(given, place, wire_model), partial(file_and_line, path, place))
            for key, value in given_keys.get("signals", {}).items()
            for name, given, place in _wires(key, value, (*at, "signals", key))
        ]
    return entries, defaults


def _other_keys(notations: Sequence[Notation]) -> list[Key]:
    others = {key.name: key for notation in notations for key in (TYPE_KEY, *notation.other_keys)}
    return [others[name] for notation in notations for name in notation.columns if name in others]


def _default_keys(notations: Sequence[Notation]) -> list[Key]:
    return [key for key in _other_keys(notations) if key.check_default]


def _model(keys: Iterable[Key], **required: Any) -> type[Spec]:
    """Return a model in which all these keys are optional. The keys depend on the table of protocols."""
    fields: dict[str, Any] = {key.name: (key.type, None) for key in keys}
    return create_model("Wiring", __base__=Spec, **fields, **required)


def _given_keys(spec: Spec) -> dict[str, Any]:
    return {key: value for key, value in spec if value is not None}


def _check_defaults(defaults: Settings, keys: Iterable[Key], at: Place) -> None:
    for key in keys:
        if key.check_default and key.name in defaults:
            try:
                key.check_default(defaults)
            except InputError as error:
                raise InputError(str(error), (*at, key.name)) from None


def _wires(name: str, value: Any, place: Place) -> Iterator[tuple[str, Any, Place]]:
    if isinstance(value, list) and value:
        yield from ((name, item, (*place, index)) for index, item in enumerate(value))
    elif isinstance(value, dict) and value and all(isinstance(v, dict | list) for v in value.values()):
        # To TOML, U1.speed with no quotes is a table within a table.
        for key, inner in value.items():
            yield from _wires(f"{name}.{key}", inner, (*place, key))
    else:
        yield name, value, place


def _settings(given: Any, place: Place, model: type[Spec]) -> Settings:
    if not isinstance(given, dict):
        raise InputError("must be a table such as { address = 40001 }, or a list of them", place)
    try:
        return _given_keys(validate(given, model))
    except InputError as error:
        raise InputError(str(error), (*place, *error.place)) from None
