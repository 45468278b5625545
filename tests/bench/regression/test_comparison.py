import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from scipy import stats

import bench
from bench.controllers.built_in import BuiltIn
from bench.regression.changes import Pair, measure_changes
from bench.regression.comparison import MAX_TOLERANCE_MPS, compare
from bench.suite.running import accept
from bench.verdict.criteria import Criteria
from benchmarks.verdicts.trying import ONE_ROUTE, STARTER, scenario_with
from tests.kit import humpbench, scenario, unseal
from twin.errors import InputError


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    for name, defect in (("good", None), ("bad", "late_release")):
        case = replace(scenario(), controller=BuiltIn(defect=defect))
        bench.run(case, out=folder / name)
        accept(case, ["heavy"], out=folder / f"{name}-suite")
    return folder


def endure(defect, folder):
    return accept(scenario_with(BuiltIn(defect=defect), 11), ["endurance"], controls=ONE_ROUTE, out=folder)


@pytest.fixture(scope="module")
def endurance(tmp_path_factory):
    endure(None, folder := tmp_path_factory.mktemp("endurance"))
    return folder


def altered(runs, tmp_path, script):
    folder = unseal(shutil.copytree(runs / "good", tmp_path / "run"))
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        # A record that still said how it was issued would be refused as changed.
        database.executescript(f"DELETE FROM meta WHERE key = 'issued'; {script}")
    return folder


def pairs(changes, level="upper"):
    return [Pair("", cut, "U1", level, 0.5, 0.5 + change, change) for cut, change in enumerate(changes)]


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ([0.05, 0.06, 0.04, 0.05], "worse"),
        ([-0.05, -0.06, -0.04, -0.05], "better"),
        ([0.010, 0.011, 0.009, 0.010], "no clear change"),
        ([0.4, -0.3, 0.2, -0.1], "no clear change"),
        ([0.4, 0.4], "too few"),
    ],
)
def test_a_change_must_be_both_significant_and_large(changes, finding):
    assert [one.finding for one in measure_changes(pairs(changes), Criteria(), 0.02)] == [finding]


def test_a_level_is_not_averaged_away_and_the_tests_share_the_risk():
    worse = [0.10, 0.12, 0.09, 0.11]
    found = measure_changes(pairs(worse) + pairs([-c for c in worse], "park"), Criteria(), 0.02)
    assert [one.finding for one in found] == ["no clear change", "worse", "better"]
    bounds = stats.ttest_1samp(worse, 0, alternative="greater").confidence_interval(1 - 0.05 / 3)
    assert found[1].low_mps == pytest.approx(bounds.low)


@pytest.mark.parametrize("kind", ["", "-suite"])
@pytest.mark.system
def test_a_defect_is_a_regression_and_its_cure_an_improvement(runs, kind):
    good, bad = runs / f"good{kind}", runs / f"bad{kind}"
    same, worse, better = compare(good, good), compare(good, bad), compare(bad, good, 0.03)
    assert (same.exit_code, same.improved, same.most_changed) == (0, False, [])
    assert (worse.exit_code, worse.changes[0].finding) == (1, "worse")
    assert (better.exit_code, better.improved) == (0, True)


@pytest.mark.system
def test_a_failing_candidate_is_diagnosed_as_its_own_report_diagnoses_it(tmp_path):
    for name, defect in (("good", None), ("late", "late_release")):
        result = bench.run(
            replace(bench.load_scenario(STARTER), controller=BuiltIn(defect=defect)), out=tmp_path / name
        )
    told = [text for text in compare(tmp_path / "good", tmp_path / "late").reasons if "a new defect" in text]
    assert told == [f"a new defect: {finding.text}" for finding in result.diagnosis]
    assert result.diagnosis[0].kind == "delay"


def test_no_tolerance_excuses_a_new_failure(runs):
    result = compare(runs / "good", runs / "bad", MAX_TOLERANCE_MPS)
    assert result.exit_code == 1 and "the candidate fails, and the baseline passed" in result.reasons


def test_a_new_violation_is_a_regression_and_an_old_one_is_not(runs, tmp_path):
    device = scenario().job.layout.retarders[0].name
    script = f"INSERT INTO events VALUES (1, 'stage_too_high', 1, 1, '{device}', 0, 1, 4, NULL, NULL)"
    unsafe = altered(runs, tmp_path, script)
    result = compare(runs / "good", unsafe)
    assert result.exit_code == 1 and "a new safety violation" in result.reasons[0]
    assert compare(unsafe, unsafe).exit_code == 0
    cured = compare(unsafe, runs / "good")
    assert cured.improved and cured.reasons[0] == "the controller's safety violations fell from 1 to 0"


@pytest.mark.system
def test_air_is_reported_in_both_directions(runs, tmp_path):
    bench.run(replace(scenario(), controller=BuiltIn(defect="cycles_when_empty")), out=tmp_path)
    worse, better = compare(runs / "good", tmp_path), compare(tmp_path, runs / "good")
    assert worse.exit_code == 1 and any("the air used rose" in reason for reason in worse.reasons)
    assert any("the air used fell" in text for text in (*better.reasons, *better.notes))


