"""Options that take numbers within limits. A number outside its limits is refused before any work is done."""

import math
from collections.abc import Sequence
from typing import Any

from typer import CallbackParam, Option

from twin.errors import InputError

MAX_VALUES = 100  # The most numbers in one option's list.
TRAINS_RANGE = (1, 10_000)


def number_option(metavar: str, limits: tuple[float, float], help_text: str, *flags: str) -> Any:
    """Return a Typer option for one number, which raises `InputError` if that is outside `limits`."""
    low, high = limits

    def check(param: CallbackParam, value: float | None) -> float | None:
        if value is not None and not low <= value <= high:
            shown = value if isinstance(value, int) else f"{value:.15g}"
            raise InputError(f"{param.opts[0]} is from {low:g} to {high:g}, not {shown}")
        return value

    return Option(*flags, metavar=metavar, help=help_text, callback=check)


def list_option(metavar: str, help_text: str) -> Any:
    """Return a Typer option for a `list[str] | None`, to be read by `parse_numbers` or `split_words`."""
    return Option(metavar=f"{metavar},...", help=help_text)


def split_words(values: Sequence[str] | None) -> list[str]:
    """Return the words of a list. Commas separate them, and repeating the option adds to the list."""
    return [word.strip() for value in values or () for word in value.split(",")]


def parse_numbers(values: Sequence[str] | None, flag: str, low: float, high: float) -> tuple[float, ...]:
    """Return the numbers of a list in their order, without repeats; none if the option was not given.

    Raises `InputError`, which names `flag`, for too long a list or a word that is no number from `low` to `high`.
    """
    words = split_words(values)
    if len(words) > MAX_VALUES:
        raise InputError(f"{flag} takes at most {MAX_VALUES} values, not {len(words)}")
    numbers = []
    for word in words:
        try:
            number = float(word) + 0.0  # Adding zero turns -0 into 0.
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise InputError(
                f"{flag} takes numbers from {low:g} to {high:g}, with commas between them; not {word!r}"
            )
        numbers.append(number)
    return tuple(dict.fromkeys(numbers))
