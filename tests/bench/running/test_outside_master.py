"""`run --listen` against Debian's mbpoll, which knows only what `signals` says."""

import re
import subprocess
import sys

import pytest

from tests.kit import CASES, PATIENCE_S, humpbench_json, listening, result_of, write_scenario

pytestmark = pytest.mark.system

PATIENT = ["--listen", "modbus://127.0.0.1:0", "--wait", PATIENCE_S, "--timeout", PATIENCE_S]


class Master:
    def __init__(self, program, port, signals):
        self.command = [program, "-1", "-0", "-o", "10", "-p", str(port)]
        self.map = {s["name"]: s["modbus"] for s in signals}
        self.inputs = [s["name"] for s in signals if s["direction"] == "input"]
        self.commands = [s["name"] for s in signals if s["direction"] == "command"]

    def _poll(self, first, *words):
        command = [*self.command, "-r", str(self.map[first]["address"]), *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def read(self):
        text = self._poll(self.inputs[0], "-c", len(self.inputs), "127.0.0.1")
        words = {int(address): int(word) for address, word in re.findall(r"\[(\d+)\]:\s+(\d+)", text)}
        return {name: words[self.map[name]["address"]] * self.map[name]["scale"] for name in self.inputs}

    def write(self, values):
        self._poll(self.commands[0], "127.0.0.1", *(int(values.get(name, 0)) for name in self.commands))


def test_mbpoll_brakes_a_train_in_lockstep_and_passes(peer, tmp_path):
    program, train = peer("mbpoll", "mbpoll"), tmp_path / "train.csv"
    train.write_text("wagon,kind,mass_t,track\n" + "".join(f"{n},gondola,85,{1 + n % 2}\n" for n in range(5)))
    path = write_scenario(tmp_path, "cycle_ms = 100\nstart_m = 0\nhumping_speed_mps = 1.7", train=train)
    signals = humpbench_json("signals", path, "--controls", "U1")
    with listening(path, "--controls", "U1", "--out", tmp_path / "run", *PATIENT) as (process, port):
        master, ticks, orders = Master(program, port, signals), [], {}
        while (seen := master.read())["bench.state"] == 1:
            ticks.append(seen["bench.tick"])
            orders[seen["U1.cut"]] = seen["U1.target_speed"]
            excess_mps = seen["U1.speed"] - seen["U1.target_speed"]
            stage = 4 if excess_mps > 0.8 else 2 if excess_mps > 0.25 else 1 if excess_mps > -0.02 else 0
            master.write({"U1a.stage": stage, "U1b.stage": stage, "bench.ack": seen["bench.tick"]})
        assert seen["bench.state"] == 2
        result = result_of(process)
    assert ticks == list(range(1, len(ticks) + 1))
    assert (result["verdict"], process.returncode, result["exit_error"]["n"]) == ("pass", 0, 5), result[
        "reasons"
    ]
    assert {p["cut"]: p["target_mps"] for p in result["passes"] if p["judged"]} == orders


def test_real_time_waits_for_the_master_and_then_does_not(peer, tmp_path):
    program, signals = (
        peer("mbpoll", "mbpoll"),
        humpbench_json("signals", CASES / "small.toml", "--controls", "U1"),
    )
    arguments = ["--controls", "U1", "--clock", "realtime", "--out", tmp_path, *PATIENT]
    with listening(CASES / "small.toml", *arguments) as (process, port):
        master = Master(program, port, signals)
        assert master.read()["bench.state"] == 0
        while (seen := master.read())["bench.tick"] < 30:
            assert process.poll() is None
        assert seen["bench.state"] == 1 and seen["bench.time"] == (seen["bench.tick"] - 1) * 20
        process.terminate()
        timing = result_of(process)["timing"]
    assert timing["ticks"] >= 29 and 0 <= timing["lateness_ms"]["median"] <= timing["lateness_ms"]["max"]


def test_no_controller_is_inconclusive(tmp_path):
    link = ["--listen", "modbus://127.0.0.1:0", "--wait", 0.2]
    result = humpbench_json("run", CASES / "small.toml", "--out", tmp_path, *link, code=3)
    assert "no controller came" in result["reasons"][0] and result["passes"] == []


def test_firmware_that_exits_ends_the_run_at_once(tmp_path):
    firmware = ["--", sys.executable, "-c", "import sys; print(sys.argv[1]); sys.exit(7)", "{port}"]
    result = humpbench_json("run", CASES / "small.toml", "--out", tmp_path, *PATIENT, *firmware, code=3)
    assert "exited with code 7" in result["reasons"][0]
    assert result["link"].endswith(":" + (tmp_path / "firmware.log").read_text().strip())
