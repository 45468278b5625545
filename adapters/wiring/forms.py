"""This module holds the forms of a wire other than a plain scale and offset.

Each form converts between the raw number that a link carries and the value in the wire's unit.
"""

import math
from dataclasses import dataclass

import numpy as np

Keys = dict[str, str | int | float]


@dataclass(frozen=True)
class Span:
    """An analogue input or output: two raw numbers, such as those for 4 and 20 mA, and their values."""

    raw_min: float
    raw_max: float
    eng_min: float
    eng_max: float

    @property
    def points(self) -> tuple[tuple[float, float], ...]:
        """Its two ends, each as a raw number and a value."""
        return (self.raw_min, self.eng_min), (self.raw_max, self.eng_max)

    def raw(self, value: float) -> float:
        """Return the raw number for a value. Beyond the span, it is that of the nearer end."""
        return Curve(self.points).raw(value)

    def value(self, raw: float) -> float:
        """Return the value of a raw number. Beyond the span, it is that of the nearer end."""
        return Curve(self.points).value(raw)

    def keys(self) -> Keys:
        """Return the form as a file gives it."""
        return {
            "raw_min": self.raw_min,
            "raw_max": self.raw_max,
            "eng_min": self.eng_min,
            "eng_max": self.eng_max,
        }


@dataclass(frozen=True)
class Curve:
    """A table of raw numbers and their values, with straight lines between. Each column only rises or only falls."""

    points: tuple[tuple[float, float], ...]

    def raw(self, value: float) -> float:
        """Return the raw number for a value. Beyond the table, it is that of the nearer end."""
        return _interpolated(value, sorted((its_value, raw) for raw, its_value in self.points))

    def value(self, raw: float) -> float:
        """Return the value of a raw number. Beyond the table, it is that of the nearer end."""
        return _interpolated(raw, sorted(self.points))

    def keys(self) -> Keys:
        """Return the form as a file gives it."""
        return {"curve": " ".join(f"{_plain(raw)}={_plain(value)}" for raw, value in self.points)}


def _interpolated(x: float, points: list[tuple[float, float]]) -> float:
    return float(np.interp(x, [point[0] for point in points], [point[1] for point in points]))


def _plain(number: float) -> str:
    return repr(number).removesuffix(".0")


@dataclass(frozen=True)
class Period:
    """A radar's count of clock pulses in one Doppler period. The speed is `constant` divided by that count."""

    constant: float
    longest: int = 65535  # This count and 0 both mean that there is no speed.

    def raw(self, value: float) -> float:
        """Return the count for a speed."""
        if value * self.longest <= self.constant:
            return self.longest
        return max(round(self.constant / value), 1)

    def value(self, raw: float) -> float:
        """Return the speed for a count."""
        if math.isnan(raw):
            return raw
        return self.constant / raw if 0 < raw < self.longest else 0.0

    def keys(self) -> Keys:
        """Return the form as a file gives it."""
        return {"encoding": "period", "scale": self.constant}


@dataclass(frozen=True)
class Window:
    """A contact that is on while the value is at least `low` and less than `high`. None is no limit."""

    low: float | None
    high: float | None

    def raw(self, value: float) -> float:
        """Return 1 while the contact is on, and otherwise 0."""
        value += 1e-9  # A change of unit must not move a value that is on a limit to just below it.
        return float((self.low is None or value >= self.low) and (self.high is None or value < self.high))

    def keys(self) -> Keys:
        """Return the form as a file gives it."""
        limits = {"on_from": self.low, "on_below": self.high}
        return {key: limit for key, limit in limits.items() if limit is not None}


@dataclass(frozen=True)
class CodeBit:
    """One contact of a binary code. Bit 0 is worth 1, bit 1 is worth 2, and so on."""

    bit: int

    def raw(self, value: float) -> float:
        """Return 1 while the contact is on, and otherwise 0."""
        return float(int(value) >> self.bit & 1)

    def keys(self) -> Keys:
        """Return the form as a file gives it."""
        return {"code_bit": self.bit}


Scale = Span | Curve | Period  # The forms that carry a whole value.
Contact = Window | CodeBit  # The forms that are one contact.
Form = Scale | Contact
