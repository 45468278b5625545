"""Turn each cut, case and requirement that a sentence names into a link.

The sentences stay plain text in a result, since the terminal and JUnit show them too. Here they are escaped, and only
names that the test really has are linked.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from markupsafe import Markup, escape

_NEVER = "(?!)"
_CUTS = r"(?<![\w.])[Cc]uts? (?P<cuts>\d+(?:(?:, | and )\d+)*)(?!\w|\.\d)"


def _any_of(names: Collection[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or _NEVER


def _link(address: str, text: str) -> Markup:
    return Markup('<a href="{}">{}</a>').format(address, text)


class Links:
    """The links of one page.

    A run's page gives its `cuts`. A suite's or a shift's gives its `cases`, and in `pages` the relative path of each
    case that has a page of its own.
    """

    def __init__(
        self,
        checks: Sequence[Mapping[str, Any]],
        cuts: Collection[int] = (),
        cases: Collection[str] = (),
        pages: Mapping[str, str] | None = None,
    ) -> None:
        self._cuts = cuts
        self._cases = cases
        self._pages = pages or {}
        numbered = list(enumerate(checks, 1))[::-1]
        self._by_text = {check["text"]: number for number, check in numbered}
        self._by_id = {check["id"]: number for number, check in numbered if check["id"]}
        # A case may be called "heavy" or "long", and an id may be "3". Those count only where they stand as names.
        unlike_words = [name for name in cases if not name.isalpha()]
        unlike_others = [
            name for name in self._by_id if not (name.isalpha() or re.fullmatch(r"[\d.]+", name))
        ]
        self._pattern = re.compile(
            rf"(?<![\w.-])(?P<case>(?:(?<=case )(?:{_any_of(cases)})|{_any_of(unlike_words)})(?![\w-])"
            rf"|(?:{_any_of(cases)})(?=: |, cut |, \S+ had ))"
            rf"|(?<![\w.-])(?P<id>^(?:{_any_of(self._by_id)})(?=: )|(?:{_any_of(unlike_others)})(?![\w-]|\.\w))"
            f"|{_CUTS}"
        )

    def case(self, name: str) -> Markup:
        """Return a link to a case's own page, or else to its row on this one."""
        return _link(self._address_of(name), name) if name in self._cases else escape(name)

    def scope(self, check: Mapping[str, Any]) -> Markup:
        """Return a check's scope, with a link to each case that it names."""
        if not check["cases"]:
            return self.text(check["scope"])
        before = check["scope"].removesuffix(" and ".join(check["cases"]))
        return escape(before) + Markup(" and ").join(map(self.case, check["cases"]))

    def _address_of(self, case: str) -> str:
        return f"./{quote(self._pages[case])}" if case in self._pages else f"#case-{quote(case)}"

    def _cut(self, number: str, text: str, case: str | None) -> Markup:
        if case is None:
            return _link(f"#cut={number}", text) if int(number) in self._cuts else escape(text)
        return _link(self._address_of(case) + (f"#cut={number}" if case in self._pages else ""), text)

    def text(self, sentence: str, case: str | None = None) -> Markup:
        """Return a sentence as HTML with links. Its cuts are those of `case`, until it names another."""
        return Markup("").join(self._pieces(sentence, case))

    def reason(self, sentence: str) -> Markup:
        """Return a sentence as `text` does. If it is that of a check, it ends with a link to the check's row."""
        if sentence not in self._by_text:
            return self.text(sentence)
        return Markup('{} <a class="screen more" href="#check-{}">figures</a>').format(
            self.text(sentence), self._by_text[sentence]
        )

    def _pieces(self, sentence: str, case: str | None) -> Iterator[str]:
        at = 0
        for found in self._pattern.finditer(sentence):
            yield sentence[at : found.start()]
            at = found.end()
            if found["case"]:
                case = found["case"]
                yield self.case(found["case"])
            elif found["id"]:
                yield _link(f"#check-{self._by_id[found['id']]}", found["id"])
            elif found["cuts"].isdigit():
                yield self._cut(found["cuts"], found[0], case)
            else:
                pieces = re.split(r"(\d+)", found[0])
                yield from (self._cut(piece, piece, case) if piece.isdigit() else piece for piece in pieces)
        yield sentence[at:]


def named_cases(result: Mapping[str, Any], cases: Collection[str]) -> list[str]:
    """Return the cases whose cuts a suite's or a shift's verdict names, so that those can be given pages."""
    sentences = [*result["reasons"], *(cut for finding in result["diagnosis"] for cut in finding["cuts"])]
    sentences += [text for check in result["checks"] for text in (check["text"], *check["examples"])]
    pattern = re.compile(rf"(?<![\w.-])({_any_of(cases)})[,:] ")
    return list(dict.fromkeys(name for sentence in sentences for name in pattern.findall(sentence)))
