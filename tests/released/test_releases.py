"""What was written against a release, or stored with one, works today."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.released.interface import ask, facts

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/files.zip"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    with zipfile.ZipFile(request.param / "files.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return request.param


def stored(folder):
    return json.loads(Path(folder, "result.json").read_text("utf-8"))


def questions():
    return Path("questions.txt").read_text("utf-8").splitlines()


def test_there_is_a_release_to_keep():
    assert RELEASES


def test_nothing_has_left_the_interface(release):
    promised = set((release / "interface.txt").read_text("utf-8").splitlines())
    assert sorted(promised - facts(questions())) == []


@pytest.mark.parametrize("folder", ["run", "advised", "suite", "shift"])
def test_a_record_gives_the_result_that_it_gave(release, folder):
    then, now = stored(folder), ask("report", folder)
    assert then["exit_error"]["n"] > 0 or folder == "shift"
    for key in {"run_id", "verdict", "exit_error", "totals", "air_m3"} & set(then):
        assert now[key] == (then[key] if isinstance(then[key], str) else pytest.approx(then[key]))


def test_every_row_of_a_record_can_be_exported(release):
    with closing(sqlite3.connect("run/run.sqlite")) as record:
        counts = {
            name: record.execute(f"SELECT count(*) FROM {name}").fetchone()[0]
            for name in ("events", "passes")
        }
    ask("export", "run", "--csv", "tables")
    for name, count in counts.items():
        with Path("tables", f"{name}.csv").open(encoding="utf-8-sig", newline="") as table:
            assert len(list(csv.DictReader(table))) == count > 0


def test_a_study_resumes_with_its_own_answers(release, monkeypatch):
    monkeypatch.setattr("bench.shift.core.staff", None)  # so that no train can be humped
    then = stored("study")["points"]
    now = ask(*next(line for line in questions() if line.startswith("study accuracy")).split())["points"]
    assert [point["coupling_mps"] for point in now] == pytest.approx(
        [point["coupling_mps"] for point in then]
    )
