import json
import re
import subprocess

import pytest
from pymodbus.client import ModbusTcpClient

from tests.kit import CASES, HUMPBENCH, humpbench, humpbench_json

pytestmark = pytest.mark.system

WIRING = """format = 1
[signals]
"U1.speed" = { address = 30001, type = "uint16", scale = 0.1, unit = "km/h" }
"U1a.occupied" = { address = 10001, invert = true }
"U1a.stage" = { address = 40001 }
"U1b.stage" = { address = 40002 }
"""
LINK = ["--controls", "U1", "--listen", "modbus://127.0.0.1:0"]


def read_until(stream, pattern):
    while not (found := re.search(pattern, line := stream.readline())):
        assert line
    return found


def test_forcing_inputs_and_watching_commands(tmp_path):
    (tmp_path / "wiring.toml").write_text(WIRING)
    command = [*HUMPBENCH, "probe", CASES / "small.toml", *LINK, "--wiring", tmp_path / "wiring.toml"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        [*command, "--force", "U1.speed=5"], text=True, bufsize=1, cwd=tmp_path, **pipes
    ) as probe:
        try:
            port = int(read_until(probe.stdout, r"listening on \S+:(\d+)")[1])
            with ModbusTcpClient("127.0.0.1", port=port, timeout=60) as plc:
                assert plc.read_input_registers(0).registers == [180]
                assert plc.read_discrete_inputs(0).bits[0] is True
                probe.stdin.write("U1.sped=1\nU1a.occupied=on\n")
                read_until(probe.stdout, "did you mean 'U1.speed'")
                read_until(probe.stdout, r"U1a.occupied +1 .* 0 +forced")
                plc.write_register(1, 3)
                read_until(probe.stdout, r"U1b.stage = 3")
                assert plc.read_discrete_inputs(0).bits[0] is False
                probe.stdin.write("free U1.speed\nshow speed\n")
                read_until(probe.stdout, r"U1.speed +0 +m/s")
            probe.stdin.write("quit\n")
            assert probe.wait(60) == 0
        finally:
            probe.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["wiring.toml"]


def test_the_twin_stands_still():
    shown = humpbench_json("probe", CASES / "small.toml", *LINK, "--for", 0.3, "--force", "U1.axles_in=4")
    values = {signal["name"]: signal["value"] for signal in shown["signals"]}
    assert (values["U1.axles_in"], values["U1.cut"], values["U1.speed"], shown["heard"]) == (4, 3, 0, False)


def test_a_value_out_of_range_is_refused():
    done = humpbench("probe", CASES / "small.toml", *LINK, "--force", "U1a.occupied=2")
    assert done.returncode == 2 and "from 0 to 1" in done.stderr


@pytest.mark.system
def test_the_last_readings_are_still_forced_and_an_absent_controller_is_named():
    done = humpbench(
        "probe",
        CASES / "small.toml",
        "--listen",
        "modbus://:0",
        "--force",
        "U1.speed=4.5",
        "--for",
        0.2,
        "--json",
    )
    forced = [(one["name"], one["value"]) for one in json.loads(done.stdout)["signals"] if one["forced"]]
    assert forced == [("U1.speed", 4.5)] and "warning: no controller was heard" in done.stderr
