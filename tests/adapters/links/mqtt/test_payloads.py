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
        (b'{"set": "maybe"}', "true, false, ON, OFF, 0 or 1"),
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


@pytest.mark.parametrize(
    ("payload", "raw"),
    [
        *(
            (text, 1)
            for text in (b"ON", b"On\r\n", b"True", b'"true"', b'"1"', b'{"state": "ON"}', b"\xef\xbb\xbf1")
        ),
        *((text, 0) for text in (b"off", b"FALSE", b'{"Value": false}', b'{"v": 0, "q": true, "t": 17}')),
    ],
)
def test_contacts_as_devices_spell_them(payload, raw):
    assert parse_scalar(payload, SLOTS["set"]).raws == {1: raw}


@pytest.mark.parametrize(
    "payload",
    [
        b'"2"',
        b"+2",
        b"02",
        b"2.",
        b" 2.0e0 ",
        b'{"value": 2}',
        b'{"ts": 5, "val": "2"}',
        b'{"state": 2, "value": 2, "quality": 192}',
    ],
)
def test_numbers_as_devices_spell_them(payload):
    assert parse_scalar(payload, SLOTS["stage"]).raws == {0: 2}


def test_an_image_takes_the_same_spellings():
    assert parse_image(b'{"stage": {"value": "2"}, "set": "ON"}', SLOTS).raws == {0: 2, 1: 1}


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"ON", "the payload 'ON' is not a finite number"),
        (b"2,5", "'2,5' is not"),
        (b"1_0", "is not"),
        (b"nan", "is not"),
        ("٢".encode(), "is not"),
        (b'{"error": 2}', "none of the keys value"),
        (b'{"value": null}', "is not"),
        (b'{"value": {"value": 2}}', "is not"),
        (b'{"value": 1, "Value": 2}', "different values"),
        (b'{"v": 1, "state": 3}', "different values"),
        (b'{"value": 2, "quality": 0}', "not known to be good"),
        (b'{"value": 2, "status": "Bad"}', "not known to be good"),
        (b'{"value": 2, "quality": "BAD_COMM"}', "not known to be good"),
        (b'{"v": 2, "q": "false"}', "not known to be good"),
    ],
)
def test_what_could_mean_something_else_is_refused(payload, cause):
    with pytest.raises(PayloadError, match=cause):
        parse_scalar(payload, SLOTS["stage"])
