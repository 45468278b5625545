"""The varied humping speed."""

from dataclasses import replace

import numpy as np
import pytest

import bench
import twin
from adapters.files.toml_file import read_spec
from bench.samples import SHUNTER
from benchmarks.planning import hump, synthetic
from tests.kit import CALM, cuts, scenario
from tests.twin.planning.test_plan import with_yard
from twin.inputs.locomotive import Locomotive
from twin.planning.plan import describe, solve

FLOOR = {"planning": {"floor_s": 3.5}}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.system
def test_it_keeps_the_floor_and_the_trains_limits_and_beats_the_best_constant_speed(seed):
    problem = solve(synthetic(seed, 30, **FLOOR).job)
    plan, steady = describe(problem), problem.best_steady
    assert plan.min_interval_s >= 3.5 and not plan.warnings
    at_m, speeds_mps = np.transpose(plan.pace)
    assert speeds_mps.max() <= 2.2 and abs(np.diff(speeds_mps**2) / np.diff(at_m) / 2).max() < 0.05 + 1e-6
    assert plan.humping_s < 0.95 * steady.humping_s
    constant, faster = (
        twin.plan(synthetic(seed, 30, humping_speed_mps=steady.speed_mps + more).job) for more in (0, 0.005)
    )
    assert constant.humping_s == pytest.approx(steady.humping_s)
    assert constant.min_interval_s >= 3.5 > faster.min_interval_s


@pytest.mark.system
def test_a_run_follows_it(tmp_path):
    case = scenario("day.toml", **FLOOR, **CALM)
    result = bench.run(case, out=tmp_path)
    assert result.verdict == "pass" and not result.safety_events
    assert result.humping.humping_s == pytest.approx(result.humping.planned_s, abs=0.1)
    assert result.humping.humping_s < 0.9 * solve(case.job).best_steady.humping_s
    assert result.min_interval_s == pytest.approx(3.5, abs=0.25)


@pytest.mark.system
def test_a_locomotive_can_follow_it():
    case = synthetic(1, 40, locomotive=read_spec(SHUNTER, Locomotive), **FLOOR, **CALM)
    problem = solve(case.job)
    humped = hump(case, describe(problem))
    assert humped.humping_s == pytest.approx(problem.humping_s, rel=0.02)
    assert humped.humping_s < 0.95 * problem.best_steady.humping_s
    assert min(humped.intervals_s) > 3.0 and not humped.violations


def test_it_stops_for_a_cut_that_may_not_be_humped():
    case = synthetic(2, 30, **FLOOR, **CALM)
    train, held = list(case.job.cuts), case.job.cuts[6]
    train[6] = held.model_copy(
        update={"wagons": tuple(w.model_copy(update={"no_hump": True}) for w in held.wagons)}
    )
    case = replace(case, job=replace(case.job, cuts=tuple(train)))
    problem = solve(case.job)
    humped = hump(case, describe(problem))
    assert problem.intervals_s.min() >= 3.5 and min(humped.intervals_s) > 3.2
    assert humped.humping_s == pytest.approx(problem.humping_s, abs=1)
    assert problem.humping_s < problem.best_steady.humping_s


def test_a_devices_minimum_holds_under_a_lower_floor():
    plan = twin.plan(synthetic(0, 25, planning={"floor_s": 0.1, "top_speed_mps": 4}).job)
    assert 0 <= min(i.interval_s - i.minimum_s for i in plan.intervals) < 0.1


def test_a_higher_speed_breaks_no_entry_limit():
    def limit(yard):
        yard["retarder_types"]["slow"] = yard["retarder_types"]["beam"] | {"max_entry_speed_mps": 6.1}
        for element in (e for section in yard["sections"] for e in section["elements"]):
            if (element["position"] or "").startswith("U"):
                element["type"] = "slow"

    def planned(**changes):
        train = cuts((1, 25, 3), (17, 90), (1, 25, 4), (17, 25, 4))
        return twin.plan(with_yard(scenario("day.toml", train, **changes), limit).job)

    assert (
        not planned(humping_speed_mps=1).warnings and 5 in planned(humping_speed_mps=3).cuts[1].broken_bounds
    )
    varied = planned(humping_speed_mps=1, planning={"floor_s": 1, "top_speed_mps": 3})
    assert not varied.warnings and varied.cuts[1].crest_mps < varied.cuts[3].crest_mps - 0.1


@pytest.mark.parametrize("train", [[(1, 80)], [(1, 80, 5), (17, 80, 5)]])
def test_a_train_with_no_tight_pair_goes_at_the_top_speed(train):
    plan = twin.plan(scenario("day.toml", cuts(*train), **FLOOR).job)
    assert [speed_mps for _, speed_mps in plan.pace] == [2.2]


def test_a_floor_that_cannot_be_met_is_refused():
    tank = twin.Wagon(id="t", kind="tank", mass_t=80)
    train = tuple(twin.Cut(number=n, track=16 * n, wagons=(tank,)) for n in (1, 2))
    with pytest.raises(
        twin.InputError, match=r"floor of 60 s cannot be met: even at 0\.2 m/s, cut 2 follows cut 1"
    ):
        twin.plan(scenario("day.toml", train, planning={"floor_s": 60}).job)
