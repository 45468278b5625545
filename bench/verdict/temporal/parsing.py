"""This module reads a requirement over time. `docs/reference/requirements-over-time.md` describes the language.

    sentence   = ("after" | "while") condition "," condition | ("always" | "never") condition
    condition  = timed {"and" timed} | timed {"or" timed}
    timed      = simple ["for" TIME | "from" TIME "to" TIME | "within" TIME | "until" simple ["within" TIME]
                         | "for the last" TIME | "in the last" TIME]
    simple     = "not" simple | ("(" condition ")" | SIGNAL) ["rises" | "falls"] | SIGNAL ("changes" | "is unchanged")
                 | sum RELATION sum

A sentence that people could read in two ways is refused, since the wrong reading would give a wrong verdict.
"""

import functools
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

from bench.verdict.temporal.syntax import (
    Changes,
    Comparison,
    IsOn,
    Joined,
    Not,
    Part,
    Rises,
    Sentence,
    Term,
    Throughout,
    Until,
    Within,
    looks_ahead,
    parts_of,
    signals_in,
)

LONGEST_S = 600.0
_DEEPEST = 20
_NEXT_CYCLE_S = 0.001  # No cycle is shorter.
_TOKEN = re.compile(r"`[^`]+`|[<>=!]=|[^\s(),<>=!+≤≥≠`]+|\S")
_NUMBER = re.compile(r"(-?(?:\d+\.?\d*|\.\d+))([^\d.][^.]*)?", re.ASCII)
_RELATIONS = {
    "<": "<",
    "<=": "<=",
    "≤": "<=",
    ">": ">",
    ">=": ">=",
    "≥": ">=",
    "==": "==",
    "=": "==",
    "is": "==",
}
_RELATIONS |= {"!=": "!=", "≠": "!="}
_WORDS = {"and", "or", "not", "for", "from", "to", "within", "until", "in", "rises", "falls", "changes", "is"}
_SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0}


class _Token(NamedTuple):
    text: str
    column: int


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Sentence:
    """Return the sentence in a text. Raises `ValueError` with the place and the cause if it is not one."""
    return _Parser(text).sentence()


