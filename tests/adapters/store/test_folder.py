import os
from datetime import UTC, datetime

import pytest

from adapters.files.safe_write import Draft
from adapters.store.folder import check_output_name, claim_folder, make_folder, write_result
from adapters.store.pages import replace_page
from adapters.store.writer import RecordWriter
from twin import InputError

NOW = datetime(2026, 3, 1, tzinfo=UTC)
PAGE = "<!DOCTYPE html>\n<!-- humpbench: Test report -->\n"


@pytest.mark.parametrize(
    "name",
    [
        "run.sqlite",
        "run.sqlite-wal",
        "suite.json",
        "shift.json",
        "study.sqlite",
        "trains.jsonl",
        "result.json",
        "report.html",
        "junit.xml",
        "firmware.log",
    ],
)
def test_a_folder_with_a_file_that_would_be_lost_is_refused(name, tmp_path):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match=f"already holds .*{name}"):
        make_folder(tmp_path, "day", NOW)


def test_a_folder_has_one_claimant_and_is_free_again_if_that_wrote_nothing(tmp_path):
    with claim_folder(tmp_path, "day", NOW):
        with pytest.raises(InputError, match="another run is starting"), claim_folder(tmp_path, "day", NOW):
            pass
        assert len(list(tmp_path.iterdir())) == 1
    with claim_folder(tmp_path, "day", NOW) as folder:
        (folder / "suite.json").touch()
    assert [path.name for path in tmp_path.iterdir()] == ["suite.json"]


def test_of_two_runs_that_both_found_the_folder_free_the_second_is_refused(tmp_path):
    RecordWriter(path := tmp_path / "run.sqlite", {"run_id": "first \udcff"}).close()
    before = path.read_bytes()
    with pytest.raises(InputError, match="already holds a run"):
        RecordWriter(path, {"run_id": "second"})
    assert path.read_bytes() == before and b"first ?" in before and list(tmp_path.iterdir()) == [path]


def test_a_disk_with_no_hard_links_still_keeps_what_is_there(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    draft = Draft(path := tmp_path / "file")
    draft.path.write_bytes(b"first")
    draft.place_as_new()
    draft.path.write_bytes(b"second")
    with pytest.raises(FileExistsError):
        draft.place_as_new()
    assert path.read_bytes() == b"first"


@pytest.mark.parametrize(
    "content",
    ["format = 1", "SQLite format 3\0", "<!DOCTYPE html>mine", PAGE.replace("Test report", "Study")],
)
def test_a_page_replaces_nothing_of_another_kind(content, tmp_path):
    (path := tmp_path / "slip").write_bytes(content.encode())
    with pytest.raises(InputError, match="is not one of humpbench's 'Test report' files"):
        replace_page(path, PAGE)
    assert path.read_bytes() == content.encode() and list(tmp_path.iterdir()) == [path]


def test_a_page_replaces_its_own_kind_and_an_empty_file_but_no_pipe(tmp_path):
    (path := tmp_path / "page.html").touch()
    for ending in ("first", "second"):
        replace_page(path, PAGE + ending)
        assert path.read_text("utf-8") == PAGE + ending
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(InputError, match="already exists"):
        replace_page(pipe, PAGE)
    assert pipe.is_fifo()


@pytest.mark.parametrize("name", ["suite.json", "run.sqlite-wal", "Result.json"])
def test_no_output_takes_the_name_of_a_records_file(name, tmp_path):
    with pytest.raises(InputError, match="kept for a run's own files"):
        replace_page(tmp_path / name, PAGE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["run.log", "link-trace.log"])
def test_a_logs_name_is_reserved_only_in_a_runs_folder(name, tmp_path):
    replace_page(tmp_path / name, PAGE)
    assert make_folder(tmp_path, "day", NOW) == tmp_path
    with pytest.raises(InputError, match="kept for a run's own files"):
        check_output_name(tmp_path / name, tmp_path)
    (tmp_path / "suite.json").touch()
    with pytest.raises(InputError, match="kept for a run's own files"):
        replace_page(tmp_path / name, PAGE)


def test_a_result_that_cannot_be_written_points_to_the_report_command(tmp_path):
    (tmp_path / "run.sqlite").touch()
    (tmp_path / "result.json").mkdir()
    with pytest.raises(InputError, match=r"cannot write it: .*; `humpbench report RUN"):
        write_result(tmp_path, "{}")
    assert len(list(tmp_path.iterdir())) == 2


def test_a_page_may_be_its_own_runs_report_and_not_anothers(tmp_path):
    (tmp_path / "run.sqlite").touch()
    check_output_name(tmp_path / "report.html", tmp_path)
    check_output_name(tmp_path / "report.html", tmp_path / "run.sqlite")
    with pytest.raises(InputError, match="of another run"):
        check_output_name(tmp_path / "report.html", tmp_path / "other")
