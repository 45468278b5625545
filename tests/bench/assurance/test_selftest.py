import json
from dataclasses import replace

import pytest

from bench.assurance import controllers, installation, physics, selftest
from bench.assurance.page import conclusion_of
from tests.kit import humpbench


@pytest.mark.system
def test_the_physics_checks_pass_and_notice_a_twin_that_is_a_thousandth_off(monkeypatch):
    assert [check.name for check in physics.check_physics() if not check.passed] == []
    roll = physics.roll

    def a_little_fast(*arguments):
        return [
            replace(one, marks=tuple(replace(mark, speed_mps=1.001 * mark.speed_mps) for mark in one.marks))
            for one in roll(*arguments)
        ]

    monkeypatch.setattr(physics, "roll", a_little_fast)
    assert [check.passed for check in physics.check_physics()] == [False] * 11 + [True]


def test_a_wrong_answer_fails_the_self_test(monkeypatch, tmp_path):
    wrong = controllers.Planned(
        "bad", "a dead controller", "one train", "fail", lambda folder: ("pass", "<b>")
    )
    monkeypatch.setattr(selftest, "plan_tests", lambda folder, full: [wrong])
    monkeypatch.setattr(selftest, "check_physics", list)
    result = selftest.selftest(tmp_path)
    assert (result.exit_code, result.reasons) == (1, ["a dead controller (one train) gave pass, not fail"])
    assert "FAILS" in conclusion_of(result)[0]
    assert "&lt;b&gt;" in (tmp_path / "report.html").read_text("utf-8")


def test_an_installed_file_that_was_edited_or_added_is_named(monkeypatch, tmp_path):
    (tmp_path / "RECORD").write_text(
        "bench/a.py,sha256=AAAA,3\nbench/b.py,sha256=AQEB,3\nbin/humpbench,sha256=x,1\n"
    )
    listed = installation.metadata.PathDistribution(tmp_path)
    (tmp_path / "bench").mkdir()
    for name in ("a", "b"):
        (tmp_path / f"bench/{name}.py").touch()
    monkeypatch.setattr(listed, "locate_file", lambda path: tmp_path / path)
    monkeypatch.setattr(installation.metadata, "files", lambda name: listed.files)
    found = {"bench/a.py": bytes(3), "bench/b.py": bytes(3), "bench/c.py": bytes(3)}
    assert installation._altered(found) == ["bench/b.py", "bench/c.py"]


@pytest.mark.system
def test_the_command_passes_and_leaves_only_its_report(tmp_path):
    done = humpbench("selftest", "--json", "--out", "out", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], result["reasons"]) == (0, "pass", [])
    assert {one["given"] for one in result["known_answers"] if one["group"] == "bad"} == {"fail"}
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["out", "report.html", "result.json"]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(words in page for words in ("EN 50716", "not certified", result["installation"]["sha256"]))
