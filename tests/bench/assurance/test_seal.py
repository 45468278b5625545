import hashlib
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import bench
from adapters.store.reader import read_run
from adapters.store.seal import check_seal, remove_seal, result_was_edited, write_seal
from bench.assurance.verifying import sign, verify
from bench.controllers.built_in import BuiltIn
from bench.export import export_files
from bench.export.source import read_source
from bench.history.table import read_history
from bench.monitoring.live import judge_so_far
from bench.regression.comparison import compare
from bench.regression.replay import replay
from bench.suite.reporting import report_suite
from bench.verdict.criteria import Criteria
from bench.verdict.verdict import judge
from tests.kit import CASES, humpbench, humpbench_json, scenario, unseal
from twin.errors import InputError

EASE = """UPDATE meta SET value = json_set(value, '$.mean_error_mps', 0.2)
          WHERE key = 'criteria';"""
AS_PASSED = "UPDATE meta SET value = json_set(value, '$.verdict', 'pass') WHERE key = 'issued';"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sealed")
    bad = replace(
        scenario(), controller=BuiltIn(defect="target_offset=0.1"), criteria=Criteria(mean_error_mps=0.03)
    )
    assert bench.run(scenario(), out=folder / "good").verdict == "pass"
    assert bench.run(bad, out=folder / "bad").verdict == "fail"
    assert bench.accept(scenario(), ["heavy", "long"], out=folder / "suite").verdict == "pass"
    return folder


@pytest.fixture
def copy(stored, tmp_path):
    return lambda name: shutil.copytree(stored / name, tmp_path / name)


def edit(folder, script):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript(script)
    return folder


