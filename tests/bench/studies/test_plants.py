"""The studies on plants other than the ideal one."""

import contextlib
import json

import pytest
from typer.testing import CliRunner

from bench.cli import app
from bench.studies.accuracy.norms import NORMS_NAME, Norms, look_up, read_study_file
from bench.studies.journal import Journal
from bench.studies.running import StudyOptions, run_tasks
from tests.kit import CASES, HUMP32, scenario, write_scenario
from twin.errors import InputError
from twin.inputs.presets import TYPICAL


def ask(*arguments, code=0):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def study(name, out, *arguments):
    """Run a study, check that its three outputs name the same plant, and return its result."""
    printed = ask("study", name, *arguments, "--workers", 1, "--out", out).stdout
    result = json.loads((out / "result.json").read_text("utf-8"))
    assert f"Plant: {result['plant']}\n" in printed
    assert f"Plant: {result['plant']}<" in (out / "report.html").read_text("utf-8")
    return result


@pytest.fixture(scope="module")
def east(tmp_path_factory):
    """A scenario with short trains, whose plant is a file that describes one retarder."""
    folder = tmp_path_factory.mktemp("east")
    (folder / "east.toml").write_text("format = 1\n[by_retarder.U1a]\nforce_factor = 0.8\n")
    return write_scenario(folder, 'plant = "east.toml"\n[traffic]\nwagons = 8')


@pytest.fixture(scope="module")
def accuracy(east):
    folder = east.parent / "accuracy"
    return folder, study("accuracy", folder, east, "--sigma", "0,0.4", "--grade", 0.6, "--trains", 2)


def test_a_study_is_resumed_only_on_its_own_plant(tmp_path):
    def begin(folder, **changes):
        run_tasks("toy", {}, [], scenario(**changes), StudyOptions(out=tmp_path / folder))

    for _ in range(2):
        begin("rough", plant="typical")
        begin("plain")
    for other in ("ideal", "worn", TYPICAL.changed(seed=9)):
        with pytest.raises(InputError, match=r"differs in .*plant"):
            begin("rough", plant=other)
    with pytest.raises(InputError, match=r"differs in .*plant"):
        begin("plain", plant="typical")
    with contextlib.closing(Journal(tmp_path / "plain")) as journal:
        question = json.dumps(journal.question())
    # A journal from before there were plants has none of these keys, and must still be the same question.
    assert not any(f'"{key}"' in question for key in ("plant", "wrong_loads", "unevenness"))


@pytest.mark.system
def test_accuracy_and_its_norms_give_the_whole_sigma(accuracy):
    folder, result = accuracy
    exact, coarse = (point["real_sigma_mps"] for point in result["points"])
    assert result["plant"] == "east"
    assert exact > 0.02
    assert f"With a sigma of 0 m/s put in, the exit speeds have one of {exact:.2f}" in result["notes"][-1]
    norms = read_study_file(folder, NORMS_NAME, Norms)
    totals = [look_up(norms, sigma_mps, 0.6)["real_sigma_mps"] for sigma_mps in (0, 0.2, 0.4)]
    assert totals == pytest.approx([exact, (0.75 * exact**2 + 0.25 * coarse**2) ** 0.5, coarse])
    printed = ask("study", "norm", folder, "--sigma", 0, "--grade", 0.6).stdout
    assert "Plant: east" in printed
    assert f"have one of {exact:.2f} m/s" in printed


@pytest.mark.system
def test_files_from_before_the_plants_are_of_the_ideal_plant(accuracy, tmp_path):
    for name in (NORMS_NAME, "samples.json"):
        file = json.loads((accuracy[0] / name).read_text("utf-8"))
        old = {key: value for key, value in file.items() if key not in ("plant", "real_sigmas")}
        (tmp_path / name).write_text(json.dumps(old))
    (tmp_path / "seen.csv").write_text("gap_m_per_wagon\n1\n")
    point = ("--sigma", 0.4, "--grade", 0.6, "--json")
    norm = json.loads(ask("study", "norm", tmp_path, *point).stdout)
    assert (norm["plant"], norm["real_sigma_mps"]) == ("ideal", None)
    for folder, plant in ((tmp_path, "ideal"), (accuracy[0], "east")):
        checked = ask("study", "check", folder, tmp_path / "seen.csv", *point, code=3)
        assert json.loads(checked.stdout)["plant"] == plant


@pytest.mark.system
def test_cost_names_its_plant_and_prices_no_study_of_another(east, tmp_path):
    assert study("cost", tmp_path / "a", east, "--sigma", 0.3, "--grade", 1, "--trains", 1)["plant"] == "east"
    assert study("cost", tmp_path / "b", east, "--from", tmp_path / "a")["plant"] == "east"
    with pytest.raises(InputError, match=r"differed in plant; .* --plant"):
        ask("study", "cost", east, "--from", tmp_path / "a", "--plant", "worn", "--out", tmp_path / "c")


@pytest.mark.system
def test_cost_says_if_the_errors_were_measured_on_another_plant(east, tmp_path):
    CliRunner().invoke(app, ["run", str(CASES / "day.toml"), "--out", str(tmp_path / "run")])
    result = study("cost", tmp_path / "cost", east, "--run", tmp_path / "run", "--trains", 1)
    assert "measured on the plant ideal, and are priced on the plant east" in result["notes"][-1]


@pytest.mark.system
def test_necks_keep_what_is_known_of_a_retarder_only_if_every_yard_has_it(east, tmp_path):
    small = CASES / "hump4.toml"
    (tmp_path / "renamed.toml").write_text(small.read_text("utf-8").replace('"U1', '"Top'), "utf-8")
    kept = study("necks", tmp_path / "kept", east, small, HUMP32, "--trains", 1)
    dropped = study("necks", tmp_path / "dropped", east, small, tmp_path / "renamed.toml", "--trains", 1)
    assert kept["plant"] == dropped["plant"] == "east"
    assert not any("by_retarder" in note for note in kept["notes"])
    assert any("by_retarder" in note for note in dropped["notes"])
    first, renamed = (yard["means"] for yard in dropped["yards"])
    assert first == renamed != kept["yards"][0]["means"]


@pytest.mark.system
def test_tuning_and_approach_name_their_plant(east, tmp_path):
    flags = ("--plant", "worn", "--park-lead", 0.3, "--release", "off", "--trains", 1)
    result = study("tuning", tmp_path, east, *flags)
    assert result["plant"] == "worn"
    assert result["reference"]["errors"]["all"]["rms_mps"] < result["settings"][0]["errors"]["all"]["rms_mps"]
    approach = ("approach", east, "--profile", "600:0,50:-10")
    assert "Plant: east" in ask(*approach).stdout
    assert json.loads(ask(*approach, "--plant", "typical", "--json").stdout)["plant"] == "typical"
