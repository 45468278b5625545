"""Seeded wires of random keys: each is refused, or carries its value through Modbus registers and back."""

import random
from typing import get_args

import numpy as np
import pytest

from adapters.links.modbus.codec import Codec, blank
from adapters.links.modbus.notation import NOTATION
from adapters.wiring.building import build_wire
from adapters.wiring.ranges import WorkingRanges, check_range
from adapters.wiring.wires import Bundle, DataType
from twin.errors import InputError

KEYS = {
    "type": get_args(DataType),
    "word_order": ("big", "little", "CDAB", "DCBA"),
    "byte_order": ("big", "little", "BADC"),
    "scale": (0.001, 0.01, 0.1, -0.01, 0.5, -1.0, 3.0, 0.0, 1e-12, 1e12, 1e300),
    "offset": (-100.0, 0.25, 1000.0, 1e6, 1e12),
    "unit": ("km/h", "Hz", "kg", "lb", "ft", "F", "s", "0 Hz per km/h", "x"),
    "invert": (True,),
    "bit": (0, 9, 15, 16),
}
ADDRESSES = (40001, 40001, 30001, 465535, "40010.3", "00001", 17, 1e300)


def carries(rng, signals, ranges):
    """False if the wire is refused."""
    given = {
        key: rng.choice(values)
        for key, values in KEYS.items()
        if rng.random() < (0.9 if key == "type" else 0.2)
    }
    signal = rng.choice(signals)
    try:
        wire = build_wire(signal, given | {"address": rng.choice(ADDRESSES)}, {}, NOTATION, [NOTATION])
        check_range(wire, ranges)
    except InputError:
        return False
    low, high = ranges.of(signal)
    value = rng.uniform(low, high) if signal.kind == "real" else rng.randint(int(low), int(high))
    bundle, words = Bundle([wire], [signal]), blank()
    codec = Codec(bundle)
    codec.store(bundle.encode(np.array([value], float)), words)
    back = bundle.decode(codec.load(words))[0]
    if wire.wraps and wire.type == "uint8":
        value %= 256
    if wire.type.startswith("float"):
        assert back == pytest.approx(value, abs=signal.resolution if signal.kind == "real" else 0), wire
    elif signal.name != "bench.heartbeat":
        assert abs(back - value) <= abs(wire.scale) / wire.unit_factor / 2 + 1e-3, wire
    return True


def test_a_wire_that_is_accepted_carries_its_value(job, table):
    rng, signals, ranges = random.Random(1), list(table), WorkingRanges(job)
    assert sum(carries(rng, signals, ranges) for _ in range(2000)) > 200
