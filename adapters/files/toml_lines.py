"""Find the line on which each key and array item of a TOML text starts, which `tomllib` does not keep.

The text has already been parsed, so this module only follows its brackets and checks nothing.
"""

import re
import tomllib
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from twin.errors import Place

KeyLines = dict[tuple[str, ...], int]

_TOKEN = re.compile(
    r"""
      \#[^\n]*
    | "{3} (?:[^"\\]++|\\.|"(?!""))*+ "{3,5} | '{3} .*? '{3,5}
    | "(?:[^"\\]++|\\.)*+" | '[^']*'
    | [][{}=,\n]
    | [^][{}=,\s"'\#]+
    """,
    re.VERBOSE | re.DOTALL,
)


class _Token(NamedTuple):
    text: str
    line: int


def key_lines(text: str) -> KeyLines:
    """Return the line of each value in a valid TOML text, by its path of keys and indices. Lines count from 1."""
    return _Scanner(text).lines


def line_of(lines: KeyLines, place: Place) -> int | None:
    """Return the line of the value at `place`, or else of the nearest table or array that would hold it, or None."""
    for length in range(len(place), 0, -1):
        if (key := tuple(map(str, place[:length]))) in lines:
            return lines[key]
    return None


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for token in _TOKEN.findall(text + "\n"):
        if not token.startswith("#"):
            yield _Token(token, line)
        line += token.count("\n")


class _Scanner:
    # Indices are kept as text, so that a table's key "3" is also found as the number 3.
    def __init__(self, text: str) -> None:
        self.lines: KeyLines = {}
        self._tokens = deque(_tokens(text))
        self._last_index: dict[tuple[str, ...], int] = {}
        table: tuple[str, ...] = ()
        while self._tokens:
            if self._skip("["):
                table = self._header()
            elif not self._skip("\n", "]"):
                self._pair(table)

    def _skip(self, *texts: str) -> bool:
        """Drop the next token if it is one of `texts`, and tell whether it was."""
        is_next = self._tokens[0].text in texts
        if is_next:
            self._tokens.popleft()
        return is_next

    def _key(self, end: str) -> list[str]:
        source = ""
        while not self._skip(end):
            source += self._tokens.popleft().text
        parts = []
        nested = tomllib.loads(f"{source} = 0")  # Let tomllib resolve the quotes, escapes and dots.
        while nested:
            [(part, nested)] = nested.items()
            parts.append(part)
        return parts

    def _header(self) -> tuple[str, ...]:
        line = self._tokens[0].line
        is_array = self._skip("[")
        parts = self._key("]")
        place: tuple[str, ...] = ()
        for count, part in enumerate(parts, 1):
            place = (*place, part)
            self.lines.setdefault(place, line)
            if is_array and count == len(parts):
                self._last_index[place] = self._last_index.get(place, -1) + 1
            if place in self._last_index:
                place = (*place, str(self._last_index[place]))
        self.lines[place] = line
        return place

    def _pair(self, place: tuple[str, ...]) -> None:
        line = self._tokens[0].line
        for part in self._key("="):
            place = (*place, part)
            self.lines.setdefault(place, line)
        self._value(place)

    def _value(self, place: tuple[str, ...]) -> None:
        self.lines.setdefault(place, self._tokens[0].line)
        if self._skip("["):
            index = 0
            while not self._skip("]"):
                if not self._skip(",", "\n"):
                    self._value((*place, str(index)))
                    index += 1
        elif self._skip("{"):
            while not self._skip("}"):
                if not self._skip(",", "\n"):
                    self._pair(place)
        else:
            while self._tokens[0].text not in (",", "]", "}", "\n"):
                self._tokens.popleft()
