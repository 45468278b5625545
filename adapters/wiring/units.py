"""The units in which a controller may hold a signal."""

import re
import unicodedata
from typing import NamedTuple

from adapters.files.cut_columns import POUND_T
from adapters.files.tables.words import look
from twin.core.signals import Signal
from twin.errors import InputError

RADAR_HZ_PER_KMH = 70.0


class Unit(NamedTuple):
    """The value in this unit = the signal's value × factor + zero."""

    name: str = ""  # empty for the signal's own
    factor: float = 1.0
    zero: float = 0.0


# By the signal's own unit: what it measures, then each unit's spellings, factor and zero.
_DIMENSIONS: dict[str, tuple[str, dict[str, tuple[float, float]]]] = {
    "m/s": (
        "a speed",
        {
            "m/s, mps, м/с": (1, 0),
            "km/h, kmh, kph, км/ч, км/год, км/г": (3.6, 0),
            "mph, mi/h": (1 / 0.44704, 0),
            "ft/s, fps": (1 / 0.3048, 0),
            "cm/s, см/с": (100, 0),
            "mm/s, мм/с": (1000, 0),
            "Hz, Гц": (3.6 * RADAR_HZ_PER_KMH, 0),
        },
    ),
    "t": (
        "a mass",
        {
            "t, tonne, tonnes, т": (1, 0),
            "kg, кг": (1000, 0),
            "lb, lbs": (1 / POUND_T, 0),
            "short ton, short tons": (1 / (2000 * POUND_T), 0),
            "long ton, long tons": (1 / (2240 * POUND_T), 0),
        },
    ),
    "m": ("a length", {"m, м": (1, 0), "cm, см": (100, 0), "mm, мм": (1000, 0), "ft, feet": (1 / 0.3048, 0)}),
    "ms": ("a time", {"ms, мс": (1, 0), "s, sec, с": (0.001, 0), "us, µs, мкс": (1000, 0)}),
    "°C": ("a temperature", {"°C, C, degC, °С": (1, 0), "°F, F, degF": (1.8, 32), "K": (1, 273.15)}),
    "°": ("an angle", {"°, deg, degrees": (1, 0), "rad": (0.017453292519943295, 0)}),
    "N/kN": ("a resistance", {"N/kN, kgf/t, ‰, Н/кН, кгс/т": (1, 0)}),
    "m²": ("an area", {"m², м²": (1, 0), "ft²": (1 / 0.3048**2, 0)}),
}


def _bare(text: str) -> str:
    return unicodedata.normalize("NFKC", "".join(text.split())).casefold()


_UNITS = {
    _bare(spelling): (
        own,
        Unit("" if names.startswith(f"{own},") else names.split(",")[0], *map(float, line)),
    )
    for own, (_, units) in _DIMENSIONS.items()
    for names, line in units.items()
    for spelling in names.split(",")
}


def unit_of(text: str, signal: Signal) -> Unit:
    bare = _bare(text)
    if not bare:
        return Unit()
    # Look-alike letters count only among the signal's own units, since a Cyrillic с is a second and C a degree.
    alike = (found for name, found in _UNITS.items() if found[0] == signal.unit and look(name) == look(bare))
    own, unit = _UNITS.get(bare) or next(alike, ("", Unit()))
    if (radar := re.fullmatch(r"(\d{1,6}(?:\.\d+)?)hz(?:per|/)\(?km/h\)?", bare)) and float(radar[1]):
        own = "m/s"
        unit = Unit(f"{radar[1]} Hz per km/h", 3.6 * float(radar[1]))
    if not signal.unit:
        raise InputError(f"this signal has no unit, so it cannot be in {text!r}")
    if own == signal.unit:
        return unit
    measure, units = _DIMENSIONS[signal.unit]
    problem = f"{text!r} is {_DIMENSIONS[own][0]}, and this is {measure}" if own else f"unknown unit {text!r}"
    radar_hint = ", or a radar's own as in '44.7 Hz per km/h'" * (signal.unit == "m/s")
    raise InputError(f"{problem}; write one of {', '.join(n.split(',')[0] for n in units)}{radar_hint}")
