"""The learning controller must find out from its signals what the data sheets do not say."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.verdict.criteria import Criteria
from bench.verdict.passages import read_passages
from tests.kit import cuts, scenario
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard

BRAKED = {"planning": {"fixed_mode": (0.6, 0.7)}, "humping_speed_mps": 1.0, "tracks": {"drawn_off": True}}
TRAIN = cuts(*((1 + n % 2, (85, 24, 52)[n % 3]) for n in range(24)))


def errors_mps(case, name, prepare=lambda rig: None):
    run = simulate(replace(case, controller=BuiltIn(name=name)), ["U1"], prepare, brief=True)
    return np.array([p.error_mps for p in read_passages(run, Criteria()).of_controller if p.counted])


def test_a_scenario_that_names_no_controller_follows_its_plant():
    rough = scenario(plant="typical")
    back = replace(rough, job=rough.job.with_conditions(plant="ideal"))
    assert (rough.controller.name, back.controller.name) == ("learning", "predictive")
    assert rough.tests_the_reference and back.tests_the_reference
    named = replace(rough, controller=BuiltIn(name="predictive"))
    assert named.controller.name == "predictive" and not named.tests_the_reference


def test_it_learns_each_retarders_dead_times_and_force():
    by_retarder = {
        "U1a": {"apply_dead_s": 0.1, "release_dead_s": 0.5, "force_factor": 0.7},
        "U1b": {"apply_dead_s": 0.4, "release_dead_s": 0.6, "force_factor": 1.2},
    }
    case = scenario(train=TRAIN, plant={"name": "odd", "by_retarder": by_retarder}, **BRAKED)
    rigs = []
    learning = errors_mps(case, "learning", rigs.append)
    learnt = rigs[0]._reference.learnt.retarders[:2]
    assert learnt["apply_dead_s"] == approx([0.1, 0.4], abs=0.03)
    assert learnt["release_dead_s"] == approx([0.5, 0.6], abs=0.03)
    assert learnt["grip"] / case.job.site.retarders["grip"][:2] == approx([0.7, 1.2], abs=0.12)
    predictive = errors_mps(case, "predictive")
    assert abs(learning[-12:]).mean() < 0.03 < abs(predictive[-12:]).mean() / 2


@pytest.mark.parametrize(("plant", "most_mps"), [("ideal", 0.03), ("typical", 0.06), ("worn", 0.12)])
def test_it_brakes_well_on_every_preset(plant, most_mps):
    errors = errors_mps(scenario(train=TRAIN, plant=plant, **BRAKED), "learning")
    assert len(errors) > 20 and np.sqrt(np.mean(errors**2)) < most_mps


@pytest.mark.parametrize("name", ["predictive", "learning"])
def test_the_plan_and_the_controllers_know_a_weight_responsive_retarder(name):
    case = scenario(train=TRAIN[:6], **BRAKED)
    description = case.job.layout.yard.model_dump()
    description["retarder_types"]["beam"] |= {"weight_responsive": True, "stage_min_axle_load_t": [0] * 4}
    case = replace(case, job=replace(case.job, layout=lay_out(Yard(**description))))
    run = simulate(replace(case, controller=BuiltIn(name=name)), brief=True)
    upper = [passage for passage in run.passages if passage.level == "upper"]
    assert all(p.applications and abs(p.exit_mps - p.target_mps) < 0.08 for p in upper)
    assert max(p.top_stage for p in upper if p.cut in (2, 5)) > 1
