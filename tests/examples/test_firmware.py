"""The example firmware, built from its sources and judged through the command, in lockstep."""

import functools
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from fmpy.validation import validate_fmu

import bench
from bench.controllers.built_in import BuiltIn
from benchmarks.verdicts import linked_in
from tests.kit import PATIENCE_S, humpbench_json

FIRMWARE = Path(__file__).parents[2] / "examples" / "firmware"
PATIENT = ["--clock", "lockstep", "--wait", "120", "--timeout", "120"]
CUTS = list(range(1, 9))


@pytest.fixture(scope="module")
def build(peer, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")

    def make(name, *variables):
        command = [peer("make", "make"), "-C", FIRMWARE, f"BUILD={folder}", *variables, folder / name]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE_S)
        assert done.returncode == 0, done.stderr
        return folder / name

    return make


@pytest.fixture(scope="module")
def run_on_host(gcc, build, tmp_path_factory):
    @functools.cache  # Several builds are compared with the same run.
    def run(name, *options, code=0, command="run"):
        return humpbench_json(
            *(command, FIRMWARE / "scenario.toml", "--controls", "U1", "--wiring", FIRMWARE / "wiring.toml"),
            *("--listen", "modbus://127.0.0.1:0", "--out", tmp_path_factory.mktemp("run") / "run"),
            *PATIENT,
            *options,
            *("--", build(name, f"CC={gcc}"), "{host}", "{port}"),
            code=code,
        )

    return run


def judged(result):
    return [one for one in result["passes"] if one["judged"]]


@pytest.mark.parametrize(
    ("plant", "options"),
    [
        ("typical", []),
        ("typical", ["--seed", 2]),
        ("typical", ["--seed", 3]),
        ("ideal", ["--plant", "ideal"]),
    ],
)
def test_the_host_build_passes_with_margin(run_on_host, plant, options):
    result = run_on_host("retarder", *options)

    assert result["plant"] == plant
    assert (result["verdict"], result["status"], result["refused_commands"]) == ("pass", "complete", 0)
    assert [(one["cut"], one["position"]) for one in judged(result)] == [(cut, "U1") for cut in CUTS]
    assert abs(result["exit_error"]["mean_mps"]) < 0.05
    assert abs(result["exit_error"]["worst_mps"]) < 0.15


def test_the_host_build_passes_the_acceptance_suite(run_on_host):
    result = run_on_host("retarder", command="accept")

    assert (result["verdict"], result["plant"]) == ("pass", "typical")
    assert (result["unproven"], result["diagnosis"]) == ([], [])
    assert result["exit_error"]["sigma_mps"] < 0.08
    assert abs(result["exit_error"]["worst_mps"]) < 0.4


def test_the_cortex_m_build_gives_the_very_same_passes(peer, build, run_on_host, tmp_path):
    peer("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    peer("qemu-system-arm", "qemu-system-arm")
    peer("socat", "socat")
    script = [FIRMWARE / "run-qemu.sh", build("retarder.elf"), "--json", "--out", tmp_path / "run", *PATIENT]
    environment = os.environ | {"HUMPBENCH": str(Path(sys.executable).with_name("humpbench"))}

    done = subprocess.run(script, capture_output=True, encoding="utf-8", env=environment, timeout=PATIENCE_S)

    assert done.returncode == 0, done.stderr + done.stdout[:2000]
    result = json.loads(done.stdout)
    assert (result["verdict"], result["refused_commands"]) == ("pass", 0)
    assert [one["cut"] for one in judged(result)] == CUTS
    assert result["passes"] == run_on_host("retarder")["passes"]


def test_the_fmu_gives_the_very_same_passes(peer, build, run_on_host, tmp_path):
    fmu = build("retarder.fmu", f"CC={peer('gcc', 'gcc')}", f"PYTHON={sys.executable}")
    scenario = bench.load_scenario(FIRMWARE / "scenario.toml")
    link = {"connect": f"fmu:{fmu}", "wiring": FIRMWARE / "wiring-fmu.toml", "timeout_s": PATIENCE_S}

    result = json.loads(bench.run(scenario, controls=["U1"], out=tmp_path / "run", **link).as_json())

    assert validate_fmu(str(fmu)) == []
    assert (result["verdict"], result["refused_commands"]) == ("pass", 0)
    assert [one["cut"] for one in judged(result)] == CUTS
    assert result["passes"] == run_on_host("retarder")["passes"]


def test_the_benchmarks_linked_in_firmware_gives_the_very_same_passes(run_on_host, tmp_path):
    over_modbus = run_on_host("retarder")
    scenario = bench.load_scenario(FIRMWARE / "scenario.toml")
    with linked_in.linked_in(linked_in.build(tmp_path), scenario):
        result = bench.run(
            replace(scenario, controller=BuiltIn(name=linked_in.STAND_IN)),
            controls=["U1"],
            out=tmp_path / "run",
        )
    assert judged(result.as_dict()) == judged(over_modbus)


def test_the_late_release_fails_for_braking_too_much(run_on_host):
    result = run_on_host("retarder-late", code=1)

    assert (result["verdict"], result["status"]) == ("fail", "complete")
    assert result["exit_error"]["mean_mps"] < -0.15
    assert result["exit_error"]["worst_mps"] < -0.6


def test_two_builds_work_two_positions_over_a_link_each(gcc, build, tmp_path):
    upper, middle = (build(name, f"CC={gcc}") for name in ("retarder", "retarder-m1"))
    both = f"{upper} {{upper.host}} {{upper.port}} & {middle} {{middle.host}} {{middle.port}}; wait"
    result = humpbench_json(
        *("accept", FIRMWARE / "scenario.toml", "--controls", "U1,M1", "--cases", "packed-frost"),
        *("--wiring", FIRMWARE / "two-positions.toml", "--out", tmp_path, *PATIENT, "--", "sh", "-c", both),
    )
    assert (result["verdict"], list(result["levels"])) == ("pass", ["upper", "middle"])
    assert [(link["name"], link["commands"]) for link in result["links"]] == [
        ("upper", ["U1"]),
        ("middle", ["M1"]),
    ]
