from dataclasses import replace

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from benchmarks.accuracy import hump_random_trains
from tests.kit import CALM, cuts, scenario


def lead(tmp_path, train, **parameters):
    case = replace(scenario("day.toml", train, **CALM), controller=BuiltIn(name="lead", lead=parameters))
    result = bench.run(case, out=tmp_path / str(len(list(tmp_path.iterdir()))))
    return {(p.cut, p.level): p for p in result.passes}, result


@pytest.mark.system
def test_the_reference_over_a_thousand_random_cuts():
    results = list(hump_random_trains(1000, BuiltIn(), humping_speed_mps=1.4))
    assert [event.text for result in results for event in result.safety_events] == []
    assert {result.verdict for result in results} == {"pass"}
    for level in ("upper", "middle", "park"):
        errors = np.array([p.error_mps for r in results for p in r.passes if p.judged and p.level == level])
        assert len(errors) > 900 and abs(errors.mean()) < 0.05 and errors.std() < 0.10


@pytest.mark.parametrize("clock", [{"cycle_ms": 10}, {"cycle_ms": 100}, {"step_ms": 25, "cycle_ms": 50}])
@pytest.mark.system
def test_the_reference_passes_at_other_cycles(clock, tmp_path):
    result = bench.run(scenario("day.toml", **clock), out=tmp_path)
    assert result.verdict == "pass" and result.exit_error.sigma_mps < 0.05


@pytest.mark.system
def test_the_lead_controller_passes_with_its_defaults(tmp_path):
    assert lead(tmp_path, None)[1].verdict == "pass"


@pytest.mark.parametrize("level", ["upper", "middle", "park"])
@pytest.mark.system
def test_more_lead_gives_a_faster_exit(level, tmp_path):
    train = cuts((1, 85), (2, 85))
    cut = 1 if level == "park" else 2
    less, more = (lead(tmp_path, train, **{f"{level}_lead_mps": mps})[0][cut, level] for mps in (0.0, 0.4))
    assert more.exit_mps - less.exit_mps == pytest.approx(0.4, abs=0.12)


@pytest.mark.parametrize("parameters", [{"tolerance_mps": 3.0}, {"shortest_zone_m": 60.0}])
@pytest.mark.system
def test_the_lead_controller_skips_a_small_excess_or_a_short_zone(parameters, tmp_path):
    train = cuts((1, 85), (2, 85))
    assert lead(tmp_path, train)[0][1, "middle"].applications > 0
    assert lead(tmp_path, train, **parameters)[0][1, "middle"].applications == 0


def test_release_saves_air_once_the_leader_is_past_the_parting_switch(tmp_path):
    train = cuts((1, 85), (9, 85))  # they part between the upper and middle positions
    held, released = (lead(tmp_path, train, release=flag)[0] for flag in (False, True))
    assert released[2, "upper"].air_m3 > 0
    assert released[2, "upper"].exit_mps > held[2, "upper"].exit_mps
    assert released[2, "middle"].air_m3 == 0 < held[2, "middle"].air_m3
