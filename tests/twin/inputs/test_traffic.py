import hashlib
from collections import Counter

import pytest
from pydantic import ValidationError

from twin.inputs.traffic import Traffic, draw_train, random_train, traffic_like, train_seed
from twin.inputs.train import WAGON_KINDS, category, shape_of

TRACKS = list(range(1, 33))


def drawn(traffic, trains=40):
    return [cut for n in range(trains) for cut in draw_train(traffic, TRACKS, train_seed(7, n))]


def heavy_share(cuts):
    masses_t = [wagon.mass_t for cut in cuts for wagon in cut.wagons]
    return sum(mass_t > 60 for mass_t in masses_t) / len(masses_t)


def test_random_train_gives_the_trains_that_it_always_gave():
    text = "".join(cut.model_dump_json() for seed in range(5) for cut in random_train(seed, TRACKS))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "0129f394eeba8e23"


@pytest.mark.parametrize(
    ("given", "singles", "heavy"),
    [({}, 0.58, 0.51), ({"one_wagon_share": 0.2, "heavy_share": 0.85}, 0.2, 0.85)],
)
def test_the_shares_come_out_as_described(given, singles, heavy):
    cuts = drawn(Traffic(wagons=200, **given))
    assert sum(len(cut.wagons) for cut in cuts) == 40 * 200
    assert sum(len(cut.wagons) == 1 for cut in cuts) / len(cuts) == pytest.approx(singles, abs=0.03)
    assert heavy_share(cuts) == pytest.approx(heavy, abs=0.03)


def test_full_tables_are_followed():
    traffic = Traffic(
        wagons=54,
        cut_lengths={3: 1},
        categories={"medium": 2},
        kinds={"tank": 1, "flat": 0},
        tracks={4: 1, 9: 1, 2: 0},
    )
    cuts = drawn(traffic, 3)
    assert {(len(c.wagons), w.kind, category(w.mass_t)) for c in cuts for w in c.wagons} == {
        (3, "tank", "medium")
    }
    assert Counter(cut.track for cut in cuts) == {4: 27, 9: 27}


def test_a_change_of_one_share_leaves_the_other_draws_alone():
    light, heavy = (drawn(Traffic(heavy_share=share), 2) for share in (0, 1))
    assert (heavy_share(light), heavy_share(heavy)) == (0, 1)
    assert [(c.track, len(c.wagons), c.wagons[0].kind) for c in light] == [
        (c.track, len(c.wagons), c.wagons[0].kind) for c in heavy
    ]


def test_a_two_axle_kind_is_not_overloaded():
    kinds = {"small": WAGON_KINDS["gondola"].model_copy(update={"axles": 2})}
    cuts = draw_train(Traffic(kinds={"small": 1}, categories={"heavy": 1}), TRACKS, 1, kinds)
    assert {shape_of(wagon, kinds).axles for cut in cuts for wagon in cut.wagons} == {2}


def test_traffic_like_a_train_has_its_shares():
    train = random_train(3, TRACKS)
    cuts = drawn(traffic_like(train), 100)
    assert {cut.track for cut in cuts} == {cut.track for cut in train}
    assert heavy_share(cuts) == pytest.approx(heavy_share(train), abs=0.04)


@pytest.mark.parametrize(
    "wrong",
    [
        {"heavy_share": 0.5, "categories": {"heavy": 1}},
        {"tracks": {1: 0}},
        {"kinds": {}},
        {"cut_lengths": {0: 1}},
        {"one_wagon_share": 58},
    ],
)
def test_a_description_that_cannot_be_drawn_is_refused(wrong):
    with pytest.raises(ValidationError):
        Traffic(**wrong)
