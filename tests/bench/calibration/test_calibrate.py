"""Calibrating from synthetic logs whose plants are known, and the command around it."""

import json
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from adapters.files.log_traces import TraceColumns, read_traces
from adapters.files.plants import plant_text, read_plant
from bench.calibration import fit, from_passages, from_traces
from bench.calibration.comparing import HeldOut, compare
from bench.calibration.page import calibration_page
from bench.calibration.result import Calibration, Estimate
from bench.cli import app
from bench.controllers.built_in import BuiltIn
from benchmarks import synthetic_logs as logs
from benchmarks.calibration import LEAD, START, WEAK
from tests.kit import humpbench_json, scenario
from twin.errors import InputError
from twin.inputs.presets import TYPICAL, WORN

COLUMNS = ["--position", "Retarder", "--entry", "Entry", "--target", "Requested", "--actual", "Exit"]


def values(result, key):
    return [estimate.value for estimate in result.estimates if estimate.key == key]


@pytest.mark.system
def test_a_known_plant_is_found_among_wild_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "_FOR_LAST_STEPS", 900)
    rows = logs.rows_of_runs(WEAK, LEAD, range(1, 15), levels=["upper"])
    spoilt = [n for n in range(0, len(rows), 40) if rows[n][-1] == 1]
    for n in spoilt:
        rows[n] = (*rows[n][:4], rows[n][4] + 3, *rows[n][5:])
    result = from_passages.calibrate(logs.log_of(tmp_path, rows), scenario(), START, "fitted")
    assert result.status == "done" and not result.differing
    assert {n + 2 for n in spoilt} <= set(result.wild_rows) and len(result.wild_rows) <= len(spoilt) + 3
    fitted = result.plant.by_retarder
    assert set(fitted) == {"U1a", "U1b", "U2a", "U2b"}
    assert [fitted[name].release_dead_s for name in fitted] == pytest.approx([0.35] * 4, abs=0.1)
    truth = {"force_factor": 0.8, "release_dead_s": 0.35, "load_exponent": -0.35, "lead_mps": 0.35}
    for estimate in result.estimates:
        if estimate.key in truth:
            assert abs(estimate.value - truth[estimate.key]) < 2.5 * estimate.standard_error < 0.35, estimate
    assert (result.plant.radars, result.plant.retarders.apply_dead_s) == (TYPICAL.radars, 0.15)


@pytest.mark.system
def test_the_command_fits_a_foreign_log_with_only_the_required_options(tmp_path):
    hostile = 'Group </script><b>"1" #'
    rows = [(hostile if name != "Master" else name, *rest) for name, *rest in logs.foreign_rows(400, 4, 1)]
    log = logs.write(tmp_path / "log.csv", logs.FOREIGN_HEADER, rows)
    out = tmp_path / "east.toml"
    result = humpbench_json(
        "calibrate", log, "--scenario", logs.SMALL, *COLUMNS, "--unit", "mph", "--out", out
    )
    assert result["plant"] == "east"
    assert {held["position"]: held["yard_position"] for held in result["held_out"]} == {
        "Master": "U1",
        hostile: "M1",
    }
    for held in result["held_out"]:
        assert held["ks_p"] > 0.01 and held["log"]["sigma_mps"] < 0.17
        for key in ("mean_mps", "sigma_mps"):
            assert held["twin"][key] == pytest.approx(held["log"][key], abs=0.035)
    plant = read_plant(out, scenario().job.layout)
    assert plant.name == "east" and plant.retarders.load_exponent == TYPICAL.retarders.load_exponent
    assert "retarders.load_exponent" in [entry["keys"] for entry in result["undetermined"]]
    pasted = out.read_text("utf-8").partition("# [controller]")[2].replace("# ", "")
    controller = BuiltIn(**tomllib.loads(f"[controller]{pasted}")["controller"])
    assert controller.lead.upper_lead_mps == result["stand_in"]["upper_lead_mps"]
    page = (tmp_path / "east.html").read_text("utf-8")
    assert "mixes the plant" in page and "Kolmogorov-Smirnov" in page and '<b>"1' not in page


@pytest.mark.system
def test_traces_of_braking_give_the_force(tmp_path):
    path = logs.write(tmp_path / "log.csv", logs.TRACE_HEADER, logs.traces_of_runs(WEAK, LEAD, range(1, 5)))
    log = read_traces(path, TraceColumns("cut", "speed", "time", None, "position"), loads=logs.LOADS)
    result = from_traces.calibrate(log, scenario(), START, "fitted")
    assert result.plant.retarders.force_factor == pytest.approx(0.8, abs=0.1)  # about one standard error
    assert values(result, "noise_mps") == pytest.approx([0.05], abs=0.005)
    assert (result.plant.wagons, result.plant.retarders.release_dead_s) == (TYPICAL.wagons, 0.2)


@pytest.mark.system
def test_free_traces_give_the_resistance_and_the_noise(tmp_path):
    path = logs.write(tmp_path / "log.csv", logs.FREE_HEADER, logs.free_traces(120, 2, 0.8, 0.04, 0.06))
    result = from_traces.calibrate(
        read_traces(path, TraceColumns("cut", "speed", None, "to go")), scenario(), START, "x"
    )
    assert result.plant.wagons.resistance_sigma == pytest.approx(0.8, abs=0.3)
    assert [*values(result, "noise_mps"), result.plant.radars.wander_mps] == pytest.approx(
        [0.04, 0.06], abs=0.006
    )
    assert result.plant.retarders == TYPICAL.retarders


