"""The unit of speed that a header or an option names."""

import re

from adapters.files.tables.words import listed, words

MPS_PER = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048}

_SPELLINGS = {
    "m/s": "m/s, mps, m/sec, m s-1, metres/second, meters/second, м/с, м/сек",
    "km/h": "km/h, kmh, kph, kmph, km/hr, kmhr, km/hour, kilometres/hour, kilometers/hour, "
    "км/ч, кмч, км/час, км/год, км/г",
    "mph": "mph, mi/h, mi/hr, miles/h, miles/hr, miles/hour, миль/ч, миль/год",
    "ft/s": "ft/s, fps, ftps, ft/sec, feet/s, feet/sec, feet/second, фут/с",
}
SPEED_UNITS = {name: MPS_PER[unit] for unit, names in _SPELLINGS.items() for name in listed(names)}
# Known so that --unit cannot override them.
_OTHERS = "cm/s, mm/s, cmps, mmps, см/с, мм/с, in/s, km/s, m/h, m/min, м/мин, ft/min, fpm, knots, kn, kt, kts, Hz, Гц"


def _words(text: str) -> tuple[str, ...]:
    return tuple(word for word in words(text) if word != "per")


_UNITS = {_words(name): name for name in listed(_OTHERS)} | {
    _words(name): unit for unit, names in _SPELLINGS.items() for name in listed(names)
}


def speed_unit(text: str) -> str | None:
    """The unit that the whole text spells. Only those in `MPS_PER` can be converted."""
    return _UNITS.get(_words(text))


def split_header(text: str) -> tuple[str, set[str]]:
    """The folded name without its units, and those units. They count only as whole words."""
    name, units = _split(_words(text))
    return (name, units) if units else _split(_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def _split(parts: tuple[str, ...]) -> tuple[str, set[str]]:
    name: list[str] = []
    units = set()
    at = 0
    while at < len(parts):
        spelt = next((parts[at : at + n] for n in (3, 2, 1) if parts[at : at + n] in _UNITS), ())
        if spelt:
            units.add(_UNITS[spelt])
        else:
            name.append(parts[at])
        at += len(spelt) or 1
    return "".join(name), units