@pytest.mark.system
def test_the_air_of_a_large_yard_does_not_hide_a_rise_at_one_position(tmp_path):
    for name, defect in (("good", None), ("bad", "cycles_when_empty=60")):
        case = replace(scenario("day.toml"), controller=BuiltIn(defect=defect))
        bench.run(case, controls=["M1"], out=tmp_path / name)
    result = compare(tmp_path / "good", tmp_path / "bad")
    assert result.candidate.air_m3 < 1.25 * result.baseline.air_m3
    assert result.exit_code == 1 and any("the air used rose" in reason for reason in result.reasons)


def test_a_change_that_cannot_be_bounded_is_inconclusive(runs, tmp_path):
    """One passage is much worse. That is not significant, and is no evidence of no harm either."""
    script = """UPDATE passes SET exit_mps = exit_mps - 0.3 WHERE rowid = (
        SELECT max(rowid) FROM passes WHERE level = 'park' AND applications > 0)"""
    result = compare(runs / "good", altered(runs, tmp_path, script))
    assert result.exit_code == 3 and "may have grown by" in result.reasons[0]


@pytest.mark.parametrize("defect", ["scan_stalls=1", "occasional_fast_cut=0.5", "output_delay=0.1"])
@pytest.mark.system
def test_a_small_defect_is_a_regression(defect, endurance, tmp_path):
    assert endure(defect, tmp_path).verdict == "pass"
    assert compare(endurance, tmp_path).exit_code == 1


def test_a_violation_that_becomes_the_candidates_doing_is_new(runs, tmp_path):
    script = """INSERT INTO reference_passes SELECT * FROM passes;
        INSERT INTO reference_events SELECT * FROM events;
        UPDATE meta SET value = '"recorded"' WHERE key = 'reference';
        INSERT INTO events VALUES (1, 'stage_too_high', 1, {}, 'U1a', 0, 1, 4, NULL, NULL)"""
    unclear, own = (altered(runs, tmp_path / str(ordered), script.format(ordered)) for ordered in (2, 1))
    result = compare(unclear, own)
    assert result.baseline.verdict == "inconclusive"
    assert result.exit_code == 1 and "a new safety violation" in result.reasons[0]


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("DELETE FROM meta WHERE key = 'ending'", "not complete"),
        (
            "UPDATE meta SET value = json_set(value, '$.channels', "
            "json_array(json_object('name', 'in process', 'writes', 0))) WHERE key = 'ending'",
            "void",
        ),
        ("DELETE FROM meta WHERE key = 'reference'", "not complete"),
        ("UPDATE passes SET disturbed = rowid > 2", "too few"),
        ("UPDATE passes SET disturbed = rowid % 2", "not judged in the candidate"),
        (
            "UPDATE meta SET value = json_set(value, '$.unfinished', 99) WHERE key = 'ending'",
            "never got through",
        ),
    ],
)
def test_missing_evidence_is_inconclusive(runs, tmp_path, script, reason):
    result = compare(runs / "good", altered(runs, tmp_path, script))
    assert result.exit_code == 3 and reason in result.reasons[0]


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("yard", "'$.name', 'other'", "yards differ"),
        ("cuts", "'$[0].wagons[0].mass_t', 51.5", "trains differ"),
        ("conditions", "'$.seed', 2", "seeds differ: 1 and 2"),
        ("conditions", "'$.weather.temperature_c', 0", "differ in weather"),
        ("criteria", "'$.sigma_mps', 1", "criteria differ"),
    ],
)
def test_unlike_runs_are_refused(runs, tmp_path, key, change, cause):
    script = f"UPDATE meta SET value = json_set(value, {change}) WHERE key = '{key}'"
    with pytest.raises(InputError, match=cause):
        compare(runs / "good", altered(runs, tmp_path, script))


def test_unlike_folders_and_a_senseless_tolerance_are_refused(runs):
    with pytest.raises(InputError, match="one is a suite"):
        compare(runs / "good", runs / "good-suite")
    for tolerance_mps in (float("nan"), float("inf"), -0.01, MAX_TOLERANCE_MPS + 0.01):
        with pytest.raises(InputError, match="--tolerance is from 0 to 10 m/s"):
            compare(runs / "good", runs / "good", tolerance_mps)


@pytest.mark.system
def test_the_command_prints_a_regression(runs):
    done = humpbench("compare", runs / "good", runs / "bad")
    assert done.returncode == 1 and "Verdict: REGRESSION" in done.stdout and "changed most" in done.stdout


@pytest.mark.system
def test_the_humping_time_is_reported_in_both_directions(tmp_path):
    for name, defect in (("fast", None), ("slow", "slow_humping=1.1")):
        bench.run(scenario_with(BuiltIn(defect=defect), 11), controls=["U1", "hump"], out=tmp_path / name)
    slower, faster = (
        compare(tmp_path / "fast", tmp_path / "slow"),
        compare(tmp_path / "slow", tmp_path / "fast"),
    )
    assert slower.verdict == "fail" and "humping time rose" in slower.reasons[0]
    assert any("humping time fell" in text for text in (*faster.reasons, *faster.notes))
