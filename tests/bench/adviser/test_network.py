import json
import sys

import numpy as np
import pytest

import bench
from bench.adviser.network import (
    MAX_NETWORK_BYTES,
    SHIPPED,
    Situation,
    choose_network,
    read_network,
    yard_digest,
)
from bench.cli.adviser.train import train
from bench.cli.shared.groups import ScenarioOptions
from bench.controllers.adviser_settings import AdviserSettings
from bench.running.advised_rig import advised
from bench.samples import DEMO
from bench.studies.adviser.comparison import Tally, compare_tallies, tally
from bench.studies.adviser.training import Examples, fit_level, train_network
from bench.studies.adviser.trials import Purpose, hump_in_mode, passage_outcomes, varied_trains
from tests.bench.adviser.kit import STEADY, with_adviser
from tests.kit import CALM, CASES, cuts, humpbench, scenario, write_scenario
from twin.errors import InputError

HUMP32 = SHIPPED / "hump32.json"


def placed(path):
    return advised(bench.load_scenario(path)).job.layout


def test_the_shipped_network_serves_its_hump_in_any_weather_and_no_other():
    assert choose_network(placed(CASES / "winter.toml"), None) == read_network(HUMP32)
    assert choose_network(placed(DEMO), None) == read_network(HUMP32)
    small = placed(CASES / "small.toml")
    assert choose_network(small, None) is None
    with pytest.raises(InputError, match="trained for another yard"):
        choose_network(small, str(HUMP32))


def test_naming_a_network_asks_for_it_unless_the_correction_is_given():
    assert AdviserSettings().correction == "estimate"
    assert AdviserSettings(network="n.json").correction == "network"
    assert AdviserSettings(network="n.json", correction="none").correction == "none"


def test_the_digest_is_of_the_ground_and_the_points_and_not_of_names(tmp_path):
    text = (CASES / "hump4.toml").read_text("utf-8")

    def digest(yard, extra=""):
        (tmp_path / "yard.toml").write_text(yard, "utf-8")
        return yard_digest(placed(write_scenario(tmp_path, extra, tmp_path / "yard.toml")))

    renamed = text.replace("hump4", "Горка").replace('"U1', '"Top')
    assert renamed != text
    assert digest("# a comment\n" + renamed) == digest(text)
    assert digest(text.replace("length_m = ", "length_m = 1", 1)) != digest(text)
    assert digest(text, "[controller.adviser]\nmargin_s = 0.1") != digest(text)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda file: file.update(format=2, other=1), "format 2, newer than format 1"),
        (lambda file: file["features"].reverse(), "features must be late_s"),
        (lambda file: file["levels"]["park"]["layers"][0]["weights"].pop(), "layer 1 needs 13 rows"),
        (lambda file: file["levels"]["park"]["layers"].pop(), "needs one output"),
        (lambda file: file["levels"]["park"].update(mean=[np.nan] * 13), "levels.park.mean.0"),
        (lambda file: file["levels"]["park"].update(scale=[0] * 13), "levels.park.scale.0"),
    ],
)
def test_a_spoilt_file_is_bad_input(tmp_path, spoil, cause):
    file = json.loads(HUMP32.read_text("utf-8"))
    spoil(file)
    (tmp_path / "n.json").write_text(json.dumps(file))
    with pytest.raises(InputError, match=f"n.json: .*{cause}"):
        read_network(tmp_path / "n.json")


def test_the_correction_is_bounded_and_fades_outside_the_training(tmp_path):
    file = json.loads(HUMP32.read_text("utf-8"))
    park = file["levels"]["park"]
    park["layers"][-1]["biases"] = [100]
    (tmp_path / "n.json").write_text(json.dumps(file))
    network, usual, at = (
        read_network(tmp_path / "n.json"),
        Situation(*park["mean"]),
        Situation._fields.index("w0"),
    )
    w0s = [park["highest"][at] + sigmas * park["scale"][at] for sigmas in (0, 1, 3, np.inf, np.nan)]
    assert [network.correction_mps(2, usual._replace(w0=w0)) for w0 in w0s] == pytest.approx(
        [0.5, 0.25, 0, 0, 0]
    )


@pytest.mark.system
def test_fitting_finds_a_known_law_despite_blunders_and_repeats_itself():
    draws = np.random.default_rng(1)
    situations = draws.normal(size=(300, 13))
    law_mps = 0.2 * np.tanh(situations[:, 4])
    short_mps = law_mps + draws.normal(0, 0.03, 300) + 2.0 * (draws.random(300) < 0.05)
    examples = Examples(situations, short_mps, np.resize([0, 1, 4], 300))
    perceptron, score = fit_level(examples, 7)
    assert (score.passes, score.held_out) == (200, 100)
    assert (
        np.abs(perceptron.answers_mps(situations, 0.5) - law_mps).mean() < 0.04
    )  # the blunders' mean is 0.1
    assert fit_level(examples, 7) == (perceptron, score)
    assert fit_level(examples.only(np.arange(300) < 30), 7)[0] is None


