"""Read a run's record from its file, whether or not the run has finished."""

from functools import cache, partial
from pathlib import Path

from adapters.store.metadata import RunMeta
from adapters.store.opening import find_record, open_record, read_rows
from adapters.store.record import RunRecord, assemble_record
from adapters.store.validation import check_rows, read_meta


def read_run_meta(path: Path) -> RunMeta:
    """Read only the facts of a run, without its rows. Raises `InputError` as `read_run` does."""
    path = find_record(path)
    with open_record(path) as database:
        return read_meta(path, database)[0]


def read_run(path: Path) -> RunRecord:
    """Read the record in a run's folder, or in its `run.sqlite`.

    Raises `InputError` if there is none, or if it is damaged or of a newer format.
    """
    path = find_record(path)
    with open_record(path) as database:
        meta, job, plan = read_meta(path, database)
        check_rows(path, database, job)
        database.text_factory = cache(
            bytes.decode
        )  # The rows repeat a few names, and can share one copy of each.
        traced_s = database.execute("SELECT coalesce(max(time_s), 0) FROM traces").fetchone()[0]
        return assemble_record(path, meta, job, plan, partial(read_rows, database), traced_s)
