"""Tell a table's data from the titles, repeated headers, totals and remarks around it.

A row is left out with no warning only when it is certain to hold no data. In this module, `used_columns` are the
indices of the columns that the caller reads.
"""

import re
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from adapters.files.tables.cells import Row, Sheet, quoted
from adapters.files.tables.headers import Header, Matcher, rate_as_header
from adapters.files.tables.words import fold, folded_set, words

Role = Literal["header", "rule", "comment", "total", "summary"]

_TOTALS = folded_set(
    "total, totals, subtotal, subtotals, grand total, sum, Σ, итого, итог, общий итог, подытог, всего, сумма, "
    "разом, всього, усього, підсумок, сума"
)
_MEANS = folded_set("average, avg, mean, stdev, среднее, середнє")
_STATISTICS = _MEANS | folded_set(
    "median, min, max, minimum, maximum, sigma, std, std dev, standard deviation, count, "
    "медиана, медіана, минимум, мінімум, максимум, СКО, СКВ"
)
_RULE = re.compile(r"(?:[-=_+*`~|: \u2500-\u257f]){3,}")
_PAGE = re.compile(
    r"\W*(?:page|sheet|стр|страница|лист|стор|сторінка|аркуш)[\W\d]+(?:(?:of|из|з|із) \d+)?\W*", re.I
)


class Body(NamedTuple):
    """The rows of data below a header, the rows of totals, and the warnings about other rows."""

    rows: list[Row]
    totals: list[Row]
    warnings: list[str]


class RowClassifier:
    """Tells what each row below the header is. `above` and `below` are the sheet's rows on each side of the header."""

    def __init__(self, sheet: Sheet, header: Header, used_columns: Collection[int]) -> None:
        self.above = [row for row in sheet.rows if row.number < header.parts[0].number]
        self.below = sheet.rows[len(self.above) + len(header.parts) :]
        self._used_columns = used_columns
        self._is_wide = len(header.row.cells) > 1
        repeatable = [*(row for row in self.above if not row.has_numbers), *header.parts]
        self._repeats = {_folded_row(row) for row in repeatable}
        self._repeat_starts = {fold(row.texts[0]) for row in repeatable}

    def role(self, row: Row) -> Role | None:
        """Return what the row is, or None if it may be data. A "rule" is a ruled line or a page number."""
        texts = row.texts
        if _RULE.fullmatch("".join(texts)):
            return "rule"
        if fold(texts[0]) in self._repeat_starts and _folded_row(row) in self._repeats:
            return "header"
        if len(texts) == 1 and _PAGE.fullmatch(texts[0][:80]):
            return "rule"
        # In a table of one column, a label's figure stands on the next row and would be taken for data.
        if self._is_wide and (role := role_of_label(texts[0])) and not self._is_data(row):
            return role
        if row.sums_up:
            return "summary"
        return "comment" if texts[0].startswith(("# ", "//")) and not row.has_numbers else None

    def _is_data(self, row: Row) -> bool:
        """Tell whether a row that starts like a total is data. A name or a note may start with `Total` too.

        A row of data has its other cells filled.
        """
        at = next(index for index, cell in enumerate(row.cells) if cell.text)
        others = [row.at(index).text for index in self._used_columns if index != at]
        filled = [text for text in others if any(map(str.isalnum, text))]
        if len(filled) <= 2:
            return False
        if at not in self._used_columns and len(filled) == len(others):
            return True
        if all(text[0].isdigit() for text in filled):
            return False
        return fold(row.texts[0]) not in _TOTALS or len(filled) >= len(self._used_columns) - 1


def role_of_label(text: str) -> Role | None:
    """Return "total" if the text labels a total, "summary" if it labels a statistic such as a mean, or else None."""
    parts = words(text) or [""]
    if {parts[0], parts[-1], "".join(parts)} & _TOTALS:
        return "total"
    return "summary" if {parts[0], parts[-1]} & _MEANS or "".join(parts) in _STATISTICS else None


def _folded_row(row: Row) -> tuple[tuple[int, str], ...]:
    return tuple((at, fold(cell.text)) for at, cell in enumerate(row.cells) if fold(cell.text))


def read_body(sheet: Sheet, header: Header, used_columns: Collection[int], match: Matcher) -> Body:
    """Sort the rows below the header. Raises `InputError` if there is a second table, or data above the header."""
    classifier = RowClassifier(sheet, header, used_columns)
    body = Body([], [], [])
    candidates = []
    for row in classifier.below:
        role = classifier.role(row)
        if (
            role != "header"
            and not row.has_numbers
            and rate_as_header(row, match).names >= max(2, len(used_columns) - 1)
        ):
            raise sheet.error(
                row, f"this header differs from the one in row {header.row.number}; keep one table"
            )
        if role is None:
            candidates.append(row)
        elif role == "total":
            body.totals.append(row)
        elif role == "summary":
            body.warnings.append(sheet.message(row, f"left out as a summary: {quoted(' '.join(row.texts))}"))
    end = _footer_start(candidates, used_columns)
    for count, row in enumerate(candidates):
        if count >= end or not any(row.at(index).text for index in used_columns):
            body.warnings.append(sheet.message(row, f"left out as a remark: {quoted(' '.join(row.texts))}"))
        else:
            body.rows.append(row)
    for row in classifier.above:
        if body.rows and looks_like_data(row, body.rows[0], used_columns):
            raise sheet.error(
                row, f"this looks like data, but the header comes later, in row {header.row.number}"
            )
    body.warnings.extend(hidden_row_warnings(sheet, body.rows))
    return body


def hidden_row_warnings(sheet: Sheet, rows: list[Row]) -> Iterator[str]:
    """Yield warnings about hidden and struck-out rows, which are read though the user may believe them gone."""
    for what, marked in (
        ("hidden", [row for row in rows if row.hidden]),
        ("struck-out", [row for row in rows if row.struck]),
    ):
        if marked:
            cause = f"{what} rows are read too ({len(marked)}, from here); delete those that do not belong"
            yield sheet.message(marked[0], cause)


def _footer_start(rows: list[Row], used_columns: Collection[int]) -> int:
    """Return the index of the first row of the footer, which holds signatures, notes or a date of printing.

    A footer's row has words that stand alone in it, are set apart from the data, or begin with a label.
    """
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
            is_words or (is_short and _has_label(row, rows[0], used_columns))
        ):
            break
        end -= 1
    return end


def _has_label(row: Row, data: Row, used_columns: Collection[int]) -> bool:
    """Tell whether the row starts with a word and a colon, or with words where the row `data` has a number."""
    at, text = next((at, cell.text) for at, cell in enumerate(row.cells) if cell.text)
    is_word = text[0].isalpha() and len(text) > 3 and not any(map(str.isdigit, text))
    return is_word and (text.endswith(":") or (at == 0 and at in used_columns and data.at(at).is_numeric))


def looks_like_data(row: Row, data: Row, used_columns: Collection[int]) -> bool:
    """Tell whether the row has at least two numbers, in the same columns as the row `data`."""

    def pattern(row: Row) -> list[bool]:
        return [row.at(index).is_numeric for index in used_columns if data.at(index).text]

    return sum(pattern(row)) >= 2 and pattern(row) == pattern(data)
