"""The experiment's set-ups, in the accuracy study and in the cost study."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from bench.cli import app
from bench.cli.study.setup import SetupName
from bench.scenario.shift_settings import ShiftSettings
from bench.studies.experiment.blocks import Block, hump_block
from bench.studies.experiment.points import Point
from bench.studies.experiment.setups import SETUPS, Setup
from bench.studies.factors import Mix
from tests.kit import CASES, scenario
from twin.core.true_train import true_bodies
from twin.errors import InputError
from twin.inputs.traffic import Traffic

SMALL = CASES / "small.toml"
POINTS = ("--sigma", 0.3, "--grade", 0.6, "--trains", 2, "--workers", 1)
PARTS = ("setup", "errors_at", "w0_sigma", "entry_min")


def study(*words):
    done = CliRunner().invoke(app, ["study", *map(str, words), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def parts(result):
    return tuple(result[key] for key in PARTS)


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("setups") / "study"
    return folder, study("accuracy", SMALL, *POINTS, "--setup", "zhuravel", "--out", folder)


@pytest.fixture
def no_simulation(named, monkeypatch):
    monkeypatch.setattr("bench.studies.workers.perform", lambda *_: pytest.fail("it simulated"))


def test_the_command_offers_every_named_setup():
    assert list(SetupName) == list(SETUPS)


def test_the_result_the_report_and_a_norm_name_the_setup(named):
    folder, result = named
    assert parts(result) == ("zhuravel", "all", 0.5, 1.32)
    assert "Neither figure is published" in (folder / "report.html").read_text("utf-8")
    assert study("norm", folder, "--sigma", 0.3, "--grade", 0.6)["setup"] == "zhuravel"


def test_the_parts_given_one_by_one_are_the_same_study(named, no_simulation):
    folder, result = named
    asked = ("accuracy", SMALL, *POINTS, "--out", folder, "--errors-at", "all", "--w0-sigma", 0.5)
    other = study(*asked, "--entry-min", 3, "--engine-kmh", 40)
    (point,) = other["points"]
    by_hand = 2 * point["trims_per_wagon"] * 3 + 0.06 * point["gap_m_per_wagon"] * (1 / 5 + 1 / 40)
    assert (other["setup"], point["trimming_min_per_wagon"]) == ("custom", pytest.approx(by_hand))
    assert study(*asked, "--entry-min", 1.32) == result


@pytest.mark.parametrize(
    ("words", "differences"),
    [((), "errors-at, w0-sigma"), (("--setup", "zhuravel", "--w0-sigma", 0), "w0-sigma")],
)
def test_a_study_is_not_resumed_in_another_setup(named, words, differences):
    with pytest.raises(InputError, match=f"differs in {differences};"):
        study("accuracy", SMALL, *POINTS, "--out", named[0], *words)


def test_a_stored_study_is_priced_in_its_own_setup(named, tmp_path):
    priced = study("cost", SMALL, "--from", named[0], "--out", tmp_path / "a")
    direct = study("cost", SMALL, *POINTS, "--setup", "zhuravel", "--out", tmp_path / "b")
    assert parts(priced) == parts(direct) == parts(named[1])
    assert priced["years"] == direct["years"]
    slower = study("cost", SMALL, "--from", named[0], "--entry-min", 9, "--out", tmp_path / "c")
    assert parts(slower) == ("custom", "all", 0.5, 9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--from", CASES, "--w0-sigma", 0), "that study's own set-up"),
        (("--run", CASES, "--setup", "zhuravel"), "add --errors-at park"),
        (("--w0-sigma", 6), "--w0-sigma is from 0 to 5"),
        (("--entry-min", "nan"), "--entry-min is from 0 to 60"),
    ],
)
def test_a_setup_that_cannot_be_used_is_refused(tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        study("cost", SMALL, "--out", tmp_path / "out", *words)
    assert not (tmp_path / "out").exists()


def test_the_yards_own_error_in_w0_is_the_default_setup():
    own = Setup(w0_sigma=scenario().job.layout.yard.gauges.w0_sigma)
    assert (own.as_json(scenario())["setup"], own.question(scenario()), own.notes(scenario())) == (
        "default",
        {},
        [],
    )


def test_the_error_in_w0_scales_the_same_draws_and_leaves_the_true_w0():
    fine, rough = (true_bodies(Setup(w0_sigma=sigma).aiming(scenario()).job).cuts for sigma in (0.1, 0.5))
    assert fine["w0_error"].all() and rough["w0_error"] == pytest.approx(5 * fine["w0_error"])
    assert np.array_equal(fine["w0"], rough["w0"])


def test_a_fixed_time_to_enter_does_not_follow_the_engine():
    slow, fast = (ShiftSettings(entry_min=2, engine_kmh=kmh) for kmh in (5, 40))
    assert slow.trimming_min(3, 0) == fast.trimming_min(3, 0) == 12
    assert fast.trimming_min(0, 100) / slow.trimming_min(0, 100) == pytest.approx(0.225 / 0.4)
    assert "entry_min" not in ShiftSettings().model_dump()


def test_orders_that_no_braking_can_meet_are_told_from_the_rest():
    longer = replace(scenario(), traffic=Traffic(wagons=16))
    usual, too_fast = (Block(**hump_block(longer, 1, 1, 0.0, ("park",), mean)) for mean in (0.0, 9.0))
    assert np.mean(usual.within_reach) > 0.5
    assert too_fast.within_reach == [False] * len(too_fast.errors_mps) != []


def test_the_sigma_of_the_rest_leaves_those_orders_out():
    def point(**flags):
        return Point(0.1, 0.6, Mix(0.5, 0.5), [Block(errors_mps=[-0.1, 0.0, 0.1, -3.0], **flags)], {})

    new = point(within_reach=[True, True, True, False])
    assert (new.out_of_reach_share, new.reachable_sigma_mps) == pytest.approx((0.25, 0.1))
    assert (point().out_of_reach_share, point().reachable_sigma_mps) == (None, None)
