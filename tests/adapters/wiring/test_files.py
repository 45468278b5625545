import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from adapters.links.modbus.places import ModbusPlace
from adapters.links.wirings import read_wiring
from bench.samples import write_starter
from bench.scenario.loading import read_scenario
from tests.kit import CASES, cuts
from twin.errors import InputError
from twin.field.signal_table import signal_table

REST = {
    "address": ("40901", "40911", "40921"),
    "topic": ("'a'", "'b'", "'t'"),
    "node": ("'ns=2;i=1'", "'ns=2;i=2'", "'ns=2;i=3'"),
}
SHEET_REST = "U1a.stage,40901\nU1b.stage,40902\nU1.target_speed,40903,REAL\n"


def toml(lines, head="", key="address"):
    """`lines` start on line 4, and the wires that U1 cannot do without follow."""
    a, b, target = REST[key]
    rest = {"U1a.stage": a, "U1b.stage": b, "U1.target_speed": f"{target}, type = 'REAL'"}
    rest = [f'"{name}" = {{ {key} = {place} }}' for name, place in rest.items() if f'"{name}"' not in lines]
    return "\n".join(["format = 1", head, "[signals]", lines, *rest])


def raw_of(wiring, name, value):
    values = np.array([value * (signal.name == name) for signal in wiring.table.inputs], float)
    return wiring.inputs.encode(values)[wiring.inputs.find(name)]


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ("address = 40001", ("holding", 0)),
        ("address = 465536", ("holding", 65535)),
        ("address = 30010", ("input", 9)),
        ("address = '100002'", ("discrete", 1)),
        ("address = '00017'", ("coil", 16)),
        ("address = '010001'", ("coil", 10000)),
        ("address = 17, table = 'Coils'", ("coil", 17)),
        ("address = 400001, table = 'holding register'", ("holding", 0)),
        ("address = '0x9C41', table = '4x'", ("holding", 40001)),
        ("address = 40010.3, byte_order = 'BADC'", ("holding", 9, 11)),
        ("address = 40010.3", ("holding", 9, 3)),
        ("address = '40010.10'", ("holding", 9, 10)),
        ("address = 30001, bit = 0, type = 'WORD'", ("input", 0, 0)),
    ],
)
def test_addresses(read, keys, place):
    wiring, warnings = read(toml(f'"U1a.occupied" = {{ {keys} }}'))
    assert (wiring.wires[0].place, warnings) == (ModbusPlace(*place), ())


@pytest.mark.parametrize(
    ("head", "keys", "orders"),
    [
        ("", "", ("big", "big")),
        ("word_order = 'CDAB'", "", ("little", "big")),
        ("word_order = 'CDAB'", ", byte_order = 'badc'", ("big", "little")),
        ("byte_order = 'DCBA'", ", word_order = 'big-endian'", ("big", "little")),
    ],
)
def test_orders_and_the_files_defaults(read, head, keys, orders):
    wire = read(toml(f"U1.speed = {{ address = 30001{keys} }}", f"{head}\ntype = 'LREAL'"))[0].wires[0]
    assert (wire.type, wire.place) == ("float64", ModbusPlace("input", 0, None, *orders))


