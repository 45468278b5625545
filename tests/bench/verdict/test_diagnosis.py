import ast
from dataclasses import replace
from pathlib import Path

import pytest

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import DEFECTS, BuiltIn
from bench.verdict import diagnosis
from bench.verdict.criteria import Criteria
from bench.verdict.result import Finding
from bench.verdict.verdict import examine
from benchmarks.verdicts.expected_findings import EXPECTED, hit

SMALL = Path(__file__).parents[3] / "cases" / "small.toml"


def findings(defect: str | None, cases: list[str], out: Path) -> list[Finding]:
    scenario = replace(bench.load_scenario(SMALL, seed=1), controller=BuiltIn(defect=defect))
    return bench.accept(scenario, cases=cases, controls=["upper", "middle"], out=out).diagnosis


@pytest.mark.parametrize(
    ("defect", "cases", "size", "words"),
    [
        ("target_offset", ["heavy"], -0.3, "too slow"),
        ("radar_scale", ["tight-pairs"], 1 / 0.9, "times their target"),
        ("slow_scan", ["winter", "light"], 2.0, "every 2.0 s"),
        ("previous_target", ["heavy"], None, "the cut before"),
        ("second_retarder_unused", ["heavy"], None, "U1b"),
        ("long_cuts_truncated", ["long", "mixed"], None, "more than 12 axles"),
        ("counter_overflow", ["counter-wrap"], None, "65535"),
        ("release_on_lost_shunt", ["sensor-faults"], None, "shunt_lost"),
        ("latched_after_link_loss", ["link-faults"], None, "link_outage"),
        ("fast_in_frost", ["weights", "frost-upper", "frost-middle", "heat-upper"], 0.3, "below 0 °C"),
        ("fast_in_one_category", ["weights"], None, "light-medium"),
        ("long_cuts_unbraked", ["weights", "heat-upper", "frost-upper"], None, "axles"),
    ],
)
def test_the_first_finding_describes_the_defect(
    defect: str, cases: list[str], size: float | None, words: str, tmp_path: Path
) -> None:
    found = findings(defect, cases, tmp_path)
    assert hit(defect, found)
    assert words in found[0].text
    assert size is None or found[0].size == pytest.approx(size, abs=0.02)
    assert found[0].cuts
    starts = tuple(f"{case}, cut " for case in cases) if len(cases) > 1 else "cut "
    assert all(cut.startswith(starts) for cut in found[0].cuts)


def test_the_controllers_name_plays_no_part(tmp_path: Path) -> None:
    told = findings("target_offset", ["heavy"], tmp_path)
    run = read_run(tmp_path / "heavy")
    meta = run.meta | {"built_in": {"defect": "chatter"}, "test": run.meta["test"] | {"controller": "other"}}
    found = examine(replace(run, meta=meta))
    assert [finding.kind for finding in told] == ["bias"]
    assert diagnosis.diagnose([found.examined], found.criteria) == told


def test_a_sound_controller_shows_no_pattern(tmp_path: Path) -> None:
    findings(None, ["heavy", "sensor-faults"], tmp_path)
    found = [examine(read_run(tmp_path / case)) for case in ("heavy", "sensor-faults")]
    told = diagnosis.diagnose([one.examined for one in found], Criteria())
    assert [finding.kind for finding in told] == ["worst_cuts"]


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
    assert hit("release_on_lost_shunt", [right, wrong])
    assert not hit("release_on_lost_shunt", [wrong, right])
    assert not hit("chatter", [])
