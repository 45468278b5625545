"""This module converts between JSON payloads and raw numbers.

The functions keep no state. Whatever bytes they are given, they return a result or raise `PayloadError`.
"""

import json
import math
from collections.abc import Mapping
from typing import NamedTuple

MAX_PAYLOAD_BYTES = 1 << 18
MAX_PACKET_BYTES = 1 << 20  # A longer packet is not even read, and ends its connection.
CLIENT_KEY = "client"
_SHOWN_CHARACTERS = 60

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
    """Return the reading of a payload that is one JSON value, for the wire of `slot`."""
    return Reading({slot.wire: _number(_parse(payload), slot.is_bool, None)})


def parse_image(payload: bytes, slots: Mapping[str, Slot]) -> Reading:
    """Return the reading of a flat JSON object. It may have any keys of `slots`, and the sender's name."""
    pairs = _parse(payload)
    if not isinstance(pairs, tuple):
        raise PayloadError("the payload is not a JSON object")
    raws: dict[int, float] = {}
    client = None
    for key, value in pairs:
        if (slot := slots.get(key)) is not None:
            if slot.wire in raws:
                raise PayloadError(f"the key {safe_text(key)} comes twice")
            raws[slot.wire] = _number(value, slot.is_bool, key)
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


def _parse(payload: bytes) -> object:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise PayloadError(f"the payload is longer than the limit of {MAX_PAYLOAD_BYTES} bytes")
    try:
        return _decode(payload.rstrip(b"\0").decode())  # Firmware in C may send its string's terminator.
    except (ValueError, RecursionError):
        raise PayloadError("the payload is not valid JSON") from None


def _number(value: object, is_bool: bool, key: str | None) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return value
    if is_bool and isinstance(value, bool):
        return float(value)
    wanted = "true, false, 0 or 1" if is_bool else "a finite number"
    raise PayloadError(f"{'the payload' if key is None else safe_text(key)} is not {wanted}")
