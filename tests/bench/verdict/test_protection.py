"""Speed caps and catch tracks in a whole run: they are not the controller's doing, and they are no excuse."""

import json
from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.samples.gravity import FOLDER
from bench.verdict.verdict import judge
from tests.kit import CALM, cuts, scenario
from tests.twin.yards import cut, fork, job_of, line, plain, retarder, wagon

HUMP = FOLDER / "gravity32-1.7.toml"
# The first cap changes over to its spare, and the second fails altogether.
FAULTS = [{"kind": "cap_weak", "device": "K1a"}, {"kind": "cap_weak", "device": "K4"}]


def with_defect(case, defect):
    return replace(case, controller=case.controller.model_copy(update={"defect": defect}))


def test_sound_caps_keep_every_cut_within_the_switches_limit():
    result = judge(simulate(scenario(HUMP), controls=["park"]))
    assert (result.verdict, result.safety_events, result.protection.failures) == ("pass", [], [])
    cappings = result.protection.cappings
    assert max(one.entry_mps for one in cappings) > 11.2 and max(one.exit_mps for one in cappings) < 11


def test_failed_caps_are_recorded_and_reported_and_are_not_the_controllers_doing(tmp_path):
    case = scenario(HUMP, faults=FAULTS)
    result = bench.run(
        replace(case, controller=BuiltIn(name="predictive")), controls=["park", "switches"], out=tmp_path
    )
    assert {(e.kind, e.blame) for e in result.safety_events} == {
        ("caught_too_fast", "plant"),
        ("switch_too_fast", "plant"),
    }
    assert {e.device for e in result.safety_events if e.kind == "caught_too_fast"} == {"CF4"}
    assert "fail" not in {check.verdict for check in result.checks if check.criterion == "safety"}
    stored = json.loads((tmp_path / "result.json").read_text("utf-8"))["protection"]
    spares = {failure["retarder"]: failure["spare"] for failure in stored["failures"]}
    assert spares["K1a"] == case.job.layout.caps[0].retarders[-1] and spares["K4b"] is None
    caught = next(e.cut for e in result.safety_events if e.kind == "caught_too_fast")
    assert next(rest.gap_m for rest in read_run(tmp_path).rests if rest.cut == caught) is None
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 'id="cap-failures-table"' in page and "was sent into catch track CF4" in page


@pytest.mark.parametrize(
    ("defect", "criterion"),
    [
        (None, None),
        ("late_release", "mean_error"),
        ("heavy_handed", "safety"),
        ("cycles_when_empty", "empty_applications"),
    ],
)
def test_a_failed_cap_excuses_no_defect(defect, criterion):
    result = judge(simulate(with_defect(scenario(HUMP, faults=FAULTS), defect), controls=["park"]))
    failed = {check.criterion for check in result.checks if check.verdict == "fail"}
    assert result.verdict == ("fail" if defect else "pass") and (criterion in failed or not defect)
    assert not any(passage.faulted for passage in result.passes)


def test_a_run_in_which_many_cuts_never_arrive_cannot_pass():
    train = cuts(*[(track, 85, 1, 0.5) for track in (1, 9, 17, 25, 2, 10, 18, 26)])
    faults = [{"kind": "cap_weak", "device": f"K{n}"} for n in range(1, 5)]
    result = judge(simulate(scenario(HUMP, train, faults=faults, **CALM), controls=["park"]))
    assert result.verdict == "inconclusive"
    assert "4 of 8 cuts never got through the devices under test" in result.reasons


@pytest.mark.parametrize(
    ("w0", "defect", "blame"), [(1.0, "target_offset=-2", "controller"), (12.0, None, "plant")]
)
def test_a_cut_that_rolls_back_is_the_controllers_doing_only_if_it_braked_that_cut_too_hard(
    w0, defect, blame
):
    neck = [plain(40, 42), retarder("Ua"), retarder("Ub"), plain(20, 0), plain(60, -28)]
    description = line(*neck, retarder("Pa", 1), plain(600, 1))
    catch_track = {"name": "CR", "at_m": 83, "takes": "rolling_back", "length_m": 60, "drag_m": 30}
    description["sections"][0]["catch_tracks"] = [catch_track]
    case = replace(scenario(), job=job_of(description, cut(wagon(80, w0))), controller=BuiltIn(defect=defect))
    result = judge(simulate(case, controls=["U"]))
    assert [(e.kind, e.blame) for e in result.safety_events] == [("caught_rolling_back", blame)]


def test_the_reachable_speed_of_a_long_cut_allows_for_the_cap_that_holds_its_tail():
    track = [plain(10, 10), retarder("Pa", 10), plain(900, 0)]
    description = fork([plain(100, 50)], track, [plain(900, 0)], beam={"max_entry_speed_mps": 15})
    description["sections"][0]["speed_caps"] = [
        {"name": "K", "at_m": 86, "speed_mps": 3, "energy_height_m": 1.0}
    ]
    job = job_of(description, cut(*[wagon()] * 6), manual=[{"retarder": "Pa", "stage": 0}])
    (passage,) = judge(simulate(replace(scenario(), job=job), controls=["P"])).passes
    assert passage.unbraked_mps == pytest.approx(passage.exit_mps, abs=0.01)
