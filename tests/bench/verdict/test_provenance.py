import hashlib
import shutil
import sys
from dataclasses import replace

import pytest

import bench
from bench.samples import write_starter
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.provenance import changed_conditions, provenance_of
from tests.kit import scenario
from twin.inputs.conditions import Conditions
from twin.inputs.presets import WORN

# A controller on the starter's wiring that never brakes. Its second argument says by how much its version rises with
# each run.
CONTROLLER = """
import sys
from pymodbus.client import ModbusTcpClient
client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]), timeout=600)
runs = []
while client.connect():
    tick, run = client.read_input_registers(9, count=2).registers
    runs += [run] * (run not in runs)
    client.write_registers(3, [1, 7 + int(sys.argv[2]) * len(runs)])
    client.write_registers(0, [0, 0, tick])
"""


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_defaults_give_no_settings_and_each_change_gives_one():
    assert changed_conditions(Conditions(seed=9, plant="worn")) == []
    changed = Conditions(
        randomness={"enabled": False},
        tracks={"drawn_off": True},
        faults=[{"kind": "radar_dropout", "device": "U1"}],
        plant=WORN.changed(air={"sag_per_m3": 0}),
    )
    assert [(one.key, one.value, one.default) for one in changed_conditions(changed)] == [
        ("randomness.enabled", "false", "true"),
        ("tracks.drawn_off", "true", "false"),
        ("faults #1", '{kind = "radar_dropout", device = "U1"}', None),
        ("plant.air.sag_per_m3", "0", "0.006"),
    ]


@pytest.mark.parametrize(
    ("criteria", "eased"),
    [
        ({"max_error_mps": 0.7}, True),
        ({"max_error_mps": 0.5}, False),
        ({"safety_violations": 1}, True),
        ({"confidence": 0.6}, True),
        ({"min_passes": 2}, True),
        ({"outlier_limit_mps": 2.5}, False),
        ({"outlier_limit_mps": 9}, True),
        ({"requirements": [Requirement(measure="freezes", limit=3)]}, True),
        ({"requirements": [Requirement(measure="stalls", limit=3)]}, False),
    ],
)
def test_a_limit_that_allows_more_is_marked(criteria, eased):
    assert [one["eased"] for one in provenance_of(None, Criteria(**criteria), {}, 20).settings] == [eased]


def test_an_eased_test_says_so_in_its_notes_and_its_conclusion(tmp_path):
    result = bench.run(replace(scenario(), criteria=Criteria(sigma_mps=0.5)), out=tmp_path)
    assert (
        result.notes[0] == "the criteria are easier than the standard ones: sigma_mps is 0.5 in place of 0.2"
    )
    assert "easier than the standard ones</a>" in (tmp_path / "report.html").read_text("utf-8")


@pytest.fixture
def linked(tmp_path):
    path, _, _, wiring, _ = write_starter(tmp_path)
    more = (
        '"bench.run" = { address = 30011 }\n"bench.firmware_version" = { address = 40004, type = "uint32" }\n'
    )
    wiring.write_text(wiring.read_text() + more)
    (tmp_path / "controller.py").write_text(CONTROLLER)
    (tmp_path / "image.bin").write_bytes(b"\x00firmware")
    loaded = bench.load_scenario(path)

    def options(rise):
        command = [sys.executable, str(tmp_path / "controller.py"), "{port}", str(rise)]
        link = {"listen": "modbus://127.0.0.1:0", "wiring": wiring, "command": command, "timeout_s": 600}
        return link | {"controls": ["U1"], "firmware": [tmp_path / "image.bin"], "out": tmp_path / "out"}

    return replace(loaded, job=loaded.job.with_conditions(cycle_ms=200)), options


@pytest.mark.system
def test_the_firmware_is_identified_by_its_files_and_by_what_it_says(linked, tmp_path):
    loaded, options = linked
    made = bench.run(loaded, **options(0)).provenance
    assert made.device_versions == ["65543 (0x10007)"]
    hashes = {file["name"]: file["sha256"] for file in (*made.firmware, *made.inputs)}
    page = (tmp_path / "out/report.html").read_text("utf-8")
    for name in ("image.bin", "controller.py", "wiring.toml", "scenario.toml", "yard.toml", "train.csv"):
        assert hashes[name] == sha256(tmp_path / name)
        assert hashes[name] in page
    assert "65543 (0x10007), read from the controller" in page


@pytest.mark.system
def test_a_suite_cannot_pass_if_the_firmware_changes_during_it(linked, tmp_path):
    loaded, options = linked
    for rise in (0, 1):
        reasons = bench.accept(loaded, ["heavy", "light"], **options(rise)).reasons
        assert any("the firmware changed during the suite" in reason for reason in reasons) == bool(rise)
        shutil.rmtree(tmp_path / "out")
