"""Format numbers, times and names for the pages. A value that was not measured is a dash, and never a zero."""

import re
from datetime import UTC, datetime

MISSING = "–"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fixed(value: float | None, digits: int = 2) -> str:
    """Write a number with `digits` decimals and a true minus sign, or a dash for None."""
    return MISSING if value is None else f"{value:z.{digits}f}".replace("-", "−")


def signed(value: float | None, digits: int = 3) -> str:
    """Write a number as `fixed` does, with a plus sign if it is still positive after rounding."""
    plus = "+" if value is not None and round(value, digits) > 0 else ""
    return plus + fixed(value, digits)


def moment(iso: str) -> str:
    """Write an ISO 8601 time in UTC, to the second."""
    return datetime.fromisoformat(iso).astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def css_text(text: str) -> str:
    """Write a text for a string in a style sheet, with every character escaped that could end the string."""
    return re.sub(r"[^A-Za-z0-9-]", lambda found: f"\\{ord(found[0]):06x}", text)


def fit_for_xml(text: str) -> str:
    """Replace the characters that XML cannot hold, such as control characters. ElementTree would let them through."""
    return _NOT_XML.sub("\ufffd", text)


def digits_apart(first: float, second: float, digits: int = 2) -> int:
    """Return the fewest decimals, from `digits` on, at which two numbers read differently.

    Numbers that still read the same with four more decimals get `digits`.
    """
    tried = range(digits, digits + 5)
    return next((count for count in tried if fixed(first, count) != fixed(second, count)), digits)
