"""Show a result in the user's units. Records, JSON and exports stay in SI units.

A value's name ends in its SI unit, so a whole result can be converted before a page or the terminal shows it. The
names then keep their endings. Sentences are converted wherever a number stands before its unit.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import lru_cache
from typing import Any, Literal, TypeVar

from adapters.files.units import conversion_factor, convert

UnitSystem = Literal["si", "kmh", "us"]
T = TypeVar("T")
_SYSTEMS: Mapping[str, Mapping[str, str]] = {
    "si": {},
    "kmh": {"m/s": "km/h"},
    "us": {"m/s": "mph", "m": "ft", "t": "short ton", "m³": "ft³", "°C": "°F"},
}
_BY_ENDING = {"_mps": "m/s", "_m": "m", "_m_per_wagon": "m", "_t": "t", "_m3": "m³", "_c": "°C"}
# These hold sentences of the bench's own. Any other text may be the user's, and stays as it is.
_SENTENCES = ("text", "because", "reasons", "notes")
_KEYED_BY_DEVICE = ("stages",)  # The user chooses these keys, so their endings mean nothing.
_OF_A_CHECK = ("value", "low", "high", "limit", "allowance")
_OF_A_COMPARISON = {"unit": ("controller", "plan"), "difference_unit": ("difference", "low", "high", "limit")}
_NUMBER = r"[-+±]?\d+(?:\.\d+)?"
_QUANTITY = re.compile(rf"(?<![\w.-])(?:({_NUMBER}) to )?({_NUMBER}) (m/s|m³|m|t|°C)(?![\w/²³])")


@dataclass(frozen=True)
class Units:
    """The unit in which each SI unit is shown. One that is not listed is shown as it is."""

    shown: Mapping[str, str]

    @classmethod
    def of(cls, system: str) -> "Units":
        """Return the units of "si", "kmh" or "us"."""
        return cls(_SYSTEMS[system])

    def __getitem__(self, si_unit: str) -> str:
        """Return the label that goes after a number in place of this SI unit."""
        return self.shown.get(si_unit, si_unit).replace("short ton", "short tons")

    def number(self, value: float, si_unit: str) -> float:
        """Return a value in the unit in which it is shown."""
        return convert(value, si_unit, self.shown[si_unit]) if si_unit in self.shown else value

    def for_scripts(self) -> dict[str, dict[str, Any]]:
        """Return the label and the factor of each quantity that a page's script shows."""
        return {
            name: {"label": self[unit], "factor": conversion_factor(unit, self.shown.get(unit, unit))}
            for name, unit in {"speed": "m/s", "length": "m", "mass": "t"}.items()
        }

    def sentence(self, text: str, limit: float | None = None) -> str:
        """Return one of the bench's sentences with its quantities converted.

        A number that is `limit` rounded is converted from the limit itself, so that it reads as the user wrote it.
        """

        def converted(match: re.Match[str]) -> str:
            *numbers, unit = match.groups()
            if unit not in self.shown:
                return match[0]
            return f"{' to '.join(self._written(number, unit, limit) for number in numbers if number)} {self[unit]}"

        return _QUANTITY.sub(converted, text) if self.shown else text

    def _written(self, text: str, unit: str, limit: float | None) -> str:
        digits = max(len(text.partition(".")[2]), 2 if unit == "m/s" else 0)
        value = float(text.lstrip("±"))
        if limit is not None and text.lstrip("±") == f"{limit:.3g}":
            return f"{'±' * (text[0] == '±')}{self.number(limit, unit):.4g}"
        value = self.number(value, unit)
        return f"{'±' if text[0] == '±' else ''}{value:{'+' if text[0] == '+' else ''}z.{digits}f}"

    def converted(self, document: T) -> T:
        """Return a copy of a result, or of any part of one, in these units. It may be a dataclass, or plain data.

        A check whose requirement was written with a unit is given in that unit, wherever its sentence appears.
        """
        result: T = self._converted(document, "")
        return result

    def _converted(self, value: Any, name: str) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            return replace(
                value, **self._members({field.name: getattr(value, field.name) for field in fields(value)})
            )
        unit = _unit_of(name)
        if isinstance(value, dict):
            return value if name in _KEYED_BY_DEVICE else self._members(value)
        if isinstance(value, list | tuple):
            if value and isinstance(value[0], float) and unit not in self.shown:  # A curve has thousands.
                return list(value)
            return [self._converted(item, name) for item in value]
        if isinstance(value, str):
            return self.sentence(value) if name in _SENTENCES else value
        return self.number(value, unit) if unit and isinstance(value, int | float) else value

    def _members(self, members: dict[Any, Any]) -> dict[Any, Any]:
        if "criterion" in members:
            own = Units({members["unit"]: members["shown_in"]}) if members.get("shown_in") else self
            return (
                members
                | own._in_unit(members, "unit", _OF_A_CHECK)
                | {
                    "text": own._sentence_of_check(members),
                    "examples": list(map(own.sentence, members.get("examples", ()))),
                }
            )
        converted = {name: self._converted(value, str(name)) for name, value in members.items()}
        if "difference_unit" in members:
            for unit_key, keys in _OF_A_COMPARISON.items():
                converted |= self._in_unit(members, unit_key, keys)
        if "checks" in members:
            texts = {
                _text_of(old): _text_of(new)
                for old, new in zip(members["checks"], converted["checks"], strict=True)
            }
            for name in members.keys() & {"reasons", "notes"}:
                converted[name] = [
                    texts.get(old, new) for old, new in zip(members[name], converted[name], strict=True)
                ]
        return converted

    def _sentence_of_check(self, check: dict[str, Any]) -> str:
        """Convert a check's sentence, but not the user's own words for a requirement over time."""
        before, holds, after = (
            check["text"].rpartition(check["holds"]) if check.get("holds") else ("", "", check["text"])
        )
        return f"{before}{holds}{self.sentence(after, check['limit'])}"

    def _in_unit(self, members: dict[str, Any], unit_key: str, keys: tuple[str, ...]) -> dict[str, Any]:
        unit = members[unit_key]
        return {unit_key: self[unit]} | {
            key: self.number(members[key], unit) for key in keys if members.get(key) is not None
        }


@lru_cache(maxsize=1024)
def _unit_of(name: str) -> str | None:
    return next((unit for ending, unit in _BY_ENDING.items() if name.endswith(ending)), None)


def _text_of(check: Any) -> str:
    return str(check["text"] if isinstance(check, dict) else check.text)
