"""The accuracy study on the real twin, and the commands that read its folder."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from markupsafe import escape
from typer.testing import CliRunner

from bench.cli import app
from bench.studies.accuracy.norms import INDICATORS, NORMS_NAME, Norms, look_up, read_study_file
from bench.studies.experiment.blocks import Block
from bench.studies.experiment.damage import DamageCurve, read_damage
from bench.studies.experiment.points import Design, indicators, run_experiment
from bench.studies.experiment.steady_state import StaggeredLedger
from bench.studies.factors import mix_of, traffic_of, with_grade, with_mix
from bench.studies.observations import check_observations
from bench.studies.outputs import OWN_FILES
from bench.studies.running import StudyOptions
from tests.kit import CASES, PATIENCE_S, scenario
from twin.core.tracks import ArrivingCut
from twin.errors import InputError
from twin.inputs.traffic import Traffic


def study(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)


def ask(folder, *more):
    flags = (
        "--sigma",
        "0.1,1.0",
        "--grade",
        "0.6",
        "--trains",
        10,
        "--workers",
        1,
        "--json",
        "--out",
        folder,
    )
    return json.loads(study("accuracy", CASES / "small.toml", *flags, *more).stdout)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accuracy") / "study"
    return folder, ask(folder)


def test_a_coarse_controller_couples_harder_and_leaves_more_to_trim(done):
    folder, result = done
    fine, coarse = result["points"]
    assert (fine["sigma_mps"], coarse["sigma_mps"], coarse["grade"], coarse["trains"]) == (0.1, 1.0, 0.6, 10)
    for key in ("coupling_mps", "gap_m_per_wagon", "trimming_min_per_wagon", "damaged_per_1000"):
        assert coarse[f"high_{key}"] > coarse[key] > max(fine[key], coarse[f"low_{key}"])
        assert coarse[f"rise_{key}"] == pytest.approx(coarse[key] - fine[key])
    assert fine["real_sigma_mps"] < 0.5 < coarse["real_sigma_mps"] < 1.2
    assert all(fit["s^2"] is None and fit["g"] is None and fit["eta"] is None for fit in result["fits"])
    assert any("too few values to fit" in note for note in result["notes"])
    assert {*OWN_FILES["accuracy"], "result.json", "report.html", "study.sqlite"} == {
        path.name for path in folder.iterdir()
    }


def test_the_page_and_the_terminal_give_the_conclusion(done):
    folder, result = done
    (effect,) = result["effects"]["sigma_mps"]
    assert effect["high_rise_coupling_mps"] == pytest.approx(result["points"][1]["high_rise_coupling_mps"])
    first = result["summary"][0]
    assert first.startswith("Raising the braking error's sigma from 0.1 to 1 m/s")
    page = (folder / "report.html").read_text("utf-8")
    assert page.index(escape(first)) < page.index('<dl class="figures">')
    words = ("--sigma", "0.1,1.0", "--grade", 0.6, "--trains", 10, "--workers", 1, "--out", folder)
    assert "\n".join(result["summary"]) in study("accuracy", CASES / "small.toml", *words).stdout


def test_another_engine_needs_no_more_trains(done, monkeypatch):
    folder, result = done
    monkeypatch.setattr("bench.studies.experiment.blocks.hump_block", lambda *_: pytest.fail("simulated"))
    point = ask(folder, "--engine-kmh", 6)["points"][1]
    by_hand = 2 * point["trims_per_wagon"] * 3.3 + 0.06 * point["gap_m_per_wagon"] * (1 / 5 + 1 / 6)
    assert point["trimming_min_per_wagon"] == pytest.approx(by_hand)
    assert ask(folder) == result


@pytest.mark.system
def test_common_random_numbers_narrow_a_difference(tmp_path):
    design = Design(sigmas_mps=(0.6, 0.65), grades=(0.6,), trains=5)
    longer = replace(scenario(), traffic=Traffic(wagons=16))
    points = run_experiment("pairs", longer, design, StudyOptions(out=tmp_path / "s", workers=1)).points
    first, second = (np.array(point.by_block["coupling_mps"]) for point in points)
    assert 0 < (second - first).var() < (first.var() + second.var()) / 2


def test_a_block_starts_on_tracks_with_the_gaps_of_a_long_shift():
    def settled(short_m):
        ledger, load = StaggeredLedger(scenario("day.toml")), ArrivingCut(1, 1, 14.0)
        for number, track in list(ledger.tracks.items()):
            ledger.receive(load._replace(track=number), track.free_m - short_m)
        ledger.replay_pilot([load], 30, dict.fromkeys(ledger.tracks, 1.0))
        return ledger.tracks.values()

    exact, short = settled(0), settled(10)
    assert not any(track.gaps_m for track in exact)
    assert sum(track.gaps_m > 0 for track in short) > 20
    assert np.ptp([track.wagons for track in short]) > 35


def test_the_grade_changes_only_the_fall_past_the_park_position():
    before, after = scenario().job.layout, with_grade(scenario(), 1.7).job.layout
    for old, new in zip(before.routes, after.routes, strict=True):
        assert new.elements[:-2] == old.elements[:-2]
        assert [placed.element.grade for placed in new.elements[-2:]] == [1.7, -2]


def test_one_share_changes_and_the_other_stays():
    own = traffic_of(scenario())
    assert mix_of(with_mix(own, 0.8, None)) == (0.8, mix_of(own).one_wagon_share)
    assert mix_of(with_mix(Traffic(cut_lengths={1: 1}), None, 0.2)) == (0.51, 0.2)


def test_damage_is_of_each_coupling_and_not_of_the_mean():
    curve = DamageCurve(speeds_kmh=(7.2, 10.8), damaged_per_1000=(0, 10))
    block = Block(wagons=8, couplings_mps=[0.0, 4.0], coupling_wagons=[1, 2])
    assert indicators([block], scenario().shift, curve)["damaged_per_1000"] == [pytest.approx(20 * 2 / 8)]


@pytest.mark.parametrize(
    ("speeds", "damaged"), [("5, 5", "0, 1"), ("5, 9", "2, 1"), ("5, 9", "1"), ("5", "1")]
)
def test_a_bad_curve_is_refused(tmp_path, speeds, damaged):
    (path := tmp_path / "curve.toml").write_text(f"speeds_kmh = [{speeds}]\ndamaged_per_1000 = [{damaged}]\n")
    with pytest.raises(InputError, match=r"curve\.toml"):
        read_damage(path)


def test_the_published_classes_hold_their_edges():
    classes = INDICATORS["trimming_min_per_wagon"].classes
    assert classes(0.55, 0.3, 15) == ("55-75", "30-60", "15-40")
    assert classes(0.75, 0.8, 40) == ("75 and over", "60-80", "15-40")
    assert classes(0.54, 0.81, 4) == ("under 55", "over 80", "under 5")


def test_a_norm_is_looked_up_only_where_it_was_simulated(done):
    folder, result = done
    norms = read_study_file(folder, NORMS_NAME, Norms)
    found = look_up(norms, 1.0, 0.6)
    assert all(found[key] == pytest.approx(result["points"][1][key]) for key in INDICATORS)
    for arguments in (
        (1.1, 0.6),
        (0.5, 0.7),
        (float("nan"), 0.6),
        (0.5, 0.6, 0.8),
        (0.5, 0.6, None, None, 50),
    ):
        with pytest.raises(InputError, match=r"not extrapolated|not simulated"):
            look_up(norms, *arguments)
    with pytest.raises(InputError, match=r"not a norms\.json"):
        read_study_file(folder / "result.json", NORMS_NAME, Norms)


def test_looking_up_does_not_load_the_twin(done):
    code = (
        "import sys; from bench.cli import app; app(standalone_mode=False); assert 'numba' not in sys.modules"
    )
    command = [sys.executable, "-c", code, "study", "norm", done[0], "--sigma", "0.5", "--grade", "0.6"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, cwd=CASES.parent)
    assert ran.returncode == 0 and "Coupling speed" in ran.stdout, ran.stderr


@pytest.mark.parametrize(
    ("header", "factor", "code"),
    [
        ("coupling_mps", 1, 0),
        ("Speed (km/h)", 3.6, 0),
        ("Скорость соударения (км/ч)", 3.6, 0),
        ("coupling_kmh", 9, 1),
    ],
)
def test_observations_are_tested_in_their_own_unit(done, tmp_path, header, factor, code):
    speeds_mps = json.loads((done[0] / "samples.json").read_text())["points"][0]["coupling_mps"]
    (path := tmp_path / "seen.csv").write_text(
        "\n".join([header, *(f"{factor * v:.2f}" for v in speeds_mps)]), "utf-8"
    )
    ran = study("check", done[0], path, "--sigma", 0.1, "--grade", 0.6)
    assert ran.exit_code == code and "no proof" in ran.stdout


def test_columns_are_samples_of_their_own(done, tmp_path):
    (path := tmp_path / "seen.csv").write_text("speed km/h;gap m;gap_m_per_wagon\n5,5;12;3\n6,1;0;\n4,2;;\n")
    tests = check_observations(done[0], path, 1.0, 0.6)["tests"]
    assert [test["observed"] for test in tests] == [3, 1, 1]
    assert tests[0]["observed_median"] == pytest.approx(5.5 / 3.6) and tests[2]["outcome"] == "too few"


@pytest.mark.parametrize(
    ("text", "sigma_mps", "cause"),
    [
        ("speed\n5\n", 1, "unit"),
        ("gap_m\n-5\n", 1, "negative"),
        ("a,b\n1,2\n", 1, "header"),
        ("gap_m\n5\n", 0.5, "not simulated"),
    ],
)
def test_bad_observations_are_refused(done, tmp_path, text, sigma_mps, cause):
    (path := tmp_path / "seen.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        check_observations(done[0], path, sigma_mps, 0.6)
