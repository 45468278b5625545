import json
from dataclasses import replace

import pytest

import bench
from adapters.files.yards import read_yard
from bench.samples.gravity import FOLDER, generate, write_samples
from tests.kit import CASES, humpbench
from twin.design.gravity.figures import measure
from twin.errors import InputError


@pytest.mark.system
def test_the_shipped_files_are_up_to_date():
    """If not: python -m bench.samples.gravity"""
    shipped = {
        path.name: path.read_text("utf-8") for path in FOLDER.iterdir() if path.suffix in (".toml", ".csv")
    }
    assert shipped == generate()


@pytest.mark.system
def test_the_command_compares_and_writes_scenarios_that_load(tmp_path):
    done = humpbench("yard", "gravity", "--json", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert [(d["agrees"], d["valid"], len(d["rows"])) for d in found["designs"]] == [(True, True, 11)] * 4
    jobs = [bench.load_scenario(path).job for path in found["scenarios"]]
    assert [(len(job.layout.routes), job.conditions.humping_speed_mps) for job in jobs] == [
        (design["tracks"], design["speed_mps"]) for design in found["designs"]
    ]
    with pytest.raises(InputError, match="already exists"):
        write_samples(tmp_path)


@pytest.mark.system
def test_a_profile_is_written_only_if_there_is_one(tmp_path):
    out = tmp_path / "new.toml"
    done = humpbench("yard", "profile", CASES / "hump4.toml", "--speed", 4, "--out", out)
    assert (done.returncode, out.exists()) == (1, False)
    assert "In the way: switch_interval." in done.stdout
    done = humpbench("yard", "profile", CASES / "hump4.toml", "--speed", 1.4, "--out", out)
    assert done.returncode == 0, done.stderr
    figures = measure(read_yard(out), 1.4)
    assert figures.valid and f"is {figures.height_m:.2f} m high" in done.stdout


@pytest.mark.parametrize(("defect", "verdict"), [(None, "pass"), ("late_release", "fail")])
@pytest.mark.system
def test_a_park_controller_is_judged_as_on_any_hump(tmp_path, defect, verdict):
    scenario = bench.load_scenario(FOLDER / "gravity24-1.7.toml")
    scenario = replace(scenario, controller=scenario.controller.model_copy(update={"defect": defect}))
    result = bench.run(scenario, controls=["park"], out=tmp_path / "run")
    assert (result.verdict, list(result.levels)) == (verdict, ["park"])
