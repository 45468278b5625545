"""This package reads any table that people keep in a spreadsheet. It knows nothing of the table's subject.

`reader` has the two entry points. `open_table` finds the sheet and its header, for a caller that matches the
header's cells itself. `read_table` also matches them to the caller's columns, and returns a `Table`.

- `delimited` turns CSV, and `workbook` turns an .xlsx file, into the sheets, rows and cells of `cells`.
  `package` and `styles` serve `workbook`.
- `headers` finds the header, and `columns` matches its cells to known columns and their units.
- `body` tells the data from titles, totals and remarks, and `alignment` finds rows whose cells have shifted.
- `table` hands out the values. `numbers` reads the spelling of a number, and `words` compares names.
"""

from adapters.files.tables.cells import Row
from adapters.files.tables.columns import Column
from adapters.files.tables.reader import open_table, read_table
from adapters.files.tables.table import Table
from adapters.files.tables.words import fold

__all__ = ["Column", "Row", "Table", "fold", "open_table", "read_table"]