@pytest.mark.parametrize(
    ("name", "keys", "value", "raw"),
    [
        ("U1.speed", "unit = 'km/h', scale = 0.1", 5, 180),
        ("U1.speed", "unit = 'MPH', scale = 0.01", 4.4704, 1000),
        ("U1.speed", "unit = 'ft/s', scale = 0.01", 3.048, 1000),
        ("U1.speed", "unit = 'Hz'", 5, 1260),
        ("U1.speed", "unit = '44.5 Hz per km/h'", 5, 801),
        ("U1.speed", "scale = 0.001, offset = -4", 5, 9000),
        ("U1.cut_mass", "unit = 'lb', type = 'DINT'", 45.359237, 100000),
        ("U1.cut_length", "unit = 'ft'", 30.48, 100),
        ("bench.time", "unit = 's', scale = 0.01", 1500, 150),
        ("weather.temperature", "unit = '°F'", -40, -40),
        ("weather.temperature", "unit = 'K', scale = 0.01, type = 'UINT'", 20, 29315),
        ("U1a.occupied", "invert = true", 1, 0),
        ("U1.axles_in", "type = 'INT'", 65535, -1),
        ("U1.axles_in", "type = 'BYTE'", 257, 1),
    ],
)
def test_values_on_the_wire(read, name, keys, value, raw):
    wiring, warnings = read(toml(f'"{name}" = {{ address = 30001, {keys} }}'))
    assert (raw_of(wiring, name, value), warnings) == (raw, ())


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("U1.sped", "address = 30001", "did you mean 'U1.speed'"),
        ("U1.cut", "adress = 30001", "did you mean 'address'"),
        ("U1.cut", "type = 'INT'", "give one of address"),
        ("U1.cut", "address = 17", "names no table.*'00017'.*address 16"),
        ("U1.cut", "address = 40001, table = 'holding'", "from 1 or from 0.*0x9C41"),
        ("U1.cut", "address = '00017', table = 'coil'", "from 1 or from 0"),
        ("U1.cut", "address = 300001, table = 'holding'", "in the table input"),
        ("U1.cut", "address = 40000", "count from 1"),
        ("U1.cut", "address = 465537", "outside"),
        ("U1.cut", "address = 20001", "no reference"),
        ("U1.cut", "address = -1, table = 'input'", "no Modbus address"),
        ("U1.cut", "address = 65536, table = 'input'", "beyond the last"),
        ("U1.cut", "address = 465536, type = 'DINT'", "run past"),
        ("U1.cut", "address = 30001, scale = 2", "every whole number"),
        ("U1.cut", "address = 30001, unit = 'm'", "has no unit"),
        ("U1.cut", "address = 30001, stage = 1", "only a retarder's stage"),
        ("U1.cut", "address = 30001, direction = 'output'", "its direction is input"),
        ("U1a.braked", "address = 40010.10", "bit 1 or bit 10"),
        ("U1a.braked", "address = '40010.16'", "bits 0 to 15"),
        ("U1a.braked", "address = '40010.2', bit = 3", "names bit 2"),
        ("U1a.braked", "address = 10001, bit = 3", "single bits"),
        ("U1a.braked", "address = 10001, scale = -1", "use invert"),
        ("U1.speed", "address = 10001", "one bit cannot hold"),
        ("U1.speed", "address = 30001, unit = 'ms'", "is a time, and this is a speed"),
        ("U1.cut_mass", "address = 30001, unit = 'tons'", "unknown unit.*short ton"),
        ("U1.cut_mass", "address = 30001, unit = 'kg'", "uint16 holds 0 to 65535"),
        ("U1.speed", "address = 30001, type = 'INT', scale = 0.0005, unit = 'km/h'", "0 to 51840 raw"),
        ("U1.speed", "address = 30001, scale = 0.001, offset = 1", "-1000 to"),
        ("U1.speed", "address = 30001, scale = 0", "can carry no value"),
        ("U1.speed", "address = 30001, scale = '0.1'", "must be a number"),
        ("U1.speed", "address = 30001, invert = true", "only a contact"),
        ("U1.speed", "address = 30001, type = 'LINT'", "unknown type"),
        ("U1.speed", "address = 30001, word_order = 'CDAB', byte_order = 'little'", "disagree"),
        ("U1.speed", "topic = 'yard/+/speed'", "wildcard"),
        ("U1.speed", "topic = 'v', bit = 1", "only with a Modbus address"),
        ("U1.speed", "node = 'Hump.Speed'", "no node id"),
        ("U1.speed", "node = 'ns=2;i=x'", "no node id"),
        ("U1.speed", "node = 'nsu=;s=x'", "no node id"),
        ("bench.tick", "address = 30001, type = 'BYTE'", "uint8 holds"),
        ("U1a.stage", "address = '00001'", "give each coil its stage"),
        ("U1a.stage", "address = '00001', stage = 1", "no coil for stage 2, 3, 4"),
        ("U1a.stage", "address = '00001', stage = 5", "stages 1 to 4"),
    ],
)
def test_a_bad_wire_is_refused_with_its_line(read, name, keys, cause):
    key = next((key for key in REST if keys.startswith(key)), "address")
    with pytest.raises(InputError, match=rf"w\.toml, line 4: .*{cause}"):
        read(toml(f'"{name}" = {{ {keys} }}', key=key))


