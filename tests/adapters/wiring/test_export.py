import csv
import json
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.links.io_list import listed_wiring
from adapters.links.modbus.places import ModbusPlace
from adapters.links.wirings import read_wiring
from adapters.wiring.export import export_wiring
from adapters.wiring.units import unit_of
from adapters.wiring.wires import Wire
from bench.scenario.loading import read_scenario
from tests.kit import CASES, humpbench, humpbench_json, write_scenario
from twin.errors import InputError
from twin.field.signal_table import signal_table

SUFFIXES = ("csv", "xlsx", "toml")
orders = st.sampled_from(["big", "little"])


def read_back(path, wiring, job):
    export_wiring(path, wiring, job)
    return read_wiring(path, wiring.table, job)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("protocol", ["modbus", "mqtt", "opcua", "s7", "fmu"])
def test_a_default_map_reads_back(tmp_path, job, protocol, suffix):
    wiring = listed_wiring(signal_table(job.layout), protocol)
    back, warnings = read_back(tmp_path / f"io.{suffix}", wiring, job)
    assert (back.protocol, back.wires, warnings) == (protocol, wiring.wires, ())


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(
    scale=st.floats(1e-9, 1e9) | st.sampled_from([1.234, 0.1 + 0.2, -12.345]),
    offset=st.floats(-1e6, 1e6),
    unit=st.sampled_from(["", "km/h", "mph", "Hz", "19.49 Hz per km/h"]),
    address=st.integers(0, 65530) | st.sampled_from([10000, 10001, 30001, 40001, 49998]),
    bit=st.integers(0, 15),
    order=st.tuples(orders, orders),
)
@pytest.mark.system
def test_any_wiring_reads_back(
    tmp_path_factory, job, table, suffix, scale, offset, unit, address, bit, order
):
    named = {signal.name: signal for signal in table}
    own = unit_of(unit, named["U1.speed"])
    speed = Wire(named["U1.speed"], "float64", scale, offset, own.name, own.factor)
    wires = [
        replace(speed, place=ModbusPlace("input", address, None, *order)),
        Wire(named["U1a.braked"], "bool", invert=True, place=ModbusPlace("holding", address, bit)),
        Wire(named["U1a.manual"], "bool", place=ModbusPlace("discrete", address)),
        Wire(named["U1a.stage"], "uint8", place=ModbusPlace("holding", address + 1)),
        *(
            Wire(named["U1b.stage"], "bool", stage=n, place=ModbusPlace("coil", address + n))
            for n in range(5)
        ),
    ]
    wiring = replace(listed_wiring(table, "modbus"), wires=tuple(wires))
    assert read_back(tmp_path_factory.mktemp("w") / f"io.{suffix}", wiring, job)[0].wires == wiring.wires


@pytest.mark.parametrize("name", ["=1+1", "<script>", "a,b c#", "'=\"x", "# total", "Гірка  1", "@a", "-1;b"])
def test_odd_names_stay_text(tmp_path, name):
    yard = tmp_path / "yard.toml"
    yard.write_text((CASES / "hump4.toml").read_text("utf-8").replace('"U1a"', json.dumps(name)), "utf-8")
    job = read_scenario(write_scenario(tmp_path, yard=yard), None, None)[0].job
    wiring = listed_wiring(signal_table(job.layout, ["U1"]), "mqtt")
    for suffix in SUFFIXES:
        back, warnings = read_back(tmp_path / f"io.{suffix}", wiring, job)
        assert (back.wires, warnings) == (wiring.wires, ())
    rows = csv.reader((tmp_path / "io.csv").read_text("utf-8-sig").splitlines())
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    cells = openpyxl.load_workbook(tmp_path / "io.xlsx").active["A"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert any(cell.value.endswith(f"{name}.stage") for cell in cells)


def test_what_a_table_would_change_is_not_written(tmp_path, job, table):
    wiring = listed_wiring(table, "opcua")
    wiring = replace(wiring, wires=(replace(wiring.wires[0], place="ns=2;s=a  b"), *wiring.wires[1:]))
    with pytest.raises(InputError, match=r"write a \.toml file"):
        export_wiring(tmp_path / "io.csv", wiring, job)
    assert not (tmp_path / "io.csv").exists()


@pytest.mark.system
def test_the_command_exports_shows_and_never_overwrites(tmp_path):
    arguments, sheet = ["signals", CASES / "small.toml", "--controls", "U1"], tmp_path / "io.csv"
    listed = {e["name"]: e for e in humpbench_json(*arguments, "--sheet", sheet, "--protocol", "mqtt")}
    speed = listed["U1.speed"]
    assert (speed["mqtt"], speed["opcua"]) == ("humpbench/in/U1/speed", "nsu=urn:humpbench;s=U1.speed")
    assert speed["modbus"] == {"address": 8, "format": "uint16", "scale": 0.001}
    sheet.write_text(sheet.read_text("utf-8").replace("humpbench/in/U1/speed,", "radar,"), "utf-8")
    again = humpbench(*arguments, "--sheet", sheet)
    assert again.returncode == 2 and "already exists" in again.stderr
    speed = next(e for e in humpbench_json(*arguments, "--wiring", sheet) if e["name"] == "U1.speed")
    assert (speed["mqtt"], speed["modbus"]) == ("radar", None)
