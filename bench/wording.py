"""Counts and lists in sentences."""

from collections.abc import Sequence

_MOST_NAMED = 12


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Such as "1 train" and "2 trains"."""
    return f"{count:.15g} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Sequence[str]) -> str:
    """The names with commas between them. A long list is cut short."""
    shown = ", ".join(names[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown} and {len(names) - _MOST_NAMED} more"