@pytest.mark.parametrize(
    ("name", "first", "second", "cause"),
    [
        (
            "U1.cut",
            "address = 30001, type = 'REAL'",
            "address = 300002",
            "input address 1 .*U1.cut, in line 4",
        ),
        ("U1a.braked", "address = 30001", "address = 30001.3", "bit 3 of input address 0"),
        ("U1a.braked", "address = 30001.3", "address = 30001, bit = 3", "also used"),
        ("U1a.braked", "address = 400001", "address = 10001", "may be the coil 010001"),
        ("U1.cut", "topic = 'x'", "topic = 'x'", "topic 'x' is also used"),
        ("U1.cut", "node = 'ns=1;i=7'", "node = 'ns=01;i=007'", "also used"),
        ("U1.cut", "address = 30001", "topic = 'x'", "for one protocol"),
        ("U1a.stage", "address = 40001", "address = 40002", "only one wire.*line 4"),
        ("U1a.stage", "address = 40001", "address = '00001', stage = 1", "only one wire"),
    ],
)
def test_wires_that_clash(read, name, first, second, cause):
    with pytest.raises(InputError, match=f"line 5: .*{cause}"):
        read(toml(f'"{name}" = [{{ {first} }},\n{{ {second} }}]', key=first.split()[0]))


def test_a_device_under_test_needs_its_command(tmp_path, job):
    path = tmp_path / "w.toml"
    path.write_text(toml(""))
    with pytest.raises(InputError, match=r"no wire for S1_1\.set.*--controls"):
        read_wiring(path, signal_table(job.layout, ["U1", "S1_1"]), job)


def test_other_devices_are_skipped_with_one_warning(read):
    wiring, (warning,) = read(toml('"S1_1.set" = { address = 40901 }\n"S1_1.left" = { address = 10001 }'))
    assert len(wiring.wires) == 3 and "S1_1 are skipped" in warning


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("U1.speed = { address = 30001, unit = 'km/h' }", "0.278 m/s"),
        ("bench.time = { address = 30001, type = 'UDINT' }", "wraps at 65536"),
    ],
)
def test_warnings(read, line, cause):
    (warning,) = read(toml(line))[1]
    assert "line 4" in warning and cause in warning


def test_the_range_is_that_of_this_train(tmp_path, job, table):
    path = tmp_path / "w.toml"
    path.write_text(toml("U1.next_cut_mass = { address = 30001, unit = 'kg' }"))
    assert read_wiring(path, table, replace(job, cuts=cuts((1, 65.5))))[1] == ()
    with pytest.raises(InputError, match=r"0 to 65\.6 t"):
        read_wiring(path, table, replace(job, cuts=cuts((1, 65.6))))


def test_a_european_csv(read):
    rows = "U1.speed;30001;UINT;0,1;km/h;\nU1a.occupied;30002,3;;;;yes\n" + SHEET_REST.replace(",", ";")
    wiring, warnings = read(f"I/O list\n\nSignal;Address;Data type;Scale;Unit;Invert\n{rows}", "csv")
    assert (raw_of(wiring, "U1.speed", 5), raw_of(wiring, "U1a.occupied", 0), warnings) == (180, 1, ())
    assert wiring.wires[1].place == ModbusPlace("input", 1, 3)


