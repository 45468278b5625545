"""A run says which aims no braking at the park position could have reached."""

import pytest

import bench
from bench.running.simulation import simulate
from bench.verdict.verdict import judge
from tests.kit import CALM, cuts, scenario


def test_a_cut_that_is_too_slow_even_unbraked_is_in_the_report(tmp_path):
    case = scenario("day.toml", cuts((1, 80), (17, 22)), **CALM)
    result = bench.run(case, out=tmp_path)
    (missed,) = result.missed_aims
    assert (missed.cut, missed.outcome) == (2, "short") and [gap.cut for gap in result.gaps] == [2]
    assert missed.best_exit_mps < missed.target_mps
    (report,) = tmp_path.rglob("report.html")
    assert "For 1 of 2 cuts" in (page := report.read_text("utf-8")) and "<td>stops short</td>" in page


def test_a_cut_that_the_wind_drives_on_couples_as_fast_as_is_said():
    weather = {"wind_speed_mps": 15, "wind_angle_deg": 180}
    result = judge(simulate(scenario("day.toml", cuts((1, 25)), weather=weather, **CALM)))
    (missed,) = result.missed_aims
    assert missed.outcome == "too_fast" and result.couplings[0].too_fast
    assert missed.coupling_mps == pytest.approx(result.couplings[0].speed_mps, abs=0.1)


def test_an_aim_that_only_the_controller_misses_was_within_reach():
    held = [{"retarder": f"P1{letter}", "stage": 0, "from_s": 0, "to_s": 900} for letter in "abc"]
    result = judge(simulate(scenario("day.toml", cuts((1, 80)), manual=held, **CALM)))
    assert result.couplings[0].too_fast and not result.missed_aims
