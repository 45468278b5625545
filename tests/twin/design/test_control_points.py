import pytest

from adapters.files.yards import read_yard
from tests.kit import CASES, HUMP32
from twin import InputError
from twin.design.control_points import place_control_points, points_of
from twin.inputs.conditions import Conditions
from twin.inputs.layout import lay_out
from twin.inputs.yard import Element, Sensor

HUMAN_S = 1.35
LARGE_YARD = read_yard(HUMP32)


def placed(layout, human_s=HUMAN_S):
    return place_control_points(layout, Conditions(), human_s)


def places_m(layout, route):
    return {number: layout.control_points[index].s_m for number, index in points_of(layout, route).items()}


def changed(layout, index, **changes):
    sections = list(layout.yard.sections)
    sections[index] = sections[index].model_copy(update=changes)
    return lay_out(layout.yard.model_copy(update={"sections": tuple(sections)}))


@pytest.mark.parametrize("name", ["hump4.toml", HUMP32])
def test_every_route_gets_all_its_points_in_order(name):
    layout = placed(read_yard(CASES / name)).layout
    for route in layout.routes:
        at_m = places_m(layout, route)
        upper, middle, park = (layout.positions[index] for index in route.positions)
        order = [at_m[0], at_m[1], at_m[2], upper.start_m, upper.end_m, at_m[3], at_m[4], middle.start_m]
        order += [middle.end_m, at_m[5], at_m[6], at_m[7], park.start_m]
        assert order == sorted(set(order))
    assert placed(layout).layout.control_points == layout.control_points


def test_the_published_rules_on_the_32_track_hump():
    found = placed(LARGE_YARD)
    at_m = places_m(found.layout, found.layout.routes[0])
    assert at_m[2] == pytest.approx(58.5 - 8 * (HUMAN_S + 0.8))
    assert at_m[3] == pytest.approx(84.5 + 13.92)
    assert at_m[4] == pytest.approx(124 - 8 * (HUMAN_S + 0.8))
    assert 197 < at_m[5] < 202 and at_m[6] == 222.5  # the second and third switches past the middle position
    assert at_m[7] == pytest.approx(301.5 - 6 * (HUMAN_S + 0.7))
    assert found.warnings == ()


def test_a_rule_that_cannot_be_met_is_named():
    warnings = placed(LARGE_YARD, human_s=5.0).warnings
    assert any(w.startswith("CP1 is") and "four wagons is free only from" in w for w in warnings)
    assert any(w.startswith("CP3 is 0.0 wagon lengths") for w in warnings)
    assert any(w.startswith("CP4 leads its position by 38 m, and the operator needs 46 m") for w in warnings)
    assert any(w.startswith("CP5 is not between") for w in placed(read_yard(CASES / "hump4.toml")).warnings)


def test_the_yards_own_points_are_kept_and_checked():
    found = placed(changed(LARGE_YARD, 0, control_points=(Sensor(name="CP2a", at_m=48.0),)))
    assert {places_m(found.layout, route)[2] for route in found.layout.routes} == {48.0}
    assert found.warnings == ("CP2 leads its position by 10 m, and the operator needs 17 m",)


def test_points_that_cannot_be():
    with pytest.raises(InputError, match=r"runs from 0 to 50\.5 m"):
        changed(LARGE_YARD, 0, control_points=(Sensor(name="a", at_m=60),))
    with pytest.raises(InputError, match="same place"):
        changed(LARGE_YARD, 0, control_points=(Sensor(name="a", at_m=6), Sensor(name="b", at_m=6)))
    plain = tuple(
        Element(length_m=e.length_m, grade=e.grade, switch=e.switch)
        for e in LARGE_YARD.yard.sections[1].elements
    )
    with pytest.raises(InputError, match=r"every route, and that of track 1 in hump32 has 2"):
        placed(changed(LARGE_YARD, 1, elements=plain))
