import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, job_of, line, plain, retarder, wagon

AXLES_M = np.array([0, 1.85, 8.65, 10.5])


def braked_line(*cuts, equipment=None, **conditions):
    """A control point at 30 m, and position U from 60 to 72.5 m."""
    elements = [plain(30, 40), plain(30, 12, control_point="C"), retarder("Ua"), plain(900, 1)]
    return job_of(line(*elements, **equipment or {}), *(cuts or [cut()]), **conditions)


@pytest.mark.parametrize(("shunt_s", "clear_s"), [(0.15, 0.35), (0, 0), (0.5, 2)])
def test_a_circuit_shunts_and_clears_late(shunt_s, clear_s):
    run = Run(braked_line(equipment={"circuits": {"shunt_s": shunt_s, "clear_s": clear_s}})).until_m(120)
    due_s = run.time_at_s([60, 72.5 + 10.5]) + np.array([shunt_s, clear_s])
    assert run.changes_s("Ua.occupied") == approx(due_s + 0.01, abs=0.0101)


@pytest.mark.parametrize("delay_s", [0, 0.05, 0.125, 0.5])
def test_the_radar_shows_an_earlier_speed_within_its_range(delay_s):
    run = Run(braked_line(equipment={"radars": {"delay_s": delay_s}}), hold={"Ua": 2}).until_m(120)
    places_m, times_s = run.places_m()[:, 0], run.times_s()
    seen = (places_m >= 60 - 15) & (places_m < 72.5 + 10.5)
    earlier_mps = np.interp(times_s - delay_s, times_s, run.speeds_mps()[:, 0])
    assert (run.signal("U.speed_valid") == seen).all()
    assert run.signal("U.speed") == approx(np.where(seen, earlier_mps, 0), abs=0.0015)


def test_radar_noise():
    run = Run(braked_line(random=True, cycle_ms=10)).until_m(120)
    errors = (run.signal("U.speed")[5:] - run.speeds_mps()[:-5, 0])[run.signal("U.speed_valid")[5:] == 1]
    assert (errors.mean(), errors.std()) == approx((0, 0.05), abs=0.006)
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.12


def test_the_radar_is_invalid_at_a_crawl():
    run = Run(braked_line(cut(wagon(40)), cycle_ms=10), hold={"Ua": 4}).finish()
    near = run.places_m()[5:, 0] >= 45
    assert run.speeds[0] == 0
    assert (run.signal("U.speed_valid")[5:] == (near & (run.speeds_mps()[:-5, 0] >= 0.4))).all()


def test_radar_and_order_move_on_in_the_same_tick():
    job = braked_line(
        cut(), cut(wagon(30), wagon(61)), humping_speed_mps=3, equipment={"radars": {"range_m": 70}}
    )
    run = Run(job, hold={"Ua": 1}).until_m(72.5 + 10.5)
    assert run.signal("U.cut")[-2:].tolist() == [1, 2]
    assert run.signal("U.next_cut")[-2:].tolist() == [2, 0]
    assert run.signal("U.speed")[-2:] == approx([run.speeds[0], run.speeds[1]], abs=0.03)
    assert abs(run.speeds[0] - run.speeds[1]) > 0.1
    shown = [run.shows(f"U.cut_{name}") for name in ("axles", "mass", "length", "axle_load", "track")]
    assert shown == approx([8, 91, 27.84, 7.5, 1])


@pytest.mark.parametrize(
    ("count", "stamp", "s_m"),
    [
        ("U.axles_in", "U.axle_in_time", 60),
        ("U.axles_out", "U.axle_out_time", 72.5),
        ("C.axles", "C.axle_time", 30),
    ],
)
def test_wheel_sensors_count_and_stamp_and_wrap(count, stamp, s_m):
    run = Run(braked_line(start_m=100))  # the clock wraps on the way
    run.state.positions["axles_in"] = run.state.positions["axles_out"] = run.state.control_points["axles"] = (
        65534
    )
    run.until_m(120)
    rows = np.flatnonzero(np.diff(run.signal(count)[1:])) + 2
    assert run.signal(count)[rows].tolist() == [65535, 0, 1, 2]
    assert run.signal(stamp)[rows] == approx(run.time_at_s(s_m + AXLES_M) * 1000 % 65536 - 0.5, abs=0.52)


def test_a_slow_poll_loses_no_axle():
    run = Run(braked_line(cut(*[wagon(axles=8, length_m=20)] * 3), cycle_ms=1000)).until_m(150)
    assert (run.shows("U.axles_in"), run.shows("U.axles_out"), run.shows("C.axles")) == (24, 24, 24)


def test_track_fill_follows_the_nearest_wagon():
    run = Run(braked_line(cut(), cut(), tracks={"free_m": 200}, humping_speed_mps=0.2, cycle_ms=100))
    assert run.shows("T1.free_length") == 200
    run.until_m(150).until_s(np.ceil(run.time_s))
    assert run.shows("T1.free_length") == approx(run.places_m()[-1, 0] - 12.21 - 72.5, abs=0.25)
    assert run.until_m(30, cut=1).shows("T1.free_length") == approx(200 - 13.92, abs=0.25)


def test_track_fill_has_an_error():
    run = Run(braked_line(random=True, start_m=1000, cycle_ms=1000)).until_s(700)
    readings = run.signal("T1.free_length")
    assert (readings.mean(), readings.std()) == approx((400, 5), abs=0.5)
