"""One reader for every table that people keep in a spreadsheet. It knows no subject.

`delimited` and `workbook` turn a file into sheets of cells, and `headers` finds the header in them. `body` tells
data from titles and totals, and `widths` finds rows that have shifted. That much is `open_table`, for a caller
that matches the header's cells itself. `read_table` matches them by `columns`, and gives a `table` that hands out
values, with `numbers` for their spelling.
"""

from adapters.files.tables.cells import Row
from adapters.files.tables.columns import Column
from adapters.files.tables.reader import open_table, read_table
from adapters.files.tables.table import Table
from adapters.files.tables.words import fold

__all__ = ["Column", "Row", "Table", "fold", "open_table", "read_table"]
