import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import bench
from tests.kit import CASES, cuts, humpbench, scenario

LABEL = '=1+1 <script> a,b c#; "прошивка" & \x01'
TRAIN = cuts((4, 80, 3), (3, 55, 2), (2, 26), (4, 70, 2), (1, 25, 1, 8.0))  # the last stops short
FAULTS = [
    {"kind": "radar_dropout", "device": "U1", "cut": 3, "after_m": 2, "for_s": 2},
    {"kind": "switch_jammed", "device": "S2_2"},
]


@pytest.fixture(scope="session")
def faulty_run(tmp_path_factory):
    """A run with a blind radar and a misrouted cut, and its `result.json`."""
    folder = tmp_path_factory.mktemp("faulty") / "run"
    bench.run(scenario(train=TRAIN, faults=FAULTS), out=folder, label=LABEL)
    return folder, json.loads((folder / "result.json").read_text("utf-8"))


@pytest.fixture(scope="session")
def exported_suite(tmp_path_factory):
    """A suite's folder, with `csv` and `suite.mf4` in it."""
    folder = tmp_path_factory.mktemp("exported") / "suite"
    done = humpbench("accept", CASES / "small.toml", "--cases", "counter-wrap,radar-faults", "--out", folder)
    assert (folder / "result.json").exists(), done.stderr
    done = humpbench("export", folder, "--csv", folder / "csv", "--mdf", folder / "suite.mf4")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def crashed_at(faulty_run, tmp_path):
    """The record as a bench that was killed at that time leaves it."""

    def cut_short(time_s):
        folder = tmp_path / "crashed"
        folder.mkdir()
        shutil.copy(faulty_run[0] / "run.sqlite", folder)
        with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
            database.execute("DELETE FROM meta WHERE key IN ('ending', 'reference')")
            database.execute("DELETE FROM rests")
            database.execute("DELETE FROM passes WHERE exit_s >= ?", [time_s])
            for table in ("events", "traces", "health"):
                database.execute(f"DELETE FROM {table} WHERE time_s >= ?", [time_s])
        return folder

    return cut_short


@pytest.fixture(scope="session")
def recorded(faulty_run):
    """Asks the record itself, with none of the product's readers."""

    def ask(query, *values):
        with closing(sqlite3.connect(faulty_run[0] / "run.sqlite")) as database:
            return database.execute(query, values).fetchall()

    return ask
