import pytest
from pydantic import ValidationError

from twin.errors import InputError
from twin.inputs.train import WAGON_KINDS, Cut, Wagon, WagonKind, axle_places_m, category, shape_of


def wagon(**fields):
    return Wagon(**{"id": "a", "kind": "gondola", "mass_t": 60, **fields})


@pytest.mark.parametrize(
    ("limit_t", "up_to", "above"),
    [
        (28, "light", "light-medium"),
        (44, "light-medium", "medium"),
        (60, "medium", "medium-heavy"),
        (72, "medium-heavy", "heavy"),
    ],
)
def test_a_category_includes_its_upper_limit(limit_t, up_to, above):
    assert (category(limit_t), category(limit_t + 0.01)) == (up_to, above)


def test_a_cut_takes_the_category_of_its_mean_wagon():
    cut = Cut(number=1, track=1, wagons=(wagon(mass_t=22), wagon(mass_t=80)))
    assert (cut.mass_t, cut.category) == (102, "medium")


def test_the_axles_of_a_gondola():
    assert axle_places_m(shape_of(wagon(), WAGON_KINDS)) == pytest.approx([1.71, 3.56, 10.36, 12.21])


@pytest.mark.parametrize("axles", [2, 4, 6, 8])
@pytest.mark.parametrize("kind", WAGON_KINDS)
def test_a_resized_wagon_keeps_its_overhang(kind, axles):
    places_m = axle_places_m(shape_of(wagon(kind=kind, length_m=21, axles=axles), WAGON_KINDS))
    overhang_m = axle_places_m(WAGON_KINDS[kind])[0]
    assert len(places_m) == axles
    assert places_m == sorted(set(places_m))
    assert (places_m[0], 21 - places_m[-1]) == pytest.approx((overhang_m, overhang_m))


@pytest.mark.parametrize(("mass_t", "axles"), [(8, 4), (160, 4), (4, 2), (240, 6)])
def test_masses_at_the_limits(mass_t, axles):
    assert shape_of(wagon(mass_t=mass_t, axles=axles), WAGON_KINDS).axles == axles


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"mass_t": 7.9}, "outside 8-160 t"),
        ({"mass_t": 160.1}, "outside 8-160 t"),
        ({"mass_t": 81, "axles": 2}, "outside 4-80 t"),
        ({"axles": 8}, "8 axles do not fit"),
        ({"length_m": 7}, "4 axles do not fit"),
        ({"kind": "gondla"}, "did you mean 'gondola'"),
        ({"kind": "xyz"}, "the kinds are gondola, covered"),
    ],
)
def test_wagons_that_cannot_exist(fields, cause):
    with pytest.raises(InputError, match=cause):
        shape_of(wagon(**fields), WAGON_KINDS)


@pytest.mark.parametrize("bogie_base_m", [1.85, 8.2])
def test_a_kind_needs_room_for_its_bogies(bogie_base_m):
    with pytest.raises(ValidationError, match="do not fit"):
        WagonKind(length_m=10, bogie_base_m=bogie_base_m, area_m2=8, drag=(1,) * 7)
