from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import bench
import twin
from tests.kit import CALM, cuts, scenario
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard
from twin.planning.region import Bound

KNOWN = {"planning": {"known_w0": True}}


def with_yard(case, change):
    yard = case.job.layout.yard.model_dump(mode="json")
    change(yard)
    return replace(case, job=replace(case.job, layout=lay_out(Yard.model_validate(yard))))


def without(*prefixes):
    def change(yard):
        for element in (e for section in yard["sections"] for e in section["elements"]):
            if (element["position"] or "-").startswith(prefixes):
                element.update(retarder=None, type=None, position=None)

    return change


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
@pytest.mark.system
def test_predicted_intervals_agree_with_the_closed_loop(seed, tmp_path):
    train = None if seed is None else twin.random_train(seed, range(1, 33))
    result = bench.run(scenario("day.toml", train, **CALM), out=tmp_path)
    assert len(result.intervals) > 60
    assert max(abs(i.interval_s - i.planned_s) for i in result.intervals) < 0.3


@pytest.mark.parametrize("name", ["winter.toml", "summer.toml", "small.toml"])
def test_intervals_agree_for_design_runners_whose_w0_is_known(name, tmp_path):
    result = bench.run(scenario(name, **CALM, **KNOWN), out=tmp_path)
    assert max(abs(i.interval_s - i.planned_s) for i in result.intervals) < 0.3


@pytest.mark.parametrize(
    ("removed", "levels"), [(("U",), ["upper", "park"]), (("M",), ["upper", "park"]), (("U", "M"), ["park"])]
)
def test_routes_with_fewer_positions(removed, levels, tmp_path):
    train = cuts((1, 25), (3, 30), (2, 26), (4, 24), (1, 28))
    case = with_yard(scenario(train=train, weather={"wind_speed_mps": 6}, **CALM), without(*removed))
    assert all([p.level for p in cut.passes] == levels for cut in twin.plan(case.job).cuts)
    result = bench.run(case, out=tmp_path)
    assert result.verdict == "pass"
    assert max(abs(i.interval_s - i.planned_s) for i in result.intervals) < 0.3


def test_the_plan_knows_neither_the_seed_nor_the_true_w0():
    plain = twin.plan(scenario(train=cuts((1, 25), (3, 85), (2, 25))).job)
    pinned = cuts((1, 25, 1, 4.0), (3, 85, 1, 0.5), (2, 25, 1, 4.0))
    assert twin.plan(scenario(train=pinned, seed=9).job) == plain
    assert twin.plan(scenario(train=pinned, **KNOWN).job) != plain


@pytest.mark.parametrize(
    ("track", "switch", "shared"), [(17, "S1_1", 0), (9, "S2_1", 1), (5, "S3_1", 2), (2, "S5_1", 2)]
)
def test_a_pair_has_intervals_at_its_parting_switch_and_shared_positions(track, switch, shared):
    intervals = twin.plan(scenario("day.toml", cuts((1, 80), (track, 80))).job).intervals
    assert {i.device: i.minimum_s for i in intervals} == pytest.approx(
        {switch: 0.6 + 0.35} | dict.fromkeys(["U1a", "M1a"][:shared], 0.8 + 0.35)
    )


def test_the_first_cut_is_fastest_and_the_last_slowest():
    first, *_, last = twin.plan(scenario("day.toml", cuts((1, 80), (2, 80), (3, 80))).job).cuts
    unbraked_mps = twin.roll(scenario("day.toml", cuts((1, 80))).job, [84.5 + 10.5])[0].marks[0].speed_mps
    assert first.passes[0].target_mps == pytest.approx(unbraked_mps, abs=0.01)
    assert last.passes[0].target_mps < 3.5 and last.passes[1].target_mps < 3.0


def test_a_long_train_is_balanced_where_a_cut_has_room_to_move():
    planned = twin.plan(
        scenario("day.toml", cuts(*[(1 + n % 2 + 2 * (n // 2 % 4), 80) for n in range(12)])).job
    )
    ahead_s = [min(i.interval_s for i in planned.intervals if i.follower == n) for n in range(2, 13)]
    assert np.median([abs(a - b) for a, b in pairwise(ahead_s)]) < 0.06


@pytest.mark.parametrize(
    ("changes", "train", "bound"),
    [
        ({"weather": {"wind_speed_mps": 14, "temperature_c": -20}}, [(1, 22)], Bound.REACH),
        ({"weather": {"wind_speed_mps": 15, "wind_angle_deg": 180}}, [(1, 25)], Bound.COUPLING_SPEED),
        ({"planning": {"capacity_share": 0.15}}, [(1, 90)], Bound.PARK_CAPACITY),
        ({"humping_speed_mps": 4.5}, [(1, 80), (17, 80)], Bound.SWITCH_AHEAD),
        ({"humping_speed_mps": 3.5}, [(1, 80), (2, 80)], Bound.RETARDER_AHEAD),
    ],
)
def test_a_cut_with_no_admissible_mode_gets_the_nearest_and_a_warning(changes, train, bound):
    planned = twin.plan(scenario("day.toml", cuts(*train), **changes).job)
    assert bound in planned.cuts[-1].broken_bounds
    assert any(f"cut {len(train)} " in text and f"bound {bound.value}," in text for text in planned.warnings)
    assert all(0 < p.target_mps < 10 for cut in planned.cuts for p in cut.passes)


def test_the_middle_positions_entry_limit_caps_the_upper_exit(tmp_path):
    def limit(yard):
        yard["retarder_types"]["slow"] = yard["retarder_types"]["beam"] | {"max_entry_speed_mps": 5.0}
        for element in (e for section in yard["sections"] for e in section["elements"]):
            if (element["position"] or "").startswith("M"):
                element["type"] = "slow"

    result = bench.run(with_yard(scenario("day.toml"), limit), out=tmp_path)
    assert 4.5 < max(p.entry_mps for p in result.passes if p.level == "middle") < 5.0
    assert not result.safety_events


def test_park_aiming_couples_at_the_aim_speed(tmp_path):
    train = cuts((1, 80), (2, 60, 3), (1, 85, 2), (3, 85), (2, 70))
    result = bench.run(scenario(train=train, tracks={"free_m": 150}, **CALM), out=tmp_path)
    assert [coupling.speed_mps for coupling in result.couplings] == pytest.approx([1.1] * 5, abs=0.05)


def test_a_cut_aimed_at_an_empty_track_stops_on_it(tmp_path):
    result = bench.run(
        scenario(train=cuts((1, 85), (3, 85), (2, 85)), tracks={"free_m": "empty"}), out=tmp_path
    )
    assert not result.safety_events and not result.couplings and not result.gaps
