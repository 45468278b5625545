"""A controller that sets the humping speed."""

import pytest
from pymodbus.client import ModbusTcpClient

import bench
from adapters.store.reader import read_run
from bench.regression.replay import replay_run
from tests.kit import CASES, HUMPBENCH, humpbench_json, listening, result_of, scenario, write_scenario
from twin.field.signal_table import signal_table

SMALL = CASES / "small.toml"


def test_it_is_given_only_to_a_controller_that_asks():
    layout = scenario().job.layout
    assert [s.name for s in signal_table(layout, ["all"]) if s.device == "hump"] == ["hump.speed"]
    names = [s.name for s in signal_table(layout, ["hump"]) if s.device == "hump"]
    assert names == ["hump.speed", "hump.planned_speed", "hump.set_speed"]


@pytest.mark.parametrize("scheme", ["modbus", "mqtt", "opc.tcp"])
@pytest.mark.system
def test_every_link_carries_it_exactly(tmp_path, scheme):
    (tmp_path / "train.csv").write_text("track,wagon,kind,mass_t\n1,a,tank,80\n")
    path = write_scenario(
        tmp_path, "humping_speed_mps = 1.733\nstart_m = 5\ncycle_ms = 100", train=tmp_path / "train.csv"
    )
    emulator = [*HUMPBENCH, "emulate", str(path), "--controls", "hump", "--connect", "{url}"]
    link = {"listen": f"{scheme}://127.0.0.1:0", "command": emulator, "wait_s": 600, "timeout_s": 600}
    bench.run(bench.load_scenario(path), controls=["hump"], out=tmp_path / "inside")
    result = bench.run(bench.load_scenario(path), controls=["hump"], out=tmp_path / "linked", **link)
    inside, linked = read_run(tmp_path / "inside"), read_run(tmp_path / "linked")
    assert result.verdict == "pass" and linked.events == inside.events
    assert [e.value for e in linked.events if (e.kind, e.device) == ("command", "hump")] == [
        pytest.approx(1.733)
    ]
    assert replay_run(linked).difference is None


def hump_at(tmp_path, raw):
    """An independent client that asks for one speed throughout."""
    path = write_scenario(tmp_path, "cycle_ms = 200\nstart_m = 150", CASES / "hump4.toml")
    wires = {s["name"]: s["modbus"]["address"] for s in humpbench_json("signals", path, "--controls", "hump")}
    link = ("--controls", "hump", "--listen", "modbus://127.0.0.1:0", "--debugger", "--out", tmp_path / "run")
    with (
        listening(path, *link) as (process, port),
        ModbusTcpClient("127.0.0.1", port=port, timeout=600) as client,
    ):
        assert client.write_register(wires["hump.set_speed"], 5001).isError()
        client.write_register(wires["hump.set_speed"], raw)
        while (image := client.read_holding_registers(wires["bench.tick"], count=2).registers)[1] != 2:
            client.write_register(wires["bench.ack"], image[0])
        return result_of(process), read_run(tmp_path / "run")


@pytest.mark.system
def test_the_train_follows_within_its_acceleration(tmp_path):
    result, run = hump_at(tmp_path, 1000)
    speeds_mps = {round(e.time_s): e.speed_mps for e in run.events if e.kind == "train"}
    assert (speeds_mps[4], speeds_mps[20]) == (pytest.approx(1.4 - 4 * 0.05, abs=0.001), pytest.approx(1.0))
    assert result["verdict"] == "pass", result["reasons"]
    assert result["humping"]["humping_s"] == pytest.approx(1.4 * result["humping"]["planned_s"], abs=0.05)


@pytest.mark.system
def test_humping_too_fast_is_the_controllers_doing(tmp_path):
    result, _ = hump_at(tmp_path, 5000)
    assert result["verdict"] == "fail"
    assert "faster than the plan" in result["safety_events"][0]["because"]


@pytest.mark.system
def test_a_train_that_is_never_moved_cannot_pass(tmp_path):
    result, _ = hump_at(tmp_path, 0)
    assert result["verdict"] == "inconclusive" and any(
        "stood still" in reason for reason in result["reasons"]
    )
