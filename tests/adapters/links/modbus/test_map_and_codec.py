import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.modbus.blocks import read_blocks, write_blocks
from adapters.links.modbus.codec import Codec, blank, cell_at
from adapters.links.modbus.default_map import Register, default_map
from adapters.links.modbus.places import ModbusPlace
from adapters.links.wirings import default_wiring
from adapters.wiring.wires import Bundle, Wire
from twin.core.signals import Signal
from twin.errors import InputError

HOLDING = cell_at("holding", 0)
ORDERS = st.sampled_from(["big", "little"])
TYPES = {
    "uint8": ("H", st.integers(0, 255)),
    "uint16": ("H", st.integers(0, 2**16 - 1)),
    "int16": ("h", st.integers(-(2**15), 2**15 - 1)),
    "uint32": ("I", st.integers(0, 2**32 - 1)),
    "int32": ("i", st.integers(-(2**31), 2**31 - 1)),
    "float32": ("f", st.floats(width=32, allow_nan=False, allow_infinity=False)),
    "float64": ("d", st.floats(allow_nan=False, allow_infinity=False)),
}
NUMBERS = st.one_of(st.tuples(st.just(type), values, ORDERS, ORDERS) for type, (_, values) in TYPES.items())


def test_inputs_start_at_0_and_commands_at_8000(table_of):
    table = table_of("upper,middle")
    registers = default_map(table)
    assert [registers[signal.name].address for signal in table] == [*range(218), *range(8000, 8014)]
    assert registers["bench.tick"] == Register(0, "uint16", 1.0, False)
    assert registers["weather.temperature"] == Register(5, "int16", 0.1, False)
    assert registers["U1.speed"] == Register(8, "uint16", 0.001, False)
    assert registers["U1.speed_valid"] == Register(9, "uint16", 1.0, True)
    assert registers["bench.ack"].address == 8013


def grown(table, count):
    return replace(table, inputs=tuple(replace(table.inputs[0], name=f"x.{n}") for n in range(count)))


@pytest.mark.parametrize(("inputs", "first"), [(7999, 8000), (8000, 9000), (12345, 13000), (64999, 65000)])
def test_commands_make_way_for_a_huge_yard(table_of, inputs, first):
    assert default_map(grown(table_of("U1"), inputs))["U1a.stage"].address == first


def test_a_yard_too_big_for_modbus(table_of):
    with pytest.raises(InputError, match="do not fit"):
        default_map(grown(table_of("U1"), 65000))


def test_every_count_of_every_kind_of_signal_survives_bit_for_bit(table_of):
    wires = default_wiring(table_of("all"), "modbus").wires
    for wire in {(wire.type, wire.scale): wire for wire in wires}.values():
        signals = [replace(wire.signal, name=str(n)) for n in range(4096)]
        copies = [replace(wire, signal=s, place=ModbusPlace("holding", n)) for n, s in enumerate(signals)]
        bundle, words = Bundle(copies, signals), blank()
        codec = Codec(bundle)
        for counts in np.arange(65536).reshape(-1, 4096) - (32768 if wire.type == "int16" else 0):
            codec.store(bundle.encode(counts * wire.scale), words)
            assert (words[HOLDING : HOLDING + 4096] == counts % 65536).all()
            assert bundle.decode(codec.load(words)).tobytes() == (counts * wire.scale).tobytes()


def codec_of(rows):
    wires = [Wire(Signal(str(n), ""), type, place=place) for n, (type, place) in enumerate(rows)]
    return Codec(Bundle(wires, [wire.signal for wire in wires]))


@given(st.lists(NUMBERS, min_size=1, max_size=12))
def test_numbers_are_laid_out_as_struct_would(rows):
    places, expected = [], []
    for type, value, word_order, byte_order in rows:
        places.append((type, ModbusPlace("holding", len(expected), None, word_order, byte_order)))
        packed = struct.pack(">" + TYPES[type][0], value)
        registers = [int.from_bytes(packed[n : n + 2], byte_order) for n in range(0, len(packed), 2)]
        expected += registers if word_order == "big" else registers[::-1]
    codec, words, raws = codec_of(places), blank(), np.array([row[1] for row in rows], np.float64)
    codec.store(raws, words)
    assert words[HOLDING : HOLDING + len(expected) + 1].tolist() == [*expected, 0]
    assert codec.load(words).tobytes() == raws.tobytes()


@given(st.dictionaries(st.integers(0, 15), st.booleans(), min_size=1), st.integers(0, 65535), ORDERS)
def test_bits_leave_the_rest_of_their_word_alone(bits, before, order):
    codec, words = codec_of([("bool", ModbusPlace("holding", 0, bit, "big", order)) for bit in bits]), blank()
    words[HOLDING] = int.from_bytes(before.to_bytes(2, "big"), order)
    codec.store(np.array(list(bits.values()), np.float64), words)
    after = sum(bits.get(bit, before >> bit & 1) << bit for bit in range(16))
    assert words[HOLDING] == int.from_bytes(after.to_bytes(2, "big"), order)
    assert codec.load(words).tolist() == list(bits.values())


@pytest.mark.filterwarnings("error")
def test_what_is_no_number_is_quiet():
    codec, words = (
        codec_of([("int16", ModbusPlace("holding", 0)), ("float32", ModbusPlace("holding", 1))]),
        blank(),
    )
    codec.store(np.array([np.nan, 0.0]), words)
    words[HOLDING + 1 : HOLDING + 3] = 0x7F80, 1
    assert str((codec.load(words) * 2).tolist()) == "[0.0, nan]"


@given(st.lists(st.tuples(st.sampled_from([0, 0, 0, 0, 1, 40]), st.sampled_from([1, 2, 4])), min_size=60))
def test_blocks_keep_to_the_limits_and_write_only_wired_cells(steps):
    spans, end = [], HOLDING
    for hole, width in steps:
        spans.append(range(end + hole, end := end + hole + width))
    assert [cell for block in write_blocks(spans) for cell in block] == [c for span in spans for c in span]
    for blocks, most in ((write_blocks(spans), 123), (read_blocks(spans, gap=16), 125)):
        assert max(map(len, blocks)) <= most
        assert all(any(span[0] in block and span[-1] in block for block in blocks) for span in spans)
