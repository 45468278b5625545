import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bench
from adapters.files.toml_file import read_spec
from adapters.store.reader import read_run
from bench.regression.replay import replay_run
from bench.samples import SHUNTER
from tests.kit import CALM, CASES, HUMP32, cuts, humpbench, humpbench_json, scenario, write_scenario
from twin import InputError, Job
from twin.core.events import Phase
from twin.inputs.layout import lay_out
from twin.inputs.locomotive import Locomotive
from twin.inputs.yard import Slope

ENGINE = read_spec(SHUNTER, Locomotive)
BAND_MPS = 0.5 / 3.6


def driven(folder, name="day.toml", approach=None, **changes):
    loaded = scenario(name, locomotive=ENGINE, **changes)
    if approach:
        layout = lay_out(loaded.job.layout.yard.model_copy(update={"approach": approach}))
        loaded = replace(loaded, job=Job(layout, loaded.job.cuts, loaded.job.conditions))
    return bench.run(loaded, out=folder), read_run(folder)


def moves(run, phase):
    begins = [e for e in run.events if e.kind == "phase"]
    at = next(n for n, e in enumerate(begins) if e.value == phase)
    return [
        e for e in run.events if e.kind == "train" and begins[at].time_s <= e.time_s < begins[at + 1].time_s
    ]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return driven(tmp_path_factory.mktemp("day"), humping_speed_mps=1.4)


def test_the_driver_goes_through_the_phases(day):
    result, run = day
    assert result.verdict == "pass" and list(result.humping.phases) == [
        "start",
        "approach",
        "transition",
        "humping",
    ]
    assert {e.value for e in moves(run, Phase.START)} == {8}
    assert max(abs(e.speed_mps - 3.0) for e in moves(run, Phase.APPROACH)) <= BAND_MPS
    assert moves(run, Phase.TRANSITION)[0].s_m == pytest.approx(200, abs=3.1)
    humping = moves(run, Phase.HUMPING)
    assert max(abs(e.speed_mps - 1.4) for e in humping) <= BAND_MPS
    notches = [e.value for e in humping]
    assert np.mean(notches[:60]) > np.mean(notches[-60:]) + 1  # the train grows lighter
    assert result.humping.humping_s == pytest.approx(result.humping.planned_s, rel=0.05)
    assert replay_run(run).difference is None


@pytest.mark.parametrize(("speed_mps", "wind_mps"), [(0.8, 0), (1.7, 12), (2.2, 4)])
def test_the_band_holds_down_to_the_last_wagon(tmp_path, speed_mps, wind_mps):
    _, run = driven(tmp_path, "small.toml", humping_speed_mps=speed_mps, weather={"wind_speed_mps": wind_mps})
    assert max(abs(e.speed_mps - speed_mps) for e in moves(run, Phase.HUMPING)) <= BAND_MPS


def test_fuel_is_each_notchs_rate_over_its_time(day):
    result, run = day
    end_s = next(e.time_s for e in run.events if e.kind == "phase" and e.value == Phase.DONE)
    times_s, notches = np.transpose([(e.time_s, e.value) for e in run.events if e.kind == "train"])
    rates = np.array([9, 9, 13, 24, 42, 66, 96, 132, 172, 214])
    held = notches[times_s.searchsorted(np.arange(0.005, end_s, 0.01)) - 1].astype(int)
    assert result.humping.fuel_kg == pytest.approx(rates[held + 1].sum() * 0.01 / 3600, rel=1e-4)


@pytest.mark.parametrize("wind_mps", [0, 15])
@pytest.mark.system
def test_the_start_agrees_with_an_independent_solver(tmp_path, wind_mps):
    train = cuts(*[(1 + n % 32, 80, 2, 1.5) for n in range(20)])
    _, run = driven(
        tmp_path,
        train=train,
        approach=(Slope(length_m=2000, grade=-3),),
        weather={"wind_speed_mps": wind_mps, "temperature_c": 0},
        driver={"highest_notch": 7, "starting_resistance": 0, "start_m": 500},
        **CALM,
    )
    mass_t, area_m2 = 40 * 80 + 123, 8.5 * (1.36 + 39 * 0.5) + 6

    def acceleration(_, speed):
        effort_kn = np.interp(3.6 * speed[0], ENGINE.speeds_kmh, ENGINE.notches[6].effort_kn)
        air = 17.8 * area_m2 * (speed[0] + wind_mps) ** 2 / 273
        return (effort_kn - 9.81 * (3 * mass_t + 1.5 * 3200 + 2 * 123 + air) / 1000) / (mass_t + 0.42 * 166)

    start = moves(run, Phase.START)
    times_s = [e.time_s for e in start]
    theirs = solve_ivp(acceleration, (0, times_s[-1]), [0.0], t_eval=times_s, max_step=0.5).y[0]
    assert len(start) > 60 and [e.speed_mps for e in start] == pytest.approx(theirs, abs=0.004)


def test_a_train_that_cannot_start_is_refused(tmp_path):
    extra = 'locomotive = "shunter"\n[driver]\nhighest_notch = 2\n'
    path = write_scenario(tmp_path, extra, HUMP32, CASES / "train55.csv")
    with pytest.raises(InputError, match=r"cannot start: its \d+ t need \d+ kN .* gives 55 kN at notch 2"):
        bench.load_scenario(path)


def test_a_train_that_stalls_on_the_way_cannot_pass(tmp_path):
    steep = (Slope(length_m=1000, grade=0), Slope(length_m=250, grade=-40))
    result, _ = driven(tmp_path, approach=steep)
    assert result.verdict == "inconclusive" and result.humping.humping_s is None
    assert any("the locomotive could not move it" in reason for reason in result.reasons)


def test_an_edited_locomotive_is_checked_in_its_own_file(tmp_path):
    (tmp_path / "mine.toml").write_text(SHUNTER.read_text().replace("[55, 42, 23,", "[55, 42,"))
    done = humpbench("check", write_scenario(tmp_path, 'locomotive = "mine.toml"'))
    assert (
        done.returncode == 2 and "mine.toml" in done.stderr and "notch 2 needs one effort_kn" in done.stderr
    )


@pytest.mark.system
def test_approaches_are_compared_by_fuel_and_time():
    profiles = ("--profile", "1150:0", "--profile", "1100:-4,50:-16", "--profile", "1150:-15")
    own, level, steep, wall = humpbench_json("approach", CASES / "day.toml", *profiles)["approaches"]
    fuels_kg = [one["humping"]["fuel_kg"] for one in (level, own, steep)]
    starts_s = [one["humping"]["phases"]["start"]["duration_s"] for one in (level, own, steep)]
    assert fuels_kg == sorted(set(fuels_kg)) and starts_s == sorted(set(starts_s))
    assert math.isclose(own["rise_m"], 3.0) and wall["humping"] is None and "cannot start" in wall["trouble"]
