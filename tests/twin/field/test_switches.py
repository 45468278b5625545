import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, fork, job_of, plain, retarder, wagon
from twin.core.events import Kind

# The circuit runs from 30 to 41.38 m, and the points are at 36 m.
LEG = [plain(900, 1)]
PLAN = fork([plain(30, 40)], LEG)
LONG = wagon(length_m=32)  # 24.9 m between its inner axles


def test_a_switch_is_undetected_while_it_throws():
    run = Run(job_of(PLAN, cut()), routing=False).until_s(1)
    run.command("S.set", 1)
    run.until_s(3)
    assert run.changes_s("S.left") == approx([1.02])
    assert run.changes_s("S.right") == approx([1.6])


def test_the_route_signal_leads_each_cut_to_its_track():
    run = Run(job_of(PLAN, cut(track=2), cut(track=1), cut(track=2))).finish()
    assert run.violations() == []
    assert run.events(Kind.THROW)["value"].tolist() == [1, 0, 1]
    assert run.state.cuts["route"].tolist() == [1, 0, 1]


def test_a_switch_will_not_start_while_occupied():
    run = Run(job_of(PLAN, cut()), routing=False).until_m(33)
    run.command("S.set", 1)
    run.until_m(80)
    assert run.events(Kind.THROW)["time_s"] == approx([run.time_at_s(41.38 + 10.5) + 0.36], abs=0.011)
    assert run.violations() == []


def test_a_misrouted_cut_rolls_down_the_other_leg_under_its_orders():
    plan = fork([plain(30, 40)], [plain(70, 1), retarder("La"), *LEG], [plain(70, 1), retarder("Ra"), *LEG])
    run = Run(job_of(plan, cut(track=2), tracks={"free_m_by_track": {1: 100}}), routing=False).finish()
    (event,) = run.events(Kind.MISROUTE)
    assert (event["s_m"], event["value"]) == approx((36, 1))
    assert run.violations() == [Kind.MISROUTE]
    assert (run.shows("L.axles_out"), run.shows("R.axles_in")) == (4, 0)
    assert (run.signal("L.cut").max(), run.shows("R.cut")) == (1, 0)
    assert run.places_m()[-1, 0] == approx(132.5 + 100 - 1.71)


@pytest.mark.parametrize(("throw_s", "violations"), [(1.0, []), (2.0, [Kind.SWITCH_MOVED])])
def test_a_switch_moving_just_ahead_of_a_cut(throw_s, violations):
    plan = fork([plain(30, 40)], LEG, switches={"throw_s": throw_s})
    run = Run(job_of(plan, cut(track=2)), routing=False).until_m(29.5)
    run.command("S.set", 1)
    assert run.until_m(80).violations() == violations


def straddling():
    run = Run(job_of(PLAN, cut(LONG)), routing=False).until_m(35)
    return run.until(lambda: not run.shows("S.occupied"))


def test_a_long_wagon_straddles_the_circuit():
    run = straddling().until_m(100)
    assert len(run.changes_s("S.occupied")) == 4
    assert run.violations() == []


def test_a_switch_thrown_under_a_long_wagon():
    run = straddling()
    run.command("S.set", 1)
    assert run.until_m(100).violations() == [Kind.SWITCH_MOVED]


def test_a_switch_thrown_and_put_back_between_two_axles():
    run = straddling()
    run.command("S.set", 1)
    run.step()
    run.command("S.set", 0)
    assert run.until_m(100).events(Kind.THROW)["value"].tolist() == [1, 0]
    assert run.violations() == [Kind.SWITCH_MOVED]


def test_the_route_signal_waits_for_a_long_wagons_last_axle():
    assert Run(job_of(PLAN, cut(LONG), cut(track=2))).finish().violations() == []
