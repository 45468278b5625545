import csv
import json
import statistics

import pytest

import bench
from bench.export import export_files
from tests.kit import CASES, write_scenario


def read(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file, delimiter=delimiter)
    return [dict(zip((name.split(" [")[0] for name in header), row, strict=True)) for row in rows]


def same(cell, value):
    if value is None or isinstance(value, str):
        return cell == (value or "")
    return float(cell) == value


@pytest.fixture(scope="module")
def out(faulty_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("csv")
    export_files(faulty_run[0], csv=folder)
    return folder


@pytest.mark.parametrize("table", ["passes", "intervals", "couplings", "gaps", "safety_events", "faults"])
def test_the_results_tables_come_back_to_the_last_bit(faulty_run, out, table):
    rows, wanted = read(out / f"{table}.csv"), faulty_run[1][table]
    assert wanted
    for row, entry in zip(rows, wanted, strict=True):
        assert [key for key in entry if key != "stages" and not same(row[key], entry[key])] == []


@pytest.mark.parametrize(
    ("table", "query"),
    [
        ("events", "SELECT * FROM events ORDER BY time_s, rowid"),
        ("cut_traces", "SELECT * FROM traces ORDER BY rowid"),
        ("loop_health", "SELECT * FROM health ORDER BY rowid"),
    ],
)
def test_the_records_tables_come_back_to_the_last_bit(recorded, out, table, query):
    wanted = recorded(query)
    assert wanted
    for row, values in zip(read(out / f"{table}.csv"), wanted, strict=True):
        assert all(map(same, row.values(), values)), row


def test_a_positions_trace_leads_to_each_exit(faulty_run, out):
    rows = read(out / "position_traces.csv")
    for this in faulty_run[1]["passes"]:
        last = [r for r in rows if (r["position"], int(r["cut"])) == (this["position"], this["cut"])][-1]
        assert float(last["time_s"]) == pytest.approx(this["exit_s"], abs=0.11)
        assert float(last["speed_mps"]) == pytest.approx(this["exit_mps"], abs=0.15)


def test_headers_have_the_mark_and_the_units(out):
    first = (out / "cut_traces.csv").read_bytes().split(b"\r\n")[0]
    assert first == b"\xef\xbb\xbftime_s [s],cut,s_m [m],speed_mps [m/s],radar_mps [m/s]"
    assert "air_m3 [m³]" in (out / "passes.csv").read_text("utf-8-sig")
    assert {row["value_unit"] for row in read(out / "events.csv") if row["kind"] == "coupling"} == {"m/s"}


def test_decimal_commas_change_numbers_and_no_text(faulty_run, out, tmp_path):
    export_files(faulty_run[0], csv=tmp_path, decimal_comma=True)
    for row, plain in zip(read(tmp_path / "passes.csv", ";"), read(out / "passes.csv"), strict=True):
        assert row["error_mps"] == plain["error_mps"].replace(".", ",") != plain["error_mps"]
    texts = [row["text"] for row in read(tmp_path / "safety_events.csv", ";")]
    assert texts == [event["text"] for event in faulty_run[1]["safety_events"]]


def test_a_name_like_a_formula_stays_text(tmp_path):
    yard = tmp_path / "yard.toml"
    yard.write_text((CASES / "hump4.toml").read_text("utf-8").replace('"U2"', '"=1+Ж"'), "utf-8")
    bench.run(bench.load_scenario(write_scenario(tmp_path, yard=yard)), out=tmp_path / "run")
    export_files(tmp_path / "run", csv=tmp_path)
    assert read(tmp_path / "passes.csv")[0]["position"] == "'=1+Ж"


@pytest.mark.system
@pytest.mark.system
def test_a_suites_pooled_passes_give_its_figures(exported_suite):
    rows = read(exported_suite / "csv/passes.csv")
    wanted = json.loads((exported_suite / "result.json").read_text("utf-8"))["exit_error"]
    errors_mps = [float(row["error_mps"]) for row in rows if row["pooled"] == "1"]
    assert {row["case"] for row in rows} == {"counter-wrap", "radar-faults"}
    assert len(errors_mps) == wanted["n"] < sum(row["judged"] == "1" for row in rows)
    assert statistics.mean(errors_mps) == pytest.approx(wanted["mean_mps"], abs=1e-12)


def test_a_crashed_run_gives_what_was_recorded(faulty_run, crashed_at, tmp_path):
    exits_s = [this["exit_s"] for this in faulty_run[1]["passes"]]
    export_files(crashed_at(exits_s[3]), csv=tmp_path)
    assert [float(row["exit_s"]) for row in read(tmp_path / "passes.csv")] == exits_s[:3]
