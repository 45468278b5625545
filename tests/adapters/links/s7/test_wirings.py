"""Addresses as S7 users write them, and the requests that they become."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.links.address import parse_url
from adapters.links.factory import bench_end, controller_end
from adapters.links.inbox import Inbox
from adapters.links.s7 import messages
from adapters.links.s7.areas import areas_to_read, areas_to_write, requests
from adapters.links.s7.places import S7Place
from adapters.links.wirings import default_wiring
from adapters.wiring.export import export_wiring
from twin.errors import InputError

SHEET = "Signal,S7 address,Data type\n{}\nU1a.stage,DB20.DBW0,\nU1b.stage,DB20.DBW2,\n"


@pytest.mark.parametrize(
    ("row", "place", "kind"),
    [
        ("U1.cut,DB10.DBW4,", S7Place(10, 4, 2), "uint16"),
        ("U1.cut,%DB10.DBW4,Int", S7Place(10, 4, 2), "int16"),
        ("U1.cut,db10.dbb 5,", S7Place(10, 5, 1), "uint8"),
        ("weather.temperature,DB10.DBW4,", S7Place(10, 4, 2), "int16"),
        ("U1.speed,%DB10.DBD8,Real", S7Place(10, 8, 4), "float32"),
        ("U1.speed,P#DB10.DBX8.0,LReal", S7Place(10, 8, 8), "float64"),
        ("U1a.occupied,%DB10.DBX0.3,Bool", S7Place(10, 0, 1, 3), "bool"),
    ],
)
def test_an_address_is_read_and_reads_back_from_an_export(read, job, tmp_path, row, place, kind):
    wiring = read(SHEET.format(row))
    assert (wiring.protocol, wiring.wires[0].place, wiring.wires[0].type) == ("s7", place, kind)
    export_wiring(tmp_path / "out.toml", wiring, job)
    assert read((tmp_path / "out.toml").read_text("utf-8"), "toml").wires == wiring.wires


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("U1.speed,DB10.DBD8,", "give its type as REAL, DINT"),
        ("U1.speed,DB10.DBW8,REAL", "DB10.DBW8 is a word"),
        ("U1.speed,DB10.DBD8,LREAL", "write an LREAL as DB10.DBX8.0"),
        ("U1.cut,DB10.DBX8.0,INT", "is one bit, which cannot be int16"),
        ("U1.speed,DB10.DBX8.0,", "one bit cannot hold"),
        ("U1a.occupied,DB10.DBX0.8,", "bits 0 to 7"),
        ("U1a.occupied,DB10.DBX0,", "is no S7 address"),
        ("U1.cut,DB10.DBW4.1,", "is no S7 address"),
        ("U1.cut,%MW100,", "is not in a data block"),
        ("U1.cut,DB0.DBW4,", "numbered from 1"),
        ("U1.cut,DB10.DBW65535,", "runs past byte 65535"),
        ("U1.cut,DB20.DBW1,", "byte 1 of DB20 is also used by U1.cut"),
        ("U1a.occupied,DB20.DBX3.7,", "byte 3 of DB20 is also used by U1a.occupied"),
    ],
)
def test_a_bad_address_says_what_to_write(read, row, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(SHEET.format(row))


def test_the_files_type_applies_only_where_it_fits(read):
    lines = ["format = 1", 'type = "REAL"', "[signals]"]
    places = {"U1.speed": "DB1.DBD0", "U1a.stage": "DB1.DBW4", "U1b.stage": "DB1.DBB6"}
    lines += [f'"{name}" = {{ s7_address = "{place}" }}' for name, place in places.items()]
    assert [wire.type for wire in read("\n".join(lines), "toml").wires] == ["float32", "uint16", "uint8"]


@pytest.mark.parametrize(
    "header", ["PLC address", "DB address", "Operand", "Variable", "HMI variable", "Адрес ПЛК"]
)
def test_a_modbus_sheet_keeps_its_columns_for_people(read, header):
    wiring = read(f"Signal,{header},Modbus address\nU1a.stage,%DB1.DBW0,40001\nU1b.stage,%DB1.DBW2,40002\n")
    assert (wiring.protocol, [wire.place.address for wire in wiring.wires]) == ("modbus", [0, 1])


def test_an_s7_address_under_the_modbus_header_names_the_right_one(read):
    with pytest.raises(InputError, match="name the key or the column s7_address"):
        read(SHEET.replace("S7 address", "Address").format("U1.cut,%DB10.DBW4,"))


def test_the_default_map_has_a_word_for_each_signal(table_of):
    places = {wire.name: str(wire.place) for wire in default_wiring(table_of("U1"), "s7").wires}
    names = ("bench.tick", "U1.speed", "U1a.stage", "bench.ack")
    assert [places[name] for name in names] == ["DB100.DBW0", "DB100.DBW16", "DB101.DBW0", "DB101.DBW6"]


@pytest.mark.parametrize(
    ("url", "listens", "cause"),
    [
        ("s7://?rack=8", False, "rack must be a whole number from 0 to 7"),
        ("s7://?slots=2", False, "did you mean 'slot'"),
        ("s7://127.0.0.1/0/1", False, "has no path"),
        ("s7://", True, "use --connect"),
    ],
)
def test_a_bad_url_is_refused_before_anything_is_opened(table_of, url, listens, cause):
    wiring = default_wiring(table_of("U1"), "s7")
    with pytest.raises(InputError, match=cause):
        bench_end(parse_url(url, listens), wiring, Inbox(wiring))


def test_the_emulator_only_listens_and_only_on_loopback_unless_told(table_of):
    wiring = default_wiring(table_of("U1"), "s7")
    with pytest.raises(InputError, match="use --listen"):
        controller_end(parse_url("s7://", listens=False), wiring)
    with pytest.raises(InputError, match="add --expose"):
        controller_end(parse_url("s7://0.0.0.0", listens=True), wiring)


@st.composite
def layouts(draw):
    """Places that do not overlap. The size 0 stands for a bit."""
    places = []
    byte = 0
    for gap, size, count in draw(
        st.lists(
            st.tuples(st.sampled_from([0, 1, 40]), st.sampled_from([0, 1, 2, 4, 8]), st.integers(1, 40)),
            max_size=8,
        )
    ):
        byte += gap
        for _ in range(count):
            places.append(S7Place(1, byte, size or 1, None if size else byte % 8))
            byte = places[-1].end
    return places


def bits_of(start, end, bit):
    return {(byte, each) for byte in range(start, end) for each in (range(8) if bit is None else [bit])}


@settings(max_examples=25)
@given(layouts(), st.sampled_from([64, 125, 240, 960]))
def test_requests_fit_the_pdu_keep_each_value_whole_and_write_only_the_wires(places, pdu_size):
    for areas, writing in (
        (areas_to_write(places, pdu_size), True),
        (areas_to_read(places, pdu_size), False),
    ):
        groups = list(requests(areas, pdu_size, writing))
        assert [area for group in groups for area in group] == areas
        assert all(any(a.start <= place.byte and place.end <= a.end for a in areas) for place in places)
        for group in groups:
            data = messages.pack_items([messages.Item(0, bytes(area.size)) for area in group])
            job = messages.job(1, messages.item_parameters(4, group), data if writing else b"")
            reply = messages.reply(1, bytes(2), bytes(len(group)) if writing else data)
            assert max(len(job), len(reply)) <= pdu_size
    written = set().union(*(bits_of(a.start, a.end, a.bit) for a in areas_to_write(places, pdu_size)))
    assert written == set().union(*(bits_of(place.byte, place.end, place.bit) for place in places))
