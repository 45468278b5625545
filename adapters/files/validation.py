"""Check plain data against a `Spec`, and say in plain words the one thing to mend first."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from twin.errors import InputError, Place
from twin.inputs.spec import Spec, suggestion

T = TypeVar("T", bound=Spec)

_TYPES = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a file name in quotes",
    "tuple": "a list in [ ]",
    "list": "a list in [ ]",
    "dict": "a table of keys",
    "model": "a table of keys",
}
_LIMITS = {
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
    "multiple_of": "a multiple of {multiple_of:g}",
    "finite_number": "a finite number",
}
_SHAPES = {
    "too_short": "a list of {min_length} or more",
    "too_long": "a list of {max_length} or fewer",
    "string_too_short": "text of {min_length} or more characters",
    "string_too_long": "text of {max_length} or fewer characters",
    "literal_error": "{expected}",
    "enum": "{expected}",
}
# This matches every text that pydantic takes for a number.
# Other text, such as "0.5 km/h", was read by the model on purpose.
_BARE_NUMBER = re.compile(r"[\d\s_.eE+-]+")


def validate(data: Mapping[str, Any], model: type[T]) -> T:
    """Return the data as a `model`. Raises an `InputError` whose `place` is the offending key."""
    _check_format(data, model)
    try:
        spec = model.model_validate(data)
    except ValidationError as failure:
        raise _first_problem(failure.errors(), data, model) from None
    _check_unconverted(data, spec, ())
    return spec


def _check_format(data: Mapping[str, Any], model: type[Spec]) -> None:
    # A newer file has keys that are unknown here, so its format is checked before its keys.
    given = data.get("format")
    field = model.model_fields.get("format")
    if type(given) is int and field is not None and get_origin(field.annotation) is Literal:
        newest = max(get_args(field.annotation))
        if isinstance(newest, int) and given > newest:
            cause = f"this file has format {given}, newer than format {newest}; update humpbench to read it"
            raise InputError(cause, ("format",))


def _check_unconverted(given: Any, parsed: Any, place: Place) -> None:
    """Refuse a value that pydantic converted silently, such as `true` or "5" to a number.

    Pydantic's strict mode would do that too, but it would also refuse a list for a tuple.
    """
    if isinstance(parsed, BaseModel) and isinstance(given, dict):
        for name, field in type(parsed).model_fields.items():
            if (key := field.alias or name) in given:
                _check_unconverted(given[key], getattr(parsed, name), (*place, key))
    elif isinstance(parsed, dict) and isinstance(given, dict):
        if len(parsed) < len(given):
            raise InputError("two of its keys are the same number", place)
        for key, value in zip(given, parsed.values(), strict=False):
            _check_unconverted(given[key], value, (*place, key))
    elif isinstance(parsed, tuple | list) and isinstance(given, list):
        for index, pair in enumerate(zip(given, parsed, strict=False)):
            _check_unconverted(*pair, (*place, index))
    elif isinstance(parsed, bool):
        if not isinstance(given, bool):
            raise InputError(_must_be(_TYPES["bool"], given), place)
    elif isinstance(parsed, int | float) and (
        isinstance(given, bool) or (isinstance(given, str) and _BARE_NUMBER.fullmatch(given))
    ):
        raise InputError(_must_be(_TYPES["float"], given), place)


def _first_problem(errors: list[ErrorDetails], data: Mapping[str, Any], model: type[Spec]) -> InputError:
    # A misspelt key also shows as a missing one, and a bad item as a list that is too short.
    first = min(errors, key=lambda error: (error["type"] != "extra_forbidden", error["type"] == "too_short"))
    place = _place_in(data, first["loc"])
    key = first["loc"][-1] if first["loc"] else ""
    if first["type"] == "extra_forbidden":
        known = _keys_at(model, place[:-1])
        hint = suggestion(str(key), known) or (f"; the keys here are {', '.join(known)}" if known else "")
        return InputError(f"unknown key {key!r}{hint}", place)
    if first["type"] == "missing":
        what = f"the key {key!r}" if isinstance(key, str) else f"item {key + 1}"
        return InputError(f"{what} is missing", _place_in(data, first["loc"][:-1]))
    if first["type"] == "union_tag_not_found":
        return InputError(f"the key {first['ctx']['discriminator']} is missing", place)
    if first["type"] == "union_tag_invalid":
        tag = first["ctx"]["discriminator"].strip("'")
        return InputError(
            _must_be(f"one of {first['ctx']['expected_tags']}", first["ctx"]["tag"]), (*place, tag)
        )
    # Each member of a union gives an error of its own at the same place, so the message joins them.
    is_key = key == "[key]"
    alike = [e for e in errors if _place_in(data, e["loc"]) == place and ("[key]" in e["loc"]) == is_key]
    wanted = list(dict.fromkeys(filter(None, map(_wanted, alike))))
    if _wanted(first) is None:
        return InputError(first["msg"].removeprefix("Value error, ").replace("Input should", "must"), place)
    return InputError(("this key " if is_key else "") + _must_be(" or ".join(wanted), first["input"]), place)


def _wanted(error: ErrorDetails) -> str | None:
    """Return what the value should have been, such as "at least 0", or None if this error has no such wording."""
    kind = error["type"]
    context = error.get("ctx", {})
    if kind in _LIMITS:
        is_number = type(error["input"]) in (int, float) or "[key]" in error["loc"]
        return _LIMITS[kind].format(**context) if is_number else _TYPES["float"]
    if kind in _SHAPES:
        return _SHAPES[kind].format(**context)
    return _TYPES.get(kind.split("_")[0]) if kind.endswith(("_type", "_parsing", "_from_float")) else None


def _must_be(wanted: str, given: Any) -> str:
    if isinstance(given, dict):
        shown = "a table"
    elif isinstance(given, list):
        shown = f"a list of {len(given)}"
    elif isinstance(given, str):
        shown = f"the text {json.dumps(given[:70], ensure_ascii=False)}"
    else:
        shown = str(given).lower()
    return f"must be {wanted}, not {shown}"


def _place_in(data: Any, location: Place) -> Place:
    """Return pydantic's location without the labels that it adds for the members of a union."""
    place = []
    for part in location:
        if (isinstance(data, dict) and part in data) or (isinstance(data, list) and part in range(len(data))):
            data = data[part]  # type: ignore[index]
            place.append(part)
    return tuple(place)


def _keys_at(annotation: Any, place: Place) -> list[str]:
    """Return the keys that the table at `place` may have."""
    keys: list[str] = []
    for member in _members(annotation):
        if isinstance(member, type) and issubclass(member, BaseModel):
            fields = {field.alias or name: field.annotation for name, field in member.model_fields.items()}
            keys += _keys_at(fields.get(str(place[0])), place[1:]) if place else fields
        elif place:
            keys += [key for item in get_args(member) for key in _keys_at(item, place[1:])]
    return list(dict.fromkeys(keys))


def _members(annotation: Any) -> Iterator[Any]:
    """Yield the models and containers behind unions and `Annotated`."""
    if get_origin(annotation) in (None, tuple, list, dict):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _members(argument)
