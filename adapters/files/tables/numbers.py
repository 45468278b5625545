"""Read numbers as people spell them: with a decimal point or comma, and with or without thousands marks.

`1,234` has two readings. This module gives both, and leaves the choice to the caller, who knows the column.
"""

import math
import re
from collections.abc import Iterable


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’ʼ`´])\d{{3}}(?:(?P=mark)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """Return the text's value by decimal mark, "." or ",", for each mark with which it is a finite number."""
    text = " ".join(text.split()).replace("−", "-")
    values = {}
    for decimal, pattern in _PATTERNS.items():
        match = pattern.fullmatch(text)
        if match is None or (match["mark"] and match["exponent"]):
            continue
        whole = match["whole"].replace(match["mark"] or " ", "")
        value = float(f"{match['sign']}0{whole}.{match['fraction'] or 0}{match['exponent'] or ''}")
        if math.isfinite(value):
            values[decimal] = value
    return values


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that these numbers prove to be in use, or None if they prove none or disagree."""
    proven = {next(iter(values)) for values in map(readings, texts) if len(values) == 1}
    return proven.pop() if len(proven) == 1 else None


def split_unit(text: str) -> tuple[str, str]:
    """Split a text such as `82.4 t` into `82.4` and `t`. With no unit, the second part is empty."""
    match = None if text[-1:].isdigit() else re.fullmatch(r"(.*\d) ?([^\W\d_]\D*)", text)
    return (match[1], match[2]) if match else (text, "")
