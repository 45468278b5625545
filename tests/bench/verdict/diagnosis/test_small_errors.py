"""Delays, scales, offsets and outliers that are too small to break a limit."""

from dataclasses import replace

import pytest

from bench.verdict.diagnosis import small_errors
from bench.verdict.reach import Reach
from tests.bench.verdict.diagnosis.synthetic import fact, facts, near, sizes, varied
from twin.inputs.conditions import Weather


@pytest.mark.parametrize(
    ("law", "expected", "words"),
    [
        (lambda v, a: 0.0, [], ""),
        (lambda v, a: 0.03, [], ""),
        (lambda v, a: 0.05, [("bias", 0.05)], "0.05 m/s too fast"),
        (lambda v, a: -0.1, [("bias", -0.1)], "0.10 m/s too slow"),
        (lambda v, a: 0.02 * v, [("scale", 1.02)], "read 2.0% low"),
        (lambda v, a: -0.1 * v, [("scale", 0.9)], "read 11.1% high: look at the radar constant"),
        (lambda v, a: (1 / 3.6 - 1) * v, [("scale", 1 / 3.6)], "km/h and m/s"),
        (lambda v, a: 0.609 * v, [("scale", 1.609)], "mph and km/h"),
        (lambda v, a: -0.05 * a, [], ""),
        (lambda v, a: -0.1 * a + 0.07, [], ""),
        (lambda v, a: -0.07 * a, [("delay", 70)], "about 70 ms late; the records do not show"),
        (lambda v, a: -0.2 * a + 0.1, [("delay", 200), ("bias", 0.1)], "about 200 ms"),
        (lambda v, a: -0.15 * a + 0.1, [("delay", 150), ("bias", 0.1)], "about 150 ms"),
        (lambda v, a: 0.1 * a, [("bias", 0.073)], "too fast"),
        (lambda v, a: -0.1 * a + 0.3, [("bias", 0.227)], "too fast"),
    ],
)
def test_one_fit_tells_a_delay_a_scale_and_a_bias_apart(law, expected, words):
    found = list(small_errors.systematic(facts(varied(law))))
    assert sizes(found) == near(*expected, within=0.006)
    assert not found or (words in found[0].text and "about as well" not in found[-1].text)


@pytest.mark.parametrize(("share", "expected"), [(1.0, []), (0.5, [("delay", 100)])])
def test_what_a_rough_plant_does_to_the_reference_too_is_no_defect(share, expected):
    tested = [replace(one, shared_mps=share * one.error_mps) for one in varied(lambda v, a: -0.2 * a)]
    assert sizes(small_errors.systematic(facts(tested))) == expected


@pytest.mark.parametrize(("shared_mps", "expected"), [(0.3, []), (0.0, [("outliers", 0.4)])])
def test_an_outlier_that_the_reference_has_too_is_the_plants(shared_mps, expected):
    far_off = [fact(cut, 0.4, shared_mps=shared_mps) for cut in (98, 99)]
    assert sizes(small_errors.outliers(facts([*varied(lambda v, a: 0.0), *far_off]))) == expected


def test_the_fit_ignores_outliers_and_admits_what_it_cannot_tell():
    spoilt = [*varied(lambda v, a: 0.1), fact(98, 3.0), fact(99, -2.0)]
    assert sizes(small_errors.systematic(facts(spoilt))) == near(("bias", 0.1))
    (found,) = small_errors.systematic(facts(varied(lambda v, a: 0.1, targets_mps=(3.99, 4.01))))
    assert "A factor of 1.025 on the speed fits these targets about as well" in found.text
    assert list(small_errors.systematic(facts(varied(lambda v, a: 0.05, noise_mps=0.15)))) == []


