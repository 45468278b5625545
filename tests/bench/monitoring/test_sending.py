import json
import re
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

import bench
from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database
from adapters.store.reader import read_run
from bench.monitoring.sender import send_stored
from tests.kit import CASES, HUMPBENCH, PATIENCE_S, cuts, humpbench, listening, scenario
from tests.peers.influx import Influx
from tests.peers.influx_front import ADMIN_TOKEN, ORG, Front
from twin import InputError

pytestmark = pytest.mark.system

MEASUREMENTS = (
    "braking",
    "interval",
    "coupling",
    "fault",
    "violation",
    "loop",
    "signal",
    "verdict",
    "requirement",
)
SMALL = CASES / "small.toml"
TRAIN = cuts((1, 80), (3, 25), (2, 60, 2), (4, 85), (1, 40), (3, 70))


def rows(influx, name):
    return {m: influx.query(name, f'SELECT * FROM "{m}"') for m in MEASUREMENTS}


def total(influx, name):
    return sum(map(len, rows(influx, name).values()))


def until(condition):
    for _ in range(PATIENCE_S * 10):
        with suppress(InputError):  # the record is not there yet
            if condition():
                return
        time.sleep(0.1)
    raise TimeoutError


@contextmanager
def started(*arguments):
    command = [*HUMPBENCH, "run", "--json", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def faulty(influx, tmp_path_factory):
    """Thousands of times faster than real time, with a fault and a misroute."""
    faults = [
        {"kind": "switch_jammed", "device": "S2_1"},
        {"kind": "radar_dropout", "device": "U1", "cut": 3},
    ]
    said, out = [], tmp_path_factory.mktemp("faulty")
    result = bench.run(
        scenario(train=TRAIN, faults=faults),
        influx=influx.url("faulty"),
        label="a,b c#",
        out=out,
        say=said.append,
    )
    return result, rows(influx, "faulty"), said


def test_a_fast_run_shows_up_whole_and_in_the_past(influx, faulty):
    result, stored, said = faulty
    sent = {(r["cut"], r["position"]): (r["error_mps"], r["judged"], r["twin_s"]) for r in stored["braking"]}
    assert sent == {(p.cut, p.position): (p.error_mps, p.judged, p.exit_s) for p in result.passes}
    assert sorted(r["interval_s"] for r in stored["interval"]) == sorted(
        i.interval_s for i in result.intervals
    )
    assert [r["speed_mps"] for r in stored["coupling"]] == [c.speed_mps for c in result.couplings]
    assert [r["text"] for r in stored["violation"]] == [e.text for e in result.safety_events]
    assert {r["kind"] for r in stored["fault"]} == {"switch_jammed", "radar_dropout"}
    assert [(r["verdict"], r["n"]) for r in stored["verdict"]] == [(result.verdict, result.exit_error.n)]
    assert [(r["requirement"], r["verdict"]) for r in stored["requirement"]] == [
        (check.criterion, check.verdict) for check in result.checks
    ]
    assert stored["verdict"][0]["folder"] == Path(result.folder).name
    assert all(stored.values())
    everything = [row for group in stored.values() for row in group]
    assert {(r["run"], r["firmware"], r["case"]) for r in everything} == {
        (result.run_id, "built-in predictive, labelled a,b c#", "small")
    }
    assert said[-1] == f"Sent {len(everything)} points to {influx.url('faulty')}."
    counted = influx.query(
        "faulty", "SELECT count(error_mps) FROM braking WHERE time > now() - 1h GROUP BY time(1m)"
    )
    assert sum(row["count"] for row in counted) == len(result.passes)


def test_signals_lead_up_to_each_exit(faulty):
    result, stored, _ = faulty
    for this in result.passes:
        own = [r for r in stored["signal"] if (r["cut"], r["position"]) == (this.cut, this.position)]
        assert this.exit_s - 0.21 < own[-1]["twin_s"] <= this.exit_s or this.stalled
        assert own[-1]["target_mps"] == pytest.approx(this.target_mps, abs=1e-3)
        assert own[-1]["speed_mps"] == pytest.approx(this.exit_mps, abs=0.15)
        assert (max(r["stage"] for r in own) > 0) >= (
            this.applications > 0 and this.exit_mps < this.unbraked_mps - 0.2
        )
    blind = [r for r in stored["signal"] if (r["cut"], r["position"]) == (3, "U1")]
    seen = [r for r in stored["signal"] if (r["cut"], r["position"]) == (1, "U1")]
    assert len(blind) > 5 and all(r["radar_mps"] is None for r in blind[1:])
    assert max(abs(r["radar_mps"] - r["speed_mps"]) for r in seen[1:-1]) < 0.3


def test_no_tag_grows_with_the_train(influx, faulty):
    keys = {row["tagKey"] for row in influx.query("faulty", "SHOW TAG KEYS")}
    of_the_yard = {"position", "level", "category", "device", "kind", "track"}
    assert keys == {"run", "firmware", "case", "requirement", "scope", *of_the_yard}


def test_sending_again_from_anywhere_changes_nothing(influx, faulty, tmp_path):
    result, stored, _ = faulty
    moved = shutil.copytree(result.folder, tmp_path / Path(result.folder).name)
    delivery = send_stored(moved, influx.url("faulty"))
    assert (delivery.sent, delivery.unsent) == (total(influx, "faulty"), 0)
    assert rows(influx, "faulty") == stored


def test_exits_at_one_instant_are_all_kept(influx, tmp_path):
    result = bench.run(scenario(train=cuts((1, 80), (2, 80), (1, 80))), out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as record, record:
        record.execute("UPDATE passes SET exit_s = 50")
    send_stored(tmp_path, influx.url("instant"))
    assert len(rows(influx, "instant")["braking"]) == len(result.passes) > 3


def test_two_runs_at_once(influx, tmp_path):
    url = influx.url("two")
    with (
        started(SMALL, "--influx", url, "--out", tmp_path / "a") as first,
        started(SMALL, "--influx", url, "--out", tmp_path / "b") as second,
    ):
        results = [json.loads(process.communicate(timeout=PATIENCE_S)[0]) for process in (first, second)]
    counts = influx.query("two", "SELECT count(error_mps) FROM braking GROUP BY run")
    assert {r["run"]: r["count"] for r in counts} == {r["run_id"]: len(r["passes"]) for r in results}
    assert len(counts) == 2


def test_a_database_killed_and_restarted_mid_run_loses_nothing(peer, tmp_path):
    """The run cannot end while the emulator is stopped, so the outage falls within it on any machine."""
    with Influx(peer("influxd", "influxdb"), tmp_path / "influx") as server:
        options = ("--controls", "upper", "--debugger", "--pace", 20, "--out", tmp_path / "run")
        link = ("--listen", "modbus://127.0.0.1:0")
        with listening(SMALL, *options, *link, "--influx", server.url("hump")) as (process, port):
            emulate = [
                "emulate",
                str(SMALL),
                "--controls",
                "upper",
                "--connect",
                f"modbus://127.0.0.1:{port}",
            ]
            with subprocess.Popen([*HUMPBENCH, *emulate], stdout=subprocess.DEVNULL) as emulator:
                try:
                    until(lambda: len(read_run(tmp_path / "run").passages) >= 1)
                    emulator.send_signal(signal.SIGSTOP)
                    until(lambda: rows(server, "hump")["braking"])
                    server.kill()
                    passes = len(read_run(tmp_path / "run").passages)
                    emulator.send_signal(signal.SIGCONT)
                    until(lambda: len(read_run(tmp_path / "run").passages) > passes)
                    emulator.send_signal(signal.SIGSTOP)
                    server.start()
                    until(lambda: len(rows(server, "hump")["braking"]) > passes)
                    emulator.send_signal(signal.SIGCONT)
                    output, errors = process.communicate(timeout=PATIENCE_S)
                finally:
                    emulator.kill()
        live, result = rows(server, "hump"), json.loads(output)
        assert len(live["braking"]) == len(result["passes"])
        assert f"Sent {total(server, 'hump')} points" in errors
        assert any(row["response_ms"] for row in live["loop"])
        send_stored(tmp_path / "run", server.url("afresh"))
        assert rows(server, "afresh") == live


def test_a_dead_database_leaves_the_verdict_alone_and_export_catches_up(peer, tmp_path):
    with Influx(peer("influxd", "influxdb"), tmp_path / "influx") as server:
        server.kill()
        done = humpbench("run", SMALL, "--influx", server.url("hump"), "--out", tmp_path / "run")
        assert done.returncode == 0 and "will wait in the run's record" in done.stderr
        unsent = int(re.search(r"(\d+) points unsent, and 0 sent: .*cannot connect", done.stderr)[1])
        server.start()
        assert humpbench("export", tmp_path / "run", "--influx", server.url("hump")).returncode == 0
        assert total(server, "hump") == unsent


def test_a_run_ends_while_the_database_hangs(influx, tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", ADMIN_TOKEN)
    monkeypatch.setenv("INFLUX_ORG", ORG)
    with Front(influx, "v2.7.12") as front:
        front.answering.clear()
        with started(SMALL, "--influx", front.url("hung"), "--out", tmp_path, "--pace", 50) as process:
            until(lambda: read_run(tmp_path).meta.ending)
            assert total(influx, "hung") == 0
            front.failures = [503]  # stored, but the answer is lost
            front.answering.set()
            output, errors = process.communicate(timeout=PATIENCE_S)
    assert len(rows(influx, "hung")["braking"]) == len(json.loads(output)["passes"])
    assert f"Sent {total(influx, 'hung')} points" in errors
    assert not any(ADMIN_TOKEN.encode() in path.read_bytes() for path in tmp_path.iterdir())
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "report.html",
        "result.json",
        "run.log",
        "run.sqlite",
        "seal.json",
        "seal.sha256",
    ]


@pytest.mark.parametrize(("retry_after", "waited_out"), [("6", True), ("3600", False)])
def test_a_pause_that_the_server_asks_for_is_kept(influx, tmp_path, monkeypatch, retry_after, waited_out):
    monkeypatch.setenv("INFLUX_TOKEN", ADMIN_TOKEN)
    monkeypatch.setenv("INFLUX_ORG", ORG)
    bench.run(scenario(), out=tmp_path)
    with Front(influx, "v2.7.12") as front:
        front.failures = [429]
        front.retry_after = retry_after
        began = time.monotonic()
        delivery = send_stored(tmp_path, front.url(f"paused{retry_after}"))
    if waited_out:
        assert delivery.unsent == 0 and time.monotonic() - began >= 6
    else:
        assert delivery.sent == 0 and "asks us to wait" in delivery.trouble


def test_a_wrong_token_stops_the_run_before_it_starts(influx, tmp_path, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "mistyped")
    monkeypatch.setenv("INFLUX_ORG", ORG)
    with Front(influx, "v2.7.12") as front:
        done = humpbench("run", SMALL, "--influx", front.url("hump"), "--out", tmp_path / "run")
    assert done.returncode == 2 and "INFLUX_TOKEN" in done.stderr and "mistyped" not in done.stderr
    assert not (tmp_path / "run").exists()


def test_refused_points_are_counted_and_the_rest_arrive(influx, faulty):
    result, stored, _ = faulty
    time_ns = stored["braking"][0]["time"]
    with closing(Database(parse_address(influx.url("clash")))) as database:
        database.write([f"braking error_mps=1i {time_ns}"])
    delivery = send_stored(Path(result.folder), influx.url("clash"))
    assert delivery.unsent == len(result.passes) and "field type conflict" in delivery.describe()
    assert delivery.sent == total(influx, "clash") - 1


def test_a_suite_is_one_run_with_a_verdict_for_each_case(influx, tmp_path):
    names = ["winter", "heavy", "radar-faults"]
    result = bench.accept(scenario(), names, influx=influx.url("suite"), out=tmp_path)
    stored = rows(influx, "suite")
    verdicts = [(row["case"], row["verdict"], row["overall"]) for row in stored["verdict"]]
    assert verdicts == [
        *((case.name, case.verdict, False) for case in result.cases),
        ("small", result.verdict, True),
    ]
    assert {row["run"] for row in stored["braking"]} == {result.run_id}
    (pooled,) = influx.query(
        "suite", "SELECT count(error_mps), mean(error_mps) FROM braking WHERE pooled = true"
    )
    assert (pooled["count"], pooled["mean"]) == (
        result.exit_error.n,
        pytest.approx(result.exit_error.mean_mps),
    )
    for folder in (tmp_path, tmp_path / "winter"):
        send_stored(folder, influx.url("suite"))
    assert rows(influx, "suite") == stored


def test_a_killed_bench_still_delivers_what_it_recorded_but_no_verdict(influx, tmp_path):
    with started(SMALL, "--influx", influx.url("killed"), "--out", tmp_path, "--pace", 10) as process:
        until(lambda: read_run(tmp_path).passages)
        process.kill()
        process.stderr.read()  # the sender holds it open until it is done
    stored = rows(influx, "killed")
    assert len(stored["braking"]) == len(read_run(tmp_path).passages) and not stored["verdict"]


def test_a_pace_changes_nothing_but_the_wall_clock(tmp_path):
    train = cuts((1, 80), (3, 25))
    paced, free = (bench.run(scenario(train=train), out=tmp_path / str(p), pace=p) for p in (100, None))
    assert paced.passes == free.passes
    last_s = max(this.exit_s for this in paced.passes)
    reached = next(row for row in read_run(tmp_path / "100").health if row.time_s >= last_s)
    assert reached.wall_s > 0.8 * last_s / 100  # load can only make it later
