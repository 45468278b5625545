"""Numbers as people spell them: with a decimal point or comma, and with or without thousands marks.

`1,234` has two readings. This module gives both, and leaves the choice to whoever knows the column.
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
    """The value under each decimal mark with which the text is a finite number."""
    text = " ".join(text.split()).replace("−", "-")
    found = {}
    for decimal, pattern in _PATTERNS.items():
        match = pattern.fullmatch(text)
        if match is None or (match["mark"] and match["exponent"]):
            continue
        whole = match["whole"].replace(match["mark"] or " ", "")
        value = float(f"{match['sign']}0{whole}.{match['fraction'] or 0}{match['exponent'] or ''}")
        if math.isfinite(value):
            found[decimal] = value
    return found


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that these numbers prove to be in use, if they prove one and agree."""
    proven = {next(iter(found)) for found in map(readings, texts) if len(found) == 1}
    return proven.pop() if len(proven) == 1 else None


def split_unit(text: str) -> tuple[str, str]:
    """`82.4 t` gives `82.4` and `t`."""
    match = None if text[-1:].isdigit() else re.fullmatch(r"(.*\d) ?([^\W\d_]\D*)", text)
    return (match[1], match[2]) if match else (text, "")
