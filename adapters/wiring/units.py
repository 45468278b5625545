"""Work out how a signal's value converts to the unit in which a controller holds it.

A wire may use any unit of the signal's dimension in `adapters.files.units`. A speed may also be a radar's Doppler
frequency, which is proportional to it.
"""

import re
from typing import NamedTuple

from adapters.files.tables.words import fold_letters
from adapters.files.units import UNITS, conversion_factor, find_unit, spelling_key, unit_names
from twin.core.signals import Signal
from twin.errors import InputError

RADAR_HZ_PER_KMH = 70.0  # That of one common type of radar. It applies when a wire says only "Hz".


class WireUnit(NamedTuple):
    """A wire's unit. The value in this unit is the signal's value × `factor` + `zero`."""

    name: str = ""  # It is empty for the signal's own unit.
    factor: float = 1.0
    zero: float = 0.0


def unit_of(text: str, signal: Signal) -> WireUnit:
    """Return the unit that `text` names for a wire of this signal. A blank text means the signal's own unit.

    Raises `InputError` if the unit is unknown or measures something else, or if the signal has no unit.
    """
    if not text.strip():
        return WireUnit()
    if not signal.unit:
        raise InputError(f"this signal has no unit, so it cannot be in {text!r}")
    dimension = UNITS[signal.unit].dimension
    if radar := _radar_unit(text):
        if dimension == "speed":
            return radar
        raise _unit_error(text, dimension, "speed")
    unit = find_unit(text, dimension)
    if unit is None or unit.dimension != dimension:
        raise _unit_error(text, dimension, unit.dimension if unit else None)
    if unit.name == signal.unit:
        return WireUnit()
    return WireUnit(unit.name, conversion_factor(signal.unit, unit.name), unit.zero)


def _radar_unit(text: str) -> WireUnit | None:
    key = spelling_key(text)
    kmh_per_mps = conversion_factor("m/s", "km/h")
    if fold_letters(key) in ("hz", "гц"):
        return WireUnit("Hz", kmh_per_mps * RADAR_HZ_PER_KMH)
    if (match := re.fullmatch(r"(\d{1,6}(?:\.\d+)?)hz(?:per|/)\(?km/h\)?", key)) and float(match[1]):
        return WireUnit(f"{match[1]} Hz per km/h", kmh_per_mps * float(match[1]))
    return None


def _unit_error(text: str, dimension: str, given_dimension: str | None) -> InputError:
    problem = f"unknown unit {text!r}"
    if given_dimension is not None:
        problem = f"{text!r} is {_with_article(given_dimension)}, and this is {_with_article(dimension)}"
    radar_hint = ", Hz, or a radar's own as in '44.7 Hz per km/h'" if dimension == "speed" else ""
    return InputError(f"{problem}; write one of {', '.join(unit_names(dimension))}{radar_hint}")


def _with_article(noun: str) -> str:
    return f"an {noun}" if noun[0] in "aeiou" else f"a {noun}"
