import json
import math
import tomllib
from dataclasses import asdict, replace

import pytest
from typer.testing import CliRunner

import bench
from bench.cli import app
from bench.controllers.built_in import BuiltIn
from bench.controllers.lead import LeadParameters
from bench.shift.sorting import Sorting, new_ledger
from bench.shift.trains import Trains
from bench.studies.outputs import OWN_FILES
from bench.studies.running import StudyOptions
from bench.studies.tuning.study import rank, settings_of, study_tuning
from bench.verdict.estimates import spread
from tests.kit import scenario, write_scenario
from twin.errors import InputError
from twin.inputs.traffic import Traffic


@pytest.mark.system
def test_the_figures_are_those_of_a_recorded_run(tmp_path):
    loaded = replace(scenario(), traffic=Traffic(wagons=20))
    result = study_tuning(loaded, {"park_lead_mps": [0.2]}, 1, StudyOptions(out=tmp_path / "study"))
    (train,) = Trains(loaded, count=1)
    alone = Sorting(loaded, new_ledger(loaded), train, 0.0).next_run()
    for row in (result["reference"], *result["settings"]):
        controller = BuiltIn(name="lead", lead=row["parameters"]) if row["setting"] else BuiltIn()
        bench.run(replace(alone, controller=controller), out=tmp_path / str(row["setting"]))
        recorded = json.loads((tmp_path / str(row["setting"]) / "result.json").read_text())
        for level in (*recorded["levels"], "all"):
            judged = [p for p in recorded["passes"] if p["judged"] and level in ("all", p["level"])]
            errors = [p["error_mps"] for p in judged]
            to_order = spread([p["exit_mps"] - p["target_mps"] for p in judged])
            assert row["order_errors"][level]["sigma_mps"] == pytest.approx(to_order.sigma_mps)
            rms_mps = math.sqrt(sum(error**2 for error in errors) / len(errors))
            assert row["errors"][level] == pytest.approx(asdict(spread(errors)) | {"rms_mps": rms_mps})
        assert row["air_m3_per_train"]["value"] == pytest.approx(recorded["air_m3"])
        assert row["min_interval_s"] == pytest.approx(recorded["min_interval_s"])
        assert row["safety_events"] == len(recorded["safety_events"])
    off, on = (row["air_m3_per_train"]["value"] for row in result["settings"])
    assert f"release gave these differences: the air per train (−{off - on:.1f} m³)" in result["summary"][-2]
    best = result["settings"][result["best"] - 1]
    assert result["reference"]["less_best"]["rms_mps"]["value"] == pytest.approx(
        result["reference"]["errors"]["all"]["rms_mps"] - best["errors"]["all"]["rms_mps"]
    )
    assert result["release"]["air_m3_per_train"]["change"]["value"] == pytest.approx(on - off) and on < off


def test_the_best_is_never_less_safe_than_the_reference():
    rows = [
        {"errors": {"all": {"rms_mps": rms}}, "air_m3_per_train": {"value": air}, "safety_events": events}
        for rms, air, events in [(0.1, 50, 2), (0.2, 60, 1), (0.3, 40, 0), (0.3, 41, 0), (None, 0, 0)]
    ]
    assert rank(rows, {"safety_events": 1}) is rows[1]
    assert [row["on_front"] for row in rows] == [True, False, True, False, False]
    assert rank(rows[:2], {"safety_events": 0}) is None


def test_the_grid():
    own = LeadParameters(tolerance_mps=0.5)
    assert len(settings_of(own, {})) == 32
    assert [s.tolerance_mps for s in settings_of(own, {"park_lead_mps": [0.1]})] == [0.5, 0.5]
    leads_mps = [n / 1000 for n in range(501)]
    assert len(settings_of(own, {"park_lead_mps": leads_mps[:500], "release": [False]})) == 500
    with pytest.raises(InputError, match=r"has 501 settings.*at most 500"):
        settings_of(own, {"park_lead_mps": leads_mps, "release": [False]})


def test_the_command_prints_a_table_to_paste(tmp_path):
    path = write_scenario(tmp_path, "[traffic]\nwagons = 6\n")
    words = [
        "study",
        "tuning",
        str(path),
        "--trains",
        "1",
        "--out",
        str(tmp_path / "out"),
        "--park-lead",
        "0.2,2",
    ]
    printed = CliRunner().invoke(app, [*words, "--release", "off"], catch_exceptions=False).stdout
    pasted = tomllib.loads(printed[printed.index("[controller.lead]") : printed.index("Report:")])
    assert BuiltIn(**pasted["controller"]).lead == LeadParameters(park_lead_mps=0.2)
    assert "The best of 2 settings is setting 1, with park_lead_mps = 0.2." in printed
    assert "chosen on 1 train," in printed and "1 trains" not in printed
    assert [path.name for path in (tmp_path / "out").glob("*.csv")] == [*OWN_FILES["tuning"]]
    assert isinstance(CliRunner().invoke(app, [*words, "--release", "maybe"]).exception, InputError)


@pytest.mark.system
def test_the_scenarios_fallback_stays_in_every_setting(tmp_path):
    loaded = replace(scenario(), traffic=Traffic(wagons=6), controller=BuiltIn(lead={"fallback": True}))
    result = study_tuning(loaded, {"park_lead_mps": [0.2]}, 1, StudyOptions(out=tmp_path))
    assert [row["parameters"]["fallback"] for row in result["settings"]] == [True, True]
