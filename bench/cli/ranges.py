"""The numbers that options take. What is out of range is refused before any work."""

import math
from collections.abc import Sequence
from typing import Any

from typer import CallbackParam, Option

from twin.errors import InputError

MAX_TRAINS = 10_000
MAX_VALUES = 100  # in a list
TRAINS = (1, MAX_TRAINS)


def ranged(metavar: str, ends: tuple[float, float], text: str, *flags: str) -> Any:
    """An option for one number."""
    low, high = ends

    def checked(param: CallbackParam, value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            shown = value if isinstance(value, int) else f"{value:.15g}"
            raise InputError(f"{param.opts[0]} is from {low:g} to {high:g}, not {shown}")
        return value

    return Option(*flags, metavar=metavar, help=text, callback=checked)


def words(given: Sequence[str] | None) -> list[str]:
    """As for `--controls`, a list has commas, and an option that is given again adds to it."""
    return [word.strip() for text in given or () for word in text.split(",")]


def numbers(given: Sequence[str] | None, flag: str, low: float, high: float) -> tuple[float, ...]:
    """Without repeats. Empty if the option was not given."""
    if len(listed := words(given)) > MAX_VALUES:
        raise InputError(f"{flag} takes at most {MAX_VALUES} values, not {len(listed)}")
    values = []
    for word in listed:
        try:
            values.append(float(word) + 0.0)  # -0 is 0
        except ValueError:
            values.append(math.nan)
        if not low <= values[-1] <= high:
            raise InputError(
                f"{flag} takes numbers from {low:g} to {high:g}, with commas between them; not {word!r}"
            )
    return tuple(dict.fromkeys(values))


def listing(metavar: str, text: str) -> Any:
    """An option for a `list[str] | None`, which `numbers` then reads."""
    return Option(metavar=f"{metavar},...", help=text)