def test_the_size_limit_of_a_network(tmp_path):
    (path := tmp_path / "n.json").write_bytes(
        b"\xef\xbb\xbf" + HUMP32.read_bytes().ljust(MAX_NETWORK_BYTES - 3)
    )
    assert read_network(path) == read_network(HUMP32)
    path.write_bytes(path.read_bytes() + b" ")
    with pytest.raises(InputError, match="4 M"):
        read_network(path)


def test_training_and_comparing_never_share_a_train():
    def drawn(purpose):
        jobs = [train.job for train in varied_trains(scenario(), purpose, 3)]
        return {(job.conditions.seed, job.conditions.weather, job.cuts) for job in jobs}

    training = drawn(Purpose.TRAINING)
    assert training == drawn(Purpose.TRAINING)
    assert all(len(set(part)) == 6 for part in zip(*training, *drawn(Purpose.COMPARING), strict=True))


@pytest.mark.parametrize("w0", [0.6, 3.0])
def test_the_park_label_tells_a_hard_coupling_from_a_gap(w0):
    loaded = scenario(train=cuts((1, 80, 1, w0)), tracks={"free_m": 200}, **CALM)
    humped = hump_in_mode("none", with_adviser(loaded, operator=STEADY))
    park, sums = list(passage_outcomes(humped.rig))[-1], tally(humped)
    assert park.rank == 2
    assert (park.short_mps < -0.1, sums.too_fast) == (w0 < 1, w0 < 1)
    assert (park.short_mps > 0.1, sums.gap_m > 10) == (w0 > 1, w0 > 1)


@pytest.mark.system
def test_a_trained_network_survives_its_file_and_corrects_the_hints(tmp_path):
    loaded = scenario(train=cuts(*[(1 + n % 4, 60) for n in range(30)]), plant="typical")
    network = train_network(loaded, 5)
    assert (network.plant, network.plant_key, network.plant_seed) == ("typical", "typical", 1)
    (tmp_path / "n.json").write_text(network.model_dump_json())
    assert choose_network(placed(CASES / "small.toml"), str(tmp_path / "n.json")) == network
    hints = hump_in_mode("network", scenario(train=cuts((1, 80), (2, 60))), network).rig.hints
    assert any(hint.correction_mps for hint in hints)


@pytest.mark.parametrize(
    ("trains", "gap_m", "air_m3", "best"),
    [(30, -5, 0, "network"), (30, 0, -5, "estimate"), (30, -5, 5, "estimate"), (29, -5, 0, None)],
)
def test_the_network_is_best_only_if_surely_better_and_nowhere_worse(trains, gap_m, air_m3, best):
    # Trains differ far more than the modes do, so only pairing can tell them apart.
    plain = [Tally(*[10.0] * 13)._replace(gap_m=100.0 * n, air_m3=50.0 * n) for n in range(1, trains + 1)]
    ours = [
        t._replace(gap_m=t.gap_m + gap_m + (-1) ** n, air_m3=t.air_m3 + air_m3) for n, t in enumerate(plain)
    ]
    comparison = compare_tallies({"estimate": plain, "network": ours})
    assert comparison.best == best
    gap = comparison.network_less_estimate["gap_m_per_wagon"]
    assert gap.low < gap_m / 10 < gap.high


@pytest.mark.system
def test_compare_leaves_the_network_out_on_a_yard_with_none(tmp_path):
    path = write_scenario(tmp_path, "[traffic]\nwagons = 4")
    found = json.loads(humpbench("adviser", "compare", path, "--trains", 1, "--json").stdout)
    assert list(found["modes"]) == ["automatic", "unadvised", "none", "estimate"]
    assert found["best"] is None
    assert found["modes"]["automatic"]["exit_sigma_mps"] < found["modes"]["unadvised"]["exit_sigma_mps"]


def test_train_overwrites_nothing(tmp_path):
    (tmp_path / "n.json").write_text("mine")
    done = humpbench("adviser", "train", CASES / "small.toml", "--out", tmp_path / "n.json")
    assert (done.returncode, (tmp_path / "n.json").read_text()) == (2, "mine")
    assert "already exists" in done.stderr


def test_only_training_needs_scikit_learn(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert read_network(HUMP32).correction_mps(2, Situation(*read_network(HUMP32).levels["park"].mean))
    with pytest.raises(InputError, match=r"\[network\]"):
        train(ScenarioOptions(tmp_path / "not read.toml"), tmp_path / "n.json")
