import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.kit import CASES, HUMPBENCH, humpbench, humpbench_json, write_scenario


def refusal(*arguments, cwd=None):
    done = humpbench(*arguments, cwd=cwd)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    return line


@pytest.mark.system
def test_the_demo_passes_over_modbus(tmp_path):
    (tmp_path / "bench.py").write_text("raise SystemExit('a stranger')")
    done = subprocess.run(
        [sys.executable, "-P", "-m", "bench", "demo", "--json"], capture_output=True, cwd=tmp_path
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"]) == (0, "pass") and result["link"].startswith(
        "modbus://127.0.0.1:"
    )
    assert result["exit_error"]["n"] >= 20
    assert {p["level"] for p in result["passes"] if p["judged"]} == {"upper", "middle"}
    assert (tmp_path / result["folder"] / "report.html").exists()


@pytest.mark.system
def test_init_gives_a_scenario_that_passes_and_is_never_overwritten(tmp_path):
    assert humpbench("init", "my hump", cwd=tmp_path).returncode == 0
    done = humpbench("run", "my hump/scenario.toml", cwd=tmp_path)
    assert done.returncode == 0 and "Verdict: PASS" in done.stdout
    assert "already exists" in refusal("init", "my hump", cwd=tmp_path)


@pytest.mark.system
def test_day_passes(tmp_path):
    result = humpbench_json("run", CASES / "day.toml", "--out", tmp_path, "--seed", 5)
    assert (result["verdict"], result["seed"], len(result["passes"])) == ("pass", 5, 108)
    assert result["exit_error"]["n"] == sum(p["counted"] for p in result["passes"])


@pytest.mark.system
def test_a_failure_exits_with_1(tmp_path):
    path = write_scenario(tmp_path, '[controller]\nname = "lead"\n[controller.lead]\nmiddle_lead_mps = 1.5')
    assert humpbench_json("run", path, "--out", tmp_path / "run", code=1)["verdict"] == "fail"


def test_check_shows_the_cuts_of_the_train_given():
    cuts = humpbench_json("check", CASES / "day.toml", "--train", CASES / "runners.csv")["cuts"]
    shown = [(cut["cut"], cut["track"], cut["wagons"], cut["mass_t"]) for cut in cuts]
    assert shown == [(1, 1, 1, 22), (2, 16, 1, 85), (3, 7, 3, 155), (4, 32, 8, 720)]


@pytest.mark.system
def test_roll_prints_the_stored_cases_form():
    case = json.loads((CASES / "rolls.json").read_text())[1]
    holds = [word for name, stage in case["hold"].items() for word in ("--hold", f"{name}={stage}")]
    rolled = humpbench_json("roll", CASES / case["scenario"], "--at", ",".join(map(str, case["at"])), *holds)
    for ours, theirs in zip(rolled["cuts"], case["cuts"], strict=True):
        assert ours["stop_m"] == pytest.approx(theirs["stop_m"], abs=1)
        assert ours["marks"][-1] == pytest.approx(theirs["marks"][-1], rel=1e-3)


@pytest.mark.system
def test_plan_prints_every_cuts_mode():
    planned = humpbench_json("plan", CASES / "day.toml")
    assert [cut["cut"] for cut in planned["cuts"]] == list(range(1, 37))
    assert planned["min_interval_s"] == min(i["interval_s"] for i in planned["intervals"]) > 1.15
    assert planned["humping_s"] == pytest.approx(764 / 1.7, rel=0.01)


@pytest.mark.system
@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["check"], "5 cuts"),
        (["plan"], "Smallest"),
        (["signals"], "bench.ack"),
        (["roll", "--at", "30"], "Cut 5"),
    ],
)
def test_the_plain_output(command, expected):
    assert expected in humpbench(*command, CASES / "small.toml").stdout


@pytest.mark.system
def test_signals_lists_only_the_controlled_devices_and_exports_their_facts():
    arguments = ["signals", CASES / "small.toml", "--controls", "U1,S1_1"]
    devices = {signal["name"].split(".")[0] for signal in humpbench_json(*arguments)}
    assert devices == {"bench", "hump", "weather", "U1", "U1a", "U1b", "S1_1"}
    (position,) = humpbench_json(*arguments, "--facts")["positions"]
    assert (position["start_m"], position["end_m"], position["tracks"]) == (58.5, 84.5, [1, 2])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('from = "S2_2.right"', 'from = "S2_3.right"', "S2_3.right"),
        ('retarder = "U1b"', 'retarder = "U1a"', "repeated"),
        ("length_m = 30,", "length_m = -30,", "length_m"),
        ("throw_s", "trow_s", "throw_s"),
    ],
)
@pytest.mark.system
def test_a_broken_yard_gets_one_message(old, new, cause, tmp_path):
    yard = tmp_path / "broken.toml"
    yard.write_text((CASES / "hump4.toml").read_text().replace(old, new))
    message = refusal("run", write_scenario(tmp_path, yard=yard), cwd=tmp_path)
    assert "broken.toml, line" in message and cause in message


@pytest.mark.parametrize(
    ("extra", "arguments", "cause"),
    [
        ("", ["--train", CASES / "train55.csv"], "track 16"),
        ("[tracks]\nfree_m = 40", [], "cut 4 does not fit on track 3"),
        ("[tracks.free_m_by_track]\n9 = 40", [], "no track 9"),
        ("cycle_ms = 25", [], "multiple"),
        ("", ["--controls", "U1a"], "name its position, 'U1'"),
        ("", ["--controls", "U9"], "no position or switch 'U9'"),
        ("", ["--seed", "-1"], "seed"),
        ("", ["--listen", "ftp://x"], "not supported"),
        ("", ["--", "true"], "needs a link"),
        ("", ["--listen", "modbus://127.0.0.1:0", "--", "no-such-firmware"], "not a program"),
    ],
)
@pytest.mark.system
def test_bad_input_gets_one_message_and_leaves_no_run(extra, arguments, cause, tmp_path):
    assert cause in refusal("run", write_scenario(tmp_path, extra), *arguments, cwd=tmp_path)
    assert not (tmp_path / "runs").exists()


@pytest.mark.system
def test_a_port_in_use_gets_one_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        url = f"modbus://127.0.0.1:{holder.getsockname()[1]}"
        message = refusal("run", CASES / "small.toml", "--listen", url, cwd=tmp_path)
    assert url in message and "in use" in message and not (tmp_path / "runs").exists()


def test_help_loads_nothing_heavy():
    heavy = "numpy", "numba", "pydantic", "asyncio"
    code = f"import sys, bench.cli, twin; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_a_full_disk_under_standard_output_gets_one_message(flag):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*HUMPBENCH, flag], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr == "error: cannot write to standard output: No space left on device\n"


def test_a_reader_that_has_gone_changes_no_exit_code():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = subprocess.run([*HUMPBENCH, "--help"], stdout=pipe, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (0, "")
