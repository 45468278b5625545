"""The price file, and small real studies through the command line, in process."""

import csv
import json

import pytest
from typer.testing import CliRunner

from bench.cli import app
from bench.studies.cost.measured_errors import measure
from bench.studies.cost.prices import SHIPPED, read_prices
from bench.studies.cost.study import samples_of
from bench.studies.experiment.blocks import Block, hump_block
from bench.studies.outputs import OWN_FILES
from tests.kit import CASES, scenario, write_scenario
from twin.errors import InputError


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def edited(path, *changes):
    text = SHIPPED.read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, "utf-8")
    return path


def test_prices_are_written_once(tmp_path):
    command("study", "prices", path := tmp_path / "p.toml")
    assert read_prices(path).illustrative
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        command("study", "prices", path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("repair = 5000", "repair = -1"), "repair"),
        (("wagon_per_h = 10", ""), "wagon_per_h"),
        (("[0.1, 0.2,", "[0.2, 0.1,"), "must rise"),
        (("6_000_000, ", ""), "one value for each"),
    ],
)
def test_bad_prices_are_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=f"p.toml.*{message}"):
        read_prices(edited(tmp_path / "p.toml", change))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--sigma", "0.05"), "covers sigma from 0.1 to 1"),
        (("--heavy", "60"), "--heavy is from 0 to 1"),
        (("--run", "x", "--grade", "1"), "drop --sigma"),
        (("--from", CASES), "no finished study"),
    ],
)
def test_bad_questions_leave_no_folder(tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        command("study", "cost", CASES / "small.toml", "--out", tmp_path / "out", *words)
    assert not (tmp_path / "out").exists()


def test_a_block_gives_means_per_train():
    block = Block(trains=2, wagons=100, trims=4, gap_m=500, couplings_mps=[2.5, 1.0], coupling_wagons=[3, 5])
    # 2 * 4 * 1.32 + 0.06 * 500 * (1/5 + 1/15) minutes; three wagons at 9 km/h, where 1 in 1000 is damaged.
    assert samples_of([block], scenario().shift, read_prices(None)) == [pytest.approx((18.56 / 2, 0.003 / 2))]


def test_errors_with_a_mean_couple_faster():
    same, faster = (hump_block(scenario(), 1, 1, 0.3, ("park",), mean_mps) for mean_mps in (0.0, 0.5))
    assert max(faster["couplings_mps"]) > max(same["couplings_mps"])


def test_new_prices_need_no_simulation(tmp_path, monkeypatch):
    base, out = ("study", "cost", CASES / "small.toml", "--json", "--workers", 1), tmp_path / "out"
    asked = (*base, "--sigma", "0.1,1", "--grade", 0.6, "--trains", 2, "--out", out)
    first = json.loads(command(*asked))
    assert "illustrative" in first["notes"][0]
    assert "prices are illustrative" in (out / "report.html").read_text("utf-8")
    rows = list(csv.DictReader((out / "costs.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["total_per_year"]) for row in rows] == [
        c["total_per_year"] for y in first["years"] for c in y["costs"]
    ]
    assert {path.name for path in out.glob("*.csv")} == {*OWN_FILES["cost"]} - {"run_cost.csv"}
    fine, coarse = first["years"][0]["costs"]
    assert coarse["trimming_per_year"] > fine["trimming_per_year"]

    monkeypatch.setattr("bench.studies.workers.perform", lambda *_: pytest.fail("it simulated"))
    changes = (
        ("illustrative = true", "illustrative = false"),
        ("locomotive_per_h = 500", "locomotive_per_h = 1500"),
    )
    mine = ("--prices", edited(tmp_path / "p.toml", *changes))
    stored = json.loads(command(*base, *mine, "--from", out, "--out", tmp_path / "other"))
    assert json.loads((out / "result.json").read_text()) == first
    with pytest.raises(InputError, match="differed in conditions; give the scenario, --seed and --plant"):
        command(*base, "--from", out, "--seed", 99)
    again = json.loads(command(*asked, *mine))
    assert again["years"] == stored["years"]
    assert again["years"][0]["costs"][1]["trimming_per_year"] == pytest.approx(
        2 * coarse["trimming_per_year"]
    )
    assert "illustrative" not in "".join(again["notes"])
    slow = json.loads(command(*asked, "--engine-kmh", 5))
    assert slow["years"][0]["costs"][1]["trimming_per_year"] > coarse["trimming_per_year"]


@pytest.mark.system
def test_a_stored_controller_is_priced_by_its_park_errors(tmp_path):
    path = write_scenario(tmp_path, "[traffic]\nwagons = 16\none_wagon_share = 1\n")
    recorded = {
        level: json.loads(
            command(
                "shift",
                path,
                "--json",
                "--trains",
                1,
                "--defect",
                "target_offset",
                "--controls",
                level,
                "--out",
                tmp_path / level,
            )
        )
        for level in ("upper", "park")
    }
    with pytest.raises(InputError, match=r"0 judged passages.*--controls park"):
        measure(tmp_path / "upper", "")
    words = ("--run", tmp_path / "park", "--trains", 1, "--workers", 1, "--out", tmp_path / "out", "--json")
    result = json.loads(command("study", "cost", CASES / "small.toml", *words))
    measured, judged = result["measured"], recorded["park"]["levels"]["park"]
    assert (measured["passes"], measured["ours"]["sigma_mps"]) == (
        judged["n"],
        pytest.approx(judged["sigma_mps"]),
    )
    assert (measured["ours"]["mean_mps"], measured["reference"]["mean_mps"]) == pytest.approx(
        (-0.3, 0), abs=0.1
    )
    written = {path.name for path in (tmp_path / "out").glob("*.csv")}
    assert written == {"run_cost.csv"} <= {*OWN_FILES["cost"]}
    quiet, busy = result["run_costs"]
    assert busy["difference_per_year"] == pytest.approx(quiet["difference_per_year"] * 95 / 55)
    assert quiet["trimming_difference_per_year"] > 0  # slow cuts stop short
    assert quiet["low_per_year"] is None  # one train gives no interval
