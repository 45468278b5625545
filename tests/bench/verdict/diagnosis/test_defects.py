import ast
from dataclasses import replace
from pathlib import Path

import pytest

from bench.controllers.built_in import DEFECTS
from bench.verdict import diagnosis
from bench.verdict.criteria import Criteria
from bench.verdict.diagnosis.facts import RunToDiagnose
from bench.verdict.result import Finding
from benchmarks.verdicts.expected_findings import EXPECTED, SMALL, is_diagnosed, is_measured
from tests.bench.verdict.records import examined_suite

pytestmark = pytest.mark.system


def findings(defect, cases, verdict="fail", **more):
    return diagnosis.diagnose(examined_suite(defect, cases, **more), Criteria(), verdict)


@pytest.mark.parametrize(
    ("defect", "cases", "size", "words"),
    [
        ("target_offset", "heavy", -0.3, "too slow"),
        ("radar_scale", "tight-pairs", 1 / 0.9, "times their target"),
        ("slow_scan", "winter,light", 2.0, "every 2.0 s"),
        ("previous_target", "heavy", None, "the cut before"),
        ("second_retarder_unused", "heavy", None, "U1b"),
        ("long_cuts_truncated", "long,mixed", None, "more than 12 axles"),
        ("counter_overflow", "counter-wrap", None, "65535"),
        ("release_on_lost_shunt", "sensor-faults", None, "shunt_lost"),
        ("trusts_invalid_radar", "heavy,radar-faults", None, "does not ride out the fault radar_dropout"),
        ("latched_after_link_loss", "link-faults", None, "link_outage"),
        ("fast_in_frost", "weights,frost-upper,frost-middle,heat-upper", 0.3, "below 0 °C"),
        ("fast_in_one_category", "weights", None, "light-medium"),
        ("long_cuts_unbraked", "weights,heat-upper,frost-upper", None, "axles"),
        ("late_release", "weights", None, "let go about"),
        ("heavy_handed", "light,weights", None, "stage 1 is never used"),
        ("chatter", "heavy", None, "hysteresis"),
        ("cycles_when_empty", "heavy", None, "wastes air"),
    ],
)
def test_the_first_finding_describes_the_defect(defect, cases, size, words):
    found = findings(defect, cases)
    assert is_diagnosed(defect, found), found
    assert words in found[0].text
    assert size is None or found[0].size == pytest.approx(size, abs=0.02)
    assert 1 <= len(found[0].cuts) <= 3 or defect == "cycles_when_empty"
    starts = tuple(f"{case}, cut " for case in cases.split(",")) if "," in cases else "cut "
    assert all(cut.startswith(starts) for cut in found[0].cuts)


ENDURING = {"cases": "endurance,hard-upper,hard-middle,heavy,mixed", "controls": "U1,M1", "starter": True}


@pytest.mark.parametrize("defect", SMALL)
def test_a_small_defect_is_measured(defect):
    assert is_measured(defect, found := findings(defect, verdict="pass", **ENDURING)), found


def test_a_sound_controller_has_no_small_defect():
    assert findings(None, verdict="pass", **ENDURING) == []


def test_a_hang_is_found_with_its_count():
    found = findings("hang=30", "endurance", controls="U1", starter=True)[0]
    assert (found.kind, found.size, len(found.cuts)) == ("hang", pytest.approx(30, abs=1), 3)


def test_slow_humping_is_found_with_its_factor():
    (found,) = findings("slow_humping=0.5", "heavy", controls="U1,hump")
    assert (found.kind, found.size) == ("humping_time", pytest.approx(2.5, abs=0.4))


def test_the_controllers_name_plays_no_part():
    ((run, *rest),) = examined_suite("target_offset", "heavy")
    meta = run.meta.changed(built_in={"defect": "chatter"}, test=run.meta.test.changed(controller="other"))
    told = findings("target_offset", "heavy")
    assert [finding.kind for finding in told] == ["bias"]
    assert diagnosis.diagnose([RunToDiagnose(replace(run, meta=meta), *rest)], Criteria()) == told


def test_a_sound_controller_shows_no_pattern():
    assert [finding.kind for finding in findings(None, "heavy,sensor-faults")] == ["worst_cuts"]


def test_no_runs_give_no_findings() -> None:
    assert diagnosis.diagnose([], Criteria()) == []


@pytest.mark.slow
def test_it_imports_no_controller() -> None:
    for path in Path(diagnosis.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "controllers" not in ast.unparse(node)


def test_scoring_covers_every_defect_and_wants_the_right_fault_first() -> None:
    right, wrong = (Finding("fault", f"the fault {kind}", []) for kind in ("shunt_lost", "axle_missed"))
    assert EXPECTED.keys() == DEFECTS.keys()
    assert is_diagnosed("release_on_lost_shunt", [right, wrong])
    assert not is_diagnosed("release_on_lost_shunt", [wrong, right])
    assert not is_diagnosed("chatter", [])
