"""Cases that are tried again, and trains that are added until the suite can decide."""

import json
from dataclasses import replace

import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.controllers.defects import CATALOGUE, Defect
from bench.controllers.effects import Effect
from bench.scenario.suite_settings import SuiteSettings
from bench.suite.cases import CaseCatalogue
from benchmarks.verdicts.characteristic import Point, try_synthetic
from benchmarks.verdicts.trying import scenario_with, try_defect
from tests.kit import humpbench_json, scenario, write_scenario


def outcomes(point, trials):
    return [try_synthetic((point, trial)) for trial in range(trials)]


@pytest.mark.system
def test_a_controller_at_two_thirds_of_the_limits_passes():
    verdicts = [verdict for verdict, _ in outcomes(Point(0.1, 0.133, True), 20)]
    assert verdicts.count("pass") >= 18 and "fail" not in verdicts


@pytest.mark.parametrize(
    ("point", "wrong"), [(Point(0.15, 0.1, True), "pass"), (Point(0, 0.2, True), "pass")]
)
@pytest.mark.system
def test_a_controller_on_a_limit_hardly_ever_passes(point, wrong):
    assert [verdict for verdict, _ in outcomes(point, 10)].count(wrong) <= 1


@pytest.mark.system
def test_a_marginal_controller_gets_more_trains_than_a_good_one():
    (_, standard), (good, few), (marginal, many) = (
        try_synthetic((Point(*s, False, False), 1)) for s in ((0, 0.001), (0, 0.05), (0.12, 0.16))
    )
    assert (good, marginal) == ("pass", "pass") and few == standard and many > 2 * standard


@pytest.mark.system
def test_the_suite_adds_trains_up_to_its_cap_and_a_report_gives_the_same_verdict(tmp_path):
    settings = SuiteSettings(endurance=False, longest_cut=2, most_added_cuts=60)
    case = replace(scenario_with(BuiltIn(defect="target_offset=0.149,scatter=0.08"), 3), suite=settings)
    result = bench.accept(case, controls=["U1"], out=tmp_path)
    added = [one.name for one in result.cases if one.name.startswith("added-") or "-try-" in one.name]
    assert result.verdict == "inconclusive" and "added-1" in added
    assert any("has added all the trains" in note for note in result.notes)
    assert any("endurance case was not run" in note for note in result.notes)
    assert not any("seed" in text for text in (*result.reasons, *result.notes))
    assert json.loads((tmp_path / "suite.json").read_text("utf-8"))["issued"]["reasons"] == result.reasons
    assert humpbench_json("report", tmp_path)["reasons"] == result.reasons


def test_a_case_that_is_tried_again_has_the_same_design_and_other_wagons():
    catalogue = CaseCatalogue(scenario(), ["U1"])
    first, repeat = (
        next(case for case in catalogue.cases if case.name == "frost-upper"),
        catalogue.repeat("frost-upper", 2),
    )
    jobs = (first.scenario.job, repeat.scenario.job)
    designs = [[(len(cut.wagons), cut.wagons[0].kind) for cut in job.cuts] for job in jobs]
    assert repeat.name == "frost-upper-try-2" and designs[0] == designs[1] and jobs[0].cuts != jobs[1].cuts


@pytest.mark.parametrize(
    ("extra", "longest"),
    [("", 63), ("[suite]\nlongest_cut = 12", 12), ("[traffic]\ncut_lengths = {1 = 1, 9 = 1}", 9)],
)
def test_the_longest_cut_is_the_longest_that_the_scenario_allows(extra, longest, tmp_path):
    catalogue = CaseCatalogue(bench.load_scenario(write_scenario(tmp_path, extra)), ["U1"])
    assert (
        max(len(cut.wagons) for case in catalogue.cases if case.spaced for cut in case.scenario.job.cuts)
        == longest
    )


@pytest.mark.system
def test_a_shift_with_faults_can_pass(tmp_path):
    extra = '[traffic]\nwagons = 20\n[[faults]]\nkind = "radar_spikes"\ndevice = "U1"\n'
    result = humpbench_json(
        "shift", write_scenario(tmp_path, extra), "--trains", 3, "--out", tmp_path / "shift"
    )
    assert result["verdict"] == "pass" and result["exit_error"]["n"] > 20


@pytest.mark.system
def test_an_outlier_that_comes_back_at_the_same_count_is_no_chance(monkeypatch):
    once = Defect(
        Effect.TARGET_OFFSET, "", CATALOGUE["target_offset"].size, lambda _: {"cuts_before": (255, 255)}
    )
    monkeypatch.setitem(CATALOGUE, "once", once)
    result = try_defect("scatter=0.12,once=1.5", 12, ["U1"])
    assert result.verdict == "fail" and "endurance-try-2" in [case.name for case in result.cases]


def test_an_added_train_can_be_tried_again():
    catalogue = CaseCatalogue(scenario(), ["U1"])
    first, repeat = catalogue.added_train(1, 50).scenario.job, catalogue.repeat("added-1", 2).scenario.job
    assert len(repeat.cuts) == 50 and first.cuts != repeat.cuts
