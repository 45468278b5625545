"""This module puts counts and lists into the sentences of messages."""

from collections.abc import Sequence

_MOST_NAMED = 12


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun, such as "1 train" or "2 trains". Give `plural` if adding an "s" will not do."""
    return f"{count:.15g} {noun if count == 1 else plural or noun + 's'}"


def as_sentence(note: str) -> str:
    """Return a note with a capital at its start and a full stop at its end."""
    return f"{note[0].upper()}{note[1:]}."


def listed(names: Sequence[str]) -> str:
    """Return the names with commas between them. A long list is cut short, and ends like "and 3 more"."""
    shown = ", ".join(names[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown} and {len(names) - _MOST_NAMED} more"
