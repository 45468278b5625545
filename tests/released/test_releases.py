"""What was written against a release, or stored with one, works today."""

import csv
import json
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from bench.assurance.verifying import verify
from tests.kit import humpbench
from tests.released import imports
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


@pytest.mark.parametrize("folder", RELEASES, ids=lambda path: path.name)
def test_every_import_that_a_release_showed_still_works(folder):
    promised = set((folder / "imports.txt").read_text("utf-8").splitlines())
    assert promised and sorted(promised - imports.facts()) == []


@pytest.mark.parametrize("folder", ["run", "suite", "shift"])
def test_a_stored_test_is_intact_or_was_never_sealed(release, folder):
    found = verify(Path(folder))
    assert found.exit_code == (3 if release.name == "1.0.0" else 0)
    assert found.provenance.versions["humpbench"] == release.name


@pytest.mark.parametrize("folder", ["run", "advised", "suite", "shift"])
def test_a_record_gives_the_result_that_it_gave(release, folder):
    then, now = stored(folder), ask("report", folder)
    for key in {"run_id", "totals", "air_m3"} & set(then):
        assert now[key] == (then[key] if isinstance(then[key], str) else pytest.approx(then[key]))
    assert (now["issued"]["verdict"], now["issued"]["reasons"]) == (then["verdict"], then["reasons"])
    if then.get("rules") == now["rules"]:
        assert (now["verdict"], now["exit_error"]) == (then["verdict"], pytest.approx(then["exit_error"]))
    for old, new in zip(then.get("passes", ()), now.get("passes", ()), strict=True):
        assert (new["cut"], new["position"], new["exit_mps"]) == (
            old["cut"],
            old["position"],
            old["exit_mps"],
        )
        assert new["error_mps"] == pytest.approx(old["error_mps"], abs=0.02)


@pytest.mark.parametrize("folder", ["run", "advised", "suite", "shift"])
def test_a_record_replays_exactly_and_is_left_as_it_was(release, folder):
    records = {path: path.read_bytes() for path in Path(folder).rglob("run.sqlite")}
    ask("report", folder)
    assert ask("replay", folder)["exact"]
    assert records and records == {path: path.read_bytes() for path in records}


@pytest.mark.parametrize("folder", ["run", "suite", "shift"])
@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)
def test_a_verdict_that_the_rules_have_changed_is_shown_with_the_old_one(release, folder):
    then = stored(folder)
    now = ask("report", folder)["verdict"]
    other = "fail" if now != "fail" else "pass"
    kept = Path(folder, "result-format-1.json")
    assert json.loads(kept.read_text("utf-8")) == then
    kept.write_text(json.dumps(then | {"verdict": other, "reasons": ["an old reason"]}), "utf-8")
    note = ask("report", folder)["notes"][0]
    assert f"issued as {other.upper()} under rules 1, and is now {now.upper()} under rules 2" in note
    assert "an old reason" in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=lambda path: path.name)
def test_a_signature_still_holds(release, peer):
    peer("ssh-keygen", "openssh-client")
    assert humpbench("verify", "run", "--signer", "key.pub").returncode == 0
    assert humpbench("verify", "suite", "--signer", "key.pub").returncode != 0


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True, ids=lambda path: path.name)
def test_what_a_hunt_found_still_fails(release):
    finds = stored("hunt")["finds"]
    assert finds
    for find in finds:
        assert (
            ask("run", find["scenario"], "--controls", "U1", "--defect", "late_release")["verdict"] == "fail"
        )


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
    monkeypatch.setattr("bench.shift.core.assign_controllers", None)  # so that no train can be humped
    then = stored("study")["points"]
    now = ask(*next(line for line in questions() if line.startswith("study accuracy")).split())["points"]
    assert [point["coupling_mps"] for point in now] == pytest.approx(
        [point["coupling_mps"] for point in then]
    )
