import numpy as np
import pytest

import twin
from bench.adviser.adviser import Adviser
from bench.adviser.inputs import seen_signals
from bench.running.advised_rig import as_listed
from bench.studies.adviser.trials import Purpose, hump_in_mode, varied_trains
from benchmarks.adviser import with_wind
from tests.bench.adviser.kit import STEADY, advised_rig, hump, last_errors, rms
from tests.kit import CALM, cuts, scenario
from tests.twin.core.test_shunting import forbidding
from tests.twin.simulation.test_locomotive import ENGINE
from twin.core.bodies import expected_bodies
from twin.core.events import VIOLATIONS, Kind

TRAIN = twin.random_train(3, range(1, 33), wagons=30)
ONE_WAY = cuts((1, 80), (20, 25), (2, 60, 2), (21, 85), (1, 30), (22, 70, 2), (2, 50), (1, 88))


@pytest.fixture(scope="module")
def day():
    rig = advised_rig(train=TRAIN, humping_speed_mps=1.4)
    return rig, hump(rig)


def test_the_last_estimate_beats_the_category_mean_and_knows_its_error(day):
    rig, _ = day
    errors, last = last_errors(rig)
    of_mean = expected_bodies(rig.job, False).cuts["w0"] - rig.hump.plant.bodies["w0"]
    assert rms(errors) < 0.1 * rms(of_mean)
    assert 0.3 < rms(errors / [one.sigma for one in last.values()]) < 1.5
    first = {found.cut: found.estimate for found in rig.refinements if found.point == 2}
    assert all(last[cut].sigma <= first[cut].sigma for cut in last)


def test_each_position_gets_one_final_hint_in_time_to_act(day):
    rig, _ = day
    finals = [hint for hint in rig.hints if hint.final]
    assert sorted((h.cut, h.rank, h.point) for h in finals) == [
        (cut, rank, point) for cut in range(len(TRAIN)) for rank, point in enumerate((2, 4, 7))
    ]
    for hint in finals:
        passage = rig.hump.state.passages[hint.cut, hint.rank]
        assert passage["entry_s"] - hint.time_s > 0.8 + 0.8
        assert passage["entry_s"] == pytest.approx(hint.braking.due_s, abs=0.35)
        assert passage["target_mps"] == hint.braking.exit_mps


def test_it_sees_nothing_but_wheels_weather_and_fill(day):
    rig, _ = day
    kinds = {signal.name.rpartition(".")[2] for signal in seen_signals(rig.job.layout)}
    wheels = {"axles", "axle_time", "axles_in", "axles_out", "axle_in_time", "axle_out_time"}
    assert kinds == {"time", "wind_speed", "wind_angle", "free_length"} | wheels


def test_its_hints_follow_from_those_signals_alone(monkeypatch):
    """Another adviser, of a train with other true values and another seed, is shown the same signals."""
    shown, observe = [], Adviser.observe
    monkeypatch.setattr(
        Adviser, "observe", lambda self, values: (shown.append(values), observe(self, values))
    )
    rig = advised_rig(
        train=cuts((1, 80, 1, 0.6), (20, 25, 1, 3.0), (2, 60, 2, 2.2)), planning={"known_w0": True}
    )
    hump(rig)
    other = advised_rig(train=cuts((1, 80, 1, 2.0), (20, 25), (2, 60, 2)), seed=99)
    second = Adviser(as_listed(other.job), twin.plan(other.job), other.scenario.controller.adviser, None)
    for values in shown[:-1]:
        observe(second, values)
    assert second.hints == rig.hints and np.abs(last_errors(rig)[0]).max() < 0.06


@pytest.mark.system
def test_the_recorded_wind_beats_the_mean_wind():
    weather, errors = {"wind_speed_mps": 7, "wind_angle_deg": 20}, {}
    for wind in ("recorded", "mean"):
        rig = advised_rig(train=TRAIN[:10], adviser={"wind": wind}, weather=weather, humping_speed_mps=1.2)
        hump(rig)
        errors[wind] = rms(last_errors(rig)[0])
    assert errors["recorded"] < 0.5 * errors["mean"]


@pytest.mark.system
def test_a_long_cut_is_estimated_only_from_where_it_rolls_free():
    rig = advised_rig(train=cuts((1, 70, 8, 2.0), (20, 70, 1, 2.0), (9, 70, 20, 2.0)), humping_speed_mps=1.2)
    hump(rig)
    found = {(one.cut, one.point): one.estimate for one in rig.refinements}
    assert found[0, 2].stamps == 0 and found[0, 2].w0 == pytest.approx(1.25)
    assert found[0, 7].w0 == pytest.approx(2.0, abs=3 * found[0, 7].sigma) and found[0, 7].stamps > 10
    assert found[2, 7].stamps == 0  # it is never clear of both positions
    assert found[1, 2].w0 == pytest.approx(2.0, abs=0.1)
    assert sum(hint.final for hint in rig.hints) == 9


