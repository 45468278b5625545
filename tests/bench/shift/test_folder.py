import asyncio
import csv
import json
import signal
import subprocess
from dataclasses import replace

import pytest

from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.export import export_files
from bench.monitoring.sender import send_stored
from bench.regression.comparison import compare
from bench.regression.replay import replay
from bench.running.options import RunOptions
from bench.shift.core import hump_shift
from bench.shift.reporting import report_shift
from bench.shift.running import Shift
from bench.shift.trains import Trains
from bench.verdict.verdict import judge
from tests.kit import CASES, HUMPBENCH, PATIENCE_S, humpbench_json, scenario, write_scenario
from twin import InputError
from twin.inputs.traffic import Traffic


def traffic(**changes):
    return replace(scenario(**changes), name="<script>x", traffic=Traffic(wagons=14))


def shift(base, folder, count):
    asyncio.run(Shift(base, RunOptions(out=folder), (), count).hump())
    return report_shift(folder)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    gaps = {"reach_aim": False}  # so that there is something to trim
    base = traffic(seed=8, tracks={"free_m": 85}, shunting={"train_probability": 0.5}, planning=gaps)
    folder = tmp_path_factory.mktemp("shift")
    return base, folder, shift(base, folder, 3)


@pytest.mark.system
def test_records_and_the_fast_way_agree(recorded):
    base, _, result = recorded
    assert result.trains == list(hump_shift(base, Trains(base, count=3)))
    assert result.totals.splits and result.totals.trims and result.totals.pull_outs


def test_the_figures_and_the_verdict_are_those_of_the_records(recorded):
    _, folder, result = recorded
    runs = [judge(read_run(folder / name)) for train in result.trains for name in train.runs]
    totals = result.totals
    assert any(run.humping.shunts for run in runs)
    assert totals.humping_s == pytest.approx(sum(run.humping.humping_s for run in runs))
    assert totals.duration_s == pytest.approx(totals.humping_s + totals.waiting_s + totals.blocked_s)
    assert (result.verdict, result.exit_error.n) == ("pass", sum(run.exit_error.n for run in runs))
    assert json.loads((folder / "result.json").read_text())["totals"]["wagons"] == 42
    page = (folder / "report.html").read_text("utf-8")
    assert "&lt;script&gt;x" in page and "<script>x" not in page


@pytest.mark.system
def test_the_folder_replays_and_exports_and_is_not_overwritten(recorded, tmp_path):
    base, folder, result = recorded
    names = {name for train in result.trains for name in train.runs}
    replayed = replay(folder)
    assert (replayed.exact, len(replayed.runs)) == (True, len(names))
    export_files(folder, csv=tmp_path)
    with (tmp_path / "events.csv").open(encoding="utf-8-sig") as file:
        assert {row["case"] for row in csv.DictReader(file)} == names
    with pytest.raises(InputError, match="already holds"):
        shift(base, folder, 1)


def test_a_shift_has_its_own_words_and_the_keys_of_a_run(recorded):
    folder = recorded[1]
    manifest, stored = (json.loads((folder / name).read_text()) for name in ("shift.json", "result.json"))
    assert list(manifest["runs"]) == [run["name"] for run in stored["runs"]] and stored["checks"]
    assert not (folder / "suite.json").exists() and "cases" not in manifest | stored
    assert {"verdict", *judge(read_run(folder / "train-001")).shared()} < stored.keys()
    with pytest.raises(InputError, match="shifts cannot be compared"):
        compare(folder, folder)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("shift.json", lambda _: '{"format": 3}', "has format 3, and this humpbench reads up to 2"),
        ("shift.json", lambda _: "[]", "no format number"),
        ("shift.json", lambda text: text[:50], "damaged"),
        ("shift.json", lambda text: text.replace('"runs"', '"rune"'), "damaged: runs: Field required"),
        ("trains.jsonl", lambda text: text + '{"format": 2}\n', "line 4: it has format 2"),
        ("trains.jsonl", lambda text: text + '{"format": 1}\n', "line 4: it is damaged: number"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(recorded, tmp_path, name, change, cause):
    for one in ("shift.json", "trains.jsonl"):
        text = (recorded[1] / one).read_text()
        (tmp_path / one).write_text(change(text) if one == name else text)
    with pytest.raises(InputError, match=cause):
        report_shift(tmp_path)


def test_a_shift_without_records_has_no_verdict_and_nothing_to_replay(tmp_path):
    asyncio.run(Shift(traffic(), RunOptions(out=tmp_path), (), 1, records=False).hump())
    result = report_shift(tmp_path)
    assert (result.verdict, result.exit_code, result.checks, result.totals.wagons) == (None, 0, [], 14)
    with pytest.raises(InputError, match="no run of this shift has a record"):
        replay(tmp_path)


def test_the_folder_goes_to_influx(recorded, influx):
    delivery = send_stored(recorded[1], influx.url("shift"))
    assert delivery.sent > 0 == delivery.unsent


@pytest.mark.system
def test_a_defect_fails_the_shift_and_is_diagnosed(tmp_path):
    result = shift(replace(traffic(), controller=BuiltIn(defect="chatter")), tmp_path, 2)
    assert (result.exit_code, result.diagnosis[0].kind) == (1, "chatter")


@pytest.mark.parametrize(("defect", "verdict"), [(None, "pass"), ("target_offset=0.35", "fail")])
@pytest.mark.system
def test_a_shift_with_faults_in_every_train_is_judged(defect, verdict, tmp_path):
    faulty = traffic(faults=[{"kind": "retarder_weak", "device": "U1a", "factor": 0.9}])
    assert shift(replace(faulty, controller=BuiltIn(defect=defect)), tmp_path, 2).verdict == verdict


@pytest.mark.system
def test_one_firmware_process_serves_every_list(tmp_path):
    path, lists = CASES / "small.toml", [tmp_path / "a.csv", tmp_path / "b.csv"]
    for one in lists:
        one.write_text("wagon,track,kind,mass_t\n1,1,gondola,80\n2,4,gondola,60\n3,2,gondola,70\n")
    firmware = [*HUMPBENCH, "emulate", path, "--controls", "upper"]
    link = [
        "--controls",
        "upper",
        "--listen",
        "modbus://127.0.0.1:0",
        "--wait",
        PATIENCE_S,
        "--timeout",
        PATIENCE_S,
    ]
    result = humpbench_json("shift", path, *lists, *link, "--out", tmp_path / "out", "--", *firmware)
    assert [train["source"] for train in result["trains"]] == ["a.csv", "b.csv"]
    assert result["link"].startswith("modbus://")
    assert result["exit_error"]["n"] == 5


@pytest.mark.system
def test_after_ctrl_c_the_folder_holds_the_trains_so_far(tmp_path):
    path = write_scenario(tmp_path, "[traffic]\nwagons = 6")
    command = [*HUMPBENCH, "shift", path, "--trains", "9999", "--json", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("train 2 of") for line in process.stderr)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate(timeout=PATIENCE_S)[0])
        finally:
            process.kill()
    assert (process.returncode, result["verdict"]) == (3, "inconclusive")
    assert 2 <= result["totals"]["trains"] < 9999
    assert any("the shift is not complete" in reason for reason in result["reasons"])
    assert (tmp_path / "out" / "report.html").is_file()
