import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, fork, job_of, line, plain, retarder, wagon
from twin import roll
from twin.core.events import Kind

LENGTH_M, NOSE_M = 13.92, 1.71
HUMP = plain(30, 40)


def speeds_around(run, event):
    row = int(np.ceil(event["time_s"] / 0.02 - 1e-6))
    return run.speeds_mps()[row - 1], run.speeds_mps()[row]


def test_cuts_leave_the_train_in_turn():
    job = job_of(line(HUMP, plain(900, 2)), cut(), cut(), cut())
    left = Run(job).until_m(20, cut=2).events(Kind.DETACH)
    # One axle over the crest gives (40 - 3 * 10) / 4, which is more than w0.
    assert left["s_m"] == approx([0, 0, 0], abs=1e-6)
    assert left["time_s"] == approx((30 + LENGTH_M * np.arange(3)) / 1.4)


@pytest.mark.parametrize("behind", [[], [cut()]], ids=["by the locomotive", "by the next cut"])
def test_a_long_cut_that_slows_is_pushed_again(behind):
    plan = line(plain(12, 45), plain(50, -6), plain(900, 12), approach=[plain(500, -2)])
    job = job_of(plan, cut(*[wagon(80, 3)] * 8), *behind)
    assert roll(job, [60])[0].stop_m or roll(job, [60])[0].marks[0].speed_mps < 1.3
    run = Run(job).until_m(100)
    assert len(run.events(Kind.PUSH)) >= 1
    assert run.violations() == []
    assert (run.places_m()[:, 0] >= -30 + 1.4 * run.times_s() - 0.001).all()


@pytest.mark.parametrize(("trunk_m", "kind"), [(400, Kind.CATCH_UP), (5, Kind.COUPLING)])
def test_meeting_conserves_momentum(trunk_m, kind):
    plan = fork([HUMP, plain(trunk_m, 3)], [plain(900, 3)])
    run = Run(job_of(plan, cut(wagon(25, 7)), cut(wagon(90, 0.5)), tracks={"free_m": 800})).finish()
    met = run.events(Kind.CATCH_UP, Kind.COUPLING)[0]
    before, after = speeds_around(run, met)
    assert (met["kind"], met["cut"], met["other"]) == (kind, 1, 0)
    assert met["value"] == approx(before[1] - before[0], abs=0.002)
    assert after == approx([np.average(before, weights=[25, 90])] * 2, abs=0.002)
    assert -np.diff(run.places_m()[-1]) == approx(LENGTH_M, abs=1e-4)


def test_a_coupled_group_rolls_with_its_mean_resistance():
    job = job_of(line(HUMP, plain(2000, 3)), cut(wagon(25, 7)), cut(wagon(90, 0.5)), tracks={"free_m": 1900})
    run = Run(job).until_m(500)
    acceleration = 9.81 / (1 + 0.42 * 8 / 115) * (3 - (25 * 7 + 90 * 0.5) / 115) / 1000
    assert np.diff(run.speeds_mps()[-2:], axis=0)[0] / 0.02 == approx([acceleration] * 2)


def test_cuts_close_up_to_the_standing_wagons():
    job = job_of(line(HUMP, plain(900, 1)), cut(), cut(), tracks={"free_m": 200})
    run = Run(job).finish()
    couplings = run.events(Kind.COUPLING)
    assert run.places_m()[-1] == approx([200 - NOSE_M, 200 - NOSE_M - LENGTH_M])
    assert couplings["other"].tolist() == [-1, 0]
    assert couplings["value"] == approx([roll(job, [150])[0].marks[0].speed_mps] * 2)
    assert run.violations() == []


def test_a_cut_that_stops_short_leaves_a_gap_and_stays_put():
    job = job_of(line(HUMP, plain(900, -3)), cut(wagon(w0=4)))
    run = Run(job).finish()
    assert run.places_m()[-1, 0] == approx(roll(job, [800])[0].stop_m, abs=0.01)
    assert len(run.events(Kind.STOP)) == 1
    assert len(run.events(Kind.COUPLING)) == 0


