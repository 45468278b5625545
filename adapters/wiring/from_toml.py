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
    places = [notation.place_key for notation in notations]
    others = {key.name: key for notation in notations for key in (TYPE_KEY, *notation.other_keys)}
    in_order = [others[name] for notation in notations for name in notation.columns if name in others]
    default_keys = [key for key in in_order if key.check_default]
    file = read_spec(path, _model(default_keys, format=(Literal[1], ...), signals=(dict[str, Any], ...)))
    wire_model = _model([*default_keys, *places, *in_order, *COMMON_KEYS])
    defaults = _given_keys(file)
    signals = defaults.pop("signals")
    del defaults["format"]
    with locating_errors(path):
        _check_defaults(defaults, default_keys)
        entries = [
            Entry(name, _settings(given, place, wire_model), partial(file_and_line, path, place))
            for key, value in signals.items()
            for name, given, place in _wires(key, value, ("signals", key))
        ]
    return entries, defaults


def _model(keys: Iterable[Key], **required: Any) -> type[Spec]:
    """Return a model in which all these keys are optional. The keys depend on the table of protocols."""
    fields: dict[str, Any] = {key.name: (key.type, None) for key in keys}
    return create_model("Wiring", __base__=Spec, **fields, **required)


def _given_keys(spec: Spec) -> dict[str, Any]:
    return {key: value for key, value in spec if value is not None}


def _check_defaults(defaults: Settings, keys: Iterable[Key]) -> None:
    for key in keys:
        if key.check_default and key.name in defaults:
            try:
                key.check_default(defaults)
            except InputError as error:
                raise InputError(str(error), (key.name,)) from None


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
