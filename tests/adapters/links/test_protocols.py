"""A new link costs its own package, and one row in the table of protocols."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from adapters.links import protocols
from adapters.links.address import parse_url
from adapters.links.factory import bench_end
from adapters.links.inbox import Inbox
from adapters.links.io_list import io_list, listed_wiring, stored_wires, wired_list
from adapters.links.wirings import default_wiring, protocol_name, read_wiring
from adapters.wiring.export import export_wiring, wiring_rows
from bench.scenario.loading import read_scenario
from tests.kit import CASES
from twin.errors import InputError
from twin.field.signal_table import signal_table

TOML = """format = 1
[signals]
"U1.target_speed" = { variable = "Target", slot = 2 }
"U1a.stage" = { variable = "a" }
"U1b.stage" = { variable = "b" }
"""
SHEET = "signal,model variable,slot\nU1.target_speed,Target,2\nU1a.stage,a,\nU1b.stage,b,\n"


@pytest.fixture(scope="module")
def job():
    return read_scenario(CASES / "small.toml", None, None)[0].job


@pytest.fixture(scope="module")
def table(job):
    return signal_table(job.layout, ["U1"])


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setitem(protocols.PACKAGES, "toy", "toy_link")


@pytest.fixture
def read(tmp_path, table, job):
    def read(text, suffix="toml"):
        path = tmp_path / f"wiring.{suffix}"
        path.write_text(text, "utf-8")
        return read_wiring(path, table, job)[0]

    return read


def test_one_row_gives_the_help_the_url_and_the_link(toy, table):
    assert protocols.schemes_help().endswith("opc.tcp://, s7://, fmu:// or toy://")
    assert protocols.protocols_help() == "modbus (the default), mqtt, opcua, s7, fmu or toy"
    assert protocol_name("Play-thing") == "toy"
    address = parse_url("toy://models/plc.zip?step=2", listens=False)
    assert (address.protocol, address.host, address.path) == ("toy", "", "models/plc.zip")
    wiring = default_wiring(table, address.protocol)
    assert [wire.place for wire in wiring.wires[:2]] == ["bench_tick", "bench_state"]
    assert bench_end(address, wiring, Inbox(wiring)).url == "toy://models/plc.zip?step=2"
    for url, cause in (("toy://", "name the model"), ("toy://me:word@x", "Toy has no user name")):
        with pytest.raises(InputError, match=cause):
            parse_url(url, listens=False)


@pytest.mark.parametrize(("text", "suffix"), [(TOML, "toml"), (SHEET, "csv")])
def test_one_row_gives_wiring_files(toy, read, text, suffix):
    wiring = read(text, suffix)
    assert (wiring.protocol, [wire.place for wire in wiring.wires]) == ("toy", ["target@2", "a", "b"])
    places = {key: wired_list(wiring)[1][key] for key in protocols.PACKAGES}
    assert places == {"modbus": None, "mqtt": None, "opcua": None, "s7": None, "fmu": None, "toy": "a"}
    assert stored_wires(wiring)[1]["variable"] == "a"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('variable = "A"', "the variable 'a' is also used by U1a.stage"),
        ('variable = "1 2"', "'1 2' is no variable"),
        ('variable = "b", bit = 1', "bit goes only with a Modbus address"),
        ('topic = "b"', "it gives its topic, and U1.target_speed its variable"),
        ("scale = 2", "give one of address, topic, node, s7_address, fmu_variable and variable"),
    ],
)
def test_one_row_gives_the_checks(toy, read, keys, cause):
    with pytest.raises(InputError, match=f"line 5: U1b.stage: {re.escape(cause)}"):
        read(TOML.replace('variable = "b"', keys))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "toml"])
def test_one_row_gives_the_io_list(toy, tmp_path, table, job, suffix):
    assert list(io_list(table)[0].items())[-1] == ("toy", "bench_tick")
    wiring = listed_wiring(table, "toy")
    assert wiring_rows(wiring)[0][:5] == ["signal", "direction", "variable", "type", "slot"]
    export_wiring(tmp_path / f"io.{suffix}", wiring, job)
    assert read_wiring(tmp_path / f"io.{suffix}", table, job)[0].wires == wiring.wires


def test_a_record_stores_a_wire_as_release_1_did(read):
    wiring = read("signal,address\nU1a.stage,40001\nU1b.stage,40002", "csv")
    register = {"table": "holding", "address": 0, "bit": None, "word_order": "big", "byte_order": "big"}
    assert list(stored_wires(wiring)[0].items()) == [
        *{
            "signal": "U1a.stage",
            "type": "uint16",
            "scale": 1,
            "offset": 0,
            "unit": "",
            "unit_factor": 1,
        }.items(),
        *{
            "invert": False,
            "stage": None,
            "register": register,
            "topic": None,
            "node": None,
            "s7_address": None,
            "fmu_variable": None,
            "unit_zero": 0,
        }.items(),
    ]


@pytest.mark.parametrize(("url", "module", "extra"), [("s7://", "snap7", "s7"), ("fmu:x.fmu", "fmpy", "fmu")])
def test_a_link_that_lacks_its_library_names_the_extra(table, monkeypatch, url, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    address = parse_url(url, listens=False)
    wiring = default_wiring(table, address.protocol)
    with pytest.raises(InputError, match=re.escape(f'pip install "humpbench[{extra}]"')):
        bench_end(address, wiring, Inbox(wiring, lockstep=True), cycle_ms=20)


@pytest.mark.slow
def test_the_help_loads_nothing_heavy_and_a_wiring_no_library():
    program = """
import sys
from adapters.links.protocols import schemes_help
schemes_help()
assert not {"numpy", "pydantic", "asyncio"} & set(sys.modules)
import adapters.links.factory, adapters.links.wirings
adapters.links.wirings.all_notations()
assert not {"pymodbus", "serial", "aiomqtt", "amqtt", "asyncua", "snap7", "fmpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
