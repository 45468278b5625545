"""Tells a table's data from the titles, repeated headers, totals and remarks around it.

A row is left out in silence only when it is certain to hold no data.
"""

import re
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.headers import Header, Matcher, rate
from adapters.files.tables.words import fold, folded, words

Role = Literal["header", "rule", "comment", "total", "summary"]

_TOTALS = folded(
    "total, totals, subtotal, subtotals, grand total, sum, Σ, итого, итог, общий итог, подытог, всего, сумма, "
    "разом, всього, усього, підсумок, сума"
)
_MEANS = folded("average, avg, mean, stdev, среднее, середнє")
_STATISTICS = _MEANS | folded(
    "median, min, max, minimum, maximum, sigma, std, std dev, standard deviation, count, "
    "медиана, медіана, минимум, мінімум, максимум, СКО, СКВ"
)
_RULE = re.compile(r"(?:[-=_+*`~|: \u2500-\u257f]){3,}")
_PAGE = re.compile(
    r"\W*(?:page|sheet|стр|страница|лист|стор|сторінка|аркуш)[\W\d]+(?:(?:of|из|з|із) \d+)?\W*", re.I
)


class Body(NamedTuple):
    rows: list[Row]
    totals: list[Row]
    warnings: list[str]


class Sorter:
    """Says what a row below the header is, if it is not data. `ours` are the columns that are read."""

    def __init__(self, sheet: Sheet, header: Header, ours: Collection[int]) -> None:
        self.above = [row for row in sheet.rows if row.number < header.parts[0].number]
        self.below = sheet.rows[len(self.above) + len(header.parts) :]
        self._ours = ours
        self._is_wide = len(header.row.cells) > 1
        repeatable = [*(row for row in self.above if not row.has_numbers), *header.parts]
        self._repeats = {_folded_row(row) for row in repeatable}
        self._repeat_starts = {fold(row.texts[0]) for row in repeatable}

    def role(self, row: Row) -> Role | None:
        texts = row.texts
        if _RULE.fullmatch("".join(texts)):
            return "rule"
        if fold(texts[0]) in self._repeat_starts and _folded_row(row) in self._repeats:
            return "header"
        if len(texts) == 1 and _PAGE.fullmatch(texts[0][:80]):
            return "rule"
        # In a table of one column, a label's figure stands on the next row and would pass for data.
        if self._is_wide and (role := labelled(texts[0])) and not self._is_data(row):
            return role
        if row.sums_up:
            return "summary"
        return "comment" if texts[0].startswith(("# ", "//")) and not row.has_numbers else None

    def _is_data(self, row: Row) -> bool:
        """`Total` may also start a name or a note in a row of data, which has its other cells filled."""
        at = next(index for index, cell in enumerate(row.cells) if cell.text)
        others = [row.at(index).text for index in self._ours if index != at]
        filled = [text for text in others if any(map(str.isalnum, text))]
        if len(filled) <= 2:
            return False
        if at not in self._ours and len(filled) == len(others):
            return True
        if all(text[0].isdigit() for text in filled):
            return False
        return fold(row.texts[0]) not in _TOTALS or len(filled) >= len(self._ours) - 1


def labelled(text: str) -> Role | None:
    """Whether the text is the label of a total, or of a mean or its like."""
    parts = words(text) or [""]
    if {parts[0], parts[-1], "".join(parts)} & _TOTALS:
        return "total"
    return "summary" if {parts[0], parts[-1]} & _MEANS or "".join(parts) in _STATISTICS else None


def _folded_row(row: Row) -> tuple[tuple[int, str], ...]:
    return tuple((at, fold(cell.text)) for at, cell in enumerate(row.cells) if fold(cell.text))


def read_body(sheet: Sheet, header: Header, ours: Collection[int], match: Matcher) -> Body:
    sorter = Sorter(sheet, header, ours)
    body = Body([], [], [])
    candidates = []
    for row in sorter.below:
        role = sorter.role(row)
        if role != "header" and not row.has_numbers and rate(row, match).names >= max(2, len(ours) - 1):
            raise sheet.error(
                row, f"this header differs from the one in row {header.row.number}; keep one table"
            )
        if role is None:
            candidates.append(row)
        elif role == "total":
            body.totals.append(row)
        elif role == "summary":
            body.warnings.append(sheet.say(row, f"left out as a summary: {quoted(' '.join(row.texts))}"))
    end = _footer_start(candidates, ours)
    for count, row in enumerate(candidates):
        if count >= end or not any(row.at(index).text for index in ours):
            body.warnings.append(sheet.say(row, f"left out as a remark: {quoted(' '.join(row.texts))}"))
        else:
            body.rows.append(row)
    for row in sorter.above:
        if body.rows and looks_like(row, body.rows[0], ours):
            raise sheet.error(
                row, f"this looks like data, but the header comes later, in row {header.row.number}"
            )
    body.warnings.extend(marked_rows(sheet, body.rows))
    return body


def marked_rows(sheet: Sheet, rows: list[Row]) -> Iterator[str]:
    """Warnings of rows that the user may believe to be gone."""
    for what, marked in (
        ("hidden", [row for row in rows if row.hidden]),
        ("struck-out", [row for row in rows if row.struck]),
    ):
        if marked:
            cause = f"{what} rows are read too ({len(marked)}, from here); delete those that do not belong"
            yield sheet.say(marked[0], cause)


def _footer_start(rows: list[Row], ours: Collection[int]) -> int:
    """Signatures, notes and a date of printing: words, either alone in their row or set apart from the data."""
    end = len(rows)
    last_numbers = max((at for at, row in enumerate(rows) if row.has_numbers), default=0)
    gaps = (at for at in range(last_numbers + 1, end) if rows[at].number > rows[at - 1].number + 1)
    apart = next(gaps, end)
    while end > 1:
        row = rows[end - 1]
        texts = row.texts
        is_short = len(texts) < len(rows[0].texts) - 1
        is_sentence = len(texts) == 1 and " " in texts[0] and texts[0] != texts[0].upper()
        is_words = not row.has_numbers and (is_sentence or (end > apart and is_short))
        if any(cell.fault for cell in row.cells) or not (
            is_words or (is_short and _has_label(row, rows[0], ours))
        ):
            break
        end -= 1
    return end


def _has_label(row: Row, data: Row, ours: Collection[int]) -> bool:
    """It starts with a word and a colon, or with words where the data has a number."""
    at, text = next((at, cell.text) for at, cell in enumerate(row.cells) if cell.text)
    is_word = text[0].isalpha() and len(text) > 3 and not any(map(str.isdigit, text))
    return is_word and (text.endswith(":") or (at == 0 and at in ours and data.at(at).is_numeric))


def looks_like(row: Row, data: Row, ours: Collection[int]) -> bool:
    def pattern(row: Row) -> list[bool]:
        return [row.at(index).is_numeric for index in ours if data.at(index).text]

    return sum(pattern(row)) >= 2 and pattern(row) == pattern(data)
