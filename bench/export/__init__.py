"""Export a stored run, suite or shift as files for other tools.

`source` reads the records and judges them. `tables` arranges them as rows for CSV, and `measurement` as signals for
ASAM MDF. `cycles` gives the signals of every cycle.
The file formats themselves are in `adapters.files.csv_file` and `adapters.store.mdf_file`.
"""

from functools import partial
from pathlib import Path

from adapters.extras import require_extra
from adapters.files.csv_file import write_csv
from adapters.files.safe_write import Content, create_files
from adapters.store.folder import check_not_reserved
from bench.export.source import read_source
from bench.export.tables import TABLES, rows_with_header
from bench.verdict.sealing import describe_changes

CHANGED_NAME = "RECORD-WAS-CHANGED.txt"


def export_files(
    folder: Path,
    csv: Path | None = None,
    mdf: Path | None = None,
    decimal_comma: bool = False,
    cycles: Path | None = None,
) -> list[Path]:
    """Export the records in `folder`, and return the paths of the new files.

    `csv` is a folder for the tables, `mdf` is the measurement file, and `cycles` is a table of every cycle's signals.
    Raises `InputError`, and writes nothing, if a record cannot be read, or if any of the files exists already or cannot
    be written.
    """
    if mdf is not None:
        require_extra("mdf", "asammdf", "--mdf")
    source = read_source(folder)
    files: list[tuple[Path, Content]] = []
    if csv is not None:
        files += [
            (csv / f"{table.name}.csv", partial(write_csv, rows_with_header(source, table), decimal_comma))
            for table in TABLES
        ]
        if (
            source.result.seal.broken
        ):  # The tables have no place for this, and will travel without the command's output.
            files.append((csv / CHANGED_NAME, f"{describe_changes(source.result.seal)}\n".encode()))
    if mdf is not None:
        from bench.export.measurement import write_measurement

        check_not_reserved(mdf)
        files.append((mdf, partial(write_measurement, source)))
    if cycles is not None:
        from bench.export.cycles import cycle_rows

        check_not_reserved(cycles)
        files.append((cycles, partial(write_csv, cycle_rows(folder), decimal_comma)))
    create_files(files)
    return [path for path, _ in files]
