from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
import twin
from adapters.store.reader import read_run
from bench.regression.replay import replay_run
from tests.kit import CALM, cuts, humpbench_json, scenario, write_scenario
from tests.twin.simulation.test_locomotive import ENGINE
from twin.core.shunting import mark_no_hump, plan_shunts, shunt_times_s
from twin.inputs.conditions import Conditions, Shunting
from twin.simulation.hump import build_hump
from twin.simulation.step import cycle

ROWS = [(1, 80), (3, 25), (1, 60, 3), (4, 85), (2, 40, 2), (1, 70)]


def forbidding(train, *numbers):
    """Return the train with the last wagon of each of these cuts marked as not to be humped."""

    def marked(cut):
        return cut.model_copy(
            update={"wagons": (*cut.wagons[:-1], cut.wagons[-1].model_copy(update={"no_hump": True}))}
        )

    return tuple(marked(cut) if cut.number in numbers else cut for cut in train)


def test_the_six_cases_by_hand():
    times_s = {
        (found, completes): shunt_times_s(Shunting(), 630.0, found, completes)
        for found, completes in product(("empty", "occupied", "protected"), (False, True))
    }
    # Out: 630 m at 3 m/s, or 600 m and then 30 m at 0.8 m/s; 20 s to uncouple; 45 s for skates; 125 s to close up.
    assert [out_s for out_s, _ in times_s.values()] == pytest.approx([320, 400, 302.5, 382.5, 347.5, 427.5])
    assert {back_s for _, back_s in times_s.values()} == {170.0}


def test_each_cut_finds_its_track_as_those_before_left_it():
    train = forbidding(
        cuts((1, 80), (2, 80), (2, 80), (2, 80), (3, 80, 2), (4, 80), (3, 80, 20), (3, 80)),
        1,
        3,
        4,
        5,
        6,
        7,
        8,
    )
    job = scenario(
        train=train, tracks={"free_m_by_track": {1: "empty"}}, shunting={"protected_tracks": [4]}
    ).job
    shunts = plan_shunts(job)
    assert [(s.cut, s.found, s.completes) for s in shunts] == [
        (1, "empty", False),
        (3, "occupied", False),
        (4, "protected", False),
        (5, "occupied", False),
        (6, "protected", False),
        (7, "protected", True),
        (8, "occupied", True),
    ]
    assert shunts[1].distance_m == pytest.approx(job.layout.routes[1].park_end_m + 400 - 13.92)


@pytest.mark.system
@settings(max_examples=25)
@given(
    st.sets(st.integers(1, 6), min_size=1),
    st.sampled_from([0.8, 1.4, 2.2]),
    st.booleans(),
    st.sampled_from([0, 30]),
)
def test_such_a_cut_never_rolls_and_ends_on_its_track(tmp_path_factory, numbers, speed_mps, driven, start_m):
    train, folder = forbidding(cuts(*ROWS), *numbers), tmp_path_factory.mktemp("run")
    loaded = scenario(
        train=train, humping_speed_mps=speed_mps, locomotive=ENGINE if driven else None, start_m=start_m
    )
    result, run = bench.run(loaded, out=folder), read_run(folder)
    assert {e.kind for e in run.events if e.cut in numbers} <= {"shunt", "set_down", "stop"}
    assert all(sample.s_m < 1e-3 for sample in run.traces() if sample.cut in numbers)
    assert {p.cut for p in result.passes} == set(range(1, 7)) - numbers
    assert [shunt.cut for shunt in result.humping.shunts] == sorted(numbers)
    assert result.humping.humping_s == pytest.approx(
        run.plan.humping_s, abs=8 if driven else 0.3, rel=0.01 * driven
    )
    for rest in run.rests:
        if rest.cut in numbers:
            assert rest.track == train[rest.cut - 1].track and rest.s_m > 500 and rest.gap_m == 0


@pytest.mark.system
def test_the_time_away_adds_to_the_trains_and_the_plan_still_holds(tmp_path):
    whole = scenario("day.toml", **CALM)
    loaded = replace(whole, job=replace(whole.job, cuts=forbidding(whole.job.cuts, 7, 20)))
    result = bench.run(loaded, out=tmp_path)
    away_s = sum(shunt.duration_s for shunt in result.humping.shunts)
    # Each stop costs as long as it takes to slow or to gather speed: 1.7 m/s at 0.05 m/s².
    assert result.humping.humping_s == pytest.approx(twin.plan(whole.job).humping_s + away_s + 2 * 34, abs=6)
    assert result.verdict == "pass" and not result.safety_events
    assert max(abs(i.interval_s - i.planned_s) for i in result.intervals) < 0.4
    assert not any(i.leader < 7 < i.follower for i in result.intervals)
    assert replay_run(read_run(tmp_path)).difference is None
    assert "Cuts that may not be humped" in (tmp_path / "report.html").read_text("utf-8")


def test_a_controller_cannot_push_such_a_cut_over(tmp_path):
    loaded = scenario(train=forbidding(cuts(*ROWS), 2))
    hump = build_hump(loaded.job, twin.plan(loaded.job), commanded=True)
    hump.image.commands.hump["set_speed"] = 5.0
    while hump.state.cuts["pushed"][1]:
        assert hump.state.cuts["s_m"][1] < 1e-3 and not hump.over
        cycle(*hump)
        hump.drain()
    assert hump.state.cuts["anchored"][1]


def test_the_two_probabilities():
    train, shunting = (
        twin.random_train(1, range(1, 33)),
        {"train_probability": 0.6, "wagon_probability": 0.25},
    )
    drawn = [mark_no_hump(train, Conditions(seed=seed, shunting=shunting)) for seed in range(400)]
    counts = np.array([sum(w.no_hump for cut in one for w in cut.wagons) for one in drawn])
    assert (counts > 0).mean() == pytest.approx(0.6, abs=0.07)
    assert counts[counts > 0].mean() / 55 == pytest.approx(0.25, abs=0.015)
    assert mark_no_hump(forbidding(train, 3), Conditions()) == forbidding(train, 3)


@pytest.mark.system
def test_from_a_list_through_the_commands(tmp_path):
    (tmp_path / "train.csv").write_text(
        "track,wagon,kind,mass_t,no_hump\n1,a,tank,80,\n2,b,tank,80,yes\n2,c,tank,80,\n3,d,flat,30,\n"
    )
    path = write_scenario(tmp_path, train=tmp_path / "train.csv")
    assert [cut["no_hump"] for cut in humpbench_json("check", path)["cuts"]] == [False, True, False]
    rolled = humpbench_json("roll", path, "--at", "50")["cuts"]
    assert [len(cut["marks"]) for cut in rolled] == [1, 0, 1] and rolled[1]["no_hump"]
    assert humpbench_json("plan", path)["cuts"][1]["passes"] == []
