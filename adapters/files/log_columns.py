"""Find the columns that the user named in a log, and the units of its speeds.

The user names each column with an option, such as `--target`. In this module, `names` holds those names by option.
"""

import re
from collections.abc import Mapping

from adapters.files.tables.cells import Cell, Row, Sheet, quoted, tidy
from adapters.files.tables.headers import Match
from adapters.files.tables.words import fold, split_list, words
from adapters.files.units import AMBIGUOUS_TONS, UNITS, unit_names
from twin.errors import InputError

SPEEDS = ("target", "actual", "entry")  # The options that name a column of speeds.
SPEED_UNITS = ("m/s", "km/h", "mph", "ft/s")  # The units in which a log may give them.

_LONGEST_HEADER = 300
_UNIT_CHOICES = ", ".join(SPEED_UNITS)
_SCALED = re.compile(r"\b0[.,]0*1\b|(?:\b|_)[xх]\s*10+\b|[×*/]\s*10+\b|\b1/10", re.IGNORECASE)
# A header in one of these units is recognised only to be refused. Otherwise `--unit` could override it.
_REFUSED_UNITS = "in/s, km/s, m/h, m/min, м/мин, ft/min, fpm, knots, kn, kt, kts, Hz, Гц"


def _unit_words(text: str) -> tuple[str, ...]:
    return tuple(word for word in words(text) if word != "per")


_UNIT_BY_WORDS = {_unit_words(name): name for name in split_list(_REFUSED_UNITS)} | {
    _unit_words(spelling): name for name in unit_names("speed") for spelling in UNITS[name].spellings
}
_OTHER_UNITS = {
    tuple(words(spelling))
    for unit in UNITS.values()
    if unit.dimension in ("mass", "time", "length")
    for spelling in (*unit.spellings, *AMBIGUOUS_TONS)
}


def speed_unit(text: str) -> str | None:
    """Return the unit of speed that the whole text spells, if any. It may not be one of `SPEED_UNITS`."""
    return _UNIT_BY_WORDS.get(_unit_words(text))


def split_header(text: str) -> tuple[str, set[str]]:
    """Return a header's folded name without its units of speed, and those units.

    A unit counts only if it is made of whole words. Failing that, a capital letter starts a word, as in `exitKmh`.
    """
    name, units = _split_words(_unit_words(text))
    return (name, units) if units else _split_words(_unit_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def _split_words(parts: tuple[str, ...]) -> tuple[str, set[str]]:
    name: list[str] = []
    units = set()
    at = 0
    while at < len(parts):
        spelling = next((parts[at : at + n] for n in (3, 2, 1) if parts[at : at + n] in _UNIT_BY_WORDS), ())
        if spelling:
            units.add(_UNIT_BY_WORDS[spelling])
        else:
            name.append(parts[at])
        at += len(spelling) or 1
    return "".join(name), units


def _without_other_unit(text: str) -> str | None:
    """Return a header's folded name without the unit of mass, time or length with which it ends, if there is one."""
    parts = tuple(words(text))
    return next(
        ("".join(parts[:-n]) for n in (2, 1) if parts[-n:] in _OTHER_UNITS and not split_header(text)[1]),
        None,
    )


def _matches(row: Row, name: str) -> list[int]:
    """Return the indices of the cells that `name` may mean. A closer match shuts out the looser ones."""
    name = tidy(name)
    texts = [(at, cell.text) for at, cell in enumerate(row.cells) if cell.text]
    for key in (str, str.casefold, fold):
        if (wanted := key(name)) and (indices := [at for at, text in texts if key(text) == wanted]):
            return indices
    if indices := [at for at, text in texts if fold(name) and fold(name) == _without_other_unit(text)]:
        return indices
    stem, units = split_header(name)
    stems = {stem + fold(word) for word in ("", "in", "в", "у")}  # As in `Speed in mph`.
    headers = ((at, *split_header(text)) for at, text in texts)
    return [
        at
        for at, header_stem, header_units in headers
        if stem and header_units and header_stem in stems and units <= header_units
    ]


def match_name(names: Mapping[str, str], text: str) -> Match | None:
    """Return a match for the option that may mean a header with this text, or None if no option does."""
    if len(text) > _LONGEST_HEADER:
        return None
    alone = Row(0, (Cell(text),))
    option = next((option for option, name in names.items() if _matches(alone, name)), None)
    if option is None:
        return None
    is_speed = option in SPEEDS
    return Match(option, is_speed, is_speed and bool(split_header(text)[1]))


def find_columns(sheet: Sheet, header: Row, names: Mapping[str, str]) -> dict[str, int]:
    """Return the index of each option's column. Raises `InputError` unless each name fits one column of its own."""
    columns: dict[str, int] = {}
    for option, name in names.items():
        indices = _matches(header, name)
        if len(indices) != 1:
            alike = " or ".join(quoted(header.at(at).text) for at in indices)
            cause = f"{name!r} is ambiguous: it can be {alike}" if indices else f"there is no column {name!r}"
            raise sheet.error(
                header, f"--{option}: {cause}; the columns are {', '.join(map(quoted, header.texts[:40]))}"
            )
        for other, at in columns.items():
            if at == indices[0]:
                text = quoted(header.at(at).text)
                raise sheet.error(header, f"--{other} and --{option} both name the column {text}")
        columns[option] = indices[0]
    return columns


def column_unit(sheet: Sheet, header: Row, text: str, option: str | None) -> str:
    """Return the unit of the column headed `text`. `option` is the value of `--unit`, if it was given.

    Raises `InputError` unless the header and the option together give exactly one of `SPEED_UNITS`, with no scale.
    """
    given = speed_unit(option or "")
    units = split_header(text)[1]
    if option is not None and given not in SPEED_UNITS:
        raise InputError(f"--unit: unknown unit {option!r}; write one of {_UNIT_CHOICES}")
    unit = next(iter(units), given)
    if unit is None:
        cause = (
            f"names no unit; put one in the header, as in '{text} (km/h)', or give --unit: {_UNIT_CHOICES}"
        )
    elif len(units) > 1:
        cause = f"names more than one unit ({', '.join(sorted(units))}); keep one"
    elif unit not in SPEED_UNITS:
        cause = f"is in {unit}; convert it to one of {_UNIT_CHOICES}"
    elif _SCALED.search(text):
        cause = f"seems to be scaled; convert it to plain {unit}"
    elif given not in (None, unit):
        cause = f"is in {unit}, which contradicts --unit {option}; leave the option out, or mend the header"
    else:
        return unit
    raise sheet.error(header, f"the column {quoted(text)} {cause}")
