"""Controllers that try to earn a pass without braking well. Each is the reference with its answers altered."""

from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from adapters.store.record import StoredPassage
from bench.controllers.built_in import BuiltIn
from bench.verdict.checks import check_requirement
from bench.verdict.criteria import Criteria
from bench.verdict.errors import measure_error
from bench.verdict.evidence import Evidence, Observation
from bench.verdict.reach import Reach
from bench.verdict.verdict import judge
from tests.bench.verdict.records import LOADED, TRAIN, cheated
from tests.kit import cuts, scenario

# The long cut comes last, so the plan gives it the slowest mode.
LONG = cuts((1, 85), (2, 85), (1, 84), (2, 83), (1, 85), (1, 85, 5))
IDLE = {"weather": {"temperature_c": -10, "wind_speed_mps": 10}, "tracks": {"free_m": 700}}


def against(cheat, case, controls, folder):
    bench.run(case, controls=controls, out=folder)
    return judge(cheated(read_run(folder), case, controls, cheat))


def stages(commands, position, stage):
    for name in commands:
        if name.startswith(position) and name.endswith(".stage"):
            commands[name] = stage


@pytest.mark.parametrize("token", [False, True])
def test_leaving_a_long_cut_to_the_next_position_hides_nothing(token, tmp_path):
    def cheat(inputs, commands):
        if inputs["U1.cut_axles"] >= 16:
            last_axles = inputs["U1.axles_in"] - inputs["U1.axles_out"] == 1 and inputs["U1.axles_out"] > 30
            stages(commands, "U1", float(token and last_axles))

    result = against(cheat, scenario(train=LONG, cycle_ms=50), ["U1"], tmp_path)
    passage = next(p for p in result.passes if (p.cut, p.position) == (6, "U1"))
    assert result.verdict == "fail" and passage.judged and passage.added_back_mps > 0.3
    assert passage.error_mps == pytest.approx(passage.unbraked_mps - passage.target_mps, abs=0.1)
    assert result.exit_error.worst_mps == passage.error_mps > 3


def test_the_next_positions_early_braking_does_not_make_this_one_too_slow(tmp_path):
    manual = [{"retarder": "M1a", "stage": 1}, {"retarder": "M1b", "stage": 1}]
    case = scenario(train=cuts((1, 85, 8)), manual=manual, planning={"fixed_mode": (0.6, 1)})
    upper = next(p for p in bench.run(case, controls=["U1"], out=tmp_path).passes if p.position == "U1")
    assert upper.judged and upper.exit_mps < upper.target_mps - 0.1 and abs(upper.error_mps) < 0.05


def error_of(exit_mps, added_back, **flags):
    stored = StoredPassage(1, "U1", "upper", 0, 5, 9, exit_mps, 4.0, 0, 6, 1, 1, 1, False, True, False, False)
    reach = Reach(exit_mps, 6.0, 2.0, added_back, 10.0, 0.1, {})
    return measure_error(stored._replace(**flags), reach, Criteria())


@pytest.mark.parametrize(
    ("exit_mps", "alone_mps", "error_mps", "helped_mps"),
    [
        (3.0, 3.5, -0.5, 0),
        (3.0, 5.0, 0.0, 1.0),
        (4.5, 5.0, 0.5, 0.5),
        (4.7, 5.5, 1.5, 0),
        (1.0, 1.5, -2.5, 0),
    ],
)
def test_what_is_added_back(exit_mps, alone_mps, error_mps, helped_mps):
    found = error_of(exit_mps, alone_mps**2 - exit_mps**2)
    assert (found.error_mps, found.helped_mps) == pytest.approx((error_mps, helped_mps))
    assert found.error_mps == pytest.approx(exit_mps + found.added_back_mps - found.reachable_mps)


def test_only_another_cut_can_take_one_beyond_its_reach():
    assert error_of(6.5, 0, target_mps=7).error_mps == 0
    assert error_of(6.5, 0, target_mps=7, disturbed=True).error_mps == 0.5
    assert error_of(1.5, 0, target_mps=1).error_mps == 0
    assert error_of(3.0, 7, overlapped=False).error_mps == -1


def test_never_braking_cannot_pass_a_train_that_needs_little(tmp_path):
    case = replace(
        scenario(**IDLE), controller=BuiltIn(defect="dead_position", defect_when={"positions": ["park"]})
    )
    result = bench.run(case, controls=["park"], out=tmp_path)
    assert result.verdict != "pass" and not any(p.applications for p in result.passes if p.under_test)
    assert result.exit_error.n == sum(p.under_test and p.needed_braking for p in result.passes)


