"""This module converts between JSON payloads and raw numbers.

The functions keep no state. Whatever bytes they are given, they return a result or raise `PayloadError`.
"""

import json
import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

MAX_PAYLOAD_BYTES = 1 << 18
MAX_PACKET_BYTES = 1 << 20  # A longer packet is not even read, and ends its connection.
CLIENT_KEY = "client"
_SHOWN_CHARACTERS = 60
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_WORDS = {"on": True, "true": True, "off": False, "false": False}
_VALUE_KEYS = ("value", "val", "v", "state")
_QUALITY_KEYS = ("quality", "q")
_GOOD = (True, "ok", 192.0)  # 192 is good in OPC Classic. 0 is bad there, and good in OPC UA.
_POOR = ("bad", "uncertain", "error", "fail", "invalid")

# Objects become tuples of pairs, so that a repeated key shows. A float takes any number of digits.
_decode = json.JSONDecoder(parse_int=float, object_pairs_hook=tuple).decode


class PayloadError(Exception):
    """A payload cannot be read. The text says what is wrong, and is safe to show."""


class Slot(NamedTuple):
    """The wire that a key or a topic stands for, and whether the wire accepts `true` and `false`."""

    wire: int
    is_bool: bool


class Reading(NamedTuple):
    """What one message holds."""

    raws: dict[int, float]  # The raw numbers, by the index of their wire.
    client: str | None = None


def safe_text(text: str) -> str:
    """Return a peer's text for a message: quoted, shortened, and with control characters escaped."""
    return f"{text[:_SHOWN_CHARACTERS]!r}..." if len(text) > _SHOWN_CHARACTERS else repr(text)


def format_scalar(raw: float, is_bool: bool) -> str:
    """Return a raw number as JSON. Twelve digits drop binary noise, and keep every step of every signal."""
    if is_bool:
        return "true" if raw else "false"
    return f"{raw + 0.0:.12g}"


def parse_scalar(payload: bytes, slot: Slot) -> Reading:
    """Return the reading of a payload that is one value, for the wire of `slot`. The value need not be JSON."""
    text = _text(payload)
    value = _parse(text) if text.lstrip().startswith(("{", '"')) else text
    return Reading({slot.wire: _number(value, slot.is_bool, lambda: f"the payload {safe_text(text)}")})


def parse_image(payload: bytes, slots: Mapping[str, Slot]) -> Reading:
    """Return the reading of a flat JSON object. It may have any keys of `slots`, and the sender's name."""
    pairs = _parse(_text(payload))
    if not isinstance(pairs, tuple):
        raise PayloadError("the payload is not a JSON object")
    raws: dict[int, float] = {}
    client = None
    for key, value in pairs:
        if (slot := slots.get(key)) is not None:
            if slot.wire in raws:
                raise PayloadError(f"the key {safe_text(key)} comes twice")
            raws[slot.wire] = _number(value, slot.is_bool, partial(safe_text, key))
        elif key != CLIENT_KEY:
            raise PayloadError(f"unknown key {safe_text(key)}")
        elif isinstance(value, str):
            client = value
        else:
            raise PayloadError(f"{CLIENT_KEY!r} is not a string")
    return Reading(raws, client)


def parse_presence(payload: bytes) -> bool | None:
    """Return True for `online` and False for `offline`, bare or as a JSON string, and None for anything else."""
    return {b"online": True, b"offline": False}.get(payload.strip(b'" \r\n\0').lower())


def _text(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise PayloadError(f"the payload is longer than the limit of {MAX_PAYLOAD_BYTES} bytes")
    # Firmware in C may send its string's terminator, and a Windows program a byte order mark.
    return payload.rstrip(b"\0").decode("utf-8-sig", errors="replace")


def _parse(text: str) -> object:
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        raise PayloadError(f"the payload {safe_text(text)} is not valid JSON") from None


def _number(value: object, is_bool: bool, what: Callable[[], str]) -> float:
    """Return the number in a JSON value. `what` returns the value's name for a refusal."""
    value = _unwrapped(value, what) if isinstance(value, tuple) else _unquoted(value)
    if isinstance(value, float) and math.isfinite(value):
        return value
    if is_bool and isinstance(value, bool):
        return float(value)
    raise PayloadError(f"{what()} is not {'true, false, ON, OFF, 0 or 1' if is_bool else 'a finite number'}")


def _unquoted(value: object) -> object:
    """Return the number or the boolean that a text spells. Any other value is returned as it is."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    return float(word) if _NUMBER.fullmatch(word) else _WORDS.get(word, word)


def _unwrapped(pairs: tuple[tuple[str, object], ...], what: Callable[[], str]) -> object:
    """Return the value in an object such as `{"value": 2, "ts": 1700000000}`."""
    members = [(key.lower(), _unquoted(value)) for key, value in pairs]
    for key, value in members:
        in_doubt = key in _QUALITY_KEYS and not (value in _GOOD or str(value).startswith("good"))
        if in_doubt or (key == "status" and (value is False or str(value).startswith(_POOR))):
            raise PayloadError(f"{what()} has a {key!r} that is not known to be good")
    values = [value for key, value in members if key in _VALUE_KEYS]
    if not values:
        raise PayloadError(f"{what()} is an object with none of the keys {', '.join(_VALUE_KEYS)}")
    if any(value != values[0] for value in values):
        raise PayloadError(f"{what()} has different values under the keys {', '.join(_VALUE_KEYS)}")
    return values[0]