def swap(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def seal_again(folder):
    """What a forger who knows the format would do."""
    names = [line[66:] for line in (folder / "seal.sha256").read_text().splitlines()]
    sums = (f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names)
    (folder / "seal.sha256").write_text("".join(sums))


@pytest.mark.parametrize(("name", "verdict"), [("good", "pass"), ("bad", "fail"), ("suite", "pass")])
def test_a_test_stays_intact_when_it_is_moved_and_reported_again(copy, name, verdict):
    folder = copy(name)
    found = verify(folder)
    assert (found.exit_code, found.verdict, found.sealed_verdict, found.notes) == (0, verdict, verdict, [])
    assert found.seal.sha256 == hashlib.sha256((folder / "seal.sha256").read_bytes()).hexdigest()
    assert found.seal.sha256 in (folder / "report.html").read_text("utf-8")
    (report_suite if name == "suite" else bench.report)(folder, units="us")
    assert verify(folder) == found


def test_the_seal_names_the_inputs_and_holds_the_criteria_and_the_result(stored):
    facts = json.loads((stored / "bad/seal.json").read_text())
    paths = {"scenario": "small.toml", "yard": "hump4.toml", "cut list": "lists/clean.csv"}
    expected = {role: hashlib.sha256((CASES / path).read_bytes()).hexdigest() for role, path in paths.items()}
    assert {file["role"]: file["sha256"] for file in facts["inputs"]} == expected
    assert (facts["verdict"], facts["criteria"]["max_error_mps"]) == ("fail", 0.6)
    result = json.loads((stored / "bad/result.json").read_text())
    assert facts["result"] == {key: value for key, value in result.items() if key not in ("folder", "seal")}
    assert str(CASES) not in json.dumps(facts)


def test_eased_limits_never_show_as_a_pass_anywhere(stored, copy, tmp_path):
    folder = edit(copy("bad"), EASE + AS_PASSED)
    assert judge(read_run(folder)).verdict == "pass"
    assert (verify(folder).exit_code, verify(folder).seal.changes) == (1, ["run.sqlite was changed"])
    result = bench.report(folder)
    assert result.verdict == "inconclusive"
    assert "WAS CHANGED" in result.reasons[0]
    assert {check.verdict for check in result.checks} == {"inconclusive"}
    page = (folder / "report.html").read_text("utf-8").partition("<script")[0]
    assert 'id="changed"' in page
    assert "badge pass" not in page and "PASS" not in page
    assert not replay(folder).exact
    for pair in ((stored / "good", folder), (folder, stored / "good")):
        comparison = compare(*pair)
        assert (comparison.verdict, "WAS CHANGED" in comparison.reasons[0]) == ("inconclusive", True)
    assert read_source(folder).result.verdict == "inconclusive"
    assert tmp_path / "csv/RECORD-WAS-CHANGED.txt" in export_files(folder, tmp_path / "csv")
    assert [test.verdict for test in read_history(tmp_path).tests] == ["inconclusive"]
    assert judge_so_far(read_run(folder), True)["verdict"]["verdict"] == "inconclusive"
    with pytest.raises(InputError, match="WAS CHANGED"):
        bench.run_again(folder, out=tmp_path / "again")


def test_a_record_that_is_put_back_is_intact_again(stored, copy):
    folder = edit(copy("good"), EASE)
    bench.report(folder)
    shutil.copy(stored / "good/run.sqlite", folder)
    assert bench.report(folder).verdict == "pass"
    assert verify(folder).exit_code == 0


@pytest.mark.parametrize(
    ("name", "old", "new", "change"),
    [
        (
            "result.json",
            '"verdict": "fail"',
            '"verdict": "pass"',
            "result.json does not show what the record gives",
        ),
        ("report.html", "<strong>FAIL", "<strong>PASS", "report.html does not show what the record gives"),
        ("seal.json", '"verdict": "fail"', '"verdict": "pass"', "seal.json was changed"),
        ("seal.json", '"runs": []', '"runs": ["../good"]', "seal.json is damaged"),
        ("seal.sha256", "  run.sqlite", " run.sqlite", "seal.sha256 is damaged"),
    ],
)
def test_each_file_is_guarded(copy, name, old, new, change):
    folder = copy("bad")
    swap(folder / name, old, new)
    found = verify(folder)
    assert (found.exit_code, found.verdict != "pass") == (1, True)
    assert (found.seal.changes or found.objections)[0].startswith(change)
    assert result_was_edited(folder) == (name in ("result.json", "seal.json") and "verdict" in old)


def test_history_does_not_believe_an_edited_result(copy, tmp_path):
    swap(copy("bad") / "result.json", '"verdict": "fail"', '"verdict": "pass"')
    assert [test.verdict for test in read_history(tmp_path).tests] == ["fail"]


def test_a_page_from_elsewhere_must_still_show_the_verdict_and_the_seal(stored, copy):
    page = copy("bad") / "report.html"
    swap(page, 'content="humpbench', 'content="other humpbench')
    found = verify(page.parent)
    assert (found.exit_code, found.notes[0].startswith("another installation made")) == (0, True)
    swap(page, "<strong>FAIL", "<strong>PASS")
    assert verify(page.parent).exit_code == 1
    page = copy("good") / "report.html"
    swap(page, 'content="humpbench', 'content="other humpbench')
    swap(page, verify(stored / "good").seal.sha256, found.seal.sha256)
    assert verify(page.parent).exit_code == 1


def test_the_files_of_the_cases_and_the_junit_file_are_checked_too(stored, copy):
    folder = copy("suite")
    for name in ("report.html", "result.json"):
        shutil.copy(stored / "good" / name, folder / "long")
    swap(folder / "junit.xml", 'failures="0"', 'failures="1"')
    named = [objection.split()[0] for objection in verify(folder).objections]
    assert named == ["junit.xml", "long/report.html", "long/result.json"]


@pytest.mark.parametrize("name", ["run.sqlite", "seal.json", "seal.sha256", "result.json"])
def test_a_missing_file_is_a_change(copy, name):
    ((folder := copy("good")) / name).unlink()
    found = verify(folder)
    assert (
        found.exit_code,
        (found.seal.changes or found.objections)[0].startswith(f"{name} is missing"),
    ) == (1, True)


def test_a_log_beside_the_record_cannot_change_it_unseen(copy, tmp_path):
    folder = copy("bad")
    other = shutil.copytree(folder, tmp_path / "other")
    with closing(sqlite3.connect(other / "run.sqlite")) as database:
        database.executescript(f"PRAGMA journal_mode = WAL; {EASE}")
        shutil.copy(other / "run.sqlite-wal", folder)
    assert verify(folder).seal.changes == ["run.sqlite-wal was added"]


def test_a_reader_that_merges_the_log_after_the_sealing_changes_nothing(copy):
    folder = copy("good")
    remove_seal(folder)
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM health;")
        write_seal(folder, {})
        assert "run.sqlite-wal" in (folder / "seal.sha256").read_text()
    assert not (folder / "run.sqlite-wal").exists()
    assert check_seal(folder).state == "intact"
    assert check_seal(edit(folder, EASE)).state == "changed"


def test_taking_the_seal_away_is_noticed_and_earns_no_pass(copy):
    good = unseal(copy("good"))
    assert (verify(good).exit_code, verify(good).seal.state) == (1, "missing")
    result = bench.report(good)
    assert (result.verdict, "its seal is not with it" in result.notes[0]) == ("pass", True)
    bad = edit(unseal(copy("bad")), EASE)
    assert (bench.report(bad).verdict, replay(bad).exact) == ("inconclusive", False)


def test_new_hashes_do_not_hide_that_the_seal_and_the_record_disagree(copy):
    seal_again(folder := edit(copy("bad"), EASE))
    assert check_seal(folder).state == "intact"
    changes = verify(folder).seal.changes
    assert changes[:2] == [
        "the criteria in seal.json are not those of the record",
        "it was sealed as fail, and its record gives pass",
    ]


@pytest.mark.parametrize(
    ("tamper", "change"),
    [
        (lambda folder: edit(folder / "long", EASE), "long/run.sqlite was changed"),
        (lambda folder: shutil.rmtree(folder / "long"), "long/run.sqlite is missing"),
        (
            lambda folder: swap(folder / "suite.json", '"sigma_mps": 0.2', '"sigma_mps": 2'),
            "suite.json was changed",
        ),
    ],
)
def test_a_change_to_any_part_voids_the_suite_and_all_its_cases(copy, tamper, change):
    tamper(folder := copy("suite"))
    assert verify(folder / "heavy").seal.changes == [change]
    result = report_suite(folder)
    assert {result.verdict, *(case.verdict for case in result.cases)} == {"inconclusive"}
    assert bench.report(folder / "heavy").verdict == "inconclusive"
    assert all(
        case.find("error") is not None
        for case in ElementTree.parse(folder / "junit.xml").iter("testcase")
        if case.get("name") != "every case"
    )
    with pytest.raises(InputError, match="WAS CHANGED"):
        bench.accept(scenario(), ["heavy", "long"], resume=folder)


def test_a_run_of_the_users_inside_a_suites_folder_changes_nothing(copy):
    folder = copy("suite")
    bench.run_again(folder / "heavy", 2, out=folder / "retry")
    assert (verify(folder).exit_code, verify(folder / "retry").exit_code) == (0, 0)
    assert verify(folder / "retry").run_id != verify(folder).run_id


def test_a_file_can_be_shown_to_be_the_one_that_was_tested(stored, tmp_path):
    other = tmp_path / "hump4.toml"
    other.write_bytes((CASES / "hump4.toml").read_bytes() + b"\n")
    assert verify(stored / "good", files=[CASES / "hump4.toml"]).matched[0].endswith("is hump4.toml (yard)")
    assert verify(stored / "good", files=[other]).exit_code == 1


def test_firmware_cannot_be_named_for_a_built_in_controller(tmp_path):
    with pytest.raises(InputError, match="with no link"):
        bench.run(scenario(), firmware=[CASES / "hump4.toml"], out=tmp_path)


def test_a_newer_seal_is_refused(copy):
    swap((folder := copy("good")) / "seal.json", '{\n "format": 1', '{\n "format": 2')
    seal_again(folder)
    with pytest.raises(InputError, match="has format 2"):
        verify(folder)


@pytest.fixture
def key(peer, tmp_path):
    def make(name, kind="ed25519"):
        subprocess.run(
            [peer("ssh-keygen", "openssh-client"), "-q", "-t", kind, "-N", "", "-f", tmp_path / name],
            check=True,
        )
        return tmp_path / name, tmp_path / f"{name}.pub"

    return make


@pytest.mark.parametrize("kind", ["ed25519", "rsa", "ecdsa"])
def test_standard_tools_check_a_signed_suite(key, copy, tmp_path, kind):
    private, public = key("mine", kind)
    folder = copy("suite")
    fingerprint = sign(folder, private).signer
    (signers := tmp_path / "signers").write_text(f"# our keys\ntester@example.org {public.read_text()}")
    command = f"ssh-keygen -Y verify -f {signers} -I tester@example.org -n humpbench -s seal.sha256.sig"
    done = subprocess.run(
        f"{command} < seal.sha256 && sha256sum -c seal.sha256",
        shell=True,
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.count(": OK"), fingerprint in done.stdout) == (0, 4, True)
    for given in (public, signers):
        found = verify(folder, given)
        assert (found.exit_code, found.signer, found.signer_trusted) == (0, fingerprint, True)
    with pytest.raises(InputError, match="signed already"):
        sign(folder, private)


def test_a_forger_has_no_signature_that_counts(key, copy):
    private, public = key("mine")
    folder = copy("good")
    assert verify(folder, public).objections == ["it is not signed"]
    sign(folder, key("forger")[0])
    assert "which is not in" in verify(folder, public).objections[0]
    bad = copy("bad")
    sign(bad, private)
    seal_again(edit(bad, EASE + AS_PASSED))
    assert check_seal(bad).changes == ["the signature does not fit seal.sha256"]
    assert bench.report(bad).verdict == "inconclusive"


def test_bad_keys_and_changed_tests_are_refused(key, copy):
    private, _ = key("mine")
    folder = copy("good")
    with pytest.raises(InputError, match="is no SSH key"):
        sign(folder, CASES / "small.toml")
    with pytest.raises(InputError, match="no public SSH key"):
        verify(folder, private)
    with pytest.raises(InputError, match=r"cannot be signed: run.sqlite was changed"):
        sign(edit(folder, EASE), private)
    assert not (folder / "seal.sha256.sig").exists()


@pytest.mark.system
def test_the_commands_say_it_loudly(stored, copy, tmp_path):
    assert humpbench_json("verify", stored / "bad")["verdict"] == "fail"
    folder = edit(copy("bad"), EASE)
    for arguments, code in (
        (("verify", folder), 1),
        (("report", folder), 3),
        (("replay", folder), 1),
        (("compare", stored / "good", folder), 3),
        (("export", folder, "--csv", tmp_path / "csv"), 3),
    ):
        done = humpbench(*arguments)
        assert (done.returncode, "CHANGED" in done.stdout) == (code, True)
        assert "PASS" not in done.stdout and "exact" not in done.stdout
    (folder / "run.sqlite").write_bytes(b"not a record")
    assert humpbench("verify", folder).returncode == 1
    assert "WAS CHANGED" in humpbench("report", folder).stderr


@pytest.mark.system
@pytest.mark.parametrize("records", ["--records", "--no-records"])
def test_a_shift_is_sealed_with_its_journal(tmp_path, records):
    humpbench(
        "shift", CASES / "small.toml", CASES / "lists/clean.csv", "--trains", 2, records, "--out", tmp_path
    )
    assert verify(tmp_path).exit_code == 0
    swap(tmp_path / "trains.jsonl", '"violations": 0', '"violations": 1')
    assert verify(tmp_path).seal.changes == ["trains.jsonl was changed"]
    assert humpbench_json("report", tmp_path, code=3)["verdict"] == "inconclusive"
