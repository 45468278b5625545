"""Gross errors that follow one law over all the passages."""

from types import SimpleNamespace

import numpy as np
import pytest

from bench.verdict.diagnosis import large_errors
from bench.verdict.reach import Reach
from tests.bench.verdict.diagnosis.synthetic import fact, facts, near, sizes, varied


@pytest.mark.parametrize(
    ("law", "count", "expected", "words"),
    [
        (lambda v, a: 0.5, 5, [("bias", 0.5)], "0.50 m/s too fast"),
        (lambda v, a: 0.5, 4, [], ""),
        (lambda v, a: -0.08, 40, [("bias", -0.08)], "too slow"),
        (lambda v, a: 0.07, 40, [], ""),
        (lambda v, a: -0.2 * v, 40, [("scale", 0.8)], "0.800 times"),
        (lambda v, a: 0.5 if a > 0.4 else -0.5, 40, [], ""),
        (lambda v, a: 2 * a * a, 40, [], ""),
    ],
)
def test_a_gross_law_is_found_in_a_few_passages(law, count, expected, words):
    found = list(large_errors.systematic(facts(varied(law, count))))
    assert sizes(found) == near(*expected)
    assert not found or (words in found[0].text and "about as well" not in found[0].text)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (lambda v, a: -1.234 * a, [("delay", 1230)]),
        (lambda v, a: 1.234 * a, []),
        (lambda v, a: -0.503, [("bias", -0.5)]),
    ],
)
def test_a_gross_delay_is_measured_by_the_deceleration_at_release(law, expected, monkeypatch):
    monkeypatch.setattr(
        large_errors, "_decelerations", lambda _, among: [one.reach.release_mps2 for one in among]
    )
    found = list(large_errors.systematic(facts(varied(law, noise_mps=0.001))))
    assert sizes(found) == expected and all(
        "about 1230 ms late" in f.text for f in found if f.kind == "delay"
    )


def test_the_deceleration_at_release_is_taken_near_the_target():
    """The cut slows by 2 m/s² down to 5 m/s, and then by 0.5 m/s² past its target of 4."""
    times_s = np.arange(20, 24, 0.1)
    speeds_mps = np.interp(times_s, [20, 21, 24], [7, 5, 3.5])
    trace = [SimpleNamespace(time_s=t, speed_mps=v) for t, v in zip(times_s, speeds_mps, strict=True)]
    assert large_errors._deceleration(fact(1).passage, trace) == pytest.approx(0.5)


def test_a_gross_bias_admits_that_a_factor_fits_too():
    (found,) = large_errors.systematic(facts(varied(lambda v, a: 0.4, targets_mps=(3.99, 4.01))))
    assert "A factor of 1.10 on" in found.text


@pytest.mark.parametrize(
    ("stale", "right", "step_mps", "unbraked_mps", "found"),
    [
        (3, 1, 0.4, 9, True),
        (4, 0, 0.4, 4.7, True),
        (2, 0, 0.4, 9, False),
        (3, 2, 0.4, 9, False),
        (4, 0, 0.2, 9, False),
        (4, 0, 0.4, 4.6, False),
    ],
)
def test_cuts_that_leave_at_the_target_of_the_cut_before(stale, right, step_mps, unbraked_mps, found):
    more = {"previous_target_mps": 4 + step_mps, "passage": {"unbraked_mps": unbraked_mps}}
    tested = [fact(n, step_mps * (0.9 if n < stale else 0.7), **more) for n in range(stale + right)]
    told = [
        finding.text.partition(" passages")[0]
        for finding in large_errors.stale_target(facts([*tested, fact(9)]))
    ]
    assert told == ([f"In {stale} of {stale + right}"] if found else [])


@pytest.mark.parametrize(
    ("more", "found"),
    [({"axles": 12}, True), ({"axles": 13}, False), ({"reach": Reach(0, 20, 4.49, 0, 1, 0.5, {})}, False)],
)
def test_a_gross_law_takes_only_passages_that_show_the_aim(more, found):
    assert bool(list(large_errors.systematic(facts(fact(n, 0.5, **more) for n in range(9))))) == found


def law_of(errors_mps, monkeypatch, targets_mps=4.0, losses_mps2=0.5):
    monkeypatch.setattr(
        large_errors, "_decelerations", lambda _, among: [one.reach.release_mps2 for one in among]
    )
    columns = np.column_stack(np.broadcast_arrays(errors_mps, targets_mps, losses_mps2)).tolist()
    return list(large_errors.systematic(facts(fact(n, *row) for n, row in enumerate(columns))))


SWING = np.tile([1.0, -1.0], 20)
RISING = np.repeat(np.linspace(-1, 1, 20), 2)


@pytest.mark.parametrize(
    ("errors_mps", "losses_mps2", "kinds"),
    [
        (-0.5 * (0.7 + 0.5 * RISING), 0.7 + 0.5 * RISING, ["delay"]),
        # A fifth of the cuts leave too fast, which no late release does.
        (np.repeat([0.01, -0.5], [8, 32]), np.repeat([0.01, 1.0], [8, 32]), []),
        # A delay fits no better than the simpler offset.
        (-0.5 + 0.02 * SWING, 0.5 + 0.01 * RISING, ["bias"]),
        # A delay fits best, but leaves too much unexplained.
        (-(0.5 + 0.45 * RISING) * (1 + 0.7 * SWING), 0.5 + 0.45 * RISING, []),
    ],
)
def test_a_delay_must_fit_well_and_better_than_an_offset(errors_mps, losses_mps2, kinds, monkeypatch):
    assert [found.kind for found in law_of(errors_mps, monkeypatch, losses_mps2=losses_mps2)] == kinds


@pytest.mark.parametrize(("noise_mps", "kinds"), [(0.05, ["scale"]), (0.13, [])])
def test_a_scale_must_leave_little_unexplained(noise_mps, kinds, monkeypatch):
    targets_mps = 4 + 3 * RISING
    found = law_of(0.1 * targets_mps + noise_mps * SWING, monkeypatch, targets_mps)
    assert [finding.kind for finding in found] == kinds


@pytest.mark.parametrize(("wild", "kinds"), [(4, ["bias"]), (5, [])])
def test_the_worst_tenth_of_the_errors_does_not_decide_the_law(wild, kinds, monkeypatch):
    assert [found.kind for found in law_of(np.repeat([0.5, 3], [40 - wild, wild]), monkeypatch)] == kinds