@pytest.mark.parametrize(
    ("more", "found"),
    [
        ({"count": 15}, True),
        ({"count": 14}, False),
        ({"axles": 12}, True),
        ({"axles": 16}, False),
        ({"weather": Weather(wind_speed_mps=8)}, False),
        ({"earlier_faults": {"radar_dropout"}}, False),
        ({"passage": {"stalled": True}}, False),
        ({"passage": {"counted": False}}, False),
        ({"passage": {"added_back_mps": 0.01}}, False),
        ({"passage": {"unbraked_mps": 4.2}}, False),
        ({"reach": Reach(0, 20, 3.9, 0, 1, 0.5, {})}, False),
    ],
)
def test_the_fit_takes_only_passages_that_show_the_aim(more, found):
    tested = varied(lambda v, a: 0.1, targets_mps=(3.99, 4.01), **more)
    assert bool(list(small_errors.systematic(facts(tested)))) == found


@pytest.mark.parametrize(
    ("latency_s", "words", "size"),
    [
        (0.06, "applied promptly", 200),
        (0.07, "Every output", 70),
        (0.391, "Every output", 390),
        (0.41, "do not show", 200),
    ],
)
def test_the_latency_of_applications_tells_which_outputs_are_late(latency_s, words, size, monkeypatch):
    monkeypatch.setattr(small_errors, "application_latency_s", lambda _: latency_s)
    (found,) = small_errors.systematic(facts(varied(lambda v, a: -0.2 * a)))
    assert words in found.text and found.size == size


@pytest.mark.parametrize(
    ("count", "noise_mps", "errors_mps", "size"),
    [
        (30, 0.01, [0.3, -0.5, 0.9], -0.5),
        (13, 0.01, [0.3, 0.4], 0.4),
        (12, 0.01, [0.3, 0.4], None),
        (30, 0.01, [0.9], None),
        (30, 0.01, [0.2, 0.2], None),
        (30, 0.1, [0.4, 0.4], None),
        (30, 0.1, [1.1, 1.1], 1.1),
    ],
)
def test_outliers_stand_out_among_many_like_them(count, noise_mps, errors_mps, size):
    odd = [fact(100 + n, error_mps) for n, error_mps in enumerate(errors_mps)]
    found = list(small_errors.outliers(facts([*varied(lambda v, a: 0.02, count, noise_mps), *odd])))
    assert sizes(found) == ([] if size is None else [("outliers", size)])
    assert not found or set(found[0].cuts) == {one.name for one in odd}


@pytest.mark.parametrize(
    ("centres_mps", "found"),
    [((0.14, 0.14), True), ((-0.16, -0.16), False), ((0.19, -0.19), True), ((0.21, -0.21), False)],
)
def test_there_are_no_outliers_unless_the_rest_are_braked_well(centres_mps, found):
    tested = [
        fact(n, centre_mps + 3.0 * (n == 0), case=f"case {case}, ")
        for case, centre_mps in enumerate(centres_mps)
        for n in range(20)
    ]
    assert [finding.kind for finding in small_errors.outliers(facts(tested))] == ["outliers"] * found


def test_outliers_that_are_all_on_one_side_do_not_shift_the_fit():
    sound = varied(lambda v, a: 0.1)
    fast = [
        fact(50 + n, 0.9, one.passage.target_mps, one.reach.release_mps2) for n, one in enumerate(sound[::4])
    ]
    assert sizes(small_errors.systematic(facts([*sound, *fast]))) == near(("bias", 0.1))


def test_errors_with_no_scatter_at_all_can_be_fitted():
    assert sizes(small_errors.systematic(facts(varied(lambda v, a: 0.125, noise_mps=0)))) == [("bias", 0.125)]


@pytest.mark.parametrize("error_mps", [0.125, -0.5])
def test_with_one_target_and_one_deceleration_an_offset_is_the_only_account(error_mps):
    (found,) = small_errors.systematic(facts(fact(n, error_mps + 0.005 * (-1) ** n) for n in range(20)))
    assert (found.kind, found.size) == ("bias", error_mps) and "about as well" in found.text


def test_a_slight_offset_under_gentle_braking_is_no_delay():
    tested = [fact(n, -0.035, 2 + 0.1 * (7 * n % 40), 0.2 + 0.005 * n) for n in range(40)]
    assert list(small_errors.systematic(facts(tested))) == []
