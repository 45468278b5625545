"""The example PLC program, which has its own targets, raw signals and no bench signal, built from its sources."""

import subprocess
from pathlib import Path

import pytest

from tests.kit import CASES, PATIENCE_S, humpbench_json

PLC = Path(__file__).parents[2] / "examples" / "plc"


@pytest.fixture(scope="module")
def plc(peer, gcc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plc")
    command = [peer("make", "make"), "-C", PLC, f"BUILD={folder}", f"CC={gcc}"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    return folder / "plc"


def test_it_passes_the_suite_that_it_would_get_in_real_time(plc, tmp_path):
    text = (PLC / "scenario.toml").read_text("utf-8")
    text = text.replace("../../cases", CASES.as_posix()).replace(
        "../firmware", (PLC / "../firmware").as_posix()
    )
    (tmp_path / "scenario.toml").write_text(f"{text}\n[suite]\npacked = true\n", "utf-8")
    result = humpbench_json(
        *("accept", tmp_path / "scenario.toml", "--controls", "U1", "--wiring", PLC / "stepped.toml"),
        *(
            "--out",
            tmp_path / "suite",
            "--wait",
            120,
            "--timeout",
            120,
            "--",
            plc,
            "{io.host}",
            "{io.port}",
            "{clock.port}",
        ),
    )
    assert (result["verdict"], result["targets"], result["proven"][0]) == ("pass", "own", "U1")
    assert result["exit_error"]["sigma_mps"] < 0.12
    assert result["links"][0]["never_read"] == []
    assert {"bench.run", "U1.axles_in", "U1.cut_mass"} <= set(result["links"][0]["unwired"])
    assert "bench." not in (PLC / "io-list.csv").read_text("utf-8")
