import json
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from tests.kit import CASES, HUMPBENCH, humpbench, humpbench_json, result_of, write_scenario

pytestmark = pytest.mark.system

SMALL = (CASES / "small.toml", "--controls", "U1")


def verdicts_in(path):
    named = {"system-out": "pass", "failure": "fail", "error": "inconclusive", "skipped": "pass"}
    return [named[case[0].tag] for case in ElementTree.parse(path).iter("testcase")]


def test_a_failing_suite_and_its_files(tmp_path):
    out, junit = tmp_path / "suite", tmp_path / "ci" / "hump.xml"
    done = humpbench("accept", *SMALL, "--defect", "target_offset", "--out", out, "--junit", junit)
    assert done.returncode == 1, done.stderr
    result, page = (
        json.loads((out / "result.json").read_text("utf-8")),
        (out / "report.html").read_text("utf-8"),
    )
    assert "Verdict: FAIL" in done.stdout
    for text in (*result["reasons"], *(finding["text"] for finding in result["diagnosis"])):
        assert text in done.stdout
    lines = [line.split()[:2] for line in done.stdout.splitlines()]
    for case in result["cases"]:
        assert [case["name"], case["verdict"]] in lines
        linked = f'href="./{case["name"]}/report.html"' in page
        holds_its_script = (out / case["name"] / "report.html").stat().st_size > 3_000_000
        assert (linked, holds_its_script) == (True, case["verdict"] != "pass")
    assert verdicts_in(junit) == [one["verdict"] for one in result["checks"] + result["cases"]]
    assert junit.read_bytes() == (out / "junit.xml").read_bytes()
    assert humpbench_json("report", out, "--out", tmp_path / "page.html") == result
    assert 'href="./' not in (tmp_path / "page.html").read_text("utf-8")


def test_over_modbus(tmp_path):
    tested = (write_scenario(tmp_path, "cycle_ms = 100\n"), "--controls", "U1")
    done = humpbench(
        *("accept", *tested, "--json", "--out", tmp_path / "suite", "--wait", 300, "--timeout", 120),
        *("--listen", "modbus://127.0.0.1:0", "--cases", "counter-wrap,radar-faults"),
        *("--", *HUMPBENCH, "emulate", *tested),
    )
    result = json.loads(done.stdout)
    assert {case["name"]: case["verdict"] for case in result["cases"]} == {
        "counter-wrap": "pass",
        "radar-faults": "pass",
    }
    assert result["link"].startswith("modbus://127.0.0.1:")
    assert "not the whole suite" in result["notes"][0]
    assert ("on an ideal plant" in " ".join(result["notes"])) == (result["verdict"] == "pass")
    assert done.returncode == {"pass": 0, "inconclusive": 3}[result["verdict"]]


def test_ctrl_c_is_inconclusive(tmp_path):
    """No controller comes, so the suite cannot end before it is interrupted."""
    arguments = (
        "accept",
        *SMALL,
        "--json",
        "--out",
        tmp_path,
        "--listen",
        "modbus://127.0.0.1:0",
        "--debugger",
    )
    command = [*HUMPBENCH, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            assert any("listening on" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            result = result_of(process)
        finally:
            process.kill()
    assert (process.returncode, result["verdict"]) == (3, "inconclusive")
    assert result["cases"][-1]["reasons"] == ["it was not run"]
    assert "inconclusive" in verdicts_in(tmp_path / "junit.xml")


def test_listing_runs_nothing(tmp_path):
    listed = humpbench_json("accept", *SMALL, "--list", cwd=tmp_path)["cases"]
    assert {"counter-wrap", "radar-faults"} < {case["name"] for case in listed if case["purpose"]}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("option", "value", "said"),
    [("--cases", "counter-warp", "counter-wrap"), ("--junit", ".", "is a folder")],
)
def test_bad_input_is_refused_before_the_suite(tmp_path, option, value, said):
    done = humpbench("accept", *SMALL, option, value, cwd=tmp_path)
    assert done.returncode == 2
    assert said in done.stderr
    assert not list(tmp_path.iterdir())
