"""Check that cells stand under their headers.

A decimal comma in a comma-separated file shifts every cell after it, and the result can look believable: `82,4,3`
is 82.4 and 3, or 82, 4 and a note.
"""

from collections.abc import Collection

from adapters.files.tables.cells import Row, Sheet

_COMMA_HINT = "put a decimal comma in quotes or write a point"


class Alignment:
    """Finds the rows whose cells have shifted. `quantity_columns` are those whose numbers may have decimals."""

    def __init__(self, sheet: Sheet, header: Row, rows: list[Row], quantity_columns: Collection[int]) -> None:
        self._sheet = sheet
        self._header = header
        self._rows = rows
        self._quantity_columns = quantity_columns
        self._named_width = max(at for at, cell in enumerate(header.cells) if cell.text) + 1
        lengths = {len(row.cells) for row in rows}
        self._shortest = min(lengths, default=0)
        # Rows of one length that show decimal points have not shifted, whatever blanks they end in.
        regular = len(lengths) == 1 and any("." in row.at(at).text for row in rows for at in quantity_columns)
        self._may_split = sheet.separator == "," and not regular

    def why_misaligned(self, row: Row) -> str | None:
        """Return why the row's cells cannot be put under the header's, or None if they can."""
        separator = self._sheet.separator
        count = len(row.cells)
        width = len(self._header.cells)
        if separator is None:
            return None
        if not separator.strip(" "):
            shifted = count != width
            hint = "; spaces cannot show which cell is which, so save the table as CSV"
        else:
            shifted = any(cell.text for cell in row.cells[width:])
            hint = ""
        if separator == ",":
            # A decimal comma can also push cells into columns that were blank.
            unnamed = any(cell.text for cell in row.cells[self._named_width :])
            split = self._split_number(row) is not None if self._quantity_columns else unnamed
            shifted = shifted or (split and (unnamed or count > width))
            hint = f"; {_COMMA_HINT}"
        return f"this row has {count} cells and the header {self._named_width}{hint}" if shifted else None

    def check(self) -> list[str]:
        """Return warnings about cells with no header, and about numbers that a comma may have split.

        Raises `InputError` for a row that has shifted.
        """
        sheet = self._sheet
        warnings = []
        unnamed = set()
        for row in self._rows:
            if cause := self.why_misaligned(row):
                raise sheet.error(row, cause)
            if (
                len(row.cells) > self._shortest
                and row.cells[-1].text.isdigit()
                and (split := self._split_number(row))
            ):
                warnings.append(
                    sheet.message(row, f"{split!r} is read as two cells; if it is one, {_COMMA_HINT}")
                )
            for at, cell in enumerate(row.cells):
                if cell.text and not self._header.at(at).text and at not in unnamed:
                    unnamed.add(at)
                    warnings.append(sheet.message(row, f"column {at + 1} has no header and is not read"))
        return warnings

    def _split_number(self, row: Row) -> str | None:
        """Return two neighbouring cells that may be one number with a decimal comma, as that number's text."""
        pairs = ((row.at(at).text, row.at(at + 1).text) for at in self._quantity_columns if self._may_split)
        return next((",".join(pair) for pair in pairs if all(map(str.isdigit, pair))), None)
