import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.links.wirings import default_wiring
from adapters.wiring.units import unit_of
from adapters.wiring.wires import Bundle, Wire

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def named(table, name):
    return next(signal for signal in table if signal.name == name)


def alone(wire):
    return Bundle([wire], [wire.signal])


@seeded
@given(st.sampled_from(["modbus", "mqtt", "opcua", "s7", "fmu"]), st.floats(0, 1))
def test_a_default_map_loses_nothing(table, protocol, share):
    values = np.array(
        [s.low + round(share * (s.high - s.low) / s.resolution) * s.resolution for s in table.inputs]
    )
    bundle = default_wiring(table, protocol).inputs
    assert bundle.decode(bundle.encode(values)) == pytest.approx(values, abs=1e-9)


@seeded
@given(
    st.sampled_from([("U1.speed", "km/h"), ("U1.speed", "Hz"), ("weather.temperature", "F")]),
    st.floats(0.001, 10) | st.floats(-10, -0.001),
    st.floats(-100, 100),
    st.floats(0, 12),
)
def test_a_scaled_value_comes_back_within_half_a_count(table, case, scale, offset, value):
    signal = named(table, case[0])
    unit = unit_of(case[1], signal)
    bundle = alone(Wire(signal, "int32", scale, offset, unit.name, unit.factor, unit_zero=unit.zero))
    raws = bundle.encode(np.array([value]))
    assert raws[0].is_integer()
    assert abs(bundle.decode(raws)[0] - value) <= abs(scale) / unit.factor / 2 + 1e-9


@seeded
@given(st.sampled_from([None, "uint16", "int16", "int32", "float32"]), st.integers(0, 65535))
def test_an_acknowledgement_comes_back_in_any_type(table, kind, count):
    bundle = alone(Wire(named(table, "bench.ack"), kind))
    assert bundle.decode(bundle.encode(np.array([float(count)])))[0] == count


@seeded
@given(st.lists(st.booleans(), min_size=5, max_size=5), st.lists(st.booleans(), min_size=5, max_size=5))
def test_the_highest_coil_counts_unless_the_release_coil_is_on(table, on, inverted):
    signal = named(table, "U1a.stage")
    bundle = Bundle([Wire(signal, "bool", stage=n, invert=inverted[n]) for n in range(5)], [signal])
    stage = 0 if on[0] else max(n * on[n] for n in range(5))
    assert bundle.decode(np.not_equal(on, inverted).astype(float))[0] == stage
    assert bundle.decode(bundle.encode(np.array([float(stage)])))[0] == stage


def test_a_heartbeat_may_be_any_number(table):
    bundle = alone(Wire(named(table, "bench.heartbeat"), "uint32"))
    assert bundle.decode(np.array([65536.0 * 9 + 7]))[0] == 7


def test_a_clock_in_another_unit_is_no_raw_counter(table):
    bundle = alone(Wire(named(table, "bench.time"), "int16", unit="s", unit_factor=0.001))
    assert bundle.encode(np.array([60000.0]))[0] == 60