@pytest.mark.parametrize(
    ("shift_mps", "status", "differs"), [(0, "done", 0), (0.06, "done", 1), (0.2, "inconclusive", 1)]
)
def test_a_twin_that_is_far_off_is_inconclusive(shift_mps, status, differs):
    draws = np.random.default_rng(1)
    whole = compare("U1", None, draws.normal(0, 0.1, 200), draws.normal(shift_mps, 0.1, 2000))
    result = Calibration("log", "", [], TYPICAL, held_out=[HeldOut(whole, [])])
    assert (result.status, len(result.differing)) == (status, differs)


@pytest.mark.parametrize(("dead_s", "warned"), [(0.01, True), (0.15, False)])
def test_a_dead_time_that_no_retarder_has_is_warned_of(dead_s, warned):
    errors = np.linspace(0, 0.3, 40)
    estimates = [Estimate("release_dead_s", "plant", "", "Master", 0.2, dead_s, 0.03)]
    held_out = [HeldOut(compare("Master", None, errors, errors), [])]
    result = Calibration("log", "", [], TYPICAL, estimates=estimates, held_out=held_out)
    assert ("no dead time at Master" in result.conclusion) == warned


@pytest.mark.parametrize(
    ("shift_mps", "force", "tone", "last"),
    [
        (0.01, 0.8, "pass", "force_factor at U1: from 1.000 to 0.800, with a standard error of 0.050."),
        (0.01, 0.95, "pass", "does not show that any of them differs from where the fit started."),
        (0.3, 0.8, "inconclusive", "What is compared: the error."),
    ],
)
def test_the_page_opens_with_the_furthest_position_and_the_clearest_change(shift_mps, force, tone, last):
    errors = np.tile([-0.1, 0.0, 0.0, 0.1], 25) + np.linspace(-0.05, 0.05, 100)
    held_out = [
        HeldOut(compare(name, None, errors, errors + shift), [])
        for name, shift in (("U1", 0), ("M1", shift_mps))
    ]
    estimates = [
        Estimate("force_factor", "plant", "", "U1", 1.0, force, 0.05),
        Estimate("lead_mps", "stand-in", "", "U1", 0.0, 1.0, 0.01),
    ]
    result = Calibration("log", "the error", [], TYPICAL, estimates=estimates, held_out=held_out)
    page = calibration_page(result)
    assert (page.conclusion[0], page.tone) == (result.conclusion, tone)
    assert (
        "M1, " in page.conclusion[1]
        and f"the twin has {shift_mps:.3f} and {errors.std(ddof=1):.3f} m/s" in page.conclusion[1]
    )
    assert "a standard error of 0.008 m/s" in page.conclusion[1]
    assert page.conclusion[-1].endswith(last)


def test_a_plants_file_reads_back_whatever_its_comments_hold(tmp_path):
    plant = WORN.changed(name='a "b" \\ в', seed=4, by_retarder={"U1a": {"force_factor": 0.7}})
    path = tmp_path / "plant.toml"
    path.write_text(plant_text(plant, "typical", ["one\nseed = 9\x7f", "x" * 300], ["\r[air]"]), "utf-8")
    assert read_plant(path, scenario().job.layout) == plant


@pytest.fixture
def calibrate(tmp_path):
    log = logs.write(tmp_path / "log.csv", logs.FOREIGN_HEADER, logs.foreign_rows(8, 1))

    def calibrate(*options, out="plant.toml"):
        given = [
            "calibrate",
            log,
            "--scenario",
            logs.SMALL,
            "--unit",
            "mph",
            "--out",
            tmp_path / out,
            *options,
        ]
        return CliRunner().invoke(app, list(map(str, given)), catch_exceptions=False)

    return calibrate


@pytest.mark.system
def test_a_short_log_is_inconclusive_and_writes_nothing(calibrate, tmp_path):
    done = calibrate(*COLUMNS, "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["plant"], result["held_out"]) == (3, None, [])
    assert "at least 40" in result["notes"][-1]
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


@pytest.mark.system
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (COLUMNS[2:], "--position is missing"),
        ([*COLUMNS, "--weight", "Mass"], "row 1: --weight: there is no column 'Mass'"),
        ([*COLUMNS, "--time", "Load"], "--time needs --traces"),
        ([*COLUMNS, "--traces"], "--entry cannot go with --traces"),
        (["--traces", "--actual", "Exit", "--cut", "Load"], "either --time or --distance"),
        (["--traces", "--actual", "Exit", "--time", "Entry"], "--cut is missing"),
    ],
)
def test_bad_options_are_refused(calibrate, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(*options)


@pytest.mark.system
@pytest.mark.parametrize("taken", ["plant.toml", "plant.html"])
def test_no_file_is_overwritten(calibrate, tmp_path, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(InputError, match=f"{taken}: it already exists"):
        calibrate(*COLUMNS)
    assert (tmp_path / taken).read_text() == "mine"