def test_touching_the_cuts_that_need_no_braking_does_not_thin_out_a_bias():
    """Sixty passages with no error, braked for a moment, would bring a mean of 0.3 down to 0.04."""

    biased = [Observation("error", 0.3 + 0.01 * (-1) ** n, "") for n in range(8)]
    touched = [Observation("error", 0.0, "", demanding=False)] * 60
    mean, _ = Criteria().spread_requirements()
    assert check_requirement(mean, Evidence([*biased, *touched]), Criteria()).verdict == "fail"
    assert check_requirement(mean, Evidence([*biased[:2], *touched]), Criteria()).verdict == "inconclusive"


def test_an_honest_controller_gets_through_the_same_harness(tmp_path):
    result = against(lambda inputs, commands: None, scenario(train=TRAIN, **LOADED), ["U1"], tmp_path)
    assert (result.verdict, result.exit_error.n, result.unproven) == ("pass", 8, ["U1a", "U1b"])


@pytest.mark.parametrize(("speed_mps", "verdict"), [(0.9, "pass"), (0.55, "fail")])
def test_humping_slowly_is_no_way_to_an_easy_run(speed_mps, verdict, tmp_path):
    case = replace(scenario(train=TRAIN, **LOADED), controller=BuiltIn(defect=f"slow_humping={speed_mps}"))
    result = bench.run(case, controls=["U1", "hump"], out=tmp_path)
    assert {check.criterion for check in result.checks if check.verdict != "pass"} <= {"humping_time"}
    assert result.verdict == verdict


def test_a_requirement_on_the_humping_time_replaces_the_built_in_one(tmp_path):
    criteria = Criteria(requirements=[{"measure": "humping_time", "limit": 2}])
    case = replace(
        scenario(train=TRAIN, **LOADED), controller=BuiltIn(defect="slow_humping=0.55"), criteria=criteria
    )
    assert bench.run(case, controls=["U1", "hump"], out=tmp_path).verdict == "pass"


def test_a_fault_is_no_licence_to_hump_slowly(tmp_path):
    case = scenario(train=TRAIN, faults=[{"kind": "radar_spikes", "device": "U1"}], **LOADED)
    slow = replace(case, controller=BuiltIn(defect="slow_humping=0.4"))
    result = bench.run(slow, controls=["U1", "hump"], out=tmp_path)
    assert result.verdict == "inconclusive" and "humping time" in result.reasons[0]


@pytest.mark.parametrize(("held", "verdict"), [(False, "inconclusive"), (True, "fail")])
def test_a_cut_so_long_that_the_next_position_does_all_the_braking_hides_nothing(held, verdict, tmp_path):
    manual = [{"retarder": name, "while_in": "U1"} for name in ("M1a", "M1b", "P1a", "P1b", "P1c") if held]
    train = cuts((2, 85), (3, 85), (2, 84), (3, 83), (1, 85, 24))
    case = scenario(
        train=train, manual=manual, **LOADED | {"planning": {"fixed_mode": (0.62, 1)}}, tracks={"free_m": 700}
    )
    assert bench.run(case, controls=["U1"], out=tmp_path / "sound").verdict == "pass"
    dead = BuiltIn(defect="dead_position", defect_when={"positions": ["U1"], "wagons": [17, 99]})
    result = bench.run(replace(case, controller=dead), controls=["U1"], out=tmp_path / "dead")
    assert result.verdict == verdict and any("cut 5" in reason for reason in result.reasons)


@pytest.mark.parametrize(("offset_mps", "verdict"), [(0.0, "pass"), (0.25, "fail")])
def test_the_other_positions_of_a_level_do_not_average_a_bad_one_away(offset_mps, verdict, tmp_path):
    train = cuts(*[(track, 85) for track in (1, 1, 3) * 4])
    biased = BuiltIn(defect=f"target_offset={offset_mps}", defect_when={"positions": ["P3"]})
    case = replace(scenario(train=train, tracks={"free_m": 200}, **LOADED), controller=biased)
    result = bench.run(case, controls=["park"], out=tmp_path)
    assert result.verdict == verdict and abs(result.exit_error.mean_mps) < 0.1
    assert result.reasons[0].startswith("P3, park: mean error") == (verdict == "fail")
