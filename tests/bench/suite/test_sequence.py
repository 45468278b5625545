"""Groups that stand out, cases that are tried again, and trains that are added until the suite can decide."""

import json
from dataclasses import replace

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.suite.cases import CaseBook
from bench.suite.settings import SuiteSettings
from bench.verdict.criteria import Criteria
from bench.verdict.groups import CASE, POSITION, Sample, watch_groups
from benchmarks.verdicts.characteristic import Point, try_synthetic
from benchmarks.verdicts.trying import scenario_with
from tests.kit import humpbench_json, scenario, write_scenario


def samples(factor, mean_mps, sigma_mps, n):
    draws = np.random.default_rng(1)
    usual = [Sample(error, "upper", "other", [(factor, "rest")]) for error in draws.normal(0, 0.05, 400)]
    odd = mean_mps + sigma_mps * np.tile([1, -1], n)[:n]
    return [*usual, *(Sample(error, "upper", "winter", [(factor, "winter")]) for error in odd)]


@pytest.mark.parametrize(
    ("factor", "mean_mps", "sigma_mps", "n", "verdicts", "suspect", "noted"),
    [
        (CASE, 0.3, 0.05, 20, ["fail"], False, False),
        (CASE, -0.3, 0.05, 20, ["fail"], False, False),
        (CASE, 0.3, 0.1, 6, ["inconclusive"], True, False),
        (CASE, 0.3, 0.0, 1, [], True, False),
        (CASE, 0.17, 0.01, 20, [], False, True),
        (POSITION, 0.17, 0.01, 20, ["fail"], False, False),
        (CASE, 0.14, 0.01, 20, [], False, False),
        (CASE, 0.0, 0.5, 40, ["fail"], False, False),
    ],
)
def test_a_group_fails_only_beyond_chance(factor, mean_mps, sigma_mps, n, verdicts, suspect, noted):
    watch = watch_groups(samples(factor, mean_mps, sigma_mps, n), Criteria())
    assert [check.verdict for check in watch.checks] == verdicts
    assert ([dict(one) for one in watch.suspects], bool(watch.notes)) == (
        [{"winter": n}] if suspect else [],
        noted,
    )


def outcomes(point, trials):
    return [try_synthetic((point, trial)) for trial in range(trials)]


def test_a_controller_at_two_thirds_of_the_limits_passes():
    verdicts = [verdict for verdict, _ in outcomes(Point(0.1, 0.133, True), 20)]
    assert verdicts.count("pass") >= 18 and "fail" not in verdicts


@pytest.mark.parametrize(
    ("point", "wrong"), [(Point(0.15, 0.1, True), "pass"), (Point(0, 0.2, True), "pass")]
)
def test_a_controller_on_a_limit_hardly_ever_passes(point, wrong):
    assert [verdict for verdict, _ in outcomes(point, 10)].count(wrong) <= 1


def test_a_marginal_controller_gets_more_trains_than_a_good_one():
    (good, few), (marginal, many) = (
        try_synthetic((Point(*s, False, False), 1)) for s in ((0, 0.05), (0.12, 0.16))
    )
    assert (good, marginal) == ("pass", "pass") and few < 150 < 2 * few < many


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
    book = CaseBook(scenario(), ["U1"])
    first, again = (
        next(case for case in book.cases if case.name == "frost-upper"),
        book.again("frost-upper", 2),
    )
    jobs = (first.scenario.job, again.scenario.job)
    designs = [[(len(cut.wagons), cut.wagons[0].kind) for cut in job.cuts] for job in jobs]
    assert again.name == "frost-upper-try-2" and designs[0] == designs[1] and jobs[0].cuts != jobs[1].cuts


@pytest.mark.parametrize(
    ("extra", "longest"),
    [("", 63), ("[suite]\nlongest_cut = 12", 12), ("[traffic]\ncut_lengths = {1 = 1, 9 = 1}", 9)],
)
def test_the_longest_cut_is_the_longest_that_the_scenario_allows(extra, longest, tmp_path):
    book = CaseBook(bench.load_scenario(write_scenario(tmp_path, extra)), ["U1"])
    assert (
        max(len(cut.wagons) for case in book.cases if case.spaced for cut in case.scenario.job.cuts)
        == longest
    )


def test_a_shift_with_faults_can_pass(tmp_path):
    extra = '[traffic]\nwagons = 20\n[[faults]]\nkind = "radar_spikes"\ndevice = "U1"\n'
    result = humpbench_json(
        "shift", write_scenario(tmp_path, extra), "--trains", 3, "--out", tmp_path / "shift"
    )
    assert result["verdict"] == "pass" and result["exit_error"]["n"] > 20
