"""Each effect of a plant on the retarders, alone, against its closed form."""

import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.field.test_retarders import long_brake, shares
from tests.twin.yards import cut, job_of, line, plain, retarder, wagon
from twin.core.events import Kind
from twin.core.true_site import true_site
from twin.simulation.building import build_plant

MIDDLES_S = 0.01 + 0.02 * np.arange(100)


def plant(**tables):
    return {"name": "test", **tables}


def after_command(job, old, new):
    """Return the run and the force in each of the 100 cycles after a change of stage."""
    run = Run(job, hold={"Ua": old}).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", new)
    run.until_s(start_s + 2.0)
    return run, shares(run, start_s)


@pytest.mark.parametrize(("old", "new", "dead_s", "ramp_s"), [(0, 2, 0.13, 0.8), (2, 0, 0.37, 0.6)])
def test_nothing_moves_during_the_dead_time(old, new, dead_s, ramp_s):
    job = long_brake(plant=plant(retarders={"apply_dead_s": 0.13, "release_dead_s": 0.37}))
    run, force = after_command(job, old, new)
    assert force == approx(np.interp(MIDDLES_S, (dead_s, dead_s + ramp_s), (old / 4, new / 4)), abs=3e-3)
    old_contact = run.signal("Ua.braked" if old else "Ua.released")[-100:]
    assert (old_contact == (dead_s > MIDDLES_S + 0.01)).all()
    assert run.events(Kind.STAGE)["time_s"][-1] - run.events(Kind.COMMAND)["time_s"][-1] == approx(dead_s)


def test_a_pulse_shorter_than_the_dead_time_still_arrives():
    run = Run(long_brake(plant=plant(retarders={"apply_dead_s": 0.3, "release_dead_s": 0.3}))).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", 4)
    run.until_s(start_s + 0.1).command("Ua.stage", 0)
    moves = run.until_s(start_s + 2).events(Kind.STAGE)
    assert (moves["time_s"] - start_s).tolist() == approx([0.3, 0.4]) and moves["value"].tolist() == [4, 0]


def test_a_flood_of_commands_ends_at_the_last_one():
    run = Run(long_brake(plant=plant(retarders={"apply_dead_s": 2, "release_dead_s": 1.5})))
    for n in range(99):
        run.command("Ua.stage", 3 * (n % 2) + 1)
        run.step()
    run.until_s(run.time_s + 3)
    assert run.state.retarders["stage"][0] == 1 and run.state.world["waiting_moves"][0] == 0
    assert (np.diff(run.events(Kind.STAGE)["time_s"]) >= 0).all()


@pytest.mark.parametrize(("old", "new", "curve", "ramp_s"), [(0, 2, 2, 0.8), (2, 0, 3, 0.6)])
def test_the_force_follows_an_exponential_curve(old, new, curve, ramp_s):
    _, force = after_command(
        long_brake(plant=plant(retarders={"fill_curve": 2, "exhaust_curve": 3})), old, new
    )
    done = -np.expm1(-curve * np.minimum(MIDDLES_S / ramp_s, 1)) / -np.expm1(-curve)
    assert force == approx((old + (new - old) * done) / 4, abs=1e-3)


def test_friction_falls_with_speed():
    run, force = after_command(long_brake(plant=plant(retarders={"speed_fade": 0.1})), 4, 4)
    assert force == approx(1.4 / (1 + 0.1 * run.speeds_mps()[-100:, 0]), rel=1e-3)
    assert force[-1] > force[0]


@pytest.mark.parametrize(
    ("beam", "changes", "factor"),
    [
        ({"weight_responsive": True}, {}, 0.5),
        (None, {"plant": plant(retarders={"load_exponent": -0.5})}, 2**0.5),
        (None, {"plant": plant(retarders={"force_factor": 0.7})}, 0.7),
        (
            None,
            {"plant": plant(retarders={"force_spread": 0.3}, by_retarder={"Ua": {"force_factor": 0.6}})},
            0.6,
        ),
        (None, {"plant": plant(wheels={"frost_factor": 0.8}), "weather": {"temperature_c": -10}}, 0.9),
        (None, {"plant": plant(wheels={"frost_factor": 0.8}), "weather": {"temperature_c": -40}}, 0.8),
        (None, {"plant": plant(wheels={"frost_factor": 0.8})}, 1.0),
    ],
)
def test_a_factor_on_the_force(beam, changes, factor):
    half_loaded = cut(wagon(46, 0))
    rated = after_command(long_brake(half_loaded), 1, 1)[1]
    assert after_command(long_brake(half_loaded, beam=beam, **changes), 1, 1)[1] == approx(factor * rated)


