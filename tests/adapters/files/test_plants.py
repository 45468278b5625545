import re
from pathlib import Path

import pytest

import bench
from tests.kit import write_scenario
from twin.errors import InputError
from twin.inputs.plant import PlantSpec
from twin.inputs.presets import PRESETS, TYPICAL, WORN
from twin.simulation.building import build_plant

MANUAL = (Path(__file__).parents[3] / "docs" / "reference" / "plants.md").read_text("utf-8")


def load(folder, text, name="east.toml"):
    (folder / name).write_text(text, "utf-8")
    return bench.load_scenario(write_scenario(folder, f'seed = 9\nplant = "{name}"'))


def test_a_scenario_with_no_plant_has_the_ideal_one_and_stores_no_trace_of_it(tmp_path):
    scenario = bench.load_scenario(write_scenario(tmp_path))
    assert (scenario.job.conditions.plant.name, scenario.controller.name) == ("ideal", "predictive")
    assert not {"plant", "wrong_loads"} & scenario.job.conditions.model_dump().keys()


def test_the_argument_overrides_the_scenario_and_the_seed_reaches_the_plant(tmp_path):
    scenario = bench.load_scenario(write_scenario(tmp_path, 'plant = "typical"'), seed=4, plant="worn")
    assert scenario.job.conditions.plant == WORN.changed(seed=4) and scenario.controller.name == "learning"


def test_a_file_changes_only_the_keys_that_it_gives(tmp_path):
    plant = load(tmp_path, "format = 1\n[retarders]\nrelease_dead_s = 0.3").job.conditions.plant
    assert plant == TYPICAL.changed(name="east", seed=9, retarders={"release_dead_s": 0.3})
    assert plant.retarders.apply_dead_s == TYPICAL.retarders.apply_dead_s


def test_the_manuals_example_is_a_plant(tmp_path):
    plant = load(tmp_path, re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1]).job.conditions.plant
    assert (plant.name, plant.seed, plant.by_retarder["U1a"].force_factor) == ("east hump", 7, 0.8)


def test_the_manual_gives_every_key_with_the_presets_values():
    for table in PlantSpec.model_fields.keys() - {"name", "seed", "by_retarder"}:
        for key, _ in getattr(TYPICAL, table):
            values = (getattr(getattr(preset, table), key) for preset in PRESETS.values())
            cells = " | ".join("not set" if value is None else f"{value:.7g}" for value in values)
            assert f"| `{key}` | {cells} |" in MANUAL


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("[retarders]\nrelease_dead_s = -0.1", ["line 3", "retarders.release_dead_s", "at least 0"]),
        ("[wheels]\nwet_share = 1.5", ["line 3", "wheels.wet_share", "at most 1"]),
        ("[air]\nrecovery_s = nan", ["line 3", "air.recovery_s"]),
        ("[radars]\nwander_mpss = 1", ["line 3", "wander_mpss", "wander_mps'"]),
        ("[by_retarder.U1x]\nforce_factor = 1", ["line 2", "U1x", "the yard has no retarder"]),
        ('based_on = "new"', ["line 2", "based_on", "typical"]),
        ('name = "Typical"\nbased_on = "ideal"', ["line 2", "name", "is a preset with other values"]),
    ],
)
def test_an_impossible_value_is_refused_with_its_key_and_cause(text, parts, tmp_path):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, f"format = 1\n{text}")
    assert [part for part in ["east.toml", *parts] if part not in str(refusal.value)] == []


@pytest.mark.parametrize(("name", "hint"), [("typcal", "did you mean 'typical'"), ("", "the presets are")])
def test_an_unknown_plant_is_refused_at_its_line(name, hint, tmp_path):
    with pytest.raises(InputError, match=rf"scenario.toml, line 4: plant: .*{hint}"):
        bench.load_scenario(write_scenario(tmp_path, f'plant = "{name}"'))


def test_a_kind_plant_cannot_pass_itself_off_as_a_preset(tmp_path):
    scenario = load(tmp_path, 'format = 1\nbased_on = "ideal"', "typical.toml")
    assert (scenario.job.conditions.plant.name, scenario.reference) == ("typical (file)", "predictive")
    with pytest.raises(InputError, match="its own name"):
        build_plant(scenario.job.with_conditions(plant=TYPICAL.changed(retarders={"release_dead_s": 0})))
