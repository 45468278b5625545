"""Errors that are confined to one group of passages."""

import pytest

from bench.verdict.diagnosis import groups
from tests.bench.verdict.diagnosis.synthetic import fact, facts
from twin.inputs.conditions import Weather


@pytest.mark.parametrize(
    ("mark", "fewest", "kind", "words"),
    [
        ({"wraps": True}, 1, "counter_wrap", "65535"),
        ({"axles": 8}, 2, "length", "more than 4 axles"),
        ({"passage": {"category": "light"}}, 3, "weight", "some weights (light)"),
        ({"passage": {"category": "medium"}}, 3, "weight", "one weight (medium)"),
        ({"weather": Weather(temperature_c=-0.1)}, 3, "weather", "below 0 °C"),
        ({"weather": Weather(wind_speed_mps=8)}, 3, "weather", "strong wind"),
        ({"passage": {"position": "U2"}}, 3, "retarder", "Only U2"),
    ],
)
def test_errors_that_are_confined_to_one_group(mark, fewest, kind, words):
    good = [fact(n, weather=Weather(temperature_c=0)) for n in range(10)]
    good += [fact(n, passage={"category": "light"}) for n in range(8) if "(medium)" in words]
    bad = [fact(20 + n, 0.512, **mark) for n in range(fewest)]
    (found,) = groups.confined(facts([*good, *bad]))
    assert (found.kind, found.size) == (kind, 0.51) and words in found.text
    assert f"{fewest} of {fewest} such passages" in found.text
    assert list(groups.confined(facts([*good, *bad[1:]]))) == []
    assert list(groups.confined(facts([*good, *bad, fact(30, 0.4), fact(31, 0.36)]))) == []
    assert list(groups.confined(facts([*good[:2], *bad]))) == []
    for more, expected in ((fewest, [kind]), (fewest + 1, [])):
        diluted = [*good, *bad, *(fact(40 + n, **mark) for n in range(more))]
        assert [finding.kind for finding in groups.confined(facts(diluted))] == expected


@pytest.mark.parametrize(("stray_mps", "found"), [(0.4, True), (0.5, False)])
def test_a_group_must_explain_most_of_the_error(stray_mps, found):
    tested = [*map(fact, range(40)), fact(50, stray_mps), fact(51, 0.7, wraps=True)]
    assert bool(list(groups.confined(facts(tested)))) == found


def test_the_surest_fault_comes_first():
    def struck(cut, error_mps, kind, how):
        marks = {"aimed_faults": 3, "faults": 2, "earlier_faults": 1}
        return fact(cut, error_mps, **{name: {kind} for name, rank in marks.items() if rank <= how})

    tested = [fact(1), struck(2, 1, "aimed", 3), struck(3, 0, "aimed", 3), struck(4, 1, "touching", 2)]
    tested += [*(struck(n, n < 7, "earlier", 1) for n in range(5, 11)), struck(12, 1, "once", 1)]
    tested += [struck(n, n == 13, "rare", 3) for n in range(13, 17)]
    assert [finding.text.partition(" such")[0] for finding in groups.faults(facts(tested))] == [
        "The controller does not ride out the fault aimed: 1 of 2",
        "Braking goes wrong in passages that the fault touching touched: 1 of 1",
        "Braking goes wrong after the fault earlier: 2 of 6",
    ]
    assert list(groups.faults(facts([fact(0, 1.0), *tested]))) == []


def test_the_group_that_explains_more_wins_though_it_is_larger():
    frost, light = Weather(temperature_c=-5), {"category": "light"}
    bad = [fact(50, 0.4, passage=light), *(fact(51 + n, 0.8, passage=light, weather=frost) for n in range(4))]
    assert [found.kind for found in groups.confined(facts([*map(fact, range(40)), *bad]))] == ["weight"]


def test_three_good_passages_are_enough_and_only_weights_that_were_tried_are_named():
    bad = [fact(9 + n, 0.5, passage={"category": "medium"}) for n in range(3)]
    (found,) = groups.confined(facts([*map(fact, range(3)), *bad]))
    assert "some weights (medium)" in found.text
