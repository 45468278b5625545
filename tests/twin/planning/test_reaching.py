import numpy as np
import pytest

import bench
import twin
from bench.shift.trains import Trains
from tests.kit import CALM, cuts, scenario

FAR = {"tracks": {"free_m": 650}}


def both(job):
    return (twin.plan(job.with_planning(reach_aim=wanted)) for wanted in (False, True))


def test_cuts_bound_for_far_wagons_reach_them(tmp_path):
    train = cuts((1, 80), (9, 70), (17, 80), (25, 85))
    results = [
        bench.run(
            scenario("day.toml", train, planning={"reach_aim": on}, **FAR, **CALM), out=tmp_path / str(on)
        )
        for on in (False, True)
    ]
    assert results[0].gaps and not results[1].gaps
    assert [coupling.speed_mps for coupling in results[1].couplings] == pytest.approx([1.1] * 4, abs=0.06)


@pytest.mark.parametrize(("seed", "speed_mps"), [(0, 1.4), (1, 1.7), (2, 1.7), (3, 2.3)])
def test_only_spare_interval_is_spent(seed, speed_mps):
    train = twin.random_train(seed, range(1, 33))
    before, after = both(scenario("day.toml", train, humping_speed_mps=speed_mps, **FAR).job)
    assert after.min_interval_s >= before.min_interval_s - 1e-9
    assert sum(i.interval_s < i.minimum_s for i in after.intervals) <= sum(
        i.interval_s < i.minimum_s for i in before.intervals
    )
    gains_mps = [
        a.passes[1].target_mps - b.passes[1].target_mps for b, a in zip(before.cuts, after.cuts, strict=True)
    ]
    assert np.mean(gains_mps) > 0.3


def test_a_cut_that_needs_no_speed_keeps_its_mode():
    job = scenario("day.toml", cuts((1, 80), (2, 80), (3, 80)), tracks={"free_m": 30}).job
    before, after = both(job.with_planning(min_running_mps=3.5))
    assert before.cuts[-1].passes == after.cuts[-1].passes


@pytest.mark.parametrize(
    ("said", "in_a_run", "in_a_shift"), [(None, False, True), (True, True, True), (False, False, False)]
)
def test_a_shift_reaches_and_a_test_does_not_unless_the_scenario_says(said, in_a_run, in_a_shift):
    case = scenario("day.toml", planning={"reach_aim": said}, **FAR)
    for job, reaches in ((case.job, in_a_run), (next(iter(Trains(case))).job, in_a_shift)):
        plain, reaching = both(job)
        assert plain != reaching and twin.plan(job) == (reaching if reaches else plain)
