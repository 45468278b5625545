"""The adviser, its operators and its network on plants other than the ideal one."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import bench
from bench.adviser.network import (
    SHIPPED,
    choose_network,
    plant_key,
    plant_warnings,
    read_network,
    yard_digest,
)
from bench.cli import app
from bench.running.advised_rig import AdvisedMode, advised, as_listed
from bench.studies.adviser.trials import Purpose, hump_in_mode, passage_outcomes, varied_trains
from tests.bench.adviser.kit import STEADY, advised_rig, hump, last_errors, rms, with_adviser
from tests.kit import CALM, CASES, cuts, scenario, write_scenario
from twin.inputs.plant import IDEAL
from twin.inputs.presets import TYPICAL, WORN

HUMP32 = SHIPPED / "hump32.json"
TRAIN = CASES / "lists" / "clean.csv"


def test_the_adviser_is_told_nothing_of_the_plant():
    assert as_listed(scenario(plant="worn").job) == as_listed(scenario().job)


def test_varied_trains_all_meet_the_same_hump():
    rough = scenario(plant="typical")
    for purpose in Purpose:
        plants = [train.job.conditions.plant for train in varied_trains(rough, purpose, 2)]
        assert plants == [rough.job.conditions.plant] * 2


@pytest.mark.system
@pytest.mark.parametrize("retarders", [{"release_dead_s": 0.5, "apply_dead_s": 0.5}, {"exhaust_curve": 5}])
def test_operators_know_how_their_retarders_usually_let_go(retarders):
    def errors_mps(plant):
        loaded = scenario(train=cuts((1, 80), (2, 85), (3, 70)), tracks={"free_m": 200}, plant=plant, **CALM)
        rig = hump_in_mode("estimate", with_adviser(loaded, {"unevenness": 0}, STEADY)).rig
        return [outcome.error_mps for outcome in passage_outcomes(rig) if outcome.usable]

    slow = errors_mps(IDEAL.changed(name="slow", retarders=retarders))
    assert len(slow) >= 3
    assert np.mean(slow) == pytest.approx(np.mean(errors_mps(IDEAL)), abs=0.06)


@pytest.mark.system
def test_on_a_settled_track_the_estimate_beats_the_mean_and_its_sigma_is_honest():
    def misses(**adviser):
        rig = advised_rig(
            train=cuts(*[(n, 24 + 6 * n) for n in range(1, 11)]), adviser=adviser, plant="typical"
        )
        hump(rig)
        errors, last = last_errors(rig)
        return rms(errors), rms(errors / [last[cut].sigma for cut in range(len(errors))])

    error, in_sigmas = misses()
    plain_error, plain_in_sigmas = misses(unevenness=0)
    assert error < 0.8 * plain_error
    assert 0.6 < in_sigmas < 1.6 < 5 < plain_in_sigmas


@pytest.mark.system
def test_a_cut_whose_load_is_misreported_is_neither_scored_nor_learnt_from():
    plant = IDEAL.changed(name="careless", orders={"wrong_load_share": 0.2})
    loaded = scenario(train=cuts(*[(1 + n % 4, 85) for n in range(12)]), plant=plant)
    rig = hump_in_mode("automatic", loaded).rig
    told_truly = np.count_nonzero(~rig.hump.plant.bodies["misreported"])
    assert 0 < told_truly < 12
    assert sum(outcome.rank == 0 for outcome in passage_outcomes(rig)) == told_truly


def test_a_plant_is_known_by_its_values_and_not_by_its_name():
    assert plant_key(TYPICAL.changed(name="mine", seed=4)) == "typical"
    leaky, leakier = (TYPICAL.changed(name="mine", air={"sag_per_m3": sag}) for sag in (0.01, 0.02))
    assert len({plant_key(plant) for plant in (IDEAL, TYPICAL, leaky, leakier)}) == 4
    trained = {"plant": "mine", "plant_key": plant_key(leaky), "plant_seed": 1}
    network = read_network(HUMP32).model_copy(update=trained)
    assert plant_warnings(network, leaky.changed(name="renamed", seed=1)) == []
    assert "another hump" in plant_warnings(network, leaky.changed(seed=2))[0]
    assert "values were different" in plant_warnings(network, leakier.changed(seed=1))[0]
    assert plant_warnings(read_network(HUMP32), IDEAL) == []


@pytest.mark.system
def test_the_user_is_told_of_a_network_from_another_plant_and_of_none():
    def mode(**adviser):
        worn = scenario("day.toml", plant="worn")
        return AdvisedMode(with_adviser(worn, {"correction": "network"} | adviser), None, linked=False)

    named = mode(network=str(HUMP32))
    assert named.correction == "network"
    assert "trained on the plant ideal, and not on worn" in named.scenario.warnings[-1]
    unnamed = mode()
    assert unnamed.correction == "estimate"
    assert "no network is trained for this yard on the plant worn" in unnamed.scenario.warnings[-1]
    assert choose_network(unnamed.scenario.job.layout, None, WORN) is None
    assert choose_network(unnamed.scenario.job.layout, None) == read_network(HUMP32)


@pytest.mark.system
def test_the_commands_name_the_plant_of_a_file(tmp_path):
    def ask(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done

    (tmp_path / "east.toml").write_text("format = 1\n[by_retarder.U1a]\nforce_factor = 0.8\n")
    (tmp_path / "train.csv").write_text("".join(TRAIN.read_text("utf-8").splitlines(True)[:3]), "utf-8")
    path = write_scenario(tmp_path, 'plant = "east.toml"', train=tmp_path / "train.csv")
    job = advised(bench.load_scenario(path)).job
    trained = {
        "digest": yard_digest(job.layout),
        "plant": "east",
        "plant_key": plant_key(job.conditions.plant),
        "plant_seed": job.conditions.seed,
    }
    network = tmp_path / "n.json"
    network.write_text(read_network(HUMP32).model_copy(update=trained).model_dump_json())
    compare = ("adviser", "compare", path, "--trains", 1, "--network", network)
    same = ask(*compare, "--json")
    assert json.loads(same.stdout)["plant"] == "east"
    assert "was trained on" not in same.stderr
    other = ask(*compare, "--plant", "worn")
    assert "Plant: worn" in other.stdout
    assert "trained on the plant east, and not on worn" in other.stderr
    run = ask("advise", path, "--plant", "worn", "--network", network, "--out", tmp_path / "run")
    assert "Plant: worn" in run.stdout
    assert "trained on the plant east" in run.stderr
