import numpy as np
import pytest
from pytest import approx

import bench
from tests.kit import cuts, scenario, write_scenario
from tests.twin.driving import Run
from tests.twin.yards import cut, job_of, line, plain, retarder, wagon
from twin.core.events import Kind
from twin.errors import InputError


def long_brake(*cuts, beam=None, **conditions):
    """A level retarder from 100 to 200 m, which holds a whole wagon for many seconds."""
    plan = line(plain(60, 40), plain(40, 0), retarder("Ua", 0, 100), plain(900, 0), beam=beam)
    return job_of(plan, *(cuts or [cut(wagon(92, 0))]), **conditions)


def shares(run, from_s):
    """The share of the top stage's force in each cycle since then, from how the wagon slowed."""
    top = 9.81 / (1 + 0.42 * 4 / 92) * 1.2 / 100
    return -np.diff(run.speeds_mps()[round(from_s / 0.02) :, 0]) / 0.02 / top


@pytest.mark.parametrize(("old", "new", "ramp_s"), [(0, 4, 0.8), (1, 2, 0.8), (4, 0, 0.6), (3, 2, 0.6)])
def test_any_change_of_stage_is_a_linear_ramp(old, new, ramp_s):
    run = Run(long_brake(), hold={"Ua": old}).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", new)
    run.until_s(start_s + 1.2)
    middles_s = 0.01 + 0.02 * np.arange(60)
    assert shares(run, start_s) == approx(np.interp(middles_s, (0, ramp_s), (old / 4, new / 4)), abs=1e-6)
    at_rest = middles_s > ramp_s - 0.02
    assert (run.signal("Ua.braked")[-60:] == (at_rest & (new > 0))).all()
    assert (run.signal("Ua.released")[-60:] == (at_rest & (new == 0))).all()


def test_a_ramp_turns_back_from_where_it_is():
    run = Run(long_brake()).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", 4)
    run.until_s(start_s + 0.4).command("Ua.stage", 0)
    run.until_s(start_s + 1.2)
    wanted = np.interp(0.01 + 0.02 * np.arange(60), (0, 0.4, 1.0), (0, 0.5, 0))
    assert shares(run, start_s) == approx(wanted, abs=1e-6)


def test_a_ramp_that_takes_no_time():
    run = Run(long_brake(beam={"apply_s": 0, "release_s": 0})).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", 2)
    assert shares(run.until_s(start_s + 0.1), start_s) == approx(0.5)


def test_each_application_uses_air():
    run = Run(long_brake()).until_m(90)
    for stage in (2, 2, 0, 1, 3, 2, 0):
        run.command("Ua.stage", stage)
        run.until_s(run.time_s + 1)
    passage = run.until_m(215).state.passages[0, 0]
    assert (passage["applications"], passage["top_stage"], passage["air_m3"]) == (3, 3, approx(3.3))


def test_commands_are_ignored_on_manual():
    period = {"retarder": "Ua", "stage": 1, "from_s": 40, "to_s": 45}
    run = Run(long_brake(manual=[period]), hold={"Ua": 3}).until_m(215)
    stages = run.events(Kind.STAGE)
    assert stages["value"].tolist() == [3, 1, 3]
    assert stages["time_s"] == approx([0, 40, 45], abs=0.021)
    assert run.changes_s("Ua.manual") == approx([40, 45], abs=0.021)
    assert run.state.passages[0, 0]["manual"]


def test_a_manual_period_can_last_while_a_cut_is_in_two_positions():
    case = scenario(
        train=cuts((1, 85, 8), (2, 85)), manual=[{"retarder": "M1a", "stage": 1, "while_in": "U1"}]
    )
    run = Run(case.job)
    run.until(lambda: run.state.passages[1, 1]["done"])
    stages, long = run.events(Kind.STAGE), run.state.passages[0]
    assert stages["value"].tolist() == [1, 0]
    assert stages["time_s"] == approx([long[1]["entry_s"], long[0]["exit_s"]], abs=0.021)
    assert run.state.passages[:, 1]["manual"].tolist() == [True, False]


def test_a_manual_period_names_a_position_that_exists(tmp_path):
    with pytest.raises(InputError, match="no position 'U9'"):
        bench.load_scenario(write_scenario(tmp_path, '[[manual]]\nretarder = "M1a"\nwhile_in = "U9"\n'))


def test_a_manual_period_before_the_passage_leaves_it_judged():
    run = Run(long_brake(manual=[{"retarder": "Ua", "stage": 4, "to_s": 10}])).until_m(215)
    assert not run.state.passages[0, 0]["manual"]


@pytest.mark.parametrize(
    ("masses_t", "stage", "count"),
    [([60], 4, 0), ([59.9], 4, 1), ([28], 2, 0), ([27.9], 2, 1), ([22], 1, 0), ([90, 22, 90], 2, 1)],
)
def test_a_stage_too_high_for_the_axle_load(masses_t, stage, count):
    run = Run(long_brake(cut(*(wagon(t, 0) for t in masses_t))), hold={"Ua": stage}).until_m(160)
    assert run.violations() == [Kind.STAGE_TOO_HIGH] * count


@pytest.mark.parametrize(("margin_mps", "count"), [(0.01, 0), (-0.01, 1)])
def test_entry_above_the_speed_limit(margin_mps, count):
    limit_mps = Run(long_brake()).until_m(101).speeds[0] + margin_mps
    run = Run(long_brake(beam={"max_entry_speed_mps": limit_mps})).until_m(215)
    assert run.violations() == [Kind.ENTRY_TOO_FAST] * count


def test_grip_varies_from_passage_to_passage_by_force_sigma():
    job = long_brake(
        *[cut(wagon(92, 0))] * 60,
        random=True,
        humping_speed_mps=0.5,
        cycle_ms=1000,
        step_ms=50,
        tracks={"free_m": 900},
    )
    passages = Run(job, hold={"Ua": 2}).until_m(215, cut=59).state.passages[:, 0]
    grips = (passages["entry_mps"] ** 2 - passages["exit_mps"] ** 2) / (2 * 9.81 / (1 + 0.42 * 4 / 92) * 0.6)
    assert (grips.mean(), grips.std()) == approx((1, 0.1), abs=0.03)
