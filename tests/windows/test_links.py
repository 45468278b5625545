"""The demo, and a run over each link."""

from pathlib import Path

import pytest

FIRMWARE = Path(__file__).parents[2] / "examples/firmware"
TEST = ("scenario.toml", "--controls", "U1")


def assert_same_as_in_process(bench, in_process, role, ours, theirs):
    other_role = "--connect" if role == "--listen" else "--listen"
    emulator = (bench.program, "emulate", *TEST, other_role, theirs)
    result = bench.result("run", *TEST, role, ours, *bench.patient, "--", *emulator)
    assert (result["status"], result["verdict"]) == ("complete", in_process["verdict"]), result["reasons"]
    assert result["passes"] and result["passes"] == in_process["passes"]


@pytest.mark.parametrize(
    ("scheme", "role"),
    [
        ("modbus", "--listen"),
        ("modbus", "--connect"),
        ("mqtt", "--listen"),
        ("mqtt", "--connect"),
        ("opc.tcp", "--listen"),
        ("opc.tcp", "--connect"),
        ("s7", "--connect"),
    ],
)
def test_a_network_link_gives_the_same_run_as_none(bench, in_process, port, scheme, role):
    url = f"{scheme}://127.0.0.1:{port}"
    assert_same_as_in_process(bench, in_process, role, url, url)


@pytest.mark.parametrize("role", ["--listen", "--connect"])
def test_modbus_rtu_gives_the_same_run_as_no_link(bench, in_process, given, role):
    ports = given("HUMPBENCH_TEST_PORTS").split(",")
    urls = (f"modbus-rtu://{port}?parity=none&baud=115200" for port in ports)
    assert_same_as_in_process(bench, in_process, role, *urls)


def test_the_example_firmware_passes_as_an_fmu(bench, given):
    link = ("--connect", f"fmu:{given('HUMPBENCH_TEST_FMU')}", "--wiring", FIRMWARE / "wiring-fmu.toml")
    result = bench.result("run", FIRMWARE / "scenario.toml", "--controls", "U1", *link, *bench.patient)
    assert result["verdict"] == "pass", result["reasons"]


def test_the_demo_passes(bench):
    code, output, messages = bench.call("demo", "--out", "демо")
    assert code == 0, messages + output
    assert "Report: демо\\report.html" in output and (bench.folder / "демо/report.html").exists()