@pytest.mark.parametrize("kind", ["axle_missed", "axle_doubled"])
@pytest.mark.parametrize(
    ("device", "after_m"), [("CP0", -1), ("CP1", 1), ("CP2", -1), ("U1", 5), ("CP4_1", 5), ("CP7_1", -1)]
)
@pytest.mark.system
def test_a_miscounted_axle_spoils_no_estimate_and_no_later_cut(kind, device, after_m):
    fault = {"kind": kind, "device": device, "cut": 1, "after_m": after_m}
    rig = advised_rig(train=ONE_WAY[:5], faults=[fault], humping_speed_mps=1.2, operator=STEADY)
    assert Kind.FAULT in hump(rig)["kind"]
    assert np.abs(last_errors(rig)[0]).max() < 0.08
    assert sum(hint.final for hint in rig.hints) == 15
    passes = rig.hump.state.passages
    assert np.abs(passes["exit_mps"] - passes["target_mps"]).max() < 0.4


def test_a_misrouted_cut_is_not_taken_for_those_behind_it():
    fault = {"kind": "switch_jammed", "device": "S2_1", "cut": 2}
    train = cuts((1, 80), (9, 25, 1, 3.0), (20, 60), (9, 85, 1, 0.7), (21, 70), (1, 30, 1, 2.4), (9, 50, 2))
    rig = advised_rig(train=train, faults=[fault], humping_speed_mps=1.0, operator=STEADY)
    events = hump(rig)
    assert events["cut"][events["kind"] == Kind.MISROUTE].tolist() == [1]
    assert np.abs(last_errors(rig)[0]).max() < 0.15
    assert {(h.cut, h.rank) for h in rig.hints if h.final} >= {(c, r) for c in range(2, 7) for r in range(3)}


def test_a_slow_cycle_that_hides_stamps_still_serves():
    rig = advised_rig(train=ONE_WAY[:4], cycle_ms=500, humping_speed_mps=1.2)
    hump(rig)
    assert np.abs(last_errors(rig)[0]).max() < 0.1


@pytest.mark.system
def test_with_time_to_spare_it_leaves_a_position_unused():
    airs_m3 = {}
    for correction in ("none", "estimate"):
        rig = advised_rig(train=ONE_WAY, adviser={"correction": correction}, humping_speed_mps=1.0, **CALM)
        assert not np.isin(hump(rig)["kind"], VIOLATIONS).any()
        airs_m3[correction] = rig.hump.state.passages["air_m3"].sum()
    assert airs_m3["estimate"] < 0.85 * airs_m3["none"]


def exit_errors(rig):
    hump(rig)
    passes = rig.hump.state.passages.ravel()
    passes = passes[(passes["applications"] > 0) & ~passes["overlapped"]]
    return passes["exit_mps"] - passes["target_mps"]


@pytest.mark.system
def test_the_operators_errors_are_those_of_their_settings():
    def spread(**operator):
        return rms(
            exit_errors(advised_rig(train=TRAIN[:10], operator=STEADY | operator, humping_speed_mps=1.2))
        )

    steady = spread()
    assert steady < 0.1
    for flaw in ({"eye_sigma_mps": 0.4}, {"reaction_sigma_s": 0.6}, {"mistake_share": 1}, {"advised": False}):
        assert spread(**flaw) > 1.8 * steady, flaw


@pytest.mark.system
@pytest.mark.parametrize("locomotive", [None, ENGINE])
def test_stops_for_shunting_do_not_put_it_out_of_step(locomotive):
    rig = advised_rig(train=forbidding(ONE_WAY, 1, 4, 5), locomotive=locomotive, humping_speed_mps=1.4)
    hump(rig)
    true = rig.hump.plant.bodies["w0"]
    errors = {one.cut: one.estimate.w0 - true[one.cut] for one in rig.refinements if one.point == 7}
    assert sorted(errors) == [1, 2, 5, 6, 7] and max(map(abs, errors.values())) < 0.06
    assert rig.hump.state.control_points["axles"][0] == 4 * 7


@pytest.mark.system
def test_a_catch_up_is_not_taken_for_a_dragging_brake_but_a_real_one_is_found(monkeypatch):
    # With no margin of speed, a cut of this train is caught up.
    monkeypatch.setattr("twin.planning.region._POORER_SIGMAS", 0.0)
    train = list(varied_trains(scenario("day.toml", planning={"reach_aim": False}), Purpose.COMPARING, 4))[3]
    rig, _, events = hump_in_mode("estimate", with_wind(train, 2.0, "recorded"))
    assert Kind.CATCH_UP in events["kind"] and max(one.estimate.w0 for one in rig.refinements) < 6
    rig = advised_rig(train=cuts((1, 80, 1, 9.0)))
    hump(rig)
    assert last_errors(rig)[0] == pytest.approx([0], abs=0.05)
