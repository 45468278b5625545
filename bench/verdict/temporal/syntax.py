"""This module defines the parts of a requirement over time. Each part is true or false in each cycle."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Term(NamedTuple):
    """A signal or a number in a comparison. Its `sign` is 1 or -1."""

    sign: int
    signal: str | None = None
    number: str | None = None  # As it was written, with its unit if it has one.


@dataclass(frozen=True)
class Comparison:
    """The sum of the terms, compared with 0. The terms of the right side have their signs reversed."""

    terms: tuple[Term, ...]
    relation: Literal["<", "<=", ">", ">=", "==", "!="]


@dataclass(frozen=True)
class IsOn:
    """A signal that is 0 or 1 is 1."""

    signal: str


@dataclass(frozen=True)
class Changes:
    """A signal differs from its value in the cycle before."""

    signal: str


@dataclass(frozen=True)
class Not:
    """The operand is false."""

    operand: "Part"


@dataclass(frozen=True)
class Rises:
    """The operand is true, and was false in the cycle before."""

    operand: "Part"


@dataclass(frozen=True)
class Joined:
    """All of the operands are true, or one of them is."""

    word: Literal["and", "or"]
    operands: tuple["Part", ...]


@dataclass(frozen=True)
class Throughout:
    """The operand is true from `from_s` up to, but not including, `to_s`. With `past`, both count backwards."""

    operand: "Part"
    from_s: float
    to_s: float
    past: bool = False


@dataclass(frozen=True)
class Within:
    """The operand is true now, or at some time up to and including `to_s`. With `past`, that counts backwards."""

    operand: "Part"
    to_s: float
    past: bool = False


@dataclass(frozen=True)
class Until:
    """The operand is true in every cycle before `end` is. That must happen within `to_s`, which may be infinite."""

    operand: "Part"
    end: "Part"
    to_s: float


Part = Comparison | IsOn | Changes | Not | Rises | Joined | Throughout | Within | Until


@dataclass(frozen=True)
class Sentence:
    """A whole requirement: `demand` must be true in every cycle in which `trigger` is, or always if there is none."""

    trigger: Part | None
    demand: Part

    @property
    def parts(self) -> list[Part]:
        """Every part, at any depth."""
        return [*(parts_of(self.trigger) if self.trigger else ()), *parts_of(self.demand)]

    @property
    def signals(self) -> list[str]:
        """The names of its signals, in the order in which they were written."""
        return list(dict.fromkeys(name for part in self.parts for name in signals_in(part)))

    @property
    def horizon_s(self) -> float:
        """How far it looks ahead, leaving out any `until` that has no time limit."""
        return max(_horizon_s(part) for part in (self.trigger, self.demand) if part is not None)


def _operands(part: Part) -> tuple[Part, ...]:
    if isinstance(part, Comparison | IsOn | Changes):
        return ()
    if isinstance(part, Joined):
        return part.operands
    return (part.operand, part.end) if isinstance(part, Until) else (part.operand,)


def parts_of(part: Part) -> Iterator[Part]:
    """Yield a part, and all that it is made of."""
    yield part
    for operand in _operands(part):
        yield from parts_of(operand)


def signals_in(part: Part) -> list[str]:
    """Return the signals that a part names itself, without those of its operands."""
    if isinstance(part, Comparison):
        return [term.signal for term in part.terms if term.signal is not None]
    return [part.signal] if isinstance(part, IsOn | Changes) else []


def looks_ahead(part: Part) -> bool:
    """Return whether a part itself depends on later cycles."""
    return isinstance(part, Until) or (isinstance(part, Throughout | Within) and not part.past)


def _horizon_s(part: Part) -> float:
    own_s: float = getattr(part, "to_s", 0.0) if looks_ahead(part) else 0.0
    return (0.0 if own_s == float("inf") else own_s) + max(map(_horizon_s, _operands(part)), default=0.0)
