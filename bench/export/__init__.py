"""A stored run or suite, as files for other tools."""

from functools import partial
from pathlib import Path

from adapters.extras import require_extra
from adapters.store.all_or_none import Writer, write_all
from bench.export.csv_file import write_csv
from bench.export.source import read_source
from bench.export.tables import TABLES


def export_files(
    folder: Path, csv: Path | None = None, mdf: Path | None = None, decimal_comma: bool = False
) -> list[Path]:
    """Write all of the files that are asked for, or none."""
    if mdf is not None:
        require_extra("mdf", "asammdf", "--mdf")
    source = read_source(folder)
    files: list[tuple[Path, Writer]] = []
    if csv is not None:
        files += [
            (csv / f"{table.name}.csv", partial(write_csv, source, table, decimal_comma)) for table in TABLES
        ]
    if mdf is not None:
        from bench.export.mdf_file import write_mdf

        files += [(mdf, partial(write_mdf, source))]
    write_all(files)
    return [path for path, _ in files]
