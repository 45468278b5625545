"""Write points in InfluxDB's line protocol. No name that a user gives can break out of its tag or its string."""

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
# InfluxDB's versions disagree on a backslash in these places, and none accepts one at the end of a tag.
# A full-width backslash is written instead.
_AMBIGUOUS_BACKSLASH = re.compile(r"\\(?=[\\,= ]|$)")
_IN_TAGS = str.maketrans({special: "\\" + special for special in ",= "})


class Point(NamedTuple):
    """One point of a series, whose text comes from `series`.

    InfluxDB fixes a field's type by its first value, so a float field must never be given an int.
    """

    series: str
    fields: Mapping[str, Value]
    time_ns: int

    def line(self) -> str:
        """Return the point as one line. A field that is None, NaN or infinite is left out."""
        fields = ",".join([f"{key}={text}" for key, value in self.fields.items() if (text := _field(value))])
        return f"{self.series} {fields} {self.time_ns}"


def column_lines(name: str, columns: Mapping[str, NDArray[Any]], times_ns: Sequence[int]) -> list[str]:
    """Return a line for each time, for the series `name`, from arrays of floats or integers by field.

    A value that is NaN or infinite is left out, so the first column must have none.
    """
    parts: list[list[str]] = []
    for key, values in columns.items():
        prefix = f",{key}=" if parts else f"{name} {key}="
        suffix = "i" if values.dtype.kind == "i" else ""
        distinct, which = np.unique(
            values, return_inverse=True
        )  # Most values repeat, so each is formatted once.
        texts = np.array([f"{prefix}{value!r}{suffix}" for value in distinct.tolist()], object)
        texts[~np.isfinite(distinct)] = ""
        parts.append(texts[which].tolist())
    return list(map("".join, zip(*parts, [f" {time_ns}" for time_ns in times_ns], strict=True)))


@lru_cache(maxsize=4096)
def series(measurement: str, **tags: str | int | None) -> str:
    """Return the measurement with its tags. An empty tag would be refused, so it becomes a dash."""
    return ",".join([measurement, *(f"{key}={_tag(value)}" for key, value in sorted(tags.items()))])


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _tag(value: str | int | None) -> str:
    text = "" if value is None else _printable(str(value))[:_LONGEST_TAG]
    return _AMBIGUOUS_BACKSLASH.sub("＼", text).translate(_IN_TAGS) if text.strip() else "-"


def _field(value: Value) -> str:
    """Return a field's value as text, which is empty for None, NaN and infinity, since they cannot be stored."""
    if isinstance(value, float):
        return float.__repr__(value) if math.isfinite(value) else ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return f"{value}i"
    if value is None:
        return ""
    return '"' + _printable(value)[:_LONGEST_STRING].replace("\\", "\\\\").replace('"', '\\"') + '"'
