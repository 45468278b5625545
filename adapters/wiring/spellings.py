"""This module knows what PLC tools and their users call data types and directions, and how a sheet guards text."""

import re
from collections.abc import Mapping
from typing import TypeVar

from adapters.files.csv_file import NEEDS_GUARD
from adapters.wiring.wires import DataType
from twin.errors import InputError

T = TypeVar("T", bound=str)


_TYPES: dict[DataType, str] = {
    "bool": "boolean bit",
    "uint8": "u8 byte usint",
    "uint16": "u16 uint word ushort",
    "int16": "i16 s16 int short",
    "uint32": "u32 udint dword",
    "int32": "i32 s32 dint",
    "float32": "f32 real float single",
    "float64": "f64 lreal double",
}
_DIRECTIONS = {"input": "in i di ai вход вхід", "command": "cmd output out o q do ao выход вихід команда"}


def bare_spelling(text: str) -> str:
    """Return the text in lower case, without spaces, underscores, hyphens or a final full stop."""
    return re.sub(r"[\s_-]", "", text).casefold().rstrip(".")


def _find(text: str, spellings: Mapping[T, str]) -> T | None:
    bare = bare_spelling(text)
    return next((key for key, others in spellings.items() if bare in (key, *others.split())), None)


def choose(what: str, text: str, spellings: Mapping[T, str], more: str = "") -> T:
    """Return the key of `spellings` that the text names. Each key's value lists its other spellings.

    Raises `InputError` if there is none. The message calls the text an unknown `what`, and ends with `more`.
    """
    if (name := _find(text, spellings)) is None:
        raise InputError(f"unknown {what} {text!r}; write one of {', '.join(spellings)}{more}")
    return name


def data_type(text: str) -> DataType:
    """Return the type that the text names, such as int16 for "INT". Raises `InputError` if it names none."""
    return choose("type", text, _TYPES, ", or a PLC's name such as INT or REAL")


def direction(text: str) -> str | None:
    """Return "input" or "command", or None if the text means neither."""
    return _find(text, _DIRECTIONS)


def unguarded(text: str) -> str:
    """Return a cell's text without the apostrophe that an export puts before what looks like a formula."""
    return text[1:] if text.startswith("'") and NEEDS_GUARD.match(text) else text
