"""How numbers, times and names are printed. What was not measured is a dash, and never a zero."""

import re
from datetime import UTC, datetime

MISSING = "–"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def fixed(value: float | None, digits: int = 2) -> str:
    return MISSING if value is None else f"{value:z.{digits}f}".replace("-", "−")


def signed(value: float | None, digits: int = 3) -> str:
    plus = "+" if value is not None and round(value, digits) > 0 else ""
    return plus + fixed(value, digits)


def moment(iso: str) -> str:
    return datetime.fromisoformat(iso).astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def fit_for_xml(text: str) -> str:
    """XML has no escape for most control characters, and ElementTree lets them through."""
    return _NOT_XML.sub("\ufffd", text)
