"""These tests check that whole runs repeat, and that any commands leave a state that could exist."""

import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.yards import cut, job_of, line, plain, random_job, retarder, wagon
from twin.core.events import Kind
from twin.core.true_train import true_bodies
from twin.field.signal_table import signal_table
from twin.planning.plan import plan
from twin.simulation.hump import build_hump
from twin.simulation.step import cycle

PLAN = line(plain(40, 40), plain(20, 12, turn_deg=5), retarder("Ua"), plain(900, 1))


def windy(seed):
    cuts = [cut(wagon(70, None, "gondola"))] * 2
    return job_of(PLAN, *cuts, random=True, seed=seed, weather={"wind_speed_mps": 5}, cycle_ms=100)


def test_one_seed_gives_one_run():
    first, again, other = (Run(windy(seed)).finish() for seed in (7, 7, 8))
    assert np.array_equal(first.inputs(), again.inputs())
    assert np.array_equal(first.events(*Kind), again.events(*Kind))
    assert first.state.passages["exit_mps"][0, 0] != other.state.passages["exit_mps"][0, 0]


def test_a_change_of_controller_leaves_the_draws_alone():
    free, braked = (Run(windy(7), hold={"Ua": stage}).until_s(60) for stage in (0, 2))
    assert np.array_equal(free.signal("weather.wind_speed"), braked.signal("weather.wind_speed"))
    assert np.array_equal(free.plant.bodies, braked.plant.bodies)
    both = (free.signal("U.speed_valid") * braked.signal("U.speed_valid") == 1) & (free.signal("U.cut") == 1)
    noise = [(run.signal("U.speed") - run.speeds_mps()[:, 0])[both] for run in (free, braked)]
    assert noise[0] == approx(noise[1], abs=0.03)
    assert noise[0].std() > 0.035


@pytest.mark.parametrize(("mass_t", "mean", "sigma"), [(28, 1.75, 0.67), (60, 1.4, 0.5), (73, 1.23, 0.35)])
def test_true_resistances_follow_their_distributions(mass_t, mean, sigma):
    cuts = true_bodies(job_of(PLAN, cut(wagon(w0=2.5)), *[cut(wagon(mass_t, None))] * 1500, random=True)).cuts
    assert cuts["w0"][0] == 2.5
    assert (cuts["w0"][1:].mean(), cuts["w0"][1:].std()) == approx((mean, sigma), abs=0.05)
    assert (cuts["curve_loss_factor"].mean(), cuts["curve_loss_factor"].std()) == approx((1, 0.2), abs=0.015)


def assert_signals_fit(job, inputs):
    for signal in signal_table(job.layout).inputs:
        values = inputs[:, signal.slot]
        counts = values / signal.resolution
        assert signal.low <= values.min() and values.max() <= signal.high, signal.name
        assert np.abs(counts - counts.round()).max() < 1e-6, signal.name


def drive_at_random(seed):
    """Return a run with random stages in a random yard with rises. With an odd seed, the switches are random too."""
    job = random_job(seed, cuts=10, rise=-20, random=True, cycle_ms=500, step_ms=20)
    run, draws = Run(job, routing=seed % 2 == 0), np.random.default_rng(seed)
    while not run.hump.over:
        assert run.time_s < 4600
        if run.time_s < 400 and run.time_s % 4 == 0:
            run.image.commands.retarders["stage"] = draws.choice(
                [0, 0, 0, 1, 4], len(run.image.commands.retarders)
            )
            run.image.commands.switches["leg"] = draws.integers(0, 2, len(run.image.commands.switches))
        run.step()
    return run


@pytest.mark.parametrize("seed", range(24))
def test_any_commands_leave_a_possible_state(seed):
    run = drive_at_random(seed)
    cuts, bodies, site = run.state.cuts, run.plant.bodies, run.plant.site
    placed = run.state.world["end_active"][0]
    noses_m = cuts["s_m"] + bodies["nose_m"]
    for route in range(len(site.routes)):
        here = np.flatnonzero(cuts["route"][:placed] == route)
        here = here[np.argsort(-noses_m[here])]
        assert (noses_m[here[1:]] <= (noses_m - bodies["length_m"])[here[:-1]] + 0.1).all()
        assert (cuts["s_m"][here] <= run.plant.tracks["standing_m"][route] + 0.1).all()
    assert (run.state.circuits["axles"] >= 0).all()
    assert len(run.events(*Kind)) < 10_000
    assert_signals_fit(run.job, run.inputs())


@pytest.mark.parametrize("seed", range(8))
def test_planned_orders_fit_their_signals(seed):
    job = random_job(seed, cuts=6, random=True, cycle_ms=200)
    hump, rows = build_hump(job, plan(job)), []
    while not hump.over and hump.time_s < 300:
        hump.image.commands.switches["leg"] = hump.image.inputs.switches["route"]
        cycle(*hump)
        rows.append(hump.image.inputs.values.copy())
    assert_signals_fit(job, np.array(rows))
