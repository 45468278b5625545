from dataclasses import replace

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.verdict.verdict import judge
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


def with_and_without_fallback(train, **conditions):
    case = scenario("day.toml", train, **CALM, **conditions)
    return [
        judge(simulate(replace(case, controller=BuiltIn(name="lead", lead={"fallback": fallback}))))
        for fallback in (True, False)
    ]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "radar_dropout", "after_m": 2, "for_s": 6},
        {"kind": "radar_dropout", "after_m": -14, "for_s": 12},
        {"kind": "radar_frozen", "after_m": 2, "for_s": 6},
    ],
    ids=["in the position", "throughout", "frozen"],
)
def test_the_fallback_brakes_a_cut_that_the_radar_does_not_measure(fault):
    results = with_and_without_fallback(cuts((1, 85), (2, 85)), faults=[fault | {"device": "U1", "cut": 2}])
    reckoned, plain = (next(p for p in one.passes if (p.cut, p.position) == (2, "U1")) for one in results)
    assert abs(reckoned.error_mps) < 0.3 and abs(plain.error_mps) > 0.6


def test_the_fallback_changes_nothing_for_a_lone_cut_with_a_sound_radar():
    reckoned, plain = with_and_without_fallback(cuts((1, 85)))
    assert [p.exit_mps for p in reckoned.passes] == pytest.approx(
        [p.exit_mps for p in plain.passes], abs=0.03
    )


@pytest.mark.system
def test_with_the_fallback_a_cut_behind_another_is_braked_and_a_miscount_is_mended(tmp_path):
    for position, name in (("U1", "winter"), ("P1", "sensor-faults")):
        verdicts = []
        for fallback in (True, False):
            case = scenario("day.toml").with_built_in(BuiltIn(name="lead", lead={"fallback": fallback}))
            result = bench.accept(case, [name], controls=[position], out=tmp_path / f"{name}-{fallback}")
            verdicts.append(result.verdict == "fail")
        assert verdicts == [False, True], name