def test_the_pressure_sags_with_the_air_used_and_recovers():
    run = Run(long_brake(plant=plant(air={"sag_per_m3": 0.05, "recovery_s": 10}))).until_m(115)
    start_s = run.time_s
    run.command("Ua.stage", 4)
    run.until_s(start_s + 2)
    assert shares(run, start_s)[40:] == approx(1 - 0.05 * 1.1 * np.exp(-MIDDLES_S[40:] / 10), abs=1e-4)


def many_wagons(mass_t=92, **tables):
    layout = line(plain(60, 40), retarder("Ua"), plain(900, 0))
    return job_of(layout, *[cut(wagon(mass_t))] * 2000, random=True, plant=plant(**tables))


def test_the_wheels_have_the_shares_and_the_spreads_asked_for():
    wet = build_plant(many_wagons(wheels={"wet_share": 0.3, "wet_factor": 0.8})).frictions.reshape(2000, -1)
    assert (
        set(wet.flat) == {0.8, 1.0}
        and (np.ptp(wet, axis=1) == 0).all()
        and (wet < 1).mean() == approx(0.3, abs=0.03)
    )
    greasy = build_plant(many_wagons(wheels={"greasy_share": 0.1, "greasy_factor": 0.5})).frictions
    assert (greasy == 0.5).mean() == approx(0.1, abs=0.02)
    own = build_plant(many_wagons(wheels={"wheel_sigma": 0.1})).frictions
    assert (own.mean(), own.std()) == approx((1, 0.1), abs=0.005) and (np.ptp(own, axis=1) == 0).all()
    fresh = build_plant(many_wagons(retarders={"axle_sigma": 0.2})).frictions
    assert (fresh.mean(), fresh.std(), np.corrcoef(fresh.T)[0, 1]) == approx((1, 0.2, 0), abs=0.03)


@pytest.mark.parametrize(("mass_t", "sigma"), [(23, 0.3), (53.5, 0.15), (92, 0)])
def test_only_a_light_wagon_is_gripped_erratically(mass_t, sigma):
    frictions = build_plant(many_wagons(mass_t, retarders={"empty_sigma": 0.3})).frictions
    assert frictions.std() == approx(sigma, abs=0.015)


def release_dead_times_s(*stages):
    """Return the dead time of each release in a passage with these stages, each held for a second."""
    job = long_brake(random=True, plant=plant(retarders={"release_dead_s": 0.3, "dead_jitter": 0.2}))
    run = Run(job).until_m(105)
    for stage in stages:
        run.command("Ua.stage", stage)
        run.until_s(run.time_s + 1)
    moves = run.events(Kind.STAGE)
    return (moves["time_s"] - run.events(Kind.COMMAND)["time_s"])[moves["value"] == 0]


def test_a_cuts_first_release_has_the_same_jitter_under_any_controller():
    (once,) = release_dead_times_s(1, 0)
    first, second = release_dead_times_s(4, 2, 3, 0, 1, 0)
    assert first == approx(once) and abs(second - first) > 1e-3 and abs(first - 0.3) > 1e-3


def test_what_lasts_follows_the_plants_seed_and_not_the_runs():
    job = long_brake(plant="typical", seed=5)
    same_hump = job.with_conditions(seed=6)
    other_hump = long_brake(plant="typical", seed=6)
    for name in ("retarders", "positions", "segments"):
        own, same, other = (getattr(true_site(each), name).tolist() for each in (job, same_hump, other_hump))
        assert repr(own) == repr(same) != repr(other)
