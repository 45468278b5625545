"""The effects of a plant on the wagons, the track and the orders."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import solve_ivp

from tests.kit import scenario
from tests.twin.driving import Run
from tests.twin.simulation.test_rough_retarders import many_wagons, plant
from tests.twin.yards import SLEEK, cut, job_of, line, plain, retarder, wagon
from twin.core.true_site import true_site
from twin.core.true_train import true_bodies
from twin.inputs.presets import PRESETS, WORN
from twin.simulation.building import build_plant


def test_the_resistance_varies_by_stretch_about_its_mean():
    layout = line(plain(100, 40), plain(3000, 2))
    wagons = {"resistance_sigma": 0.4, "resistance_m": 10}
    conditions = {"tracks": {"free_m": "empty"}, "cycle_ms": 200, "step_ms": 10}
    run = Run(
        job_of(layout, cut(wagon(80, 2.0)), random=True, plant=plant(wagons=wagons), **conditions)
    ).until_m(3000)
    # Each pair of places lies within one stretch.
    places_m = np.arange(120, 2990, 10)[:, np.newaxis] + [2, 8]
    squares = np.interp(places_m, run.places_m()[:, 0], run.speeds_mps()[:, 0] ** 2)
    w0 = 2 - 1000 * np.diff(squares)[:, 0] / (2 * 6 * 9.81 / (1 + 0.42 * 4 / 80))
    assert (w0.mean(), w0.std()) == approx((2.0, 0.8), abs=0.15) and w0.min() > 0


def test_the_cold_raises_the_wagons_resistance_and_not_that_of_snow():
    weather = {"temperature_c": -25, "snow_resistance": 0.5}
    job = job_of(line(plain(900, 4)), cut(wagon(80, 2.0)), weather=weather)
    assert true_bodies(job.with_conditions(plant=plant(wagons={"cold_resistance_per_c": 0.01}))).cuts[
        "w0"
    ] == approx(3.3)


def test_a_part_filled_tank_moves_as_two_masses_on_a_spring():
    layout = line(
        plain(60, 40),
        plain(40, 0),
        retarder("Ua", 0, 200),
        plain(900, 0),
        beam={"force_sigma": 0, "apply_s": 0},
    )
    wagons = {"part_filled_share": 1, "slosh_mass_share": 0.3, "slosh_period_s": 4, "slosh_damping": 0.1}
    kinds = {"sleek tank": SLEEK}
    run = Run(
        job_of(
            layout,
            cut(wagon(50, 0, "sleek tank")),
            random=True,
            wagon_kinds=kinds,
            plant=plant(wagons=wagons),
        )
    )
    start_s = run.until_m(115).time_s
    run.command("Ua.stage", 2)
    speeds_mps = run.until_s(start_s + 10).speeds_mps()[-501:, 0]

    braking = 9.81 / (1 + 0.42 * 4 / 50) * 4 * 0.5 * 1.2 * 23 / (200 * 50)
    frequency = 2 * np.pi / 4

    def motion(_, state):
        shift, wagon_mps, liquid_mps = state
        spring = 0.3 * 0.7 * (frequency**2 * shift + 0.2 * frequency * (liquid_mps - wagon_mps))
        return [liquid_mps - wagon_mps, (spring - braking) / 0.7, -spring / 0.3]

    times_s = np.arange(501) * 0.02
    expected = solve_ivp(motion, (0, 10), [0, speeds_mps[0], speeds_mps[0]], t_eval=times_s, rtol=1e-9).y[1]
    assert speeds_mps == approx(expected, abs=1e-4)
    assert abs(speeds_mps - (speeds_mps[0] - braking * times_s)).max() > 0.005


def test_only_a_tank_that_is_neither_empty_nor_full_sloshes():
    train = [
        cut(wagon(mass_t, kind=kind))
        for mass_t, kind in ((50, "tank"), (24, "tank"), (84, "tank"), (50, "flat"))
    ]
    job = job_of(line(plain(900, 4)), *train, random=True, plant=plant(wagons={"part_filled_share": 1}))
    assert true_bodies(job).cuts["slosh_share"].tolist() == [0.2, 0, 0, 0]


@settings(max_examples=20)
@given(seed=st.integers(0, 2**62), sigma=st.floats(0.1, 5), length_m=st.floats(10, 1000))
def test_a_settled_track_is_continuous_and_keeps_its_devices(seed, sigma, length_m):
    job = scenario(seed=seed, plant=plant(track={"grade_sigma": sigma, "length_m": length_m})).job
    site = true_site(job)
    for route in range(len(site.routes)):
        drawn, true = (
            each.segments[each.paths[route, : each.routes["segments"][route]]] for each in (job.site, site)
        )
        assert (true["end_m"][:-1] == true["start_m"][1:]).all()
        falls_m = true["grade"] / 1000 * (true["end_m"] - true["start_m"])
        assert np.diff(true["fall_m"]) == approx(falls_m[:-1], abs=1e-6)
        for mark in ("points", "entry", "exit", "control_point"):
            assert (
                true[["start_m", mark]][true[mark] >= 0].tolist()
                == drawn[["start_m", mark]][drawn[mark] >= 0].tolist()
            )
        errors = (
            true["grade"] - drawn["grade"][np.searchsorted(drawn["start_m"], true["start_m"], "right") - 1]
        )
        assert ((errors != 0) == ((true["start_m"] >= 0) & (true["end_m"] < 1e7))).all()


def test_the_grades_error_has_the_sigma_asked_for():
    job = job_of(line(plain(20_000, 3)), cut(), plant=plant(track={"grade_sigma": 0.5, "length_m": 10}))
    errors = true_site(job).segments["grade"][2:-1] - 3
    assert (errors.std(), np.corrcoef(errors[1:], errors[:-1])[0, 1]) == approx((0.5, np.exp(-1)), abs=0.05)


def test_the_orders_have_the_weighing_error_and_the_cut_rolls_with_its_true_mass():
    job = many_wagons(80, orders={"weighing_sigma": 0.03})
    assert true_bodies(job).cuts["mass_error_t"].std() == approx(2.4, rel=0.05)
    job = replace(job, cuts=job.cuts[:1])
    run = Run(job, hold={"Ua": 2})
    error_t = run.plant.bodies["mass_error_t"][0]
    # The only position is a park position, which shows its order once the cut has been aimed.
    run.until_m(50)
    assert abs(error_t) > 0.3 and run.shows("U.cut_mass") == approx(80 + error_t, abs=0.13)
    assert run.shows("U.cut_axle_load") == approx(20 + error_t / 4, abs=0.01)
    ideal = Run(job.with_conditions(plant="ideal"), hold={"Ua": 2})
    assert run.until_s(40).speeds[0] == ideal.until_s(40).speeds[0]


@pytest.mark.parametrize(("mass_t", "told_t"), [(24, 84), (88, 23)])
def test_a_wrong_load_is_the_opposite_one(mass_t, told_t):
    job = many_wagons(mass_t, orders={"wrong_load_share": 0.1})
    bodies = true_bodies(job).cuts
    assert bodies["misreported"].mean() == approx(0.1, abs=0.02)
    assert bodies["mass_error_t"] == approx(bodies["misreported"] * (told_t - mass_t))
    assert not true_bodies(job.with_conditions(wrong_loads=False)).cuts["mass_error_t"].any()


def test_a_cuts_draws_do_not_depend_on_the_other_cuts():
    job = scenario(plant="worn").job
    whole, last = (build_plant(replace(job, cuts=cuts)) for cuts in (job.cuts, job.cuts[-1:]))
    assert (whole.frictions[-len(last.frictions) :] == last.frictions).all()
    assert whole.bodies["mass_error_t"][-1] == last.bodies["mass_error_t"][0] != 0


@pytest.mark.parametrize("table", ["retarders", "wheels", "radars", "wagons", "orders", "track"])
def test_turning_some_effects_off_leaves_the_draws_of_the_others_alone(table):
    changed = WORN.changed(name="test", **{table: getattr(PRESETS["ideal"], table).model_dump()})
    with_all, without = (build_plant(scenario(plant=each).job) for each in (WORN, changed))
    draws = {
        "retarders": lambda built: built.site.retarders["release_dead_s"],
        "radars": lambda built: built.site.positions["radar_scale"],
        "orders": lambda built: built.bodies["mass_error_t"],
        "track": lambda built: built.site.segments["grade"],
        "always": lambda built: built.bodies["grip_z"],
    }
    for name, of in draws.items():
        assert np.array_equal(of(with_all), of(without)) == (name != table)
