"""Records that a crash, a full disk or a hand has got at."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bench
from adapters.store.reader import read_run
from bench.cli import app
from bench.verdict.verdict import judge
from tests.kit import PATIENCE_S, scenario
from twin import InputError

resource = pytest.importorskip("resource")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "a b?c#d%20 горка"
    assert bench.run(scenario(), out=folder).verdict == "pass"
    return folder


@contextmanager
def full_disk():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.system
def test_a_kill_or_a_full_disk_leaves_a_record_that_opens_or_none(whole, tmp_path):
    script = [sys.executable, Path(__file__).with_name("mishaps.py"), whole / "run.sqlite", tmp_path]
    subprocess.run(script, check=True, timeout=PATIENCE_S)
    passes, left = read_run(whole).passages, set()
    for folder in tmp_path.iterdir():
        how = folder.name.partition("-")[0]
        if not (folder / "run.sqlite").exists():
            left.add((how, "none"))
            continue
        (folder / "run.sqlite-shm").unlink(missing_ok=True)
        with full_disk():
            run = read_run(folder)
        assert run == read_run(folder) and run.passages in ([], passes)
        assert judge(run).verdict == ("inconclusive" if run.reference is None else "pass")
        left.add((how, "whole" if run.reference else "ended" if run.meta.ending else "begun"))
    assert left >= {(how, state) for how in ("kill", "full") for state in ("none", "begun", "whole")}
    assert ("kill", "ended") in left


def edited(whole, folder, script):
    shutil.copy(whole / "run.sqlite", folder)
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript(script)
    return folder


def setting(key, change):
    return f"UPDATE meta SET value = json_set(value, {change}) WHERE key = '{key}'"


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA user_version = 3", "has format 3, and this humpbench reads up to 2"),
        ("PRAGMA application_id = 7", "not a run record"),
        ("DROP TABLE health", "no such table: health"),
        ("ALTER TABLE passes ADD COLUMN mine", "passes: its columns"),
        ("DELETE FROM meta WHERE key = 'test'", "meta.test: Field required"),
        ("UPDATE meta SET value = '{' WHERE key = 'plan'", "meta.plan: Expecting"),
        (setting("criteria", "'$.confidence', 'high'"), "criteria.confidence"),
        (setting("cuts", "'$[0].wagons[0].mass_t', -1"), "mass_t"),
        (setting("cuts", "'$[0].number', 999"), "the plan is not that of the cuts"),
        ("UPDATE passes SET exit_mps = '1,5' WHERE rowid = 2", "passes, row 2: its exit_mps"),
        ("UPDATE passes SET position = 'X' WHERE rowid = 3", "passes, row 3: its position"),
        ("UPDATE traces SET s_m = 9e999 WHERE rowid = 4", "traces, row 4: its s_m"),
        ("UPDATE events SET cut = NULL WHERE kind = 'enter'", "its kind"),
        ("INSERT INTO events (time_s, kind, value) VALUES (1, 'fault', 0)", "its kind"),
    ],
)
def test_an_edit_is_named(whole, tmp_path, script, cause):
    with pytest.raises(InputError, match=cause):
        read_run(edited(whole, tmp_path, script))


@pytest.mark.parametrize("damage", ["empty", "foreign", "halved", "overwritten", "edited", "study"])
def test_every_command_says_the_same_of_it(whole, tmp_path, damage):
    record, sound = tmp_path / "run.sqlite", (whole / "run.sqlite").read_bytes()
    if damage == "edited":
        edited(whole, tmp_path, "DELETE FROM meta WHERE key = 'yard'")
    elif damage == "study":
        (tmp_path / "study.sqlite").touch()
    else:
        half = sound[: len(sound) // 2]
        contents = {"empty": b"", "foreign": b"junk" * 300, "halved": half, "overwritten": half + half[::-1]}
        record.write_bytes(contents[damage])
    said = set()
    for verb, *more in (
        ("report",),
        ("export", "--csv", tmp_path / "csv"),
        ("watch", "--out", tmp_path / "page.html"),
        ("compare", whole),
        ("replay",),
    ):
        error = CliRunner().invoke(app, [verb, str(tmp_path), *map(str, more)]).exception
        assert isinstance(error, InputError), (verb, error)
        said.add(str(error))
    assert len(said) == 1 and said.pop().startswith(str(tmp_path))
    assert len(list(tmp_path.iterdir())) == 1