@pytest.mark.parametrize("spelling", ["40{}.0", '"40,{}"', "40.{}", "40 {}"])
def test_addresses_that_were_saved_as_decimals(read, spelling):
    rows = f"U1a.stage,{spelling.format('010')}\nU1b.stage,{spelling.format('011')}"
    wires = read(f"signal,address\n{rows}", "csv")[0].wires
    assert [wire.place for wire in wires] == [ModbusPlace("holding", 9), ModbusPlace("holding", 10)]


def test_a_topic_is_never_read_in_a_guessed_code_page(tmp_path, job, table):
    path = tmp_path / "w.csv"
    path.write_text("signal,topic\nU1a.stage,горка/а\nU1b.stage,горка/б\n", "cp1251")
    with pytest.raises(InputError, match=r"row 2: .*save it as UTF-8"):
        read_wiring(path, table, job)


def test_a_bit_among_swapped_bytes_must_say_how_it_counts(read):
    with pytest.raises(InputError, match="say how this bit is counted"):
        read(toml("U1a.braked = { address = '30001.3' }", "byte_order = 'DCBA'"))


def test_a_row_that_looks_like_a_remark_is_still_a_wire(read):
    rows = "U1a.stage,a,INT,x\nU1b.stage,b,INT,x\n\nU1.target_speed,t\n"
    wiring, warnings = read(f"signal,topic,type,meaning\n{rows}", "csv")
    assert ([wire.place for wire in wiring.wires], warnings) == (["a", "b", "t"], ())


@pytest.mark.parametrize(
    ("value", "style", "outcome"),
    [
        (17, "00000", ("coil", 16)),
        (40010.3, "General", ("holding", 9, 3)),
        (17, "General", "names no table"),
        (40010.1, "0.00", "bit 1 or bit 10"),
    ],
)
def test_addresses_that_excel_holds_as_numbers(tmp_path, job, table, value, style, outcome):
    book, path = openpyxl.Workbook(), tmp_path / "w.xlsx"
    for row in [
        ("signal", "address", "type"),
        ("U1a.braked", value),
        *(r.split(",") for r in SHEET_REST.split()),
    ]:
        book.active.append(row)
    book.active["B2"].number_format = style
    book.save(path)
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=f"row 2: U1a.braked: .*{outcome}"):
            read_wiring(path, table, job)
    else:
        assert read_wiring(path, table, job)[0].wires[0].place == ModbusPlace(*outcome)


def test_the_manuals_examples_load(read):
    blocks = re.findall(
        r"```(\w+)\n(.*?)```", (CASES.parent / "docs/reference/wiring.md").read_text("utf-8"), re.DOTALL
    )
    found = [read(text, suffix) for suffix, text in blocks]
    assert [(wiring.protocol, notes) for wiring, notes in found] == [
        ("modbus", ()),
        ("mqtt", ()),
        ("opcua", ()),
    ]


def test_the_starter_wiring_loads(tmp_path):
    job = read_scenario(write_starter(tmp_path)[0], None, None)[0].job
    wiring, warnings = read_wiring(tmp_path / "wiring.toml", signal_table(job.layout, ["U1"]), job)
    assert (raw_of(wiring, "U1.speed", 5), warnings) == (1800, ())


def test_a_list_with_a_plcs_headers_on_two_rows(read):
    text = "Tag;Modbus;;\n;Address;Multiplier;Units\nU1.speed;40001;0,1;cм/c\nU1a.stage;40002;;\nU1b.stage;40003;;"
    speed = read(text, "csv")[0].wires[0]
    assert (speed.place.address, speed.scale, speed.unit_factor) == (0, 0.1, 100)


def test_a_cyrillic_letter_in_a_signal_is_pointed_out(read):
    with pytest.raises(InputError, match=r"did you mean 'U1a\.stage'\? A letter is from another alphabet"):
        read("signal,topic\nU1а.stage,a", "csv")


def test_an_offset_that_takes_a_floats_digits_is_refused(read):
    with pytest.raises(InputError, match="float32 has too few digits"):
        read("signal,address,type,offset\nU1.speed,40001,REAL,1000000", "csv")
