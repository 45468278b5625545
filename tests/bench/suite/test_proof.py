"""A sample of `benchmarks.defects`: the suite passes sound controllers and fails each defect."""

from dataclasses import replace

import pytest

import bench
from bench.controllers.built_in import DEFECTS, BuiltIn
from bench.suite.cases import standard_cases
from benchmarks.defects import try_controller
from tests.kit import scenario
from twin import InputError
from twin.job import check_fit
from twin.layout import lay_out
from twin.signals import select_devices


@pytest.mark.parametrize("seed", [11, 12])
def test_the_reference_passes(seed):
    result = try_controller(None, seed)
    assert result.verdict == "pass" and {case.verdict for case in result.cases} == {"pass"}
    assert result.exit_error.n > 100 and max(abs(case.exit_error.worst_mps) for case in result.cases) < 0.6


@pytest.mark.parametrize("defect", DEFECTS)
def test_every_defect_fails(defect):
    assert try_controller(defect, 11).verdict == "fail"


@pytest.mark.parametrize("controls", [["U1"], ["P3"], ["S2_1"], None])
def test_the_suite_suits_any_devices(controls, tmp_path):
    base = scenario()
    for case in standard_cases(base, select_devices(base.job.layout, controls)):
        assert check_fit(case.scenario.job) == []
    assert bench.accept(base, controls=controls, out=tmp_path).verdict == "pass"


def test_a_defect_that_only_a_fault_reveals_is_found_only_there(tmp_path):
    flawed = replace(scenario(), controller=BuiltIn(defect="trusts_invalid_radar"))
    result = bench.accept(flawed, ["light", "radar-faults"], controls=["U1"], out=tmp_path)
    assert [(case.name, case.verdict) for case in result.cases] == [
        ("light", "pass"),
        ("radar-faults", "fail"),
    ]
    assert "not the whole suite" in result.notes[0]


@pytest.mark.parametrize("position", ["U1", "M1", "P1"])
@pytest.mark.parametrize(
    ("case", "defect"),
    [
        ("counter-wrap", "counter_overflow"),
        ("radar-faults", "trusts_invalid_radar"),
        ("sensor-faults", "release_on_lost_shunt"),
        ("link-faults", "latched_after_link_loss"),
    ],
)
def test_a_case_finds_its_defect_with_one_position_under_test(case, defect, position, tmp_path):
    flawed = replace(scenario("day.toml"), controller=BuiltIn(defect=defect))
    assert bench.accept(flawed, [case], controls=[position], out=tmp_path).verdict == "fail"


def test_cases_with_faults_alone_measure_no_mean_and_cannot_pass(tmp_path):
    result = bench.accept(scenario(), ["brake-faults"], controls=["U1"], out=tmp_path)
    assert (result.cases[0].verdict, result.verdict) == ("pass", "inconclusive")
    assert "the mean error and the sigma were not judged" in result.reasons[0]


def test_the_notes_name_the_devices_that_no_case_judged(tmp_path):
    result = bench.accept(scenario(), ["counter-wrap"], controls=["upper"], out=tmp_path)
    assert any("does not cover U2" in note for note in result.notes)


def test_the_notes_say_when_a_case_lost_cuts_to_a_small_yard(tmp_path):
    base = scenario()
    approach = [part.model_copy(update={"length_m": 45.0}) for part in base.job.layout.yard.approach]
    layout = lay_out(base.job.layout.yard.model_copy(update={"approach": tuple(approach)}))
    result = bench.accept(replace(base, job=replace(base.job, layout=layout)), ["long"], out=tmp_path)
    assert "long: cuts left out, since a track or the approach is too short: 1" in result.notes


def test_an_unknown_case_is_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean 'winter'"):
        bench.accept(scenario(), ["wintre"], out=tmp_path)
