"""Rolling a passage again must give what the twin itself gives with that braking."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.verdict.reach import _passages, _ramps, read_reach
from tests.bench.verdict.records import craft, event
from tests.kit import cuts, scenario

FAULTS = [
    [],
    [{"kind": "retarder_weak", "device": "U1b", "factor": 0.5}],
    [{"kind": "retarder_slow", "device": "U1"}],
    [{"kind": "greasy_wheels", "cut": 1, "factor": 0.7}],
]


def first_passage(case, controller=None):
    with tempfile.TemporaryDirectory() as folder:
        bench.run(replace(case, controller=controller or BuiltIn()), controls=["U1"], out=folder)
        run = read_run(Path(folder))
    index = next(n for n, passage in enumerate(run.passages) if passage.position == "U1")
    return run.passages[index], read_reach(run)[index]


def held(case, **stages):
    manual = [{"retarder": name, "stage": stage} for name, stage in stages.items()]
    return first_passage(replace(case, job=case.job.with_conditions(manual=manual)))[0].exit_mps


@pytest.mark.system
@pytest.mark.slow
@settings(max_examples=8)
@given(
    mass_t=st.floats(22, 92),
    count=st.integers(1, 3),
    wind_mps=st.floats(0, 12),
    angle_deg=st.floats(0, 360),
    seed=st.integers(1, 1000),
    faults=st.sampled_from(FAULTS),
)
def test_the_new_rolls_are_those_of_the_twin(mass_t, count, wind_mps, angle_deg, seed, faults):
    weather = {"wind_speed_mps": wind_mps, "wind_angle_deg": angle_deg}
    planning = {"fixed_mode": (0.5, 1.0)}
    case = scenario(
        train=cuts((1, mass_t, count)), weather=weather, seed=seed, faults=faults, planning=planning
    )
    stored, reach = first_passage(case)
    top = sum(mass_t / 4 >= load_t for load_t in (0, 7, 11, 15))
    assert reach.rolled_mps == pytest.approx(stored.exit_mps, abs=0.01)
    assert reach.released_mps == pytest.approx(held(case, U1a=0, U1b=0), abs=0.01)
    assert reach.in_full_mps**2 == pytest.approx(held(case, U1a=top, U1b=top) ** 2, abs=0.1)
    assert reach.without_mps["U1a"] ** 2 == pytest.approx(held(case, U1a=0, U1b=top) ** 2, abs=0.1)


@pytest.mark.parametrize("defect", ["dead_position", "kmh_as_mps", "chatter"])
def test_what_is_within_reach_owes_nothing_to_the_controller(defect):
    case = scenario(train=cuts((1, 92, 5)), faults=FAULTS[1], planning={"fixed_mode": (0.5, 1.0)})
    (_, of_controller), (_, of_reference) = first_passage(case, BuiltIn(defect=defect)), first_passage(case)
    assert (of_controller.released_mps, of_controller.in_full_mps) == pytest.approx(
        (of_reference.released_mps, of_reference.in_full_mps), abs=0.01
    )


def test_a_stuck_retarder_is_out_of_reach():
    case = scenario(train=cuts((1, 90)), planning={"fixed_mode": (0, 1)})
    healthy = first_passage(case)[1]
    stuck = replace(case, job=case.job.with_conditions(faults=[{"kind": "retarder_stuck", "device": "U1a"}]))
    assert first_passage(stuck)[1].in_full_mps == pytest.approx(healthy.without_mps["U1a"], abs=0.001)


def test_a_cut_is_rolled_again_in_the_gust_that_it_met():
    gusty = {"weather": {"wind_speed_mps": 12}, "randomness": {"gust_sigma": 0.4, "gust_time_s": 2}}
    stored, reach = first_passage(scenario(train=cuts((1, 22)), **gusty))
    assert reach.rolled_mps == pytest.approx(stored.exit_mps, abs=0.003)


def test_the_train_keeps_a_cut_moving_that_is_not_yet_over_the_crest():
    case = scenario(train=cuts((1, 22, 20)), humping_speed_mps=0.8, cycle_ms=50, step_ms=25)
    assert first_passage(case)[1].in_full_mps == pytest.approx(held(case, U1a=1, U1b=1), abs=0.02)


def test_a_retarder_is_open_until_its_first_movement(sound):
    reach = read_reach(replace(sound, events=[one for one in sound.events if one.kind != "stage"]))
    assert {one.taken for one in reach} == {0}


def test_the_trains_speed_is_that_at_which_the_cut_left_it(sound):
    events = [event(0, "phase", 1, speed_mps=9.0), event(1, "detach", 1, speed_mps=1.25)]
    passages = _passages(replace(sound, events=events))
    assert {(cut, mps) for cut, mps in passages[["cut", "train_mps"]].tolist() if mps} == {(0, 1.25)}


def test_only_the_struck_retarders_movements_are_slow_and_from_a_cycle_before_the_fault_was_noticed(sound):
    times_s = (9.9, 9.95, 15, 20)
    moves = [
        event(t, "stage", device=name, value=n % 2 + 1)
        for n, t in enumerate(times_s)
        for name in ("U1a", "U1b")
    ]
    run = craft(sound, conditions={"faults": [{"kind": "retarder_slow", "device": "U1a", "factor": 3}]})
    ramps, _ = _ramps(
        replace(run, events=[*moves, event(10, "fault"), event(20, "fault_over")]), run.job.site
    )
    assert ramps["slowness"][:10].tolist() == [0, 0, 2, 2, 0, *[0] * 5]
    assert ramps[["start_s", "stage"]][0].tolist() == (-math.inf, 0)
