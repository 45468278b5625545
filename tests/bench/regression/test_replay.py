import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

import bench
from adapters.store.reader import read_run
from bench.controllers.built_in import BuiltIn
from bench.regression.replay import replay
from tests.bench.links.rigs import against_emulator, brief
from tests.kit import cuts, humpbench, scenario
from twin.errors import InputError

TRAIN = cuts((1, 85), (3, 60), (2, 85))


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay") / "run"
    bench.run(replace(scenario(train=TRAIN), controller=BuiltIn(defect="late_release")), out=folder)
    return folder


def altered(original, tmp_path, script):
    folder = shutil.copytree(original, tmp_path / "run")
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        database.executescript(script)
    return folder


@pytest.mark.system
def test_a_defective_controller_is_replayed_exactly(original):
    [run] = replay(original).runs
    assert run.difference is None and run.complete and run.changed_versions == []
    assert run.rows["rests"] == 3 and all(run.rows.values())


@pytest.mark.parametrize("controls", [None, ["upper"]])
def test_faults_are_replayed_exactly(controls, tmp_path):
    layout = scenario().job.layout
    faults = [
        {"kind": "link_delay", "delay_ms": 60},
        {"kind": "link_loss", "share": 0.2},
        {"kind": "link_outage", "from_s": 70, "for_s": 3},
        {"kind": "radar_spikes", "device": layout.positions[0].name},
        {"kind": "force", "signal": f"{layout.retarders[0].name}.stage", "value": 1, "from_s": 5, "to_s": 9},
    ]
    result = bench.run(scenario(train=TRAIN, faults=faults), controls=controls, out=tmp_path)
    assert result.faults[0].took_effect and result.faults[-1].took_effect
    assert replay(tmp_path).runs[0].difference is None


@pytest.mark.system
async def test_a_linked_run_in_real_time_is_replayed_exactly(tmp_path, unused_tcp_port):
    case, url = brief(), f"modbus://127.0.0.1:{unused_tcp_port}"
    faults = scenario(faults=[{"kind": "link_loss", "share": 0.1}]).job.conditions.faults
    conditions = case.job.conditions.model_copy(update={"faults": faults})
    case = replace(case, job=replace(case.job, conditions=conditions))
    await against_emulator(case, ["P1"], tmp_path, ("listen", url), ("connect", url), clock="realtime")
    [run] = replay(tmp_path).runs
    assert run.difference is None and run.complete


def test_a_record_that_stops_short_is_replayed_as_far_as_it_goes(tmp_path, monkeypatch):
    def stop(progress):
        if progress.time_s == 60 and not stopped:
            stopped.append(True)
            raise InputError("stopped")

    stopped, folder = [], tmp_path / "stopped"
    monkeypatch.setattr("bench.running.clocks._CYCLES_PER_TURN", 1000)
    with pytest.raises(InputError):
        bench.run(scenario(train=TRAIN), out=folder, progress=stop)
    [run] = replay(folder).runs
    assert (run.difference, run.complete, run.replayed_s) == (None, False, 60)
    killed = altered(folder, tmp_path, "DELETE FROM meta WHERE key = 'ending'")
    assert read_run(killed).passages and replay(killed).exact
    assert not replay(altered(killed, tmp_path / "again", "DELETE FROM passes")).exact


@pytest.mark.parametrize(
    ("script", "table"),
    [
        ("UPDATE passes SET exit_mps = exit_mps + 1e-12 WHERE rowid = 2", "passes"),
        ("UPDATE traces SET s_m = s_m + 1e-9 WHERE rowid = 50", "traces"),
        ("DELETE FROM rests WHERE rowid = 3", "rests"),
        ("DELETE FROM events WHERE kind = 'detach'", "events"),
        ("UPDATE events SET value = 1e9 WHERE kind = 'command'", "events"),
        ("UPDATE events SET time_s = time_s + 0.02 WHERE kind = 'command'", "events"),
    ],
)
def test_tampering_is_caught(original, tmp_path, script, table):
    result = replay(altered(original, tmp_path, script))
    assert not result.exact and result.runs[0].difference.table == table


@pytest.mark.system
def test_the_command_replays_a_suite_and_says_where_it_differs(original, tmp_path):
    script = """UPDATE passes SET exit_mps = 9 WHERE rowid = 1;
        UPDATE meta SET value = json_set(value, '$.numba', '0.1') WHERE key = 'versions'"""
    altered(original, tmp_path, script)
    shutil.copytree(original, tmp_path / "sound")
    texts = dict.fromkeys(("run_id", "started", "scenario", "yard", "clock"), "")
    manifest = {"format": 1, **texts, "seed": 1, "controls": [], "criteria": {}, "notes": []}
    cases = dict.fromkeys(("sound", "run", "left"), "")
    (tmp_path / "suite.json").write_text(json.dumps(manifest | {"cases": cases}))
    done = humpbench("replay", tmp_path)
    assert done.returncode == 1, done.stderr
    for text in ("sound: exact", "run: DIFFERS", "passes, row 1", "numba was 0.1", "left has no record"):
        assert text in done.stdout
