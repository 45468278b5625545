"""These tests check the reachable exit speeds against runs of the same seed, unbraked and braked in full."""

import math

import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, job_of, line, plain, retarder, wagon
from twin.core.events import Kind

POSITION = [retarder("Ua"), plain(1, 12, turn_deg=2), retarder("Ub")]
PLAN = line(plain(60, 45), plain(20, 12), *POSITION, plain(900, 3, turn_deg=40))
CUTS = {
    "heavy": (cut(wagon(88, kind="gondola")), 4),
    "light": (cut(wagon(24, 3, "covered")), 1),
    "mixed": (cut(wagon(90, kind="tank"), wagon(30, kind="flat"), wagon(70, kind="hopper")), 2),
}


def passage_with(job, stage):
    run = Run(job, hold={"Ua": stage, "Ub": stage})
    return run.until(lambda: run.state.passages[0, 0]["done"]).state.passages[0, 0]


def lowest_mps(passage):
    return math.sqrt(max(passage["exit_mps"] ** 2 - passage["spare"], 0))


@pytest.mark.parametrize("name", CUTS)
@pytest.mark.parametrize(("wind_mps", "angle_deg"), [(0, 0), (6, 30), (6, 170)])
def test_reachable_speeds(name, wind_mps, angle_deg):
    one_cut, top = CUTS[name]
    weather = {"wind_speed_mps": wind_mps, "wind_angle_deg": angle_deg}
    job = job_of(PLAN, one_cut, random=True, weather=weather, cycle_ms=100)
    passages = [passage_with(job, stage) for stage in range(top + 1)]
    free, full = passages[0], passages[-1]
    assert free["highest_mps"] == approx(free["exit_mps"])
    assert lowest_mps(full) == approx(full["exit_mps"])
    # Away from these two the bounds are estimates, which only matter to a passage that is far off anyway.
    for passage in passages:
        assert passage["highest_mps"] == approx(
            free["exit_mps"], abs=0.1 * (free["exit_mps"] - passage["exit_mps"]) + 1e-9
        )
        assert lowest_mps(passage) == approx(
            full["exit_mps"], abs=0.1 * (passage["exit_mps"] - full["exit_mps"]) + 1e-9
        )


def test_a_passage_runs_from_the_first_axle_in_to_the_last_axle_out():
    run = Run(job_of(PLAN, cut()), hold={"Ub": 2}, marks_m=[80, 106 + 10.5]).until_m(130)
    passage, marks = run.state.passages[0, 0], run.events(Kind.MARK)
    assert [passage["entry_s"], passage["exit_s"]] == approx(marks["time_s"])
    assert [passage["entry_mps"], passage["exit_mps"]] == approx(marks["speed_mps"])


def test_a_stalled_cut_leaves_at_zero_and_could_have_gone_on():
    job = job_of(PLAN, cut(wagon(40)))
    stalled = passage_with(job, 4)
    assert (stalled["stalled"], stalled["exit_mps"]) == (True, 0)
    assert stalled["highest_mps"] == approx(passage_with(job, 0)["exit_mps"], abs=0.03)


def test_braking_against_the_train_is_not_speed_that_was_within_reach():
    plan = line(plain(20, 30), *POSITION, plain(900, 8))
    job = job_of(plan, cut(*[wagon(60)] * 8), tracks={"free_m": 800})
    assert passage_with(job, 4)["highest_mps"] == approx(passage_with(job, 0)["exit_mps"], abs=0.02)


@pytest.mark.parametrize(("stage", "overlapped"), [(0, False), (1, True)])
def test_a_long_cut_in_two_positions(stage, overlapped):
    plan = line(plain(60, 45), retarder("Ua"), plain(20, 12), retarder("Ma"), plain(900, 3))
    passages = (
        Run(job_of(plan, cut(*[wagon()] * 4)), hold={"Ua": 1, "Ma": stage}).until_m(170).state.passages[0]
    )
    assert passages["overlapped"][:2].tolist() == [overlapped, False]
