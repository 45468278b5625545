import json

import numpy as np
import pytest
from pytest import approx

from bench.scenario.loading import read_scenario
from tests.twin.driving import Run
from tests.twin.motion.reference import solve
from tests.twin.yards import cut, fork, job_of, line, plain, random_job, retarder
from twin import InputError, roll
from twin.core.events import Kind

MARKS_M = (10.0, 35.0, 70.0, 120.0, 200.0, 320.0, 600.0)


def assert_agrees(rolled, detach_m, marks, stop_m):
    assert rolled.detach_m == approx(detach_m, abs=0.02)
    assert rolled.stop_m == approx(stop_m, abs=1.0)
    for index, (t_s, speed_mps) in enumerate(marks):
        if speed_mps >= 1.0:
            assert rolled.marks[index].speed_mps == approx(speed_mps, abs=0.005)
            assert rolled.marks[index].t_s == approx(t_s, abs=0.001 * t_s + 0.02)


def some_held(job, seed):
    draws = np.random.default_rng(seed)
    return {placed.name: int(draws.choice([0, 0, 1, 1, 3])) for placed in job.layout.retarders}


def test_the_recorded_rolls(cases):
    for case in json.loads((cases / "rolls.json").read_text()):
        job = read_scenario(cases / case["scenario"])[0].job
        for rolled, wanted in zip(roll(job, case["at"], case["hold"]), case["cuts"], strict=True):
            marks = [(mark["t_s"], mark["speed_mps"]) for mark in wanted["marks"]]
            assert_agrees(rolled, wanted["detach_m"], marks, wanted["stop_m"])


@pytest.mark.parametrize("seed", range(24))
def test_random_yards_agree_with_scipy(seed):
    job = random_job(seed, cuts=2)
    hold = some_held(job, seed)
    for rolled, one in zip(roll(job, MARKS_M, hold), job.cuts, strict=True):
        assert_agrees(rolled, *solve(job, one, MARKS_M, hold))


def test_each_cut_rolls_down_its_own_route():
    plan = fork([plain(40, 40)], [plain(500, 1)], [plain(500, 11)])
    left, right = roll(job_of(plan, cut(track=1), cut(track=2)), [100, 300])
    gains = [each.marks[1].speed_mps ** 2 - each.marks[0].speed_mps ** 2 for each in (left, right)]
    assert gains == approx([0, 2 * 9.81 / (1 + 0.42 * 4 / 80) * 0.010 * 200], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_run_without_randomness_moves_as_a_roll(seed):
    job = random_job(seed, cuts=1, tracks={"free_m": "empty"}, cycle_ms=100)
    hold = some_held(job, seed)
    (rolled,) = roll(job, MARKS_M, hold)
    run = Run(job, hold, MARKS_M).finish()
    marks = run.events(Kind.MARK)[: len(rolled.marks)]
    crest_s = 30 / job.conditions.humping_speed_mps
    # In a roll the train is gone, so the two part ways if it pushes again.
    marks = marks[marks["time_s"] < run.events(Kind.PUSH)["time_s"].min(initial=np.inf)]
    wanted = rolled.marks[: len(marks)]
    assert len(wanted) >= 2
    assert marks["speed_mps"] == approx([mark.speed_mps for mark in wanted], abs=0.002)
    assert marks["time_s"] - crest_s == approx([mark.t_s for mark in wanted], rel=5e-4)


def test_a_cut_that_never_leaves_the_train():
    (rolled,) = roll(job_of(line(plain(500, 0.5)), cut()), [0, 140])
    assert rolled.detach_m is None
    assert [mark.t_s for mark in rolled.marks] == approx([0, 100])


def test_a_mark_past_the_end_of_the_track():
    (rolled,) = roll(job_of(line(plain(100, 20)), cut()), [50, 400])
    assert (len(rolled.marks), rolled.stop_m, rolled.ran_off) == (1, None, True)


@pytest.mark.parametrize(
    ("at_m", "hold"), [([], {}), ([-1], {}), ([float("nan")], {}), ([9], {"Ux": 1}), ([9], {"Ua": 5})]
)
def test_bad_marks_and_holds_are_refused(at_m, hold):
    with pytest.raises(InputError):
        roll(job_of(line(plain(40, 40), retarder("Ua"), plain(500, 1)), cut()), at_m, hold)
