"""Line protocol. Nothing that a user names can break out of its tag or its string."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Value = float | int | bool | str | None
_LONGEST_TAG = 200
_LONGEST_STRING = 4000
# The versions disagree on a backslash in these places, and none takes one at the end. A look-alike stands in.
_AMBIGUOUS_BACKSLASH = re.compile(r"\\(?=[\\,= ]|$)")
_IN_TAGS = str.maketrans({special: "\\" + special for special in ",= "})


class Point(NamedTuple):
    """A field's type is fixed by its first value, so a float must always be given as one."""

    series: str
    fields: Mapping[str, Value]
    time_ns: int

    def line(self) -> str:
        fields = ",".join([f"{key}={text}" for key, value in self.fields.items() if (text := _field(value))])
        return f"{self.series} {fields} {self.time_ns}"


def column_lines(name: str, columns: Mapping[str, NDArray[Any]], times_ns: Sequence[int]) -> list[str]:
    """Many points of one series, from arrays of floats or integers. The first column has no gaps."""
    parts: list[list[str]] = []
    for key, values in columns.items():
        prefix = f",{key}=" if parts else f"{name} {key}="
        suffix = "i" if values.dtype.kind == "i" else ""
        distinct, which = np.unique(values, return_inverse=True)  # signals mostly repeat themselves
        texts = np.array([f"{prefix}{value!r}{suffix}" for value in distinct.tolist()], object)
        texts[~np.isfinite(distinct)] = ""
        parts.append(texts[which].tolist())
    return list(map("".join, zip(*parts, [f" {time_ns}" for time_ns in times_ns], strict=True)))


@lru_cache(maxsize=4096)
def series(measurement: str, **tags: str | int | None) -> str:
    """The measurement with its tags. An empty tag would be refused, so it is a dash."""
    return ",".join([measurement, *(f"{key}={_tag(value)}" for key, value in sorted(tags.items()))])


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _tag(value: str | int | None) -> str:
    text = "" if value is None else _printable(str(value))[:_LONGEST_TAG]
    return _AMBIGUOUS_BACKSLASH.sub("＼", text).translate(_IN_TAGS) if text.strip() else "-"


def _field(value: Value) -> str:
    """Empty for what cannot be stored: nothing, NaN and infinity."""
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"{value}i"
    if value is None:
        return ""
    return '"' + _printable(value)[:_LONGEST_STRING].replace("\\", "\\\\").replace('"', '\\"') + '"'
