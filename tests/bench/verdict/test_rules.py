"""A verdict says what it is about, and a record says by which rules it was judged."""

import json
import subprocess
from dataclasses import replace

import pytest

import bench
from adapters.store.folder import OLD_RESULT_NAME, RESULT_NAME
from adapters.store.metadata import IssuedVerdict
from bench.controllers import predictive
from bench.verdict.result import Issued
from bench.verdict.rules import issued_for, issued_in_format_1, note_changed_verdict
from bench.verdict.verdict import controller_name, judge
from tests.bench.verdict.records import craft, off
from tests.kit import CASES, HUMPBENCH, PATIENCE_S, humpbench, humpbench_json, scenario


def test_the_record_names_its_rules_and_keeps_its_verdict(sound):
    meta, result = sound.meta, judge(sound)
    assert (meta.format, meta.rules, meta.reference_version) == (2, result.rules, predictive.VERSION)
    assert meta.issued.model_dump() == {"rules": result.rules, "verdict": "pass", "reasons": result.reasons}
    assert (meta.plant.name, meta.channels, meta.test.targets) == ("ideal", [], "plan")
    assert not any("issued" in note for note in result.notes)


def test_a_verdict_that_differs_from_the_issued_one_gives_both_and_the_reason(sound):
    run = craft(sound, passages=[off(sound, 3, 1.0)])
    result = judge(
        replace(run, meta=run.meta.changed(issued=IssuedVerdict(rules=1, verdict="pass", reasons=[])))
    )
    assert (result.issued.verdict, result.verdict) == ("pass", "fail")
    assert (
        f"issued as PASS under rules 1, and is now FAIL under rules 2, because {result.reasons[0]}"
        in result.notes[0]
    )
    assert "Under the newer rules, cuts in two positions" in result.notes[0]


@pytest.mark.system
@pytest.mark.slow
def test_a_label_never_hides_that_a_built_in_controller_ran(tmp_path):
    arguments = (
        "--label",
        "Firmware 2.4.1",
        "--controls",
        "U1",
        "--cases",
        "heavy,weights",
        "--out",
        tmp_path,
    )
    done = humpbench("accept", CASES / "small.toml", *arguments)
    assert done.returncode == 0 and "there is no link" in done.stderr
    files = [(tmp_path / name).read_text("utf-8") for name in ("result.json", "junit.xml", "report.html")]
    for text in (done.stdout, *files):
        assert "built-in predictive, labelled Firmware 2.4.1" in text
        assert text.count("Firmware 2.4.1") == text.count("labelled Firmware 2.4.1")


@pytest.mark.slow
@pytest.mark.system
def test_a_cases_own_page_agrees_with_the_suites_table(tmp_path):
    suite = bench.accept(
        scenario(), ["counter-wrap", "weights", "radar-faults"], controls=["U1"], out=tmp_path
    )
    for case in suite.cases:
        own = humpbench_json("report", tmp_path / case.name)
        assert (own["verdict"], own["reasons"]) == (case.verdict, case.reasons)
        assert (own["exit_error"]["n"], own["exit_error"]["worst_mps"]) == (
            case.exit_error.n,
            case.exit_error.worst_mps,
        )
    assert suite.exit_error.worst_mps == next(
        check.value for check in suite.checks if check.criterion == "max_error"
    )


@pytest.mark.slow
@pytest.mark.system
def test_a_closed_pipe_changes_neither_the_suite_nor_its_exit_code(tmp_path):
    arguments = [
        "accept",
        CASES / "small.toml",
        "--controls",
        "U1",
        "--cases",
        "heavy,weights",
        "--out",
        tmp_path,
    ]
    command = [*HUMPBENCH, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout.readline().startswith((b"case 1", b"Compiling"))
        process.stdout.close()
        assert process.wait(PATIENCE_S) == 0
    assert json.loads((tmp_path / "result.json").read_text("utf-8"))["verdict"] == "pass"


def test_format_1_has_its_verdict_in_the_first_result_that_is_of_this_run(tmp_path):
    old = {"format": 1, "run_id": "a", "verdict": "fail", "reasons": ["too fast"]}
    (tmp_path / RESULT_NAME).write_text(json.dumps(old), "utf-8")
    assert issued_in_format_1(tmp_path, "a") == Issued(1, "fail", ["too fast"])
    assert issued_in_format_1(tmp_path, "b") is None
    (tmp_path / OLD_RESULT_NAME).write_text(json.dumps(old | {"verdict": "pass"}), "utf-8")
    assert issued_in_format_1(tmp_path, "a").verdict == "pass"


@pytest.mark.parametrize("in_suite", [False, True])
def test_a_case_of_a_format_1_suite_was_issued_no_verdict_of_its_own(sound, in_suite, tmp_path):
    old = {"format": 1, "run_id": sound.meta.run_id, "verdict": "fail", "reasons": []}
    (tmp_path / RESULT_NAME).write_text(json.dumps(old), "utf-8")
    meta = sound.meta.changed(format=1, issued=None, in_suite=in_suite)
    assert (issued_for(replace(sound, file=tmp_path / "run.sqlite", meta=meta)) is None) == in_suite


@pytest.mark.parametrize(
    ("reasons", "end"), [(["too fast"], "; its reason no longer holds: too fast"), ([], "")]
)
def test_a_failure_that_is_now_a_pass_gives_the_reason_that_fell_away(reasons, end):
    assert list(note_changed_verdict(Issued(2, "fail", reasons), "pass", [])) == [
        f"the verdict was issued as FAIL under rules 2, and is now PASS under rules 2{end}"
    ]


@pytest.mark.parametrize(
    ("label", "link", "name"),
    [
        ("Firmware 2.4.1", None, "built-in predictive, labelled Firmware 2.4.1"),
        ("Firmware 2.4.1", "modbus://127.0.0.1:502", "Firmware 2.4.1"),
        ("built-in predictive", None, "built-in predictive"),
    ],
)
def test_only_an_outside_controller_goes_by_its_label_alone(sound, label, link, name):
    assert controller_name(craft(sound, test={"controller": label, "link": link})) == name
