"""The packed suite fits half an hour of real time, passes a sound controller, and fails the defects that matter."""

import pytest

from bench.controllers.built_in import BuiltIn
from bench.running.options import RunOptions
from bench.suite.running import Suite
from benchmarks.verdicts.packed import DEFECTS, try_packed
from benchmarks.verdicts.trying import ONE_ROUTE, scenario_with

pytestmark = pytest.mark.system


def test_an_upper_and_a_middle_position_take_half_an_hour_and_need_no_added_train():
    suite = Suite(
        scenario_with(BuiltIn(), 1, plant="typical"), None, RunOptions(controls=ONE_ROUTE, clock="realtime")
    )
    assert 1500 < sum(map(suite.expected_s, suite.cases)) <= 1800
    result = try_packed(BuiltIn(), 1, "typical")
    assert (result.verdict, result.unproven) == ("pass", [])
    assert [case.name for case in result.cases] == [case.name for case in suite.cases]
    assert result.notes[0].startswith("this is the packed suite")


@pytest.mark.parametrize(
    "name", ["long_cuts_unbraked", "dead_retarder=1", "fast_in_frost", "light at middle"]
)
def test_a_defect_fails(name):
    assert try_packed(DEFECTS[name], 1, "typical").verdict == "fail"