def test_a_head_wind_does_not_start_a_stopped_cut():
    job = job_of(line(HUMP, plain(900, 0)), cut(wagon(22, 1, "covered")), weather={"wind_speed_mps": 12})
    assert Run(job).finish().speeds_mps().min() == 0


def test_a_cut_rolls_back_down_a_rise():
    run = Run(job_of(line(HUMP, plain(100, 0), plain(500, -15)), cut(wagon(w0=3))))
    run.until(lambda: run.speeds[0] < -0.5)
    backwards = -9.81 / (1 + 0.42 * 4 / 80) * (15 - 3) / 1000
    assert np.diff(run.speeds_mps()[-2:, 0]) / 0.02 == approx(backwards)
    assert 30 < run.finish().places_m()[-1, 0] < 140


def test_rolling_back_into_the_next_cut():
    plan = line(HUMP, plain(40, 0), plain(500, -25))
    run = Run(job_of(plan, cut(), cut(wagon(40)), humping_speed_mps=0.5)).finish()
    met = run.events(Kind.COUPLING, Kind.CATCH_UP)[0]
    before, after = speeds_around(run, met)
    assert before[0] < 0 < before[1]
    assert after == approx([np.average(before, weights=[80, 40])] * 2, abs=0.01)
    assert (-np.diff(run.places_m()) > LENGTH_M - 0.001).all()


def stopping_at(s_m, **conditions):
    """A first cut that stops here on the left leg of a switch from 80 to 100 m, and a second for the right."""
    plan = fork([HUMP, plain(50, 0)], [plain(900, 0)], switch_grade=0)
    low, high = 5, 30
    for _ in range(14):
        w0 = (low + high) / 2
        stop_m = roll(job_of(plan, cut(wagon(w0=w0)), **conditions), [800])[0].stop_m
        low, high = (w0, high) if stop_m > s_m else (low, w0)
    return job_of(plan, cut(wagon(w0=w0)), cut(track=2), **conditions)


@pytest.mark.parametrize(("tail_m", "violations"), [(99, [Kind.CATCH_UP]), (101, [])])
def test_a_cut_foul_of_a_switch_blocks_the_other_leg(tail_m, violations):
    run = Run(stopping_at(tail_m + LENGTH_M - NOSE_M, humping_speed_mps=0.3)).finish()
    assert run.violations() == violations


def test_cuts_on_different_legs_do_not_stay_coupled():
    run = Run(stopping_at(99 + LENGTH_M - NOSE_M, humping_speed_mps=0.3)).finish()
    poor_m, good_m = run.places_m()[-1]
    assert good_m > poor_m + 50


def test_a_cut_that_rolls_back_foul_is_seen_past_one_that_went_between():
    # The first cut comes back after the second has gone by on the other leg.
    plan = fork([HUMP, plain(20, 0)], [plain(900, -9)], [plain(900, 1)], switch_grade=0)
    run = Run(job_of(plan, cut(), *[cut(track=2)] * 6, humping_speed_mps=0.5)).finish()
    met = run.events(Kind.CATCH_UP)[0]
    assert 0 in (met["cut"], met["other"])
    assert max(met["cut"], met["other"]) > 1
    assert np.abs(np.diff(run.places_m().clip(0), axis=0)).max() < 2.2


def test_running_off_an_empty_track():
    run = Run(job_of(line(HUMP, plain(170, 1)), cut(), tracks={"free_m": "empty"})).finish()
    assert run.violations() == [Kind.RAN_OFF]
    assert run.places_m()[-1, 0] == approx(200)


@pytest.mark.parametrize("count", [3, 40])
def test_a_retarder_held_shut_for_the_whole_train(count):
    plan = line(HUMP, retarder("Ua"), retarder("Ub"), plain(900, 1), beam={"energy_height_m": 3})
    run = Run(job_of(plan, *[cut()] * count, cycle_ms=100), hold={"Ua": 4, "Ub": 4}).finish()
    over_crest = run.places_m()[:, 1:] > -50
    assert (-np.diff(run.places_m())[over_crest] > LENGTH_M - 0.05).all()
    assert run.state.passages[0, 0]["stalled"]
    assert len(run.events(*Kind)) < 100 * count
