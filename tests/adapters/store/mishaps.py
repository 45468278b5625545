"""`python mishaps.py RECORD FOLDER` writes the record anew, many times, and each time something else goes wrong.

Each try is a forked process: `kill-N` gets SIGKILL at its Nth step, and `full-N` may write N bytes to a file.
"""

import itertools
import json
import os
import resource
import signal
import sqlite3
import sys
from pathlib import Path

from adapters.store.schema import TABLES
from adapters.store.writer import RecordWriter
from twin.errors import InputError

REFUSED = 2


def read(record):
    database = sqlite3.connect(record)
    tables = {name: database.execute(f"SELECT * FROM {name}").fetchall() for name in TABLES}
    database.close()
    return {key: json.loads(value) for key, value in tables.pop("meta")}, tables


def write(folder, meta, tables):
    """In the order of a run."""
    ending, reference = meta.pop("ending"), meta.pop("reference")
    writer = RecordWriter(folder / "run.sqlite", meta)
    writer.put(lambda: {name: rows for name, rows in tables.items() if "reference" not in name})
    writer.put_meta(ending=ending)
    writer.put(lambda: {name: rows for name, rows in tables.items() if "reference" in name})
    writer.put_meta(reference=reference)
    writer.close()


def kill_at(last):
    """A step is a statement that adds no row or table, or a change to the folder."""
    steps, connect = itertools.count(), sqlite3.connect

    def step(text):
        if not text.lstrip().startswith(("INSERT", "CREATE")) and next(steps) == last:
            os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, **options):
        database = connect(*arguments, **options)
        database.set_trace_callback(step)
        return database

    sqlite3.connect = traced
    sys.addaudithook(lambda event, _: step(event) if event in ("os.link", "os.remove") else None)


def fill_at(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def survives(folder, mishap, when, record):
    folder.mkdir()
    if not (child := os.fork()):
        mishap(when)
        try:
            write(folder, *record)
        except InputError:
            os._exit(REFUSED)
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, REFUSED, -signal.SIGKILL), code
    return code == 0


if __name__ == "__main__":
    source, out = read(sys.argv[1]), Path(sys.argv[2])
    for name, mishap, moments in (
        ("kill", kill_at, range(100)),
        ("full", fill_at, range(0, 2**22, 2**15)),
    ):
        assert any(survives(out / f"{name}-{when}", mishap, when, source) for when in moments)
