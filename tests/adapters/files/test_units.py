"""The table of units."""

import pytest

from adapters.files.units import UNITS, column_units, conversion_factor, convert, find_unit, parse_quantity


def test_no_spelling_has_two_meanings():
    for unit in UNITS.values():
        assert all(find_unit(spelling, unit.dimension) is unit for spelling in unit.spellings)
    assert find_unit("tons", "mass") is None


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("m/s", "km/h", 3.6),
        ("km/h", "m/s", 1 / 3.6),
        ("t", "kg", 1000),
        ("m", "cm", 100),
        ("ms", "s", 0.001),
        ("ms", "us", 1000),
        ("°C", "°F", 1.8),
        ("°", "rad", 0.017453292519943295),
    ],
)
def test_factors_that_records_hold_are_exact(source, target, factor):
    assert conversion_factor(source, target) == factor


def test_a_temperature_has_a_zero_and_dimensions_do_not_mix():
    assert convert(212, "°F", "K") == pytest.approx(373.15)
    with pytest.raises(ValueError, match="cannot be converted"):
        convert(1, "ms", "m/s")


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("1.5 s", "ms", 1500),
        ("2 short tons", "lb", 4000),
        ("5", "m", None),
        ("5 ms", "m/s", None),
        ("m", "m", None),
    ],
)
def test_a_quantity_needs_a_number_and_a_unit_of_its_dimension(text, target, value):
    assert parse_quantity(text, target) == pytest.approx(value)


def test_a_column_has_no_spelling_that_a_blank_header_would_match():
    assert "‰" not in column_units("N/kN")
