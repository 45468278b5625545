import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.mqtt.payloads import (
    MAX_PAYLOAD_BYTES,
    PayloadError,
    Slot,
    format_scalar,
    parse_image,
    parse_presence,
    parse_scalar,
)

SLOTS = {"stage": Slot(0, False), "set": Slot(1, True)}
KEYS = st.sampled_from([*SLOTS, "client"]) | st.text()
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@given(st.binary() | JSON.map(lambda value: json.dumps(value).encode()))
def test_any_payload_gives_finite_numbers_or_a_printable_refusal(payload):
    for parse, slots in ((parse_image, SLOTS), (parse_scalar, SLOTS["set"])):
        try:
            assert all(
                type(raw) is float and math.isfinite(raw) for raw in parse(payload, slots).raws.values()
            )
        except PayloadError as error:
            assert str(error).isprintable() and len(str(error)) < 700


@given(st.integers(-32768, 65535), st.sampled_from([1.0, 0.001, 0.01, 0.02, 0.1, 0.25, 0.5]))
def test_a_short_decimal_snaps_back_to_the_same_bits(count, resolution):
    text = format_scalar(count * resolution, False)
    assert len(text) <= 8
    assert round(parse_scalar(text.encode(), Slot(0, False)).raws[0] / resolution) == count


def test_spelling():
    assert [format_scalar(raw, False) for raw in (3.0, -0.0, 5.123000000000001)] == ["3", "0", "5.123"]
    assert [format_scalar(raw, True) for raw in (0.0, 1.0)] == ["false", "true"]
    assert parse_image(b'{"set": true, "client": "plc", "stage": 2.0}\0', SLOTS) == ({0: 2, 1: 1}, "plc")
    assert [parse_presence(text) for text in (b"online", b'"Offline"\n', b"1")] == [True, False, None]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"stage": NaN}', "finite"),
        (b'{"stage": 1e999}', "finite"),
        (b'{"stage": ' + b"9" * 5000 + b"}", "finite"),
        (b'{"stage": true}', "finite"),
        (b'{"set": "1"}', "true, false, 0 or 1"),
        (b'{"set": 1, "set": 0}', "twice"),
        (b'{"Set": 1}', "unknown key 'Set'"),
        (b'{"client": 1}', "string"),
        (b'[["stage", 1]]', "not a JSON object"),
        (b"[" * 100_000, "not valid JSON"),
        (b"\xff", "not valid JSON"),
        (b"{}".rjust(MAX_PAYLOAD_BYTES + 1), "longer"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_refusals(payload, cause):
    with pytest.raises(PayloadError, match=cause):
        parse_image(payload, SLOTS)


def test_the_longest_payload():
    assert parse_image(b'{"set":1}'.rjust(MAX_PAYLOAD_BYTES), SLOTS).raws == {1: 1}