class _Parser:
    def __init__(self, text: str) -> None:
        text = text.replace("−", "-").rstrip().removesuffix(".")
        self._tokens = [_Token(found[0], found.start() + 1) for found in _TOKEN.finditer(text)]
        self._at = 0
        self._depth = 0

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at].text if at < len(self._tokens) else ""

    def _take(self, *words: str) -> bool:
        """Move past these words if they come next."""
        found = all(self._peek(ahead).lower() == word for ahead, word in enumerate(words))
        self._at += len(words) if found else 0
        return found

    def _refuse(self, cause: str) -> NoReturn:
        if not self._peek():
            raise ValueError(f"at its end, {cause}")
        raise ValueError(f"at {self._peek()!r} (character {self._tokens[self._at].column}), {cause}")

    def sentence(self) -> Sentence:
        if self._take("always"):
            sentence = Sentence(None, self._condition())
        elif self._take("never"):
            sentence = Sentence(None, Not(self._condition()))
        elif self._take("while"):
            sentence = Sentence(self._trigger(), self._condition())
        elif self._take("after"):
            trigger = self._trigger()
            demand = _after_the_change(self._condition(), trigger)
            sentence = Sentence(trigger if _is_momentary(trigger) else Rises(trigger), demand)
        else:
            self._refuse("the sentence must begin with after, while, always or never")
        if self._peek():
            self._refuse(
                "the sentence should end, or go on with and or or; a second time limit needs brackets"
            )
        return sentence

    def _trigger(self) -> Part:
        begins_at = self._at
        trigger = self._condition()
        if not self._take(","):
            self._refuse("a comma must come, and then what is demanded")
        if any(map(looks_ahead, parts_of(trigger))):
            self._at = begins_at
            self._refuse('the part before the comma cannot look ahead; write "for the last" or "in the last"')
        return trigger

    def _condition(self) -> Part:
        first, first_is_timed = self._timed()
        operands = [first]
        word: Any = self._peek().lower()
        while word in ("and", "or") and self._take(word):
            begins_at = self._at
            operand, is_timed = self._timed()
            if is_timed != first_is_timed:
                self._at = begins_at
                self._refuse("brackets must show which conditions the time applies to")
            operands.append(operand)
        if self._peek().lower() in ("and", "or"):
            self._refuse("brackets must show whether and or or comes first")
        return Joined(word, tuple(operands)) if len(operands) > 1 else first

    def _timed(self) -> tuple[Part, bool]:
        """Return a condition, and whether a time stands after it."""
        bracketed = self._peek() == "("
        operand = self._simple()
        if isinstance(operand, Not) and not bracketed and self._peek().lower() in ("within", "in"):
            self._refuse(
                'write "(not A) within" for "is false at some time", or "not A for" for "stays false"'
            )
        if self._take("for", "the", "last"):
            return Throughout(operand, 0.0, self._time_s(), past=True), True
        if self._take("in", "the", "last"):
            return Within(operand, self._time_s(), past=True), True
        if self._take("for"):
            return Throughout(operand, 0.0, self._time_s()), True
        if self._take("within"):
            return Within(operand, self._time_s()), True
        if self._take("until"):
            end = self._simple()
            return Until(operand, end, self._time_s() if self._take("within") else math.inf), True
        if self._take("from"):
            from_s = self._time_s(least_s=0.0)
            if not self._take("to"):
                self._refuse("the word to must come, and then the later time")
            return Throughout(operand, from_s, self._time_s(least_s=from_s + 0.001)), True
        return operand, False

    def _time_s(self, least_s: float = 0.001) -> float:
        begins_at = self._at
        number, _, unit = (self._number() or "").partition(" ")
        time_s = float(number) * _SECONDS[unit] if unit in _SECONDS else math.nan
        if not least_s - 1e-9 <= time_s <= LONGEST_S:
            self._at = begins_at
            self._refuse(f"a time from {least_s:g} to {LONGEST_S:g} s must come, such as 0.5 s or 200 ms")
        return time_s

    def _number(self) -> str | None:
        """Take a number, and return it with a space and any unit after it."""
        if not (found := _NUMBER.fullmatch(self._peek())):
            return None
        self._at += 1
        unit = found[2]
        following = self._peek()
        if (
            unit is None
            and re.fullmatch(r"[^\W\d][^.]*|°.?|%", following)
            and following.lower() not in _WORDS
        ):
            unit = following
            self._at += 1
        return f"{found[1]} {unit or ''}".strip()

    def _simple(self) -> Part:
        self._depth += 1
        if self._depth > _DEEPEST:
            self._refuse(f"the sentence is nested more than {_DEEPEST} deep")
        part: Part
        if self._take("not"):
            part = Not(self._simple())
            if self._peek(-1).lower() in ("rises", "falls"):
                self._at -= 1
                self._refuse("brackets must show what not applies to")
        elif self._take("("):
            part = self._condition()
            if not self._take(")"):
                self._refuse("a closing bracket must come")
            part = self._with_edge(part)
        else:
            part = self._of_signals()
        self._depth -= 1
        return part

    def _with_edge(self, part: Part) -> Part:
        if self._take("rises"):
            return Rises(part)
        return Rises(Not(part)) if self._take("falls") else part

    def _of_signals(self) -> Part:
        left = self._sum(1)
        signal = left[0].signal if len(left) == 1 else None
        if signal is not None and self._take("changes"):
            return Changes(signal)
        if signal is not None and self._take("is", "unchanged"):
            return Not(Changes(signal))
        relation: Any = "!=" if self._take("is", "not") else _RELATIONS.get(self._peek().lower())
        if relation is None:
            if signal is None:
                self._refuse("a comparison such as < or >= must come")
            return self._with_edge(IsOn(signal))
        self._at += self._peek().lower() in _RELATIONS
        terms = (*left, *self._sum(-1))
        if not any(term.signal for term in terms):
            self._at -= 1
            self._refuse("only numbers are compared")
        return Comparison(terms, relation)

    def _sum(self, sign: int) -> list[Term]:
        terms = [self._term(sign)]
        while self._peek() in ("+", "-"):
            self._at += 1
            terms.append(self._term(sign if self._peek(-1) == "+" else -sign))
        return terms

    def _term(self, sign: int) -> Term:
        if (number := self._number()) is not None:
            return Term(sign, number=number)
        name = self._peek().strip("`")
        if "." not in name.strip("."):
            self._refuse("a number or a signal must come, such as U1a.stage")
        self._at += 1
        return Term(sign, signal=name)


def _after_the_change(demand: Part, trigger: Part) -> Part:
    """Leave the trigger's own cycle out of "is unchanged for", if the trigger is a change of that very signal."""
    if isinstance(demand, Joined):
        return Joined(demand.word, tuple(_after_the_change(operand, trigger) for operand in demand.operands))
    edges: list[Part] = [part for part in parts_of(trigger) if isinstance(part, Rises | Changes)]
    changed = {name for edge in edges or [trigger] for part in parts_of(edge) for name in signals_in(part)}
    unchanged = [Not(Changes(name)) for name in changed]
    if isinstance(demand, Throughout) and not demand.past and demand.operand in unchanged:
        return replace(demand, from_s=max(demand.from_s, _NEXT_CYCLE_S))
    return demand


def _is_momentary(trigger: Part) -> bool:
    """Return whether a trigger is true only at some change, so that it needs no edge of its own."""
    if isinstance(trigger, Joined):
        return (any if trigger.word == "and" else all)(map(_is_momentary, trigger.operands))
    return isinstance(trigger, Rises | Changes)
