"""Counts in sentences."""


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Such as "1 train" and "2 trains"."""
    return f"{count:.15g} {noun if count == 1 else plural or noun + 's'}"
