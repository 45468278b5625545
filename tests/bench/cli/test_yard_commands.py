"""`yard new` and `yard show`, mostly in process."""

import json
import tomllib

import pytest
from typer.testing import CliRunner

from adapters.files.yards import read_yard, write_yard
from bench.cli import app
from bench.running.advised_rig import advised
from bench.scenario.loading import load_scenario
from tests.kit import humpbench, write_scenario
from twin.errors import InputError


@pytest.fixture
def yard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, ["yard", *map(str, words)], catch_exceptions=False)


@pytest.mark.system
def test_a_new_yard_is_shown_with_the_same_figures(yard, tmp_path):
    options = ("--tracks", 5, "--bundle", 3, "--upper", "before")
    made = json.loads(yard("new", "five.toml", *options, "--json").stdout)
    assert tomllib.loads(yard("new", *options).stdout) == tomllib.loads((tmp_path / "five.toml").read_text())
    done = humpbench("yard", "show", "five.toml", "--json", cwd=tmp_path)
    shown = json.loads(done.stdout)
    assert (done.returncode, made["bundles"], shown["page"]) == (0, [3, 2], "five.html")
    assert (made["height_m"], made["rules"]) == (shown["height_m"], shown["rules"])
    assert (tmp_path / "five.html").exists()
    with pytest.raises(InputError, match="already exists"):
        yard("new", "--out", "five.toml", *options)


def test_a_scenario_gives_its_speed_and_a_broken_rule_exits_with_1(yard, tmp_path):
    scenario = write_scenario(tmp_path, "humping_speed_mps = 3")
    fast = yard("show", scenario)
    assert fast.exit_code == 1 and fast.stdout.count("BROKEN") == 2
    slow = yard("show", scenario, "--speed", 1.4, "--runner", "poor", "--json")
    assert slow.exit_code == 0 and json.loads(slow.stdout)["runner"] == "poor"


def test_bad_input(yard, cases):
    with pytest.raises(InputError, match="name the file once"):
        yard("new", "a.toml", "--out", "b.toml")
    with pytest.raises(InputError, match="humping speed"):
        yard("show", cases / "hump4.toml", "--speed", 0)
    with pytest.raises(InputError, match=r"missing\.toml"):
        yard("show", "missing.toml")


def test_the_advisers_control_points_are_shown_and_kept(yard, tmp_path):
    scenario = write_scenario(tmp_path, "humping_speed_mps = 1.4\n[controller.operator]\nreaction_s = 4")
    used = advised(load_scenario(scenario))
    done = yard("show", scenario, "--json")
    shown = json.loads(done.stdout)
    points = [(point["name"], point["s_m"]) for point in shown["control_points"] if point["by_rule"]]
    assert points == list(used.job.layout.control_points)
    warning = shown["control_point_warnings"][0]
    assert warning in used.warnings and warning in (tmp_path / shown["page"]).read_text("utf-8")
    assert (done.exit_code, shown["holds"]) == (0, True)

    write_yard(tmp_path / "placed.toml", used.job.layout.yard)
    assert read_yard(tmp_path / "placed.toml").yard == used.job.layout.yard
    again = json.loads(yard("show", "placed.toml", "--json").stdout)["control_points"]
    assert again == [point | {"by_rule": False} for point in shown["control_points"]]


@pytest.mark.system
def test_a_yard_is_as_high_as_its_runner_and_its_winter_need(tmp_path):
    heights_m = []
    for n, options in enumerate([[], ["--runner", "poor"], ["--runner", "poor", "--winter-wind", "0"]]):
        printed = humpbench("yard", "new", f"{n}.toml", "--tracks", 4, *options, cwd=tmp_path).stdout
        assert printed.rstrip().endswith(" ".join([f"yard show {n}.toml", *options]))
        shown = json.loads(humpbench("yard", "show", f"{n}.toml", "--json", *options, cwd=tmp_path).stdout)
        assert 0 <= shown["rules"][0]["value"] < 5
        heights_m.append(shown["height_m"])
    assert heights_m[0] > heights_m[1] > heights_m[2] and shown["winter"]["wind_speed_mps"] == 0
    assert "the poor runner at -10 °C, with no wind" in (tmp_path / "2.html").read_text("utf-8")
    assert humpbench("yard", "show", "2.toml", cwd=tmp_path).returncode == 1
